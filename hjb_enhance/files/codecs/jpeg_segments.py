"""The marker segments in front of a JPEG's pixels, and the metadata in them."""

import struct
from hashlib import md5

from hjb_enhance.files.metadata import exif, photoshop, xmp
from hjb_enhance.files.picture import (
    EXTRA_PICTURES,
    TRUNCATED,
    Metadata,
    Picture,
    UnsupportedError,
)

APP0, APP1, APP2, APP11, APP13, APP14, COMMENT = 0xE0, 0xE1, 0xE2, 0xEB, 0xED, 0xEE, 0xFE
SCAN = 0xDA
_JFIF, _ICC, _PHOTOSHOP = b"JFIF\0", b"ICC_PROFILE\0", b"Photoshop 3.0\0"
_XMP, _XMP_EXTENSION = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_XMP_STUB = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description rdf:about="" xmlns:xmpNote="http://ns.adobe.com/xmp/note/"'
    b' xmpNote:HasExtendedXMP="%b"/></rdf:RDF></x:xmpmeta>'
)
# Comments, Kodak's Meta and old cameras' picture info. Other application segments describe the
# old pixels: previews, HDR layers, signatures.
_REMARKS = (COMMENT, 0xE3, 0xEC)
_LONGEST, _PIECE = 65533, 65400

Segment = tuple[int, bytes]


def split(data: bytes | memoryview) -> tuple[list[Segment], int]:
    """The segments up to and with the first scan's header, and where its coded data starts."""
    segments, position = [], 2
    while position + 4 <= len(data):
        marker = data[position + 1]
        if data[position] != 0xFF or marker in (0, 1, 0xFF) or 0xD0 <= marker <= 0xD8:
            position += 1  # padding, or stray bytes that decoders skip too
            continue
        end = position + 2 + int.from_bytes(data[position + 2 : position + 4])
        segments.append((marker, bytes(data[position + 4 : end])))
        if marker == SCAN:
            return segments, end
        position = end
    raise UnsupportedError(TRUNCATED)


def join(segments: list[Segment]) -> bytes:
    return b"".join(
        struct.pack(">BBH", 0xFF, kind, len(body) + 2) + body for kind, body in segments
    )


def read_metadata(segments: list[Segment], picture: Picture) -> Metadata:
    def bodies(marker: int, prefix: bytes) -> list[bytes]:
        wanted = (body for kind, body in segments if kind == marker and body.startswith(prefix))
        return [body[len(prefix) :] for body in wanted]

    metadata = Metadata(remarks=[segment for segment in segments if segment[0] in _REMARKS])
    metadata.exif = next((body[1:] for body in bodies(APP1, exif.PREFIX[:-1])), None)
    metadata.xmp = next(iter(bodies(APP1, _XMP)), None)
    metadata.icc = b"".join(body[2:] for body in sorted(bodies(APP2, _ICC))) or None
    metadata.iptc, resources = photoshop.split_resources(b"".join(bodies(APP13, _PHOTOSHOP)))
    if resources:
        metadata.remarks.append((APP13, resources))
    if extension := bodies(APP1, _XMP_EXTENSION):
        if xmp.has_extra_pictures(b"".join(body[40:] for body in sorted(extension))):
            metadata.xmp = metadata.xmp and xmp.without_extension(metadata.xmp)
            picture.note(EXTRA_PICTURES)
        else:
            metadata.remarks += [(APP1, _XMP_EXTENSION + body) for body in extension]
    if bodies(APP2, b"MPF\0"):
        picture.note(EXTRA_PICTURES)
    if bodies(APP11, b"JP"):
        picture.note("its content credentials would no longer verify, and were left out")
    for body in bodies(APP0, _JFIF)[:1]:
        unit, x, y = struct.unpack(">2xBHH", body[:7].ljust(7, b"\0"))
        metadata.technical.append((APP0, _JFIF + body[:7] + bytes(2)))
        if unit in (1, 2) and x and y:
            metadata.dpi = (x, y) if unit == 1 else (x * 2.54, y * 2.54)
    return metadata


def metadata_segments(metadata: Metadata, picture: Picture, *, jfif: bool) -> list[Segment]:
    segments: list[Segment] = list(metadata.technical) if jfif else []
    exif_block = metadata.exif
    if exif_block and len(exif_block) + len(exif.PREFIX) > _LONGEST:
        picture.note("its EXIF is larger than JPEG can hold: left out")
        exif_block = None
    stated = bool(segments) and (segments[0][1][7] > 0 or not metadata.dpi)
    stated |= bool(exif_block and exif.resolution(exif_block) == metadata.dpi)
    if jfif and not stated:
        density = [min(max(round(value), 1), 65535) for value in metadata.dpi or (1, 1)]
        segments = [(APP0, _JFIF + struct.pack(">3B3H", 1, 1, bool(metadata.dpi), *density, 0))]
    elif metadata.dpi and not stated and not exif_block:
        exif_block = exif.set_resolution(None, metadata.dpi)
    if exif_block:
        segments.append((APP1, exif.PREFIX + exif_block))
    if metadata.xmp:
        segments += _xmp_segments(metadata.xmp)
    pieces = _pieces(metadata.icc or b"")
    segments += [(APP2, _ICC + bytes([n, len(pieces)]) + part) for n, part in enumerate(pieces, 1)]
    resources = photoshop.iptc_resource(metadata.iptc) if metadata.iptc else b""
    resources += b"".join(body for kind, body in metadata.remarks if kind == APP13)
    segments += [(APP13, _PHOTOSHOP + piece) for piece in _pieces(resources)]
    return segments + [segment for segment in metadata.remarks if segment[0] != APP13]


def _xmp_segments(packet: bytes) -> list[Segment]:
    if len(_XMP + packet) <= _LONGEST:
        return [(APP1, _XMP + packet)]
    digest = md5(packet, usedforsecurity=False).hexdigest().upper().encode()
    return [(APP1, _XMP + _XMP_STUB % digest)] + [
        (APP1, _XMP_EXTENSION + digest + struct.pack(">II", len(packet), n * _PIECE) + piece)
        for n, piece in enumerate(_pieces(packet))
    ]


def _pieces(data: bytes) -> list[bytes]:
    return [data[start : start + _PIECE] for start in range(0, len(data), _PIECE)]
