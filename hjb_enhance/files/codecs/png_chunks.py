"""PNG's chunks, and the metadata in them."""

import struct
import zlib
from collections.abc import Iterable

from hjb_enhance.files import profiles
from hjb_enhance.files.metadata import photoshop
from hjb_enhance.files.picture import TRUNCATED, Metadata, Picture, UnsupportedError

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_XMP = b"XML:com.adobe.xmp"
# How ImageMagick and ExifTool store what PNG has, or had, no chunk for.
_RAW_PROFILE = b"Raw profile type "
_TECHNICAL = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"pHYs", b"oFFs", b"sCAL")
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
_METRE = 1 / 0.0254
_LARGEST_TEXT = 1 << 26

Chunk = tuple[bytes, bytes]


def split(data: bytes) -> list[Chunk]:
    """All chunks before the end marker."""
    chunks, position = [], len(SIGNATURE)
    while position + 8 <= len(data):
        size, kind = struct.unpack_from(">I4s", data, position)
        if kind == b"IEND":
            break
        body, position = data[position + 8 : position + 8 + size], position + size + 12
        if zlib.crc32(body, zlib.crc32(kind)).to_bytes(4) == data[position - 4 : position]:
            chunks.append((kind, body))
        elif position > len(data) or kind[:1].isupper() or kind == b"fdAT":
            raise UnsupportedError(TRUNCATED)
    return chunks


def join(chunks: Iterable[Chunk]) -> bytes:
    pieces = [SIGNATURE]
    for kind, body in (*chunks, (b"IEND", b"")):
        pieces += [
            len(body).to_bytes(4),
            kind,
            body,
            zlib.crc32(body, zlib.crc32(kind)).to_bytes(4),
        ]
    return b"".join(pieces)


def read_metadata(chunks: list[Chunk], picture: Picture) -> Metadata:
    metadata = Metadata(technical=[chunk for chunk in chunks if chunk[0] in _TECHNICAL])
    for kind, body in chunks:
        try:
            if kind == b"iCCP":
                metadata.icc = _inflate(body.partition(b"\0")[2][1:])
            elif kind == b"eXIf":
                metadata.exif = body
            elif kind == b"pHYs" and body[8] == 1:
                x, y = struct.unpack_from(">II", body)
                metadata.dpi = (x / _METRE, y / _METRE) if x and y else None
            elif kind in _TEXT:
                _read_text(kind, body, metadata)
        except (ValueError, IndexError, zlib.error):
            picture.note(f"its {kind.decode()} chunk is damaged, and was left out")
    if codes := dict(metadata.technical).get(b"cICP"):
        metadata.icc = metadata.icc or profiles.profile_for_codes(codes[0], codes[1])
    return metadata


def _read_text(kind: bytes, body: bytes, metadata: Metadata) -> None:
    keyword, _, text = body.partition(b"\0")
    name = keyword.removeprefix(_RAW_PROFILE).lower() if keyword.startswith(_RAW_PROFILE) else None
    if keyword != _XMP and name not in (b"exif", b"app1", b"xmp", b"iptc", b"8bim"):
        metadata.remarks.append((kind, body))
        return
    if kind == b"zTXt":
        text = _inflate(text[1:])
    elif kind == b"iTXt":
        packed, text = text[0], text[2:].split(b"\0", 2)[2]
        text = _inflate(text) if packed else text
    if name:
        _, _, size, *lines = text.split(b"\n")  # some writers leave junk after the last line
        text = bytes.fromhex(b"".join(lines)[: 2 * int(size)].decode())
    if name in (b"iptc", b"8bim"):
        iptc = photoshop.split_resources(text)[0] if text.startswith(b"8BIM") else text
        metadata.iptc = metadata.iptc or iptc
    elif name in (b"exif", b"app1"):
        metadata.exif = metadata.exif or text
    else:
        metadata.xmp = text


def _inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj()
    text = inflater.decompress(data, _LARGEST_TEXT)
    if inflater.unconsumed_tail:
        raise ValueError("too large")
    return text


def metadata_chunks(metadata: Metadata) -> list[Chunk]:
    chunks = [chunk for chunk in metadata.technical if not (metadata.icc and chunk[0] == b"sRGB")]
    if metadata.dpi and b"pHYs" not in dict(chunks):
        density = (min(round(value * _METRE), 2**31 - 1) for value in metadata.dpi)
        chunks.append((b"pHYs", struct.pack(">IIB", *density, 1)))
    if metadata.icc:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    if metadata.exif:
        chunks.append((b"eXIf", metadata.exif))
    if metadata.xmp:
        chunks.append((b"iTXt", _XMP + bytes(5) + metadata.xmp))
    if metadata.iptc:
        resource = photoshop.iptc_resource(metadata.iptc)
        digits = resource.hex("\n", -36)
        text = f"\nIPTC profile\n{len(resource):8}\n{digits}\n".encode()
        chunks.append((b"zTXt", _RAW_PROFILE + b"iptc\0\0" + zlib.compress(text)))
    return chunks + metadata.remarks
