"""EXIF blocks. Nothing in one is ever moved, since maker notes point into it by offset."""

import io
import re
from contextlib import suppress

from hjb_enhance.files.metadata import maker_notes
from hjb_enhance.files.metadata.ifd import EXIF, Directory, TagFile, children_of

DAMAGED = "its EXIF is damaged, and was left out"
PREFIX = b"Exif\0\0"
ORIENTATION = 274
X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = RESOLUTION_TAGS = 282, 283, 296
_THUMBNAIL_TAGS = ((513, 514), (273, 279))
_JPEG_START = re.compile(rb"\xff\xd8\xff[\xc4\xdb\xe0\xe1]")


def parse(block: bytes, depth: int = 2) -> tuple[TagFile, Directory, int]:
    """The block, its first directory and that one's link. Raises ValueError if there is none."""
    tags = TagFile(io.BytesIO(block))
    return tags, *tags.read_directory(tags.follow(tags.first_link), depth)


def without_thumbnails(block: bytes) -> tuple[bytes, TagFile, Directory]:
    """The block without its thumbnail or a maker's preview; and the block as it was, parsed."""
    block = block.removeprefix(PREFIX)
    tags, first, link = parse(block)
    damaged, edited = tags.damaged, bytearray(block)
    with suppress(ValueError):
        if offset := tags.follow(link):
            edited[link : link + 4] = bytes(4)
            thumbnail, _ = tags.read_directory(offset)
            for pair in _THUMBNAIL_TAGS:
                start, size = (tags.integer(thumbnail.get(tag)) or 0 for tag in pair)
                if size and start > link and not block[start + size :].strip(b"\0"):
                    del edited[start:]
    tags.damaged, end = damaged, 0
    while found := _JPEG_START.search(edited, end):
        scan = edited.find(b"\xff\xda", found.end())
        end = edited.find(b"\xff\xd9", scan) + 2
        if scan < 0 or end < 2:
            break
        edited[found.start() : end] = bytes(end - found.start())
    cleaned = bytes(edited)
    parse(cleaned, 0)  # in a damaged block, the thumbnail may have covered the tags
    return cleaned, tags, first


def with_orientation(block: bytes, orientation: int) -> bytes:
    """Set the tag, if there is one."""
    tags, directory, _ = parse(block, 0)
    if ORIENTATION in directory:
        tags.set_integers(directory[ORIENTATION], [orientation])
    return tags.content()


def shrunk(block: bytes, room: int) -> tuple[bytes | None, list[str]]:
    """The block packed anew, less its largest values if need be; and the names of those."""
    tags, first, _ = parse(block)
    owners = (first, children_of(first, EXIF))
    values = [(len(entry.value), tag, owner) for owner in owners for tag, entry in owner.items()]
    excess = sum(size + 13 for size, _, _ in values) + 1024 - room
    names = []
    for size, tag, owner in sorted(values, key=lambda value: -value[0]):
        if excess <= 0:
            break
        del owner[tag]
        names.append(maker_notes.NAME if tag == maker_notes.TAG else f"EXIF tag {tag}")
        excess -= size
    packed = TagFile.empty(tags.order)
    if not maker_notes.settle(first, packed):
        names.append(maker_notes.NAME)
    block = packed.as_exif(first)
    return (block, names) if len(block) <= room else (None, ["EXIF"])


def without_orientation(block: bytes) -> bytes:
    tags, directory, _ = parse(block, 0)
    return tags.as_exif(directory) if directory.pop(ORIENTATION, None) else block


def resolution(block: bytes) -> tuple[float, float] | None:
    """In dots per inch."""
    tags, directory, _ = parse(block, 0)
    return resolution_in(tags, directory)


def resolution_in(tags: TagFile, directory: Directory) -> tuple[float, float] | None:
    inch = {None: 1.0, 2: 1.0, 3: 2.54}.get(tags.integer(directory.get(RESOLUTION_UNIT)))
    dpi = (*tags.ratios(directory.get(X_RESOLUTION)), *tags.ratios(directory.get(Y_RESOLUTION)))
    return (dpi[0] * inch, dpi[1] * inch) if inch and len(dpi) == 2 and all(dpi) else None


def resolution_entries(tags: TagFile, dpi: tuple[float, float]) -> Directory:
    x, y = (tags.ratio(round(value, 4)) for value in dpi)
    return {X_RESOLUTION: x, Y_RESOLUTION: y, RESOLUTION_UNIT: tags.number(2)}


def set_resolution(block: bytes | None, dpi: tuple[float, float]) -> bytes:
    tags, directory = parse(block, 0)[:2] if block else (TagFile.empty(), {})
    if block and resolution_in(tags, directory) == dpi:
        return block
    return tags.as_exif(directory | resolution_entries(tags, dpi))
