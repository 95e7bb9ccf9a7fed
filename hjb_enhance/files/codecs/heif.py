"""The container that HEIC and AVIF share. Their codecs code one bare picture at a time.

To be read, each picture is put into a small file of its own, so that nothing else in the source
can trouble the decoder. To be written, each is coded alone, and then takes the place of the old one
among the attachments.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO, NamedTuple

from hjb_enhance.arrays import Array
from hjb_enhance.files.codecs import (
    heif_attachments,
    heif_geometry,
    heif_items,
    heif_metadata,
    trailer,
)
from hjb_enhance.files.codecs.boxes import Data
from hjb_enhance.files.codecs.heif_attachments import TONE_MAP, GroupAttachment, ItemAttachment
from hjb_enhance.files.codecs.heif_geometry import CROP, TRANSFORMS, Margins
from hjb_enhance.files.codecs.heif_items import (
    AUXILIARY_OF,
    MADE_FROM,
    MEMBERS,
    THUMBNAIL_OF,
    Item,
    Items,
    Property,
    with_parts,
)
from hjb_enhance.files.metadata import stale
from hjb_enhance.files.picture import (
    TRUNCATED,
    Frame,
    Metadata,
    NativeBlock,
    Picture,
    SizeCheck,
    UnsupportedError,
)
from hjb_enhance.files.quality import sample_for_quality
from hjb_enhance.pixels.layout import colors_of

_PICTURE_KINDS = (b"av01", b"hvc1", b"grid", b"iden", b"iovl")
_ORIGIN = "origin"


class _Origin(NamedTuple):
    """Where a frame came from. It is kept among the frame's technical blocks."""

    item: Item
    margins: Margins | None
    """None if its crop was ignored."""


def shown_items(items: Items) -> list[Item]:
    """The pictures that stand by themselves, in the file's order. Each becomes a frame."""
    main = main_item(items)
    parts = set()
    for item in items.all:
        inputs = item.targets(MADE_FROM)
        parts.update(inputs[1:] if item.kind == TONE_MAP else inputs)

    def stands_alone(item: Item) -> bool:
        serves_another = AUXILIARY_OF in item.links or THUMBNAIL_OF in item.links
        return item.kind in _PICTURE_KINDS and not (item.hidden or item in parts or serves_another)

    return [item for item in items.all if item is main or stands_alone(item)]


def main_item(items: Items) -> Item | None:
    """The primary item; or, if a gain map makes that, the picture that it is made from."""
    if items.primary and items.primary.kind == TONE_MAP:
        return next(iter(items.primary.targets(MADE_FROM)), None)
    return items.primary


def check_sizes(items: Items, check_size: SizeCheck) -> None:
    """Check what the pictures declare together, and each of their parts alone."""
    shown = shown_items(items)
    check_size(sum(math.prod(item.size) for item in shown))
    for item in items.all:
        check_size(math.prod(item.size))


def read_stills(
    data: bytes, items: Items, picture: Picture, decode: Callable[[bytes, Item], Array]
) -> None:
    """Give `picture` its frames and attachments.

    `decode` gets a file that holds one picture, neither cropped nor turned, and the source's item.
    """
    main = main_item(items)
    if main is None:
        raise ValueError("it holds no picture")
    shown = shown_items(items)
    for item in shown:
        frame = Frame(decode(_alone(items, item), item))
        grey = frame.pixels.shape[2] < 3
        frame.metadata = heif_metadata.read_metadata(items, item, picture, grey)
        margins = crop([frame], item, picture)
        frame.metadata.technical.append(NativeBlock(_ORIGIN, _Origin(item, margins), ""))
        picture.frames.append(frame)
    picture.put_first(shown.index(main))
    picture.lossy = heif_metadata.is_lossy(main)
    picture.attachments = heif_attachments.read(data, items, shown, picture)
    sample_for_quality(picture, len(coded_colors(main)))


def _alone(items: Items, item: Item) -> bytes:
    """A file with only this picture, its tiles and its alpha."""
    parts = with_parts([item])
    served = set(parts)
    alphas = [
        other
        for other in items.all
        if other.is_alpha and served.intersection(other.targets(AUXILIARY_OF))
    ]
    parts = with_parts(parts + alphas)
    if any(part.is_cut_short for part in parts):
        raise UnsupportedError(TRUNCATED)
    copies = _copies(parts, {})
    for owner in (item, *items.linked_to(item, AUXILIARY_OF)):
        if owner in copies:
            bare = [found for found in owner.properties if found.kind not in TRANSFORMS]
            copies[owner].properties = bare
    copies[item].hidden = False
    brands = _with_brand(items.brands, TONE_MAP, wanted=False)
    return heif_items.build(Items(brands, list(copies.values()), copies[item]))


