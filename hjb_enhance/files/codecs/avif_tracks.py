"""The tracks of an animated AVIF, for what Pillow neither reads nor writes."""

from collections.abc import Iterator

from hjb_enhance.files.codecs import boxes
from hjb_enhance.files.codecs.heif_items import Item, Property

_TRACK = (b"moov", b"trak")
_DESCRIPTIONS = (b"mdia", b"minf", b"stbl", b"stsd")
_ENTRY_FIELDS = 78
_KEPT = (b"av1C", b"colr", b"clap", b"irot", b"imir", b"pasp")


def as_item(data: bytes) -> Item | None:
    """The first track's properties; None for a still picture."""
    for descriptions in boxes.find(data, *_TRACK, *_DESCRIPTIONS):
        for entry in boxes.find(descriptions[8:], b"av01"):
            found = boxes.split(entry[_ENTRY_FIELDS:])
            return Item(b"av01", properties=[Property(k, bytes(v)) for k, v in found if k in _KEPT])
    return None


def unread_parts(data: bytes, has_items: bool) -> Iterator[str]:
    """Names for what the tracks hold besides pictures and their alpha."""
    for track in boxes.find(data, *_TRACK):
        for handler in boxes.find(track, b"mdia", b"hdlr"):
            if (kind := bytes(handler[8:12])) not in (b"pict", b"vide", b"auxv"):
                yield "its sound" if kind == b"soun" else "a track of timed data"
        # Writers repeat a track's tags for the still picture, if there is one.
        if not has_items and any(True for _ in boxes.find(track, b"meta")):
            yield "the tags of its track"


def plays_of(data: bytes) -> int:
    """An edit list with its flag set repeats until the track's duration is up. 0 is for ever."""
    for track in boxes.find(data, *_TRACK):
        for edits in boxes.find(track, b"edts", b"elst"):
            if not edits[3] & 1:
                return 1
            total = _duration(next(boxes.find(track, b"tkhd")), 20)
            once = int.from_bytes(_first_edit(edits))
            endless = bytes(total) == b"\xff" * len(total) or not once
            return 0 if endless else min(-(-int.from_bytes(total) // once), 2**31 - 1)
    return 0


def with_plays(coded: bytes, plays: int) -> bytes:
    """`coded` plays for ever."""
    if not plays:
        return coded
    data = bytearray(coded)
    for track in boxes.find(data, *_TRACK):
        edits = next(boxes.find(track, b"edts", b"elst"))
        edits[3] = plays > 1
        total = plays * int.from_bytes(_first_edit(edits))
        movie, header = next(boxes.find(data, b"moov", b"mvhd")), next(boxes.find(track, b"tkhd"))
        for field in (_duration(movie, 16), _duration(header, 20)):
            field[:] = total.to_bytes(len(field))
    return bytes(data)


def _duration(header: memoryview, place: int) -> memoryview:
    """`place` is its offset in version 0. Version 1 widens it, and the two dates before it."""
    return header[place + 8 : place + 16] if header[0] else header[place : place + 4]


def _first_edit(edits: memoryview) -> memoryview:
    return edits[8 : 16 if edits[0] else 12]
