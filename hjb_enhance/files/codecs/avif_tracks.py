"""The tracks of an animated AVIF, for what Pillow neither reads nor writes."""

import math
from collections.abc import Iterator

from hjb_enhance.files.codecs import boxes
from hjb_enhance.files.codecs.heif_items import Item, Property

_TRACK = (b"moov", b"trak")
_SAMPLE_DESCRIPTIONS = (b"mdia", b"minf", b"stbl", b"stsd")
# How many bytes of fixed fields come before the boxes inside these two.
_DESCRIPTIONS_HEADER, _SAMPLE_ENTRY_HEADER = 8, 78
_PROPERTIES = (b"av1C", b"colr", b"clap", b"irot", b"imir", b"pasp")
_HANDLER_TYPE = slice(8, 12)
_PICTURE_HANDLERS = (b"pict", b"vide", b"auxv")
# Where the duration is, in version 0 of a movie's header and of a track's.
_MOVIE_DURATION, _TRACK_DURATION = 16, 20
_EDIT_FLAGS_BYTE, _REPEATS = 3, 1
_MOST_PLAYS = 2**31 - 1


def as_item(data: bytes) -> Item | None:
    """The first track's properties, as an item without data; None for a still picture."""
    for descriptions in boxes.find(data, *_TRACK, *_SAMPLE_DESCRIPTIONS):
        for entry in boxes.find(descriptions[_DESCRIPTIONS_HEADER:], b"av01"):
            inner = boxes.split(entry[_SAMPLE_ENTRY_HEADER:])
            found = [Property(kind, bytes(body)) for kind, body in inner if kind in _PROPERTIES]
            return Item(b"av01", properties=found)
    return None


def unread_parts(data: bytes, has_items: bool) -> Iterator[str]:
    """Names for what the tracks hold besides pictures and their alpha."""
    for track in boxes.find(data, *_TRACK):
        for handler in boxes.find(track, b"mdia", b"hdlr"):
            if (kind := bytes(handler[_HANDLER_TYPE])) not in _PICTURE_HANDLERS:
                yield "its sound" if kind == b"soun" else "a track of timed data"
        # Writers repeat a track's tags for the still picture, if there is one.
        if not has_items and list(boxes.find(track, b"meta")):
            yield "the tags of its track"


def plays_of(data: bytes) -> int:
    """How often the animation runs; 0 is for ever.

    An edit list with its flag set repeats until the track's duration is up.
    """
    for track in boxes.find(data, *_TRACK):
        for edits in boxes.find(track, b"edts", b"elst"):
            if not edits[_EDIT_FLAGS_BYTE] & _REPEATS:
                return 1
            total = _duration_field(next(boxes.find(track, b"tkhd")), _TRACK_DURATION)
            once = _first_edit_duration(edits)
            if not once or bytes(total) == b"\xff" * len(total):
                return 0
            return min(math.ceil(int.from_bytes(total) / once), _MOST_PLAYS)
    return 0


def with_plays(coded: bytes, plays: int) -> bytes:
    """Make an animation that runs for ever run this often."""
    if not plays:
        return coded
    data = bytearray(coded)
    movie_header = next(boxes.find(data, b"moov", b"mvhd"))
    for track in boxes.find(data, *_TRACK):
        edits = next(boxes.find(track, b"edts", b"elst"))
        edits[_EDIT_FLAGS_BYTE] = _REPEATS if plays > 1 else 0
        total = plays * _first_edit_duration(edits)
        for field in (
            _duration_field(movie_header, _MOVIE_DURATION),
            _duration_field(next(boxes.find(track, b"tkhd")), _TRACK_DURATION),
        ):
            field[:] = total.to_bytes(len(field))
    return bytes(data)


def _duration_field(header: memoryview, place: int) -> memoryview:
    """Return a view of a header's duration, which lies at `place` in version 0.

    Version 1 widens it from 4 bytes to 8, and the two dates before it too.
    """
    version = header[0]
    return header[place + 8 : place + 16] if version else header[place : place + 4]


def _first_edit_duration(edits: memoryview) -> int:
    fields = boxes.Fields(edits)
    fields.take(4)  # the count of edits
    return fields.number(8 if fields.version else 4)