def crop(frames: list[Frame], item: Item, picture: Picture) -> Margins | None:
    """Apply the item's crop to the frames. Viewers ignore one that makes no sense; so does this."""
    margins = heif_geometry.margins_of(item, *frames[0].pixels.shape[:2])
    if margins is None:
        picture.note("its crop lies outside the picture, and was ignored")
    elif any(margins):
        for frame in frames:
            frame.pixels = margins.cut_from(frame.pixels)
        with suppress(ValueError):  # damaged EXIF, which the reader reports
            stale.after_resizing(frames[0].metadata, *frames[0].pixels.shape[:2])
    return margins


def coded_colors(item: Item) -> bytes:
    """The coded data of a picture and its tiles, without alpha."""
    return b"".join(part.data for part in with_parts([item]))


def write_stills(
    picture: Picture, encode: Callable[[Array, Metadata], Items], stream: BinaryIO
) -> None:
    """Write the frames with their metadata and attachments.

    `encode` gives the items for a frame's pixels, with the picture as the primary one.
    """
    coded = [_coded(frame, picture, encode) for frame in picture.frames_as_stored]
    new_items: dict[Item, Item] = {}
    described: list[tuple[Metadata, Item]] = []
    for frame, part in zip(picture.frames_as_stored, coded, strict=True):
        assert part.primary
        described.append((frame.metadata, part.primary))
        if origin := frame.metadata.technical_value(_ORIGIN):
            new_items[origin.item] = part.primary
    attached, groups = _relinked_attachments(picture, new_items)
    tone_maps = [item for item in attached if item.kind == TONE_MAP]
    main = coded[picture.main_place]
    brands = _with_brand(main.brands, TONE_MAP, wanted=bool(tone_maps))

    def build() -> list[Data]:
        everything = [item for part in coded for item in part.all] + attached
        for metadata, item in described:
            renditions = [other for other in tone_maps if other.targets(MADE_FROM)[0] is item]
            everything += heif_metadata.tag_items(metadata, [item, *renditions])
        return [heif_items.build(Items(brands, everything, main.primary, groups))]

    trailer.write(picture, build, stream)


def _coded(frame: Frame, picture: Picture, encode: Callable[[Array, Metadata], Items]) -> Items:
    """The frame's items, with all their properties."""
    pixels = frame.pixels
    transforms: list[Property] = heif_geometry.turns_for(frame.metadata.orientation)
    origin: _Origin | None = frame.metadata.technical_value(_ORIGIN)
    attached = _attached_items(picture)
    if origin and attached:
        if any(item.is_alpha and origin.item in item.targets(AUXILIARY_OF) for item in attached):
            pixels = colors_of(pixels)
        # Maps match the picture as it was stored, and readers want the same crop and turns on both.
        transforms = heif_geometry.transforms_of(origin.item)
        if origin.margins is None:
            transforms = [found for found in transforms if found.kind != CROP]
        elif any(origin.margins):
            pixels = origin.margins.added_to(pixels)
    items = encode(pixels, frame.metadata)
    assert items.primary
    heif_metadata.describe(items.primary, frame.metadata)
    for owner in (items.primary, *items.linked_to(items.primary, AUXILIARY_OF)):
        owner.properties += transforms
    return items


def _attached_items(picture: Picture) -> list[Item]:
    attachments = (each for each in picture.attachments if isinstance(each, ItemAttachment))
    return [item for attachment in attachments for item in attachment.items]


def _relinked_attachments(
    picture: Picture, new_items: dict[Item, Item]
) -> tuple[list[Item], list[Item]]:
    """The attachments' items and groups, linked to the new pictures in place of the old."""
    old_items = _attached_items(picture)
    written = {*old_items, *new_items}
    old_groups = [
        attachment.group
        for attachment in picture.attachments
        if isinstance(attachment, GroupAttachment)
        and written.issuperset(attachment.group.targets(MEMBERS))
    ]
    copies = _copies(old_items + old_groups, new_items)
    for item in copies.values():
        if item.kind == TONE_MAP:
            stale_kind = heif_metadata.LIGHT_LEVELS
            item.properties = [found for found in item.properties if found.kind != stale_kind]
    groups = [copies.pop(group) for group in old_groups]
    return list(copies.values()), groups


def _copies(items: list[Item], replacements: dict[Item, Item]) -> dict[Item, Item]:
    """A copy of each item. Their links lead to one another, and to the `replacements`."""
    copies = {item: replace(item) for item in items}
    targets = copies | replacements
    for copy in copies.values():
        copy.links = {
            kind: [targets[target] for target in old_targets if target in targets]
            for kind, old_targets in copy.links.items()
        }
    return copies


def _with_brand(brands: bytes, brand: bytes, *, wanted: bool) -> bytes:
    """Add or remove a compatible brand. They follow the major brand and its version."""
    first = 8  # after four bytes for each of those two
    compatible = [brands[start : start + 4] for start in range(first, len(brands), 4)]
    compatible = [other for other in compatible if other != brand]
    return brands[:first] + b"".join([*compatible, brand] if wanted else compatible)
