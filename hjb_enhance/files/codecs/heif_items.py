"""The items of a HEIF file, which AVIF and HEIC both are: pictures, their properties, and tags."""

import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from hjb_enhance.files.codecs import boxes
from hjb_enhance.files.codecs.boxes import Fields, box
from hjb_enhance.files.picture import TRUNCATED, UnsupportedError

_ALPHA = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")
_FIRST_VERSION = bytes(4)


class Property(NamedTuple):
    kind: bytes
    body: bytes
    essential: bool = False


@dataclass(eq=False)
class Item:
    kind: bytes
    extents: list[bytes | memoryview] = field(default_factory=list)
    label: bytes = b"\0"
    """Its name and, for some kinds, its media type; each ends in a zero."""
    hidden: bool = False
    properties: list[Property] = field(default_factory=list)
    links: dict[bytes, list["Item"]] = field(default_factory=dict, repr=False)
    """By kind: what it describes, is a thumbnail of, is made from, and so on."""

    @property
    def data(self) -> bytes:
        return b"".join(self.extents)

    @property
    def is_alpha(self) -> bool:
        return (self.find(b"auxC") or b"").startswith(_ALPHA, 4)

    def find(self, kind: bytes, prefix: bytes | tuple[bytes, ...] = b"") -> bytes | None:
        """The body of its first such property."""
        bodies = (found.body for found in self.properties if found.kind == kind)
        return next((body for body in bodies if body.startswith(prefix)), None)


@dataclass
class Items:
    brands: bytes
    all: list[Item]
    primary: Item | None
    """An animation need not have one."""

    def linked_to(self, target: Item | None, kind: bytes) -> list[Item]:
        return [item for item in self.all if target in item.links.get(kind, ())]


def parse(data: bytes) -> Items:
    meta = next(boxes.find(data, b"meta"), memoryview(b""))[4:]
    parts = dict(boxes.split(meta))
    items: dict[int, Item] = {}
    if b"iinf" in parts:
        table = Fields(parts[b"iinf"])
        table.take(4 if table.version else 2)
        for entry in map(Fields, boxes.find(table.rest, b"infe")):
            number, _ = entry.number(4 if entry.version > 2 else 2), entry.take(2)
            items[number] = Item(entry.take(4), [], bytes(entry.rest), bool(entry.flags & 1))
    if b"iloc" in parts:
        _read_locations(Fields(parts[b"iloc"]), items, [memoryview(data), parts.get(b"idat")])
    if b"iprp" in parts:
        _read_properties(parts[b"iprp"], items)
    if b"iref" in parts:
        table = Fields(parts[b"iref"])
        size = 4 if table.version else 2
        for kind, body in boxes.split(table.rest):
            source, *targets = (
                items.get(int.from_bytes(body[start : start + size]))
                for start in (0, *range(size + 2, len(body), size))
            )
            if source:
                source.links.setdefault(kind, []).extend(filter(None, targets))
    primary = items.get(int.from_bytes(parts[b"pitm"][4:])) if b"pitm" in parts else None
    return Items(bytes(next(boxes.find(data, b"ftyp"))), list(items.values()), primary)


def _read_locations(
    table: Fields, items: dict[int, Item], sources: list[memoryview | None]
) -> None:
    offset_size, length_size = divmod(table.number(1), 16)
    base_size, index_size = divmod(table.number(1), 16)
    number_size = 4 if table.version == 2 else 2
    for _ in range(table.number(number_size)):
        item = items.get(table.number(number_size), Item(b""))
        method = table.number(2) & 15 if table.version else 0
        table.take(2)
        base, count = table.number(base_size), table.number(2)
        source = (sources[method] if method < len(sources) else None) or memoryview(b"")
        room = len(source)
        for _ in range(count if offset_size + length_size else min(count, 1)):
            table.take(index_size if table.version else 0)
            start = base + table.number(offset_size)
            length = table.number(length_size) or max(len(source) - start, 0)
            room -= length
            if source and (start + length > len(source) or room < 0):
                raise UnsupportedError(TRUNCATED)
            item.extents.append(source[start : start + length])


def _read_properties(container: memoryview, items: dict[int, Item]) -> None:
    listed = next(boxes.find(container, b"ipco"), memoryview(b""))
    known = [(kind, bytes(body)) for kind, body in boxes.split(listed)]
    for table in map(Fields, boxes.find(container, b"ipma")):
        size = 2 if table.flags & 1 else 1
        for _ in range(table.number(4)):
            item = items.get(table.number(4 if table.version else 2), Item(b""))
            for _ in range(table.number(1)):
                essential, index = divmod(table.number(size), 1 << 8 * size - 1)
                if 0 < index <= len(known):
                    item.properties.append(Property(*known[index - 1], bool(essential)))


def build(items: Items) -> bytes:
    """A file of still pictures."""
    assert items.primary
    numbers = {item: number for number, item in enumerate(items.all, 1)}
    known = list(dict.fromkeys(found[:2] for item in items.all for found in item.properties))
    count = len(numbers).to_bytes(2)
    entries, links, associations = [], [], []
    for item, number in numbers.items():
        header = struct.pack(">B2x?H2x", 2, item.hidden, number)
        entries.append(box(b"infe", header, item.kind, item.label))
        for kind, targets in item.links.items():
            row = [number, len(targets), *(numbers[target] for target in targets)]
            links.append(box(kind, struct.pack(f">{len(row)}H", *row)))
        if row := [known.index(found[:2]) + 1 | found.essential << 15 for found in item.properties]:
            associations.append(struct.pack(f">HB{len(row)}H", number, len(row), *row))
    properties = box(
        b"iprp",
        box(b"ipco", *(box(*found) for found in known)),
        box(b"ipma", struct.pack(">II", 1, len(associations)), *associations),
    )
    # Tags first, so that readers need not wait for the pixels.
    payloads = {item: item.data for item in sorted(numbers, key=lambda item: bool(item.properties))}

    def head(position: int) -> bytes:
        rows = {}
        for item, data in payloads.items():
            rows[item] = struct.pack(">H2xHII", numbers[item], 1, position, len(data))
            position += len(data)
        return box(b"ftyp", items.brands) + box(
            b"meta",
            _FIRST_VERSION,
            box(b"hdlr", bytes(8), b"pict", bytes(13)),
            box(b"pitm", _FIRST_VERSION, primary),
            box(b"iloc", _FIRST_VERSION, b"\x44\0", count, *(rows[item] for item in numbers)),
            box(b"iinf", _FIRST_VERSION, count, *entries),
            box(b"iref", _FIRST_VERSION, *links) if links else b"",
            properties,
        )

    primary = numbers[items.primary].to_bytes(2)
    return head(len(head(0)) + 8) + box(b"mdat", *payloads.values())
