"""EXIF blocks. Nothing in one is ever moved, since maker notes point into it by offset."""

import io
import re
from contextlib import suppress

from hjb_enhance.files.metadata import maker_notes
from hjb_enhance.files.metadata.ifd import (
    EXIF,
    LONG,
    UNDEFINED,
    Directory,
    IfdEntry,
    TagFile,
    children_of,
    entry_of,
)

DAMAGED = "its EXIF is damaged, and was left out"
PREFIX = b"Exif\0\0"
ORIENTATION = 274
X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = RESOLUTION_TAGS = 282, 283, 296
_INCH, _CENTIMETRE = 2, 3
_UNITS_PER_INCH = {None: 1.0, _INCH: 1.0, _CENTIMETRE: 2.54}
# The tags for the offset and the size of a thumbnail: a JPEG one, and an uncompressed one.
_THUMBNAIL_TAGS = ((513, 514), (273, 279))
JPEG_START = re.compile(rb"\xff\xd8\xff[\xc4\xdb\xe0\xe1]")
"""Finds a preview among other data."""
# What packing needs beside the values: for each a row and a byte of padding, and some to spare.
_BYTES_PER_TAG, _SPARE_BYTES = 13, 1024


def parse(block: bytes, depth: int = 2) -> tuple[TagFile, Directory, int]:
    """The block as a `TagFile`, its first directory, and where that links to the next.

    Subdirectories are read to `depth`. Raises ValueError if there is no directory.
    """
    tags = TagFile(io.BytesIO(block))
    directory, link = tags.read_directory(tags.follow(tags.first_link), depth)
    return tags, directory, link


def without_thumbnails(block: bytes) -> tuple[bytes, TagFile, Directory]:
    """The block without its thumbnail or a maker's preview; and the block as it was, parsed."""
    block = block.removeprefix(PREFIX)
    tags, first, link = parse(block)
    edited = bytearray(block)
    was_damaged = tags.damaged
    with suppress(ValueError):
        _unlink_thumbnail(edited, tags, link)
    tags.damaged = was_damaged  # damage to the thumbnail's tags loses nothing
    _blank_jpegs(edited)
    cleaned = bytes(edited)
    parse(cleaned, 0)  # in a damaged block, the thumbnail may have covered the tags
    return cleaned, tags, first


def _unlink_thumbnail(block: bytearray, tags: TagFile, link: int) -> None:
    """Drop the second directory, and cut its picture off if nothing follows that."""
    if not (offset := tags.follow(link)):
        return
    block[link : link + 4] = bytes(4)
    thumbnail, _ = tags.read_directory(offset)
    for offset_tag, size_tag in _THUMBNAIL_TAGS:
        start = tags.integer(thumbnail.get(offset_tag)) or 0
        size = tags.integer(thumbnail.get(size_tag)) or 0
        if size and start > link and not block[start + size :].strip(b"\0"):
            del block[start:]


def _blank_jpegs(block: bytearray) -> None:
    """Overwrite each embedded JPEG with zeros, which moves nothing."""
    position = 0
    while found := JPEG_START.search(block, position):
        scan = block.find(b"\xff\xda", found.end())
        end_marker = block.find(b"\xff\xd9", scan)
        if scan < 0 or end_marker < 0:
            return
        position = end_marker + 2
        block[found.start() : position] = bytes(position - found.start())


def with_orientation(block: bytes, orientation: int) -> bytes:
    """Set the tag, if there is one."""
    tags, directory, _ = parse(block, 0)
    if ORIENTATION in directory:
        tags.set_integers(directory[ORIENTATION], [orientation])
    return tags.content()


def minimal(block: bytes | None, orientation: int, *, keep_headroom: bool) -> bytes | None:
    """A new block with only the orientation, and the headroom of Apple's older gain maps.

    None if it would say nothing.
    """
    tags = TagFile.empty(">")
    directory = {} if orientation == 1 else {ORIENTATION: tags.number(orientation)}
    if block and keep_headroom:
        note = children_of(parse(block)[1], EXIF).get(maker_notes.TAG)
        if headroom := note and maker_notes.apple_headroom_only(note.value):
            details = {maker_notes.TAG: entry_of(UNDEFINED, headroom)}
            directory[EXIF] = IfdEntry(LONG, 1, bytes(4), children=details)
    return tags.as_exif(directory) if directory else None


def shrunk(block: bytes, room: int) -> tuple[bytes | None, list[str]]:
    """The block packed anew to fit in `room`, less its largest values; and the names of those."""
    tags, first, _ = parse(block)
    values = [
        (len(entry.value), tag, directory)
        for directory in (first, children_of(first, EXIF))
        for tag, entry in directory.items()
    ]
    excess = sum(size + _BYTES_PER_TAG for size, _, _ in values) + _SPARE_BYTES - room
    names = []
    for size, tag, directory in sorted(values, key=lambda value: -value[0]):
        if excess <= 0:
            break
        del directory[tag]
        names.append(maker_notes.NAME if tag == maker_notes.TAG else f"EXIF tag {tag}")
        excess -= size
    packed = TagFile.empty(tags.order)
    if not maker_notes.relocate(first, packed):
        names.append(maker_notes.NAME)
    block = packed.as_exif(first)
    return (block, names) if len(block) <= room else (None, ["EXIF"])


def resolution(block: bytes) -> tuple[float, float] | None:
    """The block's horizontal and vertical resolution, in dots per inch."""
    tags, directory, _ = parse(block, 0)
    return resolution_in(tags, directory)


def resolution_in(tags: TagFile, directory: Directory) -> tuple[float, float] | None:
    """`resolution`, for a directory that is parsed already."""
    per_inch = _UNITS_PER_INCH.get(tags.integer(directory.get(RESOLUTION_UNIT)))
    dots = (*tags.ratios(directory.get(X_RESOLUTION)), *tags.ratios(directory.get(Y_RESOLUTION)))
    if not per_inch or len(dots) != 2 or not all(dots):
        return None
    return dots[0] * per_inch, dots[1] * per_inch


def resolution_entries(tags: TagFile, dpi: tuple[float, float]) -> Directory:
    x, y = (tags.ratio(round(value, 4)) for value in dpi)
    return {X_RESOLUTION: x, Y_RESOLUTION: y, RESOLUTION_UNIT: tags.number(_INCH)}


def set_resolution(block: bytes | None, dpi: tuple[float, float]) -> bytes:
    """The block, or a new one, with this resolution."""
    if not block:
        tags = TagFile.empty()
        return tags.as_exif(resolution_entries(tags, dpi))
    tags, directory, _ = parse(block, 0)
    if resolution_in(tags, directory) == dpi:
        return block
    return tags.as_exif(directory | resolution_entries(tags, dpi))
