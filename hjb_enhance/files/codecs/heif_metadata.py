"""What AVIF and HEIC say about a picture, in its properties and the items that describe it."""

import struct

from hjb_enhance.files import color_spaces
from hjb_enhance.files.codecs import heif_geometry
from hjb_enhance.files.codecs.heif_items import DESCRIBES, MADE_FROM, Item, Items, Property
from hjb_enhance.files.metadata import exif, xmp
from hjb_enhance.files.picture import (
    PIXEL_SHAPE,
    Cicp,
    Metadata,
    NativeBlock,
    Picture,
    label_text,
)

# Codes of ITU-T H.273.
IDENTITY_MATRIX, _BT601_MATRIX, _BT2020_MATRIX = 0, 6, 9
_UNSPECIFIED, _BT2020_PRIMARIES = 2, 9
_SRGB = Cicp(primaries=1, transfer=13)
_NCLX = struct.Struct(">4sHHH")  # "nclx", and the codes for primaries, transfer and matrix
_PROPERTY = "property"
"""The key of a `NativeBlock` that holds a `Property`."""
_XMP_TYPE = b"application/rdf+xml"
LIGHT_LEVELS = b"clli"
# What coding the picture anew replaces, or makes false.
_NOT_COPIED = {b"ispe", b"pixi", b"av1C", b"hvcC", b"colr", b"auxC", b"a1op", b"a1lx", b"lsel"}
_NOT_COPIED |= {b"rloc", LIGHT_LEVELS, *heif_geometry.TRANSFORMS}
_FOR_DISPLAY = {
    b"mdcv": "the mastering display",
    b"amve": "the viewing environment",
    b"reve": "the viewing environment",
    b"ndwt": "the level of white",
}


def tag_format(item: Item) -> str | None:
    """Which of EXIF, XMP and IPTC the item holds, if any."""
    if item.kind == b"mime" and _XMP_TYPE in item.label:
        return "XMP"
    return {b"Exif": "EXIF", b"iptc": "IPTC"}.get(item.kind)


def read_metadata(items: Items, item: Item, picture: Picture, grey: bool) -> Metadata:
    metadata = Metadata(orientation=heif_geometry.orientation_of(item.properties))
    blocks: dict[str, list[bytes]] = {"EXIF": [], "XMP": [], "IPTC": []}
    for other in items.linked_to(item, DESCRIBES):
        name = tag_format(other)
        if name and other.is_cut_short:
            picture.note_damaged(f"its {name}")
        elif name:
            blocks[name].append(_exif_in(other.data) if name == "EXIF" else other.data)
    metadata.exif = picture.one_of(blocks["EXIF"], "EXIF")
    metadata.xmp = picture.one_of(blocks["XMP"], "XMP")
    metadata.iptc = picture.one_of(blocks["IPTC"], "IPTC")
    if profile := coding_property(item, b"colr", (b"prof", b"rICC")):
        metadata.icc = profile[len(b"prof") :]
    if codes := coding_property(item, b"colr", b"nclx"):
        _, primaries, transfer, _ = _NCLX.unpack_from(codes)
        metadata.cicp = Cicp(primaries, transfer)
        metadata.implied_icc = color_spaces.from_codes(primaries, transfer, grey)
        metadata.declares_color_space = primaries != _UNSPECIFIED
    for found in item.properties:
        _read_property(found, metadata, picture)
    return metadata


def _exif_in(data: bytes) -> bytes:
    """The item starts with the offset of its TIFF header, which some writers get wrong."""
    block = data[4:]
    offset = int.from_bytes(data[:4])
    return block[offset:] if block.startswith((b"II", b"MM"), offset) else block


def _read_property(found: Property, metadata: Metadata, picture: Picture) -> None:
    if found.kind == b"pasp":
        width, height = found.body[:4], found.body[4:]
        if width != height:
            metadata.technical.append(NativeBlock(_PROPERTY, found, PIXEL_SHAPE))
    elif found.kind in _FOR_DISPLAY:
        metadata.technical.append(NativeBlock(_PROPERTY, found, _FOR_DISPLAY[found.kind]))
    elif found.kind not in _NOT_COPIED:
        name = f"the {label_text(found.kind)} property"
        if found.essential:  # it would bind readers to something that may no longer be true
            picture.lose(name)
        else:
            metadata.remarks.append(NativeBlock(_PROPERTY, found, name))


def coding_property(
    item: Item, kind: bytes, prefix: bytes | tuple[bytes, ...] = b""
) -> bytes | None:
    """`item.find`, or else that of its first tile, to which a grid may leave it."""
    owners = (item, *item.targets(MADE_FROM)[:1])
    return next(filter(None, (owner.find(kind, prefix) for owner in owners)), None)


def is_lossy(item: Item) -> bool:
    """Lossless coding is told by its storing RGB as it is."""
    codes = coding_property(item, b"colr", b"nclx")
    return not codes or _NCLX.unpack_from(codes)[-1] != IDENTITY_MATRIX


def codes_for(metadata: Metadata) -> Cicp:
    """The colour codes to write. Beside a profile they are "unspecified", unless they were not."""
    return metadata.cicp or (Cicp(_UNSPECIFIED, _UNSPECIFIED) if metadata.icc else _SRGB)


def lossy_matrix(codes: Cicp) -> int:
    """The matrix from RGB to YCbCr that readers expect with these primaries."""
    return _BT2020_MATRIX if codes.primaries == _BT2020_PRIMARIES else _BT601_MATRIX


def describe(item: Item, metadata: Metadata) -> None:
    """Give a newly coded picture the properties that its metadata asks for."""
    profile = [Property(b"colr", b"prof" + metadata.icc)] if metadata.icc else []
    blocks = metadata.technical + metadata.remarks
    copied = [block.value for block in blocks if block.key == _PROPERTY]
    for owner in (item, *item.targets(MADE_FROM)):
        properties = [_with_codes(found, codes_for(metadata)) for found in owner.properties]
        properties += profile + copied if owner is item else profile
        # What describes a picture must stand before what crops or turns it.
        owner.properties = sorted(
            properties, key=lambda found: found.kind in heif_geometry.TRANSFORMS
        )


def _with_codes(found: Property, codes: Cicp) -> Property:
    """The matrix and the range stay as the encoder set them."""
    if found.kind != b"colr" or not found.body.startswith(b"nclx"):
        return found
    matrix = _NCLX.unpack_from(found.body)[-1]
    return found._replace(body=_NCLX.pack(b"nclx", *codes, matrix) + found.body[_NCLX.size :])


def tag_items(metadata: Metadata, described: list[Item]) -> list[Item]:
    """Items for the EXIF, XMP and IPTC, linked to the pictures that they describe."""
    found = []
    if metadata.exif:
        found.append(Item(b"Exif", [len(exif.PREFIX).to_bytes(4), exif.PREFIX, metadata.exif]))
    if metadata.xmp:
        # Some readers would turn the picture by XMP, where the container does not.
        packet = xmp.with_orientation(metadata.xmp, metadata.orientation)
        found.append(Item(b"mime", [packet], b"\0" + _XMP_TYPE + b"\0"))
    if metadata.iptc:
        found.append(Item(b"iptc", [metadata.iptc]))
    for item in found:
        item.links[DESCRIBES] = described
    return found
