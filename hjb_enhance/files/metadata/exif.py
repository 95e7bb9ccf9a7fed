"""EXIF blocks. Nothing in one is ever moved, since maker notes point into it by offset."""

import io
import re
import struct
from contextlib import suppress
from fractions import Fraction

from hjb_enhance.files.metadata.ifd import RATIONAL, Directory, Entry, TagFile

PREFIX = b"Exif\0\0"
ORIENTATION = 274
X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = RESOLUTION_TAGS = 282, 283, 296
_THUMBNAIL_TAGS = ((513, 514), (273, 279))
_EMBEDDED_JPEG = re.compile(rb"\xff\xd8\xff[\xc4\xdb\xe0\xe1].*?\xff\xda.*?\xff\xd9", re.DOTALL)


def parse(block: bytes, depth: int = 2) -> tuple[TagFile, Directory, int]:
    """The block, its first directory and that one's link. Raises ValueError if there is none."""
    tags = TagFile(io.BytesIO(block))
    return tags, *tags.read_directory(tags.follow(tags.first_link), depth)


def without_thumbnails(block: bytes) -> tuple[bytes, bool]:
    """The block without its thumbnail or a maker's preview, and whether it read without fault."""
    block = block.removeprefix(PREFIX)
    tags, _, link = parse(block)
    whole, edited = not tags.damaged, bytearray(block)
    with suppress(ValueError):
        if offset := tags.follow(link):
            edited[link : link + 4] = bytes(4)
            thumbnail, _ = tags.read_directory(offset)
            for pair in _THUMBNAIL_TAGS:
                start, size = (tags.integer(thumbnail.get(tag)) or 0 for tag in pair)
                if size and start > link and not block[start + size :].strip(b"\0"):
                    del edited[start:]
    return _EMBEDDED_JPEG.sub(lambda found: bytes(len(found[0])), bytes(edited)), whole


def orientation(block: bytes) -> int:
    tags, directory, _ = parse(block, 0)
    value = tags.integer(directory.get(ORIENTATION))
    return 1 if value is None else value


def set_upright(block: bytes) -> bytes:
    tags, directory, _ = parse(block, 0)
    if tags.integer(entry := directory.get(ORIENTATION)) is None or entry is None:
        return block
    value = tags.number(1, entry.type).value
    return block[: entry.position] + value + block[entry.position + len(value) :]


def without_orientation(block: bytes) -> bytes:
    tags, directory, _ = parse(block, 0)
    return tags.as_exif(directory) if directory.pop(ORIENTATION, None) else block


def resolution(block: bytes) -> tuple[float, float] | None:
    """In dots per inch."""
    tags, directory, _ = parse(block, 0)
    return resolution_in(tags, directory)


def resolution_in(tags: TagFile, directory: Directory) -> tuple[float, float] | None:
    inch = {None: 1.0, 2: 1.0, 3: 2.54}.get(tags.integer(directory.get(RESOLUTION_UNIT)))
    with suppress(KeyError, struct.error):
        pairs = directory[X_RESOLUTION].value + directory[Y_RESOLUTION].value
        x, per_x, y, per_y = struct.unpack(tags.order + "4I", pairs)
        if inch and x and per_x and y and per_y:
            return x / per_x * inch, y / per_y * inch
    return None


def resolution_entries(tags: TagFile, dpi: tuple[float, float]) -> Directory:
    entries = {RESOLUTION_UNIT: tags.number(2)}
    for tag, value in zip((X_RESOLUTION, Y_RESOLUTION), dpi, strict=True):
        ratio = Fraction(min(value, 4e6)).limit_denominator(1000).as_integer_ratio()
        entries[tag] = Entry(RATIONAL, 1, struct.pack(tags.order + "2I", *ratio))
    return entries


def set_resolution(block: bytes | None, dpi: tuple[float, float]) -> bytes:
    tags, directory = parse(block, 0)[:2] if block else (TagFile.empty(), {})
    if block and resolution_in(tags, directory) == dpi:
        return block
    return tags.as_exif(directory | resolution_entries(tags, dpi))
