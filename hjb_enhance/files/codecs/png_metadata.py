"""The metadata in a PNG's chunks."""

import struct
import zlib
from collections import defaultdict

from hjb_enhance.files import color_spaces, profiles
from hjb_enhance.files.codecs.png_chunks import PALETTE_TYPE, PIXEL_CHUNKS, Chunk, Header, name_of
from hjb_enhance.files.metadata import photoshop
from hjb_enhance.files.picture import CREDENTIALS, PIXEL_SHAPE, Cicp, Metadata, NativeBlock, Picture

_XMP = b"XML:com.adobe.xmp"
# How ImageMagick and ExifTool store what PNG has, or had, no chunk for.
_RAW_PROFILE = b"Raw profile type "
_RAW_KINDS = {b"exif": "EXIF", b"app1": "EXIF", b"xmp": "XMP", b"iptc": "IPTC", b"8bim": "IPTC"}
_RAW_KINDS |= {b"icc": "profile", b"icm": "profile"}
_TECHNICAL = dict.fromkeys((b"gAMA", b"cHRM", b"sRGB", b"cICP", b"pHYs"), "") | {
    b"oFFs": "the position on the page",
    b"sCAL": "the physical scale",
    b"sTER": "the stereo layout",
    b"mDCV": "the mastering display",
}
# About the old samples or how they were packed, and of no use without them.
_OUTDATED = (b"sBIT", b"hIST", b"sPLT", b"iDOT", b"cLLI")
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
_BACKGROUND = "the background colour"
_INCHES_PER_METRE = 1 / 0.0254
_LARGEST_TEXT = 1 << 26
_FIXED_LENGTHS = {b"gAMA": 4, b"cHRM": 32, b"cICP": 4}
_UNIT_IS_METRE = 1
_COLOR_BIT, _ALPHA_BIT = 2, 4


def read_metadata(chunks: list[Chunk], picture: Picture) -> Metadata:
    metadata = Metadata()
    header = Header.of(chunks[0][1])
    # Every profile, EXIF, XMP and IPTC block. Those from PNG's own chunks go first.
    blocks: defaultdict[str, list[bytes]] = defaultdict(list)
    for kind, body in chunks:
        try:
            if kind == b"iCCP":
                _, _, after_name = body.partition(b"\0")  # then a byte names the compression
                blocks["profile"].insert(0, _inflate(after_name[1:], blocks))
            elif kind in (b"eXIf", b"exIf"):
                blocks["EXIF"].insert(0, body)
            elif kind in _TEXT:
                _read_text(kind, body, metadata, blocks)
            elif kind == b"bKGD":
                metadata.technical.append(NativeBlock(kind, (header, body), _BACKGROUND))
            elif kind in _TECHNICAL:
                _read_technical(kind, body, metadata)
            elif kind in (b"caBX", b"dSIG"):
                picture.note(CREDENTIALS)
            elif kind in PIXEL_CHUNKS:
                continue
            # A small last letter marks a chunk as safe to copy when the pixels change.
            elif kind in (b"tIME", b"orNT") or kind[3:].islower():
                metadata.remarks.append(NativeBlock(kind, body, name_of(kind)))
            elif kind not in _OUTDATED:
                picture.lose(name_of(kind))
        except (ValueError, IndexError, zlib.error, struct.error):
            picture.lose(f"{name_of(kind)}, which is damaged")
    metadata.icc, metadata.exif, metadata.xmp, metadata.iptc = (
        picture.one_of(blocks[name], name) for name in ("profile", "EXIF", "XMP", "IPTC")
    )
    _read_color_space(metadata, grey=not header.color_type & _COLOR_BIT)
    return metadata


def _read_technical(kind: bytes, body: bytes, metadata: Metadata) -> None:
    name = _TECHNICAL[kind]
    if kind in _FIXED_LENGTHS and len(body) != _FIXED_LENGTHS[kind]:
        raise ValueError("the wrong length")
    if kind == b"pHYs":
        x, y, unit = struct.unpack(">IIB", body)
        if unit == _UNIT_IS_METRE and x and y:
            metadata.dpi = x / _INCHES_PER_METRE, y / _INCHES_PER_METRE
        elif x != y:
            name = PIXEL_SHAPE
    elif kind == b"cICP":
        body = body[:3] + b"\1"  # now full range, as the decoder stretches a narrow one
    metadata.technical.append(NativeBlock(kind, body, name))


