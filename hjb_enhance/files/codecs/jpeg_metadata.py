"""The metadata in a JPEG's segments."""

import re
import struct
from collections import defaultdict

from hjb_enhance.files.codecs.jpeg_segments import APP0, APP1, APP2, APP13, APP14, COMMENT, Segment
from hjb_enhance.files.metadata import exif, photoshop
from hjb_enhance.files.picture import (
    CREDENTIALS,
    EXTRA_PICTURES,
    PIXEL_SHAPE,
    Metadata,
    NativeBlock,
    Picture,
    printable,
)

TRAILER = "trailer"
"""The key of a record that goes after the end marker."""
INDEX = b"MPF\0"
_JFIF, _ICC, _PHOTOSHOP = b"JFIF\0", b"ICC_PROFILE\0", b"Photoshop 3.0\0"
_XMP, _XMP_EXTENSION = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_EXIF = exif.PREFIX[:-1]  # the last byte varies
_APP10, _APP11 = 0xEA, 0xEB
_UNDERSTOOD = {
    APP0: (_JFIF, b"JFXX\0"),
    APP1: (_EXIF, _XMP, _XMP_EXTENSION),
    APP2: (_ICC, INDEX),
    APP13: (_PHOTOSHOP,),
    APP14: (b"Adobe",),
}
# What turns the old pixels into HDR: ISO's gain map label, Apple's curve, and JPEG-HDR.
_HDR = {APP2: (b"urn:iso:std:iso:ts:21496",), _APP10: (b"AROT",), _APP11: (b"HDR_RI",)}
_PREVIEW = re.compile(rb"\xff\xd8\xff[\xc4\xdb\xe0\xe1]")
_LONGEST, _PIECE = 65533, 65400


def read_metadata(segments: list[Segment], picture: Picture) -> Metadata:
    known: defaultdict[bytes, list[bytes]] = defaultdict(list)
    others = []
    for kind, body in segments:
        if prefix := next(filter(body.startswith, _UNDERSTOOD.get(kind, ())), None):
            known[prefix].append(body[len(prefix) :])
        elif kind >= APP0:
            others.append((kind, body))
    metadata = Metadata(remarks=_remarks(others, picture))
    metadata.exif = picture.one_of(_exif_blocks(known[_EXIF]), "EXIF")
    metadata.xmp = _whole_xmp(picture.one_of(known[_XMP], "XMP"), known[_XMP_EXTENSION], picture)
    pieces: dict[bytes, list[bytes]] = {}
    for body in known[_ICC]:
        pieces.setdefault(body[:1], []).append(body[2:])
    profile = (picture.one_of(pieces[number], "profile") or b"" for number in sorted(pieces))
    metadata.icc = b"".join(profile) or None
    metadata.iptc, resources = photoshop.split_resources(b"".join(known[_PHOTOSHOP]))
    if resources:
        metadata.remarks.append(NativeBlock(_PHOTOSHOP, resources, photoshop.NAME))
    for body in known[_JFIF][:1]:
        header = body[:7].ljust(7, b"\0")
        unit, x, y = struct.unpack(">2xBHH", header)
        if unit in (1, 2) and x and y:
            metadata.dpi = (x, y) if unit == 1 else (x * 2.54, y * 2.54)
        name = PIXEL_SHAPE if x != y and not metadata.dpi else ""
        metadata.technical.append(NativeBlock(APP0, _JFIF + header + bytes(2), name))
    return metadata


def _remarks(segments: list[Segment], picture: Picture) -> list[NativeBlock]:
    """What is not understood is kept, unless it belongs to the old colours."""
    # A preview runs on through the later segments of its kind. FLIR's is another camera's view.
    previews = {
        kind for kind, body in segments if not body.startswith(b"FLIR") and _PREVIEW.search(body)
    }
    signed = any(kind == _APP11 and b"c2pa" in body for kind, body in segments)
    records = []
    for kind, body in segments:
        label = printable(body)[:12].strip()
        name = f"the APP{kind - APP0} segment" + (f" {label}" if len(label) > 2 else "")
        if kind == COMMENT:
            records.append(NativeBlock(kind, body, "comments"))
        elif kind == _APP11 and body.startswith(b"JP"):  # boxes: signatures, or JPEG XT's layers
            picture.note(CREDENTIALS) if signed else picture.lose("the boxes in APP11")
        elif body.startswith(_HDR.get(kind, ())):
            picture.note(EXTRA_PICTURES)
        elif kind in previews and not body.startswith(b"FLIR"):
            picture.lose(f"the preview and data in APP{kind - APP0}")
        else:
            records.append(NativeBlock(kind, body, name))
    return records


