"""The boxes of the ISO base media format, which AVIF, HEIC, JPEG 2000 and Canon's CR3 share."""

from collections.abc import Iterator
from typing import NamedTuple

Data = bytes | bytearray | memoryview

HEADER_SIZE = 8
_LONG_HEADER_SIZE = 16
# Two values of the size field that are not sizes.
_TO_THE_END, _LONG_SIZE_FOLLOWS = 0, 1


class Box(NamedTuple):
    kind: bytes
    body: memoryview
    """A view: if the data can be written to, so can this."""


class Place(NamedTuple):
    """Where a box lies in its data."""

    kind: bytes
    start: int
    body_start: int
    end: int
    """As the box states it, which is past the data's end if that is cut short."""


def places(data: Data) -> Iterator[Place]:
    """The boxes that follow one another, up to anything that is not a box."""
    start = 0
    while start + HEADER_SIZE <= len(data):
        size, header_size = int.from_bytes(data[start : start + 4]), HEADER_SIZE
        if size == _TO_THE_END:
            size = len(data) - start
        elif size == _LONG_SIZE_FOLLOWS:
            header_size = _LONG_HEADER_SIZE
            size = int.from_bytes(data[start + HEADER_SIZE : start + header_size])
        if size < header_size:
            return
        yield Place(bytes(data[start + 4 : start + 8]), start, start + header_size, start + size)
        start += size


def split(data: Data) -> Iterator[Box]:
    """`places`, as kinds and bodies. The last may be cut short."""
    view = memoryview(data)
    return (Box(place.kind, view[place.body_start : place.end]) for place in places(view))


def find(data: Data, *path: bytes) -> Iterator[memoryview]:
    """The bodies of the boxes that this path of kinds leads to."""
    wanted, *deeper = path
    for kind, body in split(data):
        if kind == wanted:
            yield from find(body, *deeper) if deeper else [body]


def box(kind: bytes, *parts: Data) -> bytes:
    """A box whose body is these parts."""
    return b"".join([(HEADER_SIZE + sum(map(len, parts))).to_bytes(4), kind, *parts])


class Fields:
    """Reads a box's fields in turn, after its version and flags."""

    def __init__(self, body: memoryview) -> None:
        self.rest = body
        self.version = self.number(1)
        self.flags = self.number(3)

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def take(self, size: int) -> bytes:
        if size > len(self.rest):
            raise ValueError("a box is cut short")
        taken, self.rest = bytes(self.rest[:size]), self.rest[size:]
        return taken
