"""TIFF's tag directories, which EXIF uses too. Values stay as the bytes that they were."""

import io
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

# The types of a tag's values, by TIFF's names and numbers.
BYTE = 1
ASCII = 2
SHORT = 3
LONG = 4
RATIONAL = 5
UNDEFINED = 7
IFD = 13
LONG8 = 16
IFD8 = 18
_SBYTE = 6
_SSHORT = 8
_SLONG = 9
_SRATIONAL = 10
_FLOAT = 11
_DOUBLE = 12
_SLONG8 = 17
_UTF8 = 129
SIZES = {
    **dict.fromkeys((BYTE, _SBYTE, ASCII, _UTF8, UNDEFINED), 1),
    **dict.fromkeys((SHORT, _SSHORT), 2),
    **dict.fromkeys((LONG, _SLONG, _FLOAT, IFD), 4),
    **dict.fromkeys((RATIONAL, _SRATIONAL, _DOUBLE, LONG8, _SLONG8, IFD8), 8),
}
"""The bytes that one value of each type takes."""
# The letter for each integer type in `struct`'s formats.
_INTEGERS = {BYTE: "B", SHORT: "H", _SSHORT: "h", LONG: "I", _SLONG: "i", LONG8: "Q"}
_INTEGERS |= {IFD: "I", IFD8: "Q"}
_LARGEST_TERM = 4e9
"""Of a fraction, whose terms have 32 bits."""
EXIF, GPS, INTEROPERABILITY = SUBDIRECTORIES = 34665, 34853, 40965


class IfdEntry(NamedTuple):
    """The value of one tag."""

    type: int
    length: int
    """How many values of that type it has."""
    value: bytes
    position: int = 0
    """Where the value was found."""
    children: "Directory | None" = None
    """The subdirectory that it points to, if it is such a tag."""


Directory = dict[int, IfdEntry]
"""By tag."""