def _exif_blocks(bodies: list[bytes]) -> list[bytes]:
    """A segment without a header of its own continues the one before."""
    blocks: list[bytes] = []
    for body in bodies:
        if blocks and not body.startswith((b"II*\0", b"MM\0*"), 1):
            blocks[-1] += body[1:]
        else:
            blocks.append(body[1:])
    return blocks


def _whole_xmp(packet: bytes | None, extension: list[bytes], picture: Picture) -> bytes | None:
    if not extension:
        return packet
    from hjb_enhance.files.metadata import extended_xmp

    # Each piece starts with the digest that the packet names, the whole length and its own offset.
    pieces = sorted({body for body in extension if packet and body[:32] in packet})
    try:
        return extended_xmp.merged(packet or b"", b"".join(body[40:] for body in pieces))
    except ValueError:
        picture.lose("the extended XMP, which is damaged")
        return packet and extended_xmp.without_pointer(packet)


def metadata_segments(metadata: Metadata, picture: Picture, *, jfif: bool) -> list[Segment]:
    header = metadata.technical_value(APP0) if jfif else None
    exif_block = metadata.exif
    if exif_block and len(exif_block) > (room := _LONGEST - len(exif.PREFIX)):
        exif_block, names = exif.shrunk(exif_block, room)
        for name in names:
            picture.lose(f"{name} (too large for JPEG)")
    stated = bool(header and (header[7] > 0 or not metadata.dpi))
    stated |= bool(exif_block and exif.resolution(exif_block) == metadata.dpi)
    if jfif and not stated:
        density = [min(max(round(value), 1), 65535) for value in metadata.dpi or (1, 1)]
        header = _JFIF + struct.pack(">3B3H", 1, 1, bool(metadata.dpi), *density, 0)
    elif metadata.dpi and not stated and not exif_block:
        exif_block = exif.set_resolution(None, metadata.dpi)
    segments: list[Segment] = [(APP0, header)] if header else []
    if exif_block:
        segments.append((APP1, exif.PREFIX + exif_block))
    if metadata.xmp:
        segments += _xmp_segments(metadata.xmp, picture)
    pieces = _pieces(metadata.icc or b"")
    segments += [(APP2, _ICC + bytes([n, len(pieces)]) + part) for n, part in enumerate(pieces, 1)]
    resources = photoshop.iptc_resource(metadata.iptc) if metadata.iptc else b""
    resources += b"".join(body for key, body, _ in metadata.remarks if key == _PHOTOSHOP)
    segments += [(APP13, _PHOTOSHOP + piece) for piece in _pieces(resources)]
    return segments + [(key, body) for key, body, _ in metadata.remarks if isinstance(key, int)]


def _xmp_segments(packet: bytes, picture: Picture) -> list[Segment]:
    if len(packet) <= (room := _LONGEST - len(_XMP)):
        return [(APP1, _XMP + packet)]
    from hjb_enhance.files.metadata import extended_xmp

    try:
        packet, rest, digest = extended_xmp.split(packet, room)
    except ValueError:
        picture.lose("XMP (too large for JPEG, and not well formed)")
        return []
    return [(APP1, _XMP + packet)] + [
        (APP1, _XMP_EXTENSION + digest + struct.pack(">II", len(rest), n * _PIECE) + piece)
        for n, piece in enumerate(_pieces(rest))
    ]


def _pieces(data: bytes) -> list[bytes]:
    return [data[start : start + _PIECE] for start in range(0, len(data), _PIECE)]
