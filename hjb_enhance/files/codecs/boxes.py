"""The boxes of the ISO base media format, which AVIF, HEIC, JPEG 2000 and Canon's CR3 share."""

from collections.abc import Iterator
from typing import NamedTuple


class Box(NamedTuple):
    kind: bytes
    body: memoryview
    """A view: if the data can be written to, so can this."""


def split(data: bytes | bytearray | memoryview) -> Iterator[Box]:
    """It ends at anything that is no box. The last may be cut short."""
    rest = memoryview(data)
    while len(rest) >= 8:
        size, start = int.from_bytes(rest[:4]) or len(rest), 8
        if size == 1:
            size, start = int.from_bytes(rest[8:16]), 16
        if size < start:
            return
        yield Box(bytes(rest[4:8]), rest[start:size])
        rest = rest[size:]


def find(data: bytes | bytearray | memoryview, *path: bytes) -> Iterator[memoryview]:
    """The bodies of the boxes that this path of kinds leads to."""
    for kind, body in split(data):
        if kind == path[0]:
            yield from find(body, *path[1:]) if path[1:] else [body]


def box(kind: bytes, *parts: bytes) -> bytes:
    return b"".join([(8 + sum(map(len, parts))).to_bytes(4), kind, *parts])


class Fields:
    """Reads a box's fields in turn, after its version and flags."""

    def __init__(self, body: memoryview) -> None:
        self.rest = body
        self.version, self.flags = self.number(1), self.number(3)

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def take(self, size: int) -> bytes:
        if size > len(self.rest):
            raise ValueError("a box is cut short")
        taken, self.rest = bytes(self.rest[:size]), self.rest[size:]
        return taken