def entry_of(kind: int, value: bytes) -> IfdEntry:
    return IfdEntry(kind, len(value) // SIZES[kind], value)


def children_of(directory: Directory, tag: int) -> Directory:
    """The subdirectory under a tag; empty if there is none. It is no copy, so it can be edited."""
    children = directory[tag].children if tag in directory else None
    return {} if children is None else children


@dataclass
class TagFile:
    """Reads and writes directories in a stream that starts with a TIFF or BigTIFF header.

    A link is a place in the stream that holds the offset of a directory.
    """

    stream: BinaryIO
    damaged: bool = False
    """Whether anything had to be skipped."""

    def __post_init__(self) -> None:
        self.size = self.stream.seek(0, io.SEEK_END)
        header = self._read(0, 4)
        if header not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            raise ValueError("no TIFF header")
        self.order = "<" if header.startswith(b"II") else ">"
        is_big_tiff = b"+" in header
        self._offset = struct.Struct(self.order + ("Q" if is_big_tiff else "I"))
        self._count = struct.Struct(self.order + ("Q" if is_big_tiff else "H"))
        self._entry = struct.Struct(self.order + ("HHQ8s" if is_big_tiff else "HHI4s"))
        self.first_link = self._offset.size

    @staticmethod
    def empty(order: str = "<") -> "TagFile":
        return TagFile(io.BytesIO((b"II*\0" if order == "<" else b"MM\0*") + bytes(4)))

    def follow(self, link: int) -> int:
        """The offset that is stored at `link`."""
        return self._offset.unpack(self._read(link, self._offset.size))[0]

    def relink(self, link: int, offset: int) -> None:
        """Store `offset` at `link`."""
        self.stream.seek(link)
        self.stream.write(self._offset.pack(offset))

    def integer(self, entry: IfdEntry | None) -> int | None:
        """The entry's first value, if it holds integers."""
        if entry is None or entry.type not in _INTEGERS or not entry.length:
            return None
        return struct.unpack_from(self.order + _INTEGERS[entry.type], entry.value)[0]

    def integers(self, entry: IfdEntry | None) -> tuple[int, ...]:
        if entry is None or entry.type not in _INTEGERS:
            return ()
        return struct.unpack(f"{self.order}{entry.length}{_INTEGERS[entry.type]}", entry.value)

    def ratios(self, entry: IfdEntry | None) -> tuple[float, ...]:
        if entry is None or entry.type != RATIONAL:
            return ()
        pairs = struct.iter_unpack(self.order + "II", entry.value)
        return tuple(
            numerator / denominator if denominator else 0.0 for numerator, denominator in pairs
        )

    def number(self, value: int, kind: int = SHORT) -> IfdEntry:
        """A new entry that holds one integer."""
        return IfdEntry(kind, 1, struct.pack(self.order + _INTEGERS[kind], value))

    def ratio(self, value: float) -> IfdEntry:
        """A new entry that holds the nearest fraction."""
        from fractions import Fraction

        value = min(value, _LARGEST_TERM)
        largest_denominator = min(int(_LARGEST_TERM / max(value, 1)), 100_000)
        fraction = Fraction(value).limit_denominator(largest_denominator)
        return IfdEntry(RATIONAL, 1, struct.pack(self.order + "II", *fraction.as_integer_ratio()))

    def set_value(self, entry: IfdEntry, value: bytes) -> None:
        """Overwrite an entry's value in the stream. One of another size is ignored."""
        if len(value) == len(entry.value):
            self.stream.seek(entry.position)
            self.stream.write(value)

    def set_integers(self, entry: IfdEntry, values: Sequence[int]) -> None:
        """`set_value`, for integers. They are ignored unless they fit the entry's type."""
        with suppress(KeyError, struct.error):
            layout = f"{self.order}{len(values)}{_INTEGERS[entry.type]}"
            self.set_value(entry, struct.pack(layout, *values))

    def has_in_place(self, entry: IfdEntry) -> bool:
        """Whether this file has the entry's value where the entry was found."""
        inside = 0 < entry.position <= self.size - len(entry.value)
        return inside and self._read(entry.position, len(entry.value)) == entry.value

    def read_directory(self, offset: int, depth: int = 2) -> tuple[Directory, int]:
        """The tags, with subdirectories to `depth`, and where the link to the next one is."""
        (count,) = self._count.unpack(self._read(offset, self._count.size))
        start = offset + self._count.size
        table = self._read(start, count * self._entry.size)
        directory: Directory = {}
        # Without a limit, a small file could make every tag point at all of it.
        allowance = 4 * self.size
        for index, (tag, kind, length, value) in enumerate(self._entry.iter_unpack(table)):
            if tag in directory:
                continue
            try:
                size = SIZES[kind] * length
                position = start + (index + 1) * self._entry.size - len(value)
                if size > allowance:
                    raise ValueError("the tags overlap")
                if size > len(value):  # too long for its row, which holds its offset instead
                    (position,) = self._offset.unpack(value)
                    value = self._read(position, size)
                    allowance -= size
                directory[tag] = IfdEntry(kind, length, value[:size], position)
            except (KeyError, ValueError):
                self.damaged |= bool(tag or kind)  # some cameras pad with empty entries
        for tag in directory.keys() & SUBDIRECTORIES if depth else ():
            entry = directory.pop(tag)
            try:
                children, _ = self.read_directory(self.integer(entry) or -1, depth - 1)
                directory[tag] = entry._replace(children=children)
            except ValueError:
                self.damaged = True
        return directory, start + len(table)

    def append_directory(self, directory: Directory) -> tuple[int, int]:
        """Write at the end. Gives the directory's offset and that of its link, which is 0."""
        rows = []
        for tag, entry in sorted(directory.items()):
            if entry.children is not None:
                kind = LONG if self._offset.size == 4 else LONG8
                entry = self.number(self.append_directory(entry.children)[0], kind)
            value = entry.value
            if len(value) > self._offset.size:
                place = entry.position if self.has_in_place(entry) else self.append(value)
                value = self._offset.pack(place)
            rows.append(self._entry.pack(tag, entry.type, entry.length, value))
        table = self._count.pack(len(rows)) + b"".join(rows)
        offset = self.append(table + self._offset.pack(0))
        return offset, offset + len(table)

    def as_exif(self, directory: Directory) -> bytes:
        """Append `directory`, make it the first, and return the whole stream."""
        self.relink(self.first_link, self.append_directory(directory)[0])
        return self.content()

    def content(self) -> bytes:
        self.stream.seek(0)
        return self.stream.read()

    @property
    def end(self) -> int:
        """Where the next value will be appended. Offsets must be even."""
        return self.size + self.size % 2

    def append(self, data: bytes) -> int:
        """Write at the end, and return the offset."""
        start = self.end
        self.stream.seek(self.size)
        self.size += self.stream.write(bytes(start - self.size) + data)
        return start

    def _read(self, offset: int, size: int) -> bytes:
        if not 0 <= offset <= self.size - size:
            raise ValueError("a tag points outside the file")
        self.stream.seek(offset)
        return self.stream.read(size)
