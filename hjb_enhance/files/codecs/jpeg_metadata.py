"""The metadata in a JPEG's segments."""

import struct
from collections import defaultdict

from hjb_enhance.files.codecs import jpeg_index
from hjb_enhance.files.codecs.jpeg_segments import (
    APP0,
    APP1,
    APP2,
    APP10,
    APP11,
    APP13,
    APP14,
    COMMENT,
    Segment,
)
from hjb_enhance.files.metadata import exif, labels, photoshop, xmp
from hjb_enhance.files.picture import (
    CREDENTIALS,
    PIXEL_SHAPE,
    Metadata,
    NativeBlock,
    Picture,
    label_text,
)

# What the bodies of segments start with.
ISO_GAIN_MAP = b"urn:iso:std:iso:ts:21496"
_JFIF, _JFIF_THUMBNAIL = b"JFIF\0", b"JFXX\0"
_ICC, _PHOTOSHOP, _ADOBE = b"ICC_PROFILE\0", b"Photoshop 3.0\0", b"Adobe"
_XMP, _XMP_EXTENSION = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_EXIF = exif.PREFIX[:-1]  # the last byte varies
_UNDERSTOOD = {
    APP0: (_JFIF, _JFIF_THUMBNAIL),
    APP1: (_EXIF, _XMP, _XMP_EXTENSION),
    APP2: (_ICC, jpeg_index.PREFIX),
    APP13: (_PHOTOSHOP,),
    APP14: (_ADOBE,),
}
# ISO's label for a gain map, Apple's gain curve, and JPEG-HDR's ratio picture.
_FOR_HDR = {APP2: (ISO_GAIN_MAP,), APP10: (b"AROT",), APP11: (b"HDR_RI",)}
_JFIF_FIELDS = struct.Struct(">2sBHH")  # a version, a unit, and the two densities
_JFIF_NO_THUMBNAIL = bytes(2)
_NO_UNIT, _INCH, _CENTIMETRE = 0, 1, 2
# A piece of extended XMP starts with the digest that the packet names, the whole length, and its
# own offset.
_EXTENSION_HEADER = struct.Struct(">32sII")
_DIGEST_SIZE = 32
_LONGEST_BODY = 65533
_PIECE_SIZE = 65400


def read_metadata(segments: list[Segment], picture: Picture) -> Metadata:
    known: defaultdict[bytes, list[bytes]] = defaultdict(list)
    others = []
    for marker, body in segments:
        if prefix := next(filter(body.startswith, _UNDERSTOOD.get(marker, ())), None):
            known[prefix].append(body.removeprefix(prefix))
        elif marker >= APP0 and not is_for_hdr((marker, body)):
            others.append((marker, body))
    metadata = Metadata(remarks=_remarks(others, picture))
    metadata.exif = picture.one_of(_exif_blocks(known[_EXIF]), "EXIF")
    metadata.xmp = _whole_xmp(known[_XMP], known[_XMP_EXTENSION], picture)
    metadata.icc = _whole_profile(known[_ICC], picture)
    metadata.iptc, resources = photoshop.split_resources(b"".join(known[_PHOTOSHOP]))
    if resources:
        metadata.remarks.append(NativeBlock(_PHOTOSHOP, resources, photoshop.NAME))
    if known[_JFIF]:
        _read_jfif(known[_JFIF][0], metadata)
    return metadata


def is_for_hdr(segment: Segment) -> bool:
    """Whether it is an attachment, which `jpeg_attachments` reads."""
    marker, body = segment
    return body.startswith(_FOR_HDR.get(marker, ()))


def _read_jfif(body: bytes, metadata: Metadata) -> None:
    fields = body[: _JFIF_FIELDS.size].ljust(_JFIF_FIELDS.size, b"\0")
    _, unit, x, y = _JFIF_FIELDS.unpack(fields)
    if unit in (_INCH, _CENTIMETRE) and x and y:
        metadata.dpi = (x, y) if unit == _INCH else (x * 2.54, y * 2.54)
    name = PIXEL_SHAPE if x != y and not metadata.dpi else ""
    metadata.technical.append(NativeBlock(APP0, fields, name))


def _remarks(segments: list[Segment], picture: Picture) -> list[NativeBlock]:
    """What is not understood is kept, unless it belongs to the old colours."""
    # A preview runs on through the later segments of its kind. FLIR's is another camera's view.
    with_previews = {
        marker
        for marker, body in segments
        if not body.startswith(b"FLIR") and exif.JPEG_START.search(body)
    }
    is_signed = any(marker == APP11 and b"c2pa" in body for marker, body in segments)
    blocks = []
    for marker, body in segments:
        holds_boxes = marker == APP11 and body.startswith(b"JP")
        if marker == COMMENT:
            blocks.append(NativeBlock(marker, body, "comments"))
        elif holds_boxes and is_signed:
            picture.note(CREDENTIALS)
        elif holds_boxes:  # such as JPEG XT's layers
            picture.lose("the boxes in APP11")
        elif marker in with_previews and not body.startswith(b"FLIR"):
            picture.lose(f"the preview and data in APP{marker - APP0}")
        else:
            label = label_text(body)[:12].strip()
            name = f"the APP{marker - APP0} segment" + (f" {label}" if len(label) > 2 else "")
            blocks.append(NativeBlock(marker, body, name))
    return blocks


