"""What AVIF and HEIC say about a picture, in their items and properties."""

import struct
from itertools import product

import numpy as np

from hjb_enhance.files import color_spaces
from hjb_enhance.files.codecs import boxes
from hjb_enhance.files.codecs.heif_items import Item, Items, Property
from hjb_enhance.files.metadata import exif
from hjb_enhance.files.orientation import upright
from hjb_enhance.files.picture import (
    CREDENTIALS,
    EXTRA_PICTURES,
    PIXEL_SHAPE,
    Metadata,
    NativeBlock,
    Picture,
    printable,
)

IDENTITY_MATRIX, _UNSPECIFIED = 0, 2
_CODES, _PROPERTY = "codes", "property"
_XMP_TYPE = b"application/rdf+xml"
_PICTURES = (b"av01", b"hvc1", b"grid", b"iden", b"iovl")
# How the pixels are coded and placed, which decoding settles; and the old pixels' light levels.
_SETTLED = {b"ispe", b"pixi", b"av1C", b"hvcC", b"colr", b"clap", b"irot", b"imir", b"auxC"}
_SETTLED |= {b"a1op", b"a1lx", b"lsel", b"rloc", b"clli"}
_PLAIN_BOXES = (b"ftyp", b"meta", b"mdat", b"free", b"skip")
_CREDENTIALS_BOX = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")
_SRGB_CODES = struct.pack(">HH", 1, 13)
_TURNS = [
    [Property(b"irot", bytes([angle]), True)] * bool(angle) + mirror
    for mirror, angle in product(([], [Property(b"imir", b"\0", True)]), range(4))
]


def pictures_in(items: Items) -> list[Item]:
    """Those that stand by themselves."""
    parts = {
        part for item in items.all if item.kind in _PICTURES for part in item.links.get(b"dimg", ())
    }
    return [
        item
        for item in items.all
        if item is items.primary
        or (
            item.kind in _PICTURES
            and not (item.hidden or item in parts or item.links.keys() & {b"thmb", b"auxl"})
        )
    ]


def name_the_rest(data: bytes, items: Items, picture: Picture) -> None:
    """Tell `picture` of everything that belongs to none of the pictures that are read."""
    is_sequence = picture.format == "AVIF" and b"moov" in dict(boxes.split(data))
    for kind, body in boxes.split(data):
        if kind == b"uuid" and body[:16] == _CREDENTIALS_BOX:
            picture.note(CREDENTIALS)
        elif kind == b"mpvd" or (kind == b"moov" and not is_sequence):
            picture.note(EXTRA_PICTURES)
        elif kind == b"meta":
            for group, _ in (
                box for found in boxes.find(body[4:], b"grpl") for box in boxes.split(found)
            ):
                if group != b"altr":
                    name = "stereo" if group == b"ster" else printable(group)
                    picture.lose(f"the {name} grouping of its pictures")
        elif kind not in (*_PLAIN_BOXES, b"moov"):
            picture.lose(f"the {printable(kind) or 'last'} box")
    for item in items.all:
        if item.kind == b"tmap" or (b"auxl" in item.links and not item.is_alpha):
            picture.note(EXTRA_PICTURES)
        elif not (item.properties or item.links):
            picture.lose(_name_of(item))
    unread = len(pictures_in(items)) - (1 if is_sequence else len(picture.frames))
    if unread > 0 and not any(item.kind == b"tmap" for item in items.all):
        picture.note(f"its {unread} other pictures were left out")


