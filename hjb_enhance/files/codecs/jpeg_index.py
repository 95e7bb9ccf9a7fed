"""The index of a JPEG with several pictures: the Multi-Picture Format of CIPA DC-007.

It lists the views of a stereo set, previews, gain maps and depth maps. Offsets count from the
index's own TIFF header.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from hjb_enhance.files.codecs.jpeg_segments import APP2, Segment
from hjb_enhance.files.metadata import exif
from hjb_enhance.files.metadata.ifd import UNDEFINED

PREFIX = b"MPF\0"
_COUNT_TAG, _ENTRIES_TAG = 0xB001, 0xB002
_ENTRY = "3I4x"  # attributes, size, offset, and the numbers of two dependent pictures
_TYPE_BITS, _HAS_RELATIVES = 0xFFFFFF, 0xC0000000
# A panorama's parts, a stereo pair, and other angles.
_VIEW_TYPES = (0x020001, 0x020002, 0x020003)
_PREVIEW_CLASS = 0x01


class IndexEntry(NamedTuple):
    attributes: int
    """The picture's type, and flags."""
    size: int
    offset: int
    """0 for the first picture."""

    @property
    def is_view(self) -> bool:
        return self.attributes & _TYPE_BITS in _VIEW_TYPES

    @property
    def is_preview(self) -> bool:
        return (self.attributes & _TYPE_BITS) >> 16 == _PREVIEW_CLASS


def find(segments: list[Segment]) -> bytes | None:
    """The index, from its TIFF header on. A later picture has its own attributes there."""
    bodies = (body for marker, body in segments if marker == APP2 and body.startswith(PREFIX))
    return next((body.removeprefix(PREFIX) for body in bodies), None)


def entries(index: bytes) -> list[IndexEntry]:
    """The pictures that are listed; none if the index is damaged."""
    try:
        tags, directory, _ = exif.parse(index, 0)
        rows = struct.iter_unpack(tags.order + _ENTRY, directory[_ENTRIES_TAG].value)
        return [IndexEntry(*row) for row in rows]
    except (ValueError, KeyError, struct.error):
        return []


def with_entries(index: bytes, new_entries: Sequence[IndexEntry]) -> bytes:
    """The index with these entries, which are no more than it had. Its length does not change."""
    tags, directory, _ = exif.parse(index, 0)
    rows = b"".join(
        # A picture's relatives are its previews, which are gone.
        struct.pack(tags.order + _ENTRY, attributes & ~_HAS_RELATIVES, size, offset)
        for attributes, size, offset in new_entries
    )
    # In place, so that the first picture's own attributes stay where they are.
    old = directory[_ENTRIES_TAG]
    tags.set_value(old, rows.ljust(len(old.value), b"\0"))
    if _COUNT_TAG in directory:
        tags.set_integers(directory[_COUNT_TAG], [len(new_entries)])
    tag_header = struct.Struct(tags.order + "HHI")
    return tags.content().replace(
        tag_header.pack(_ENTRIES_TAG, old.type, old.length),
        tag_header.pack(_ENTRIES_TAG, UNDEFINED, len(rows)),
        1,
    )