def _exif_blocks(bodies: list[bytes]) -> list[bytes]:
    """A segment without a TIFF header of its own continues the one before."""
    blocks: list[bytes] = []
    for body in bodies:
        content = body[1:]  # after the prefix's last byte
        if blocks and not content.startswith((b"II*\0", b"MM\0*")):
            blocks[-1] += content
        else:
            blocks.append(content)
    return blocks


def _whole_profile(bodies: list[bytes], picture: Picture) -> bytes | None:
    """Join an ICC profile's pieces. Each starts with its number, and the count of pieces."""
    by_number: defaultdict[bytes, list[bytes]] = defaultdict(list)
    for body in bodies:
        by_number[body[:1]].append(body[2:])
    pieces = (picture.one_of(by_number[number], "profile") or b"" for number in sorted(by_number))
    return b"".join(pieces) or None


def _whole_xmp(packets: list[bytes], extension: list[bytes], picture: Picture) -> bytes | None:
    """All the file's XMP as one packet. Tools that add a gain map often add a packet too."""
    if len(packets) <= 1 and not extension:
        return packets[0] if packets else None
    from hjb_enhance.files.metadata import xmp_tree

    packet, *others = dict.fromkeys(packets or [b""])
    for other in others:
        try:
            packet = xmp_tree.merged(packet, other)
        except ValueError:
            picture.lose("a second XMP block")
    if extension:
        pieces = sorted({body for body in extension if body[:_DIGEST_SIZE] in packet})
        packet = xmp.without(packet, xmp_tree.EXTENSION_POINTER.encode())
        try:
            rest = b"".join(body[_EXTENSION_HEADER.size :] for body in pieces)
            packet = xmp_tree.merged(packet, rest)
        except ValueError:
            picture.lose("the extended XMP, which is damaged")
    return packet or None


def without_tags(segments: list[Segment]) -> list[Segment]:
    """The segments that a map needs to be decoded and applied. Raises ValueError for bad XMP."""
    kept = []
    for marker, body in segments:
        if marker == APP1 and body.startswith(_XMP):
            if packet := labels.labels_only(body.removeprefix(_XMP)):
                kept.append((APP1, _XMP + packet))
        elif marker < APP0 or body.startswith((_JFIF, _ICC, _ADOBE, ISO_GAIN_MAP)):
            kept.append((marker, body))
    return kept


def metadata_segments(metadata: Metadata, picture: Picture, *, jfif: bool) -> list[Segment]:
    """Encode the metadata as segments. `jfif` allows a JFIF one, which suits YCbCr and grey."""
    block = _fitting_exif(metadata.exif, picture)
    exif_has_dpi = bool(block and exif.resolution(block) == metadata.dpi)
    segments: list[Segment] = []
    if jfif and (fields := _jfif_fields(metadata, exif_has_dpi)):
        segments.append((APP0, _JFIF + fields + _JFIF_NO_THUMBNAIL))
    elif not jfif and metadata.dpi and not block:
        block = exif.set_resolution(None, metadata.dpi)
    if block:
        segments.append((APP1, exif.PREFIX + block))
    if metadata.xmp:
        segments += _xmp_segments(metadata.xmp, picture)
    pieces = _pieces(metadata.icc or b"")
    for number, piece in enumerate(pieces, 1):
        segments.append((APP2, _ICC + bytes([number, len(pieces)]) + piece))
    resources = photoshop.iptc_resource(metadata.iptc) if metadata.iptc else b""
    resources += b"".join(body for key, body, _ in metadata.remarks if key == _PHOTOSHOP)
    segments += [(APP13, _PHOTOSHOP + piece) for piece in _pieces(resources)]
    return segments + [(key, body) for key, body, _ in metadata.remarks if key != _PHOTOSHOP]


def _fitting_exif(block: bytes | None, picture: Picture) -> bytes | None:
    room = _LONGEST_BODY - len(exif.PREFIX)
    if block and len(block) > room:
        block, names = exif.shrunk(block, room)
        for name in names:
            picture.lose(f"{name} (too large for JPEG)")
    return block


def _jfif_fields(metadata: Metadata, exif_has_dpi: bool) -> bytes | None:
    """The source's own fields, unless the resolution would then be stated nowhere."""
    fields: bytes | None = metadata.technical_value(APP0)
    if exif_has_dpi:
        return fields
    if fields and (not metadata.dpi or _JFIF_FIELDS.unpack(fields)[1] != _NO_UNIT):
        return fields
    x, y = (min(max(round(value), 1), 65535) for value in metadata.dpi or (1, 1))
    return _JFIF_FIELDS.pack(b"\1\1", _INCH if metadata.dpi else _NO_UNIT, x, y)


def _xmp_segments(packet: bytes, picture: Picture) -> list[Segment]:
    room = _LONGEST_BODY - len(_XMP)
    if len(packet) <= room:
        return [(APP1, _XMP + packet)]
    from hjb_enhance.files.metadata import xmp_tree

    try:
        # Readers look for labels in the first packet only.
        packet, rest, digest = xmp_tree.split(packet, room, stays=labels.is_label)
    except ValueError:
        picture.lose("XMP (too large for JPEG, and not well formed)")
        return []
    segments = [(APP1, _XMP + packet)]
    for number, piece in enumerate(_pieces(rest)):
        header = _EXTENSION_HEADER.pack(digest, len(rest), number * _PIECE_SIZE)
        segments.append((APP1, _XMP_EXTENSION + header + piece))
    return segments


def _pieces(data: bytes) -> list[bytes]:
    return [data[start : start + _PIECE_SIZE] for start in range(0, len(data), _PIECE_SIZE)]
