"""The index of a JPEG with several pictures (CIPA DC-007), such as the two of a stereo pair."""

import struct
from contextlib import suppress

from hjb_enhance.files.metadata import exif
from hjb_enhance.files.metadata.ifd import UNDEFINED, TagFile

_COUNT, _ENTRIES = 0xB001, 0xB002
# A panorama's parts, a stereo pair, other angles. The other kinds are previews and gain maps.
_VIEWS = (0x020001, 0x020002, 0x020003)
_KIND, _HAS_RELATIVES = 0xFFFFFF, 0xC0000000


def _rows(tags: TagFile, entries: bytes) -> list[tuple[int, int, int]]:
    """Each picture's kind and flags, its size, and its offset from the index."""
    return list(struct.iter_unpack(tags.order + "3I4x", entries))


def later_views(index: bytes) -> tuple[list[tuple[int, int]], bool]:
    """The offset and size of each view after the first; and whether there are other pictures."""
    with suppress(ValueError, KeyError, struct.error):
        tags, directory, _ = exif.parse(index, 0)
        later = _rows(tags, directory[_ENTRIES].value)[1:]
        views = [(offset, size) for kind, size, offset in later if kind & _KIND in _VIEWS]
        return views, len(views) < len(later)
    return [], True


def index_for(index: bytes, sizes: list[int], position: int) -> bytes:
    """The index for views of these sizes, to stand at `position`. They do not affect its length."""
    tags, directory, _ = exif.parse(index, 0)
    first, *later = (kind for kind, _, _ in _rows(tags, directory[_ENTRIES].value))
    kinds = [first, *(kind for kind in later if kind & _KIND in _VIEWS)]
    offsets = [0, *(sum(sizes[:n]) - position for n in range(1, len(sizes)))]
    rows = zip((kind & ~_HAS_RELATIVES for kind in kinds), sizes, offsets, strict=True)
    entries = b"".join(struct.pack(tags.order + "3I4x", *row) for row in rows)
    # In place, so that the first view's own attributes stay where they are.
    old = directory[_ENTRIES]
    tags.set_value(old, entries.ljust(len(old.value), b"\0"))
    if _COUNT in directory:
        tags.set_integers(directory[_COUNT], [len(sizes)])
    row = struct.Struct(tags.order + "HHI")
    return tags.content().replace(
        row.pack(_ENTRIES, old.type, old.length), row.pack(_ENTRIES, UNDEFINED, len(entries)), 1
    )