def _read_color_space(metadata: Metadata, grey: bool) -> None:
    """In the standard's order: cICP, then a profile, then sRGB, then gAMA and cHRM."""
    metadata.declares_color_space = any(
        record.key in (b"cICP", b"sRGB") for record in metadata.technical
    )
    if codes := metadata.technical_value(b"cICP"):
        metadata.cicp = Cicp(codes[0], codes[1])
        metadata.implied_icc = color_spaces.from_codes(codes[0], codes[1], grey)
        if metadata.icc and not profiles.look_alike(metadata.icc, metadata.implied_icc):
            metadata.icc = None
    elif not (metadata.icc or metadata.declares_color_space):
        gamma = int.from_bytes(metadata.technical_value(b"gAMA") or b"")
        points = metadata.technical_value(b"cHRM")
        points = points and tuple(value / 1e5 for value in struct.unpack(">8I", points))
        if gamma or points:
            curve = 1e5 / gamma if gamma else None
            metadata.implied_icc = color_spaces.profile_for(points, curve, grey)


def _read_text(
    kind: bytes, body: bytes, metadata: Metadata, blocks: dict[str, list[bytes]]
) -> None:
    keyword, _, text = body.partition(b"\0")
    is_raw_profile = keyword.startswith(_RAW_PROFILE)
    name = "XMP" if keyword == _XMP else None
    if is_raw_profile:
        name = _RAW_KINDS.get(keyword.removeprefix(_RAW_PROFILE).lower())
    if name is None:
        metadata.remarks.append(NativeBlock(kind, body, "its text"))
        return
    if kind == b"zTXt":
        text = _inflate(text[1:], blocks)
    elif kind == b"iTXt":
        is_compressed = text[0]
        _language, _translated_keyword, text = text[2:].split(b"\0", 2)
        text = _inflate(text, blocks) if is_compressed else text
    if is_raw_profile:  # an empty line, a name, the size, and then hexadecimal lines
        _, _, size, *lines = text.split(b"\n")  # some writers leave junk after the last line
        text = bytes.fromhex(b"".join(lines)[: 2 * int(size)].decode())
    if name == "IPTC" and not text.startswith(b"\x1c"):
        iptc, resources = photoshop.split_resources(text)
        if resources:
            metadata.remarks.append(NativeBlock(*_raw_profile(b"8bim", resources), photoshop.NAME))
        text = iptc or b""
    if text:
        blocks[name].append(text)


def _inflate(data: bytes, blocks: dict[str, list[bytes]]) -> bytes:
    """Decompress, within a limit that also counts the `blocks` that were read before."""
    room = _LARGEST_TEXT - sum(len(block) for group in blocks.values() for block in group)
    inflater = zlib.decompressobj()
    text = inflater.decompress(data, max(room, 1))
    if inflater.unconsumed_tail:
        raise ValueError("too large")
    return text


def metadata_chunks(metadata: Metadata) -> list[Chunk]:
    chunks = [
        (kind, body)
        for kind, body, _ in metadata.technical
        if kind != b"bKGD" and not (metadata.icc and kind == b"sRGB")
    ]
    if metadata.cicp and b"cICP" not in dict(chunks):  # HDR from another format
        chunks.append((b"cICP", bytes([*metadata.cicp, 0, 1])))  # RGB, in the full range
    if metadata.dpi and b"pHYs" not in dict(chunks):
        density = (min(round(value * _INCHES_PER_METRE), 2**31 - 1) for value in metadata.dpi)
        chunks.append((b"pHYs", struct.pack(">IIB", *density, 1)))
    if metadata.icc:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    if metadata.exif:
        chunks.append((b"eXIf", metadata.exif))
    if metadata.xmp:
        chunks.append((b"iTXt", _XMP + bytes(5) + metadata.xmp))  # uncompressed, in no language
    if metadata.iptc:
        chunks.append(_raw_profile(b"iptc", photoshop.iptc_resource(metadata.iptc)))
    return chunks + [(kind, body) for kind, body, _ in metadata.remarks]


def background_chunks(metadata: Metadata, coded: list[Chunk], picture: Picture) -> list[Chunk]:
    """The background is stored as a pixel is, so it holds only for the same kind of pixel."""
    if not (background := metadata.technical_value(b"bKGD")):
        return []
    old, body = background
    new = Header.of(coded[0][1])
    if new.color_type == old.color_type == PALETTE_TYPE:
        fits = 3 * int.from_bytes(body) < len(dict(coded)[b"PLTE"])
    else:
        fits = new.bits == old.bits and new.color_type | _ALPHA_BIT == old.color_type | _ALPHA_BIT
    if not fits:
        picture.lose(_BACKGROUND)
    return [(b"bKGD", body)] if fits else []


def _raw_profile(name: bytes, data: bytes) -> Chunk:
    digits = data.hex("\n", -36)  # 36 bytes to a line, counted from the start
    text = f"\n{name.decode().upper()} profile\n{len(data):8}\n{digits}\n".encode()
    return b"zTXt", _RAW_PROFILE + name + b"\0\0" + zlib.compress(text)
