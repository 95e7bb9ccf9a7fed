"""The trailer that Samsung's phones put at the end of a JPEG or HEIC file.

It is a run of named blocks, then an index that starts with SEFH, the index's length, and SEFT.
Numbers are little-endian. The index counts back from itself, so the trailer can move as a whole.
"""

import struct
from typing import NamedTuple

_INDEX_HEADER_SIZE, _FOOTER_SIZE = 12, 8
_INDEX_ROW = struct.Struct("<4xII")  # a block's distance from the index, and its size
_BLOCK_HEADER = struct.Struct("<4xI")  # the length of its name
_MOST_BLOCKS = 256
VIDEO_POINTER = struct.Struct(">4sII")
"""In HEIC, the body of the video's block: "mpv2", an offset from the file's start, and a size."""


class Block(NamedTuple):
    name: bytes
    start: int
    body_start: int
    end: int


def blocks(data: bytes) -> list[Block]:
    """The blocks of the file's trailer, if it has one. Any that lie outside it are skipped."""
    index = _index_start(data)
    if index is None:
        return []
    rows = data[index + _INDEX_HEADER_SIZE : -_FOOTER_SIZE]
    found = []
    for row in range(min(len(rows) // _INDEX_ROW.size, _MOST_BLOCKS)):
        distance, size = _INDEX_ROW.unpack_from(rows, row * _INDEX_ROW.size)
        if _BLOCK_HEADER.size <= size <= distance < index:
            start = index - distance
            (name_length,) = _BLOCK_HEADER.unpack_from(data, start)
            name_start, end = start + _BLOCK_HEADER.size, start + size
            body_start = min(name_start + name_length, end)
            found.append(Block(data[name_start:body_start][:64], start, body_start, end))
    return found


def trailer_start(data: bytes) -> int:
    """Where the trailer starts; without one, the file's end."""
    index = _index_start(data)
    if index is None:
        return len(data)
    return min((block.start for block in blocks(data)), default=index)


def _index_start(data: bytes) -> int | None:
    index = len(data) - _FOOTER_SIZE - int.from_bytes(data[-_FOOTER_SIZE:-4], "little")
    is_there = data.endswith(b"SEFT") and index >= 0 and data.startswith(b"SEFH", index)
    return index if is_there else None
