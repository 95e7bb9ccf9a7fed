"""The items of a HEIF file, which AVIF and HEIC both are: pictures, their properties, and tags."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from hjb_enhance.files.codecs import boxes
from hjb_enhance.files.codecs.boxes import Data, Fields, box

# Kinds of link, from an item to others.
MADE_FROM = b"dimg"
DESCRIBES = b"cdsc"
AUXILIARY_OF = b"auxl"
THUMBNAIL_OF = b"thmb"
MEMBERS = b"grpl"
"""The kind under which a group links to its members."""
_ALPHA_TYPES = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")
_VERSION_0 = bytes(4)
"""The version and flags that most boxes start with."""


class Property(NamedTuple):
    kind: bytes
    body: bytes
    essential: bool = False
    """Whether a reader must understand it to show the item."""


@dataclass(eq=False)
class Item:
    """A picture, a tile, a block of tags, or a group of items."""

    kind: bytes
    extents: list[Data] = field(default_factory=list)
    """Its data, in pieces."""
    label: bytes = b"\0"
    """Its name and, for some kinds, its media type; each ends in a zero."""
    hidden: bool = False
    properties: list[Property] = field(default_factory=list)
    links: dict[bytes, list["Item"]] = field(default_factory=dict, repr=False)
    is_cut_short: bool = False
    """Its data is not all in the file."""

    @property
    def data(self) -> bytes:
        return b"".join(self.extents)

    @property
    def auxiliary_type(self) -> bytes:
        """The URN that says what kind of auxiliary picture it is; empty if it is none."""
        return (self.find(b"auxC") or b"")[len(_VERSION_0) :]

    @property
    def is_alpha(self) -> bool:
        return self.auxiliary_type.startswith(_ALPHA_TYPES)

    @property
    def size(self) -> tuple[int, int]:
        """Its width and height, before any crop or turn; zeros if it states none."""
        body = (self.find(b"ispe") or b"")[len(_VERSION_0) :]
        width, height = body[:4], body[4:8]
        return int.from_bytes(width), int.from_bytes(height)

    def find(self, kind: bytes, prefix: bytes | tuple[bytes, ...] = b"") -> bytes | None:
        """The body of its first property of this kind that starts with `prefix`."""
        bodies = (found.body for found in self.properties if found.kind == kind)
        return next((body for body in bodies if body.startswith(prefix)), None)

    def targets(self, kind: bytes) -> list["Item"]:
        return self.links.get(kind, [])


@dataclass
class Items:
    brands: bytes
    """The body of the `ftyp` box."""
    all: list[Item]
    primary: Item | None
    """An animation need not have one."""
    groups: list[Item] = field(default_factory=list)

    def linked_to(self, target: Item | None, kind: bytes) -> list[Item]:
        """The items that have a link of this kind to `target`."""
        return [item for item in self.all if target in item.targets(kind)]


def size_property(width: int, height: int) -> Property:
    return Property(b"ispe", _VERSION_0 + struct.pack(">II", width, height))


def with_parts(roots: Iterable[Item]) -> list[Item]:
    """These items and all that they are made from, such as a grid's tiles; each once."""
    found = list(dict.fromkeys(roots))
    seen = set(found)
    for item in found:  # which grows meanwhile
        for part in item.targets(MADE_FROM):
            if part not in seen:
                seen.add(part)
                found.append(part)
    return found


def parse(data: bytes) -> Items:
    meta = next(boxes.find(data, b"meta"), memoryview(b""))[len(_VERSION_0) :]
    parts = dict(boxes.split(meta))
    items = _read_items(Fields(parts[b"iinf"])) if b"iinf" in parts else {}
    groups = _read_groups(parts[b"grpl"], items) if b"grpl" in parts else {}
    if b"iloc" in parts:
        _read_locations(Fields(parts[b"iloc"]), items, [memoryview(data), parts.get(b"idat")])
    if b"iprp" in parts:
        _read_properties(parts[b"iprp"], groups | items)
    if b"iref" in parts:
        _read_links(Fields(parts[b"iref"]), groups | items)
    primary = items.get(int.from_bytes(Fields(parts[b"pitm"]).rest)) if b"pitm" in parts else None
    brands = bytes(next(boxes.find(data, b"ftyp")))
    return Items(brands, list(items.values()), primary, list(groups.values()))


def _read_items(table: Fields) -> dict[int, Item]:
    table.take(4 if table.version else 2)  # their count
    items = {}
    for entry in map(Fields, boxes.find(table.rest, b"infe")):
        number = entry.number(4 if entry.version > 2 else 2)
        entry.take(2)  # its protection
        kind = entry.take(4)
        items[number] = Item(kind, label=bytes(entry.rest), hidden=bool(entry.flags & 1))
    return items


def _read_groups(container: memoryview, items: dict[int, Item]) -> dict[int, Item]:
    """Groups share their numbers with items. A damaged one has no members."""
    groups = {}
    for kind, body in boxes.split(container):
        try:
            fields = Fields(body)
            number, count = fields.number(4), fields.number(4)
            members = [items[fields.number(4)] for _ in range(count)]
            groups[number] = Item(kind, [fields.rest], links={MEMBERS: members})
        except (ValueError, KeyError):
            groups[-len(groups) - 1] = Item(kind)
    return groups