def read_metadata(items: Items, item: Item, picture: Picture, grey: bool) -> Metadata:
    metadata = Metadata(orientation=_orientation(item.properties))
    blocks: dict[str, list[bytes]] = {"EXIF": [], "XMP": [], "IPTC": []}
    for other in items.linked_to(item, b"cdsc"):
        data = other.data
        if other.kind == b"Exif":  # it starts with the offset of its header, which some get wrong
            start = 4 + int.from_bytes(data[:4])
            blocks["EXIF"].append(data[start if data.startswith((b"II", b"MM"), start) else 4 :])
        elif other.kind == b"mime" and _XMP_TYPE in other.label:
            blocks["XMP"].append(data)
        elif other.kind == b"iptc":
            blocks["IPTC"].append(data)
        else:
            picture.lose(_name_of(other))
    metadata.exif, metadata.xmp, metadata.iptc = (
        picture.one_of(found, name) for name, found in blocks.items()
    )
    profile = coding_property(item, b"colr", (b"prof", b"rICC"))
    metadata.icc = profile and profile[4:]
    if codes := coding_property(item, b"colr", b"nclx"):
        primaries, transfer = struct.unpack_from(">HH", codes, 4)
        metadata.implied_icc = color_spaces.from_codes(primaries, transfer, grey)
        metadata.is_labelled = primaries != _UNSPECIFIED
        metadata.technical.append(NativeBlock(_CODES, codes[4:8], ""))
    for found in item.properties:
        if found.kind == b"pasp":
            if found.body[:4] != found.body[4:]:
                metadata.technical.append(NativeBlock(_PROPERTY, found, PIXEL_SHAPE))
        elif found.kind not in _SETTLED:
            name = f"the {printable(found.kind)} property"
            if found.essential:
                picture.lose(name)
            else:
                metadata.remarks.append(NativeBlock(_PROPERTY, found, name))
    return metadata


def coding_property(
    item: Item, kind: bytes, prefix: bytes | tuple[bytes, ...] = b""
) -> bytes | None:
    """A grid may leave it to its tiles."""
    owners = (item, *item.links.get(b"dimg", ())[:1])
    return next(filter(None, (owner.find(kind, prefix) for owner in owners)), None)


def is_lossy(item: Item) -> bool:
    """Lossless coding stores RGB as it is."""
    return (coding_property(item, b"colr", b"nclx") or b"")[8:10] != IDENTITY_MATRIX.to_bytes(2)


def attach(items: Items, item: Item, metadata: Metadata) -> None:
    """Give a newly coded picture its metadata."""
    # With a profile, the codes must be "unspecified".
    codes = _UNSPECIFIED.to_bytes(2) * 2 if metadata.icc else metadata.technical_value(_CODES)
    added = [Property(b"colr", b"prof" + metadata.icc)] if metadata.icc else []
    added += [found for key, found, _ in metadata.technical + metadata.remarks if key == _PROPERTY]
    item.properties = [
        found._replace(body=b"nclx" + (codes or _SRGB_CODES) + found.body[8:])
        if found.kind == b"colr" and found.body.startswith(b"nclx")
        else found
        for found in item.properties
    ]
    # What describes a picture must stand before what crops or turns it.
    place = next((n for n, found in enumerate(item.properties) if found.kind == b"clap"), None)
    place = len(item.properties) if place is None else place
    item.properties[place:place] = added
    turns = next(turns for turns in _TURNS if _orientation(turns) == metadata.orientation)
    for owner in (item, *items.linked_to(item, b"auxl")):
        owner.properties += turns
    tags = metadata.exif and len(exif.PREFIX).to_bytes(4) + exif.PREFIX + metadata.exif
    for kind, data, label in (
        (b"Exif", tags, b"\0"),
        (b"mime", metadata.xmp, b"\0" + _XMP_TYPE + b"\0"),
        (b"iptc", metadata.iptc, b"\0"),
    ):
        if data:
            items.all.append(Item(kind, [data], label, links={b"cdsc": [item]}))


def _orientation(properties: list[Property]) -> int:
    """The EXIF orientation that does what these rotations and mirrorings do."""
    stored = shown = np.arange(6).reshape(2, 3)
    for kind, body, _ in properties:
        if kind == b"irot":
            shown = np.rot90(shown, body[0] & 3)
        elif kind == b"imir":
            shown = np.flip(shown, body[0] & 1)
    return next(n for n in range(1, 9) if np.array_equal(upright(stored, n), shown))


def _name_of(item: Item) -> str:
    media_type = printable(item.label.partition(b"\0")[2])
    return f"the {media_type or printable(item.kind)} item"