def _read_locations(
    table: Fields, items: dict[int, Item], sources: list[memoryview | None]
) -> None:
    """`sources` are what offsets can count in: the file, and the `idat` box."""
    offset_size, length_size = divmod(table.number(1), 16)
    base_size, index_size = divmod(table.number(1), 16)
    number_size = 4 if table.version == 2 else 2
    for _ in range(table.number(number_size)):
        item = items.get(table.number(number_size), Item(b""))
        method = table.number(2) & 15 if table.version else 0
        table.take(2)  # which file holds the data
        base, count = table.number(base_size), table.number(2)
        source = (sources[method] if method < len(sources) else None) or memoryview(b"")
        # Extents that overlap could otherwise make a small file stand for a huge item.
        room = len(source) - sum(map(len, item.extents))
        for _ in range(count if offset_size + length_size else min(count, 1)):
            table.take(index_size if table.version else 0)
            start = base + table.number(offset_size)
            length = table.number(length_size) or max(len(source) - start, 0)
            room -= length
            if start + length > len(source) or room < 0:
                item.is_cut_short = True
            else:
                item.extents.append(source[start : start + length])
    # Equal tiles may share their data, but not without limit.
    total = sum(len(extent) for item in items.values() for extent in item.extents)
    if total > max(16 * len(sources[0] or b""), 1 << 26):
        raise ValueError("its items overlap")


def _read_properties(container: memoryview, items: dict[int, Item]) -> None:
    listed = next(boxes.find(container, b"ipco"), memoryview(b""))
    known = [(kind, bytes(body)) for kind, body in boxes.split(listed)]
    for table in map(Fields, boxes.find(container, b"ipma")):
        size = 2 if table.flags & 1 else 1
        top_bit = 1 << (8 * size - 1)
        for _ in range(table.number(4)):
            item = items.get(table.number(4 if table.version else 2), Item(b""))
            for _ in range(table.number(1)):
                essential, index = divmod(table.number(size), top_bit)
                if 0 < index <= len(known):
                    item.properties.append(Property(*known[index - 1], bool(essential)))


def _read_links(table: Fields, items: dict[int, Item]) -> None:
    """Each box is a source, a count of two bytes, and the targets."""
    size = 4 if table.version else 2
    for kind, body in boxes.split(table.rest):
        if source := items.get(int.from_bytes(body[:size])):
            starts = range(size + 2, len(body), size)
            targets = (items.get(int.from_bytes(body[start : start + size])) for start in starts)
            source.links.setdefault(kind, []).extend(filter(None, targets))


def build(items: Items) -> bytes:
    """A file of still pictures. Links to items that are not in it are left out."""
    assert items.primary
    numbers = {item: number for number, item in enumerate(items.all + items.groups, 1)}
    count = len(items.all).to_bytes(2)
    # Tags first, so that readers need not wait for the pixels.
    in_data_order = sorted(items.all, key=lambda item: bool(item.properties))
    entries = (
        box(b"infe", struct.pack(">B2x?H2x", 2, item.hidden, numbers[item]), item.kind, item.label)
        for item in items.all
    )
    before_locations = [
        _VERSION_0,
        box(b"hdlr", bytes(8), b"pict", bytes(13)),
        box(b"pitm", _VERSION_0, numbers[items.primary].to_bytes(2)),
    ]
    after_locations = [
        box(b"iinf", _VERSION_0, count, *entries),
        _links_box(numbers),
        _properties_box(numbers),
        _groups_box(items.groups, numbers),
    ]

    def head(position: int) -> bytes:
        """All that comes before the data, if that starts at `position`."""
        rows = {}
        for item in in_data_order:
            size = sum(map(len, item.extents))
            rows[item] = struct.pack(">H2xHII", numbers[item], 1, position, size)
            position += size
        field_sizes = b"\x44\0"  # offsets and lengths take four bytes, and there is no base
        locations = box(b"iloc", _VERSION_0, field_sizes, count, *map(rows.__getitem__, items.all))
        meta = box(b"meta", *before_locations, locations, *after_locations)
        return box(b"ftyp", items.brands) + meta

    extents = (extent for item in in_data_order for extent in item.extents)
    return head(len(head(0)) + boxes.HEADER_SIZE) + box(b"mdat", *extents)


def _links_box(numbers: dict[Item, int]) -> bytes:
    links = []
    for item, number in numbers.items():
        for kind, targets in item.links.items():
            present = [numbers[target] for target in targets if target in numbers]
            if present and kind != MEMBERS:
                row = struct.pack(f">HH{len(present)}H", number, len(present), *present)
                links.append(box(kind, row))
    return box(b"iref", _VERSION_0, *links) if links else b""


def _properties_box(numbers: dict[Item, int]) -> bytes:
    """Each distinct property is stored once, and items list theirs by index."""
    indexes: dict[tuple[bytes, bytes], int] = {}
    rows = []
    for item, number in numbers.items():
        row = []
        for kind, body, essential in item.properties:
            index = indexes.setdefault((kind, body), len(indexes) + 1)
            row.append(index | 0x8000 if essential else index)
        if row:
            rows.append(struct.pack(f">HB{len(row)}H", number, len(row), *row))
    two_byte_indexes = (1).to_bytes(4)
    return box(
        b"iprp",
        box(b"ipco", *(box(kind, body) for kind, body in indexes)),
        box(b"ipma", two_byte_indexes, len(rows).to_bytes(4), *rows),
    )


def _groups_box(groups: list[Item], numbers: dict[Item, int]) -> bytes:
    rows = []
    for group in groups:
        members = [numbers[member] for member in group.targets(MEMBERS)]
        row = struct.pack(f">II{len(members)}I", numbers[group], len(members), *members)
        rows.append(box(group.kind, _VERSION_0, row, group.data))
    return box(b"grpl", *rows) if rows else b""
