"""A JPEG's structure: marker segments, coded scans, and what follows them."""

import re
import struct
from typing import NamedTuple

from hjb_enhance.files.picture import TRUNCATED, UnsupportedError

APP0, APP1, APP2, APP13, APP14, APP15, COMMENT = 0xE0, 0xE1, 0xE2, 0xED, 0xEE, 0xEF, 0xFE
QUANTISATION, SCAN, RESTART_INTERVAL = 0xDB, 0xDA, 0xDD
FRAME_HEADERS = (0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA, 0xCB)
START, END = b"\xff\xd8", b"\xff\xd9"
_BETWEEN_SCANS = (0xC4, 0xCC, 0xDC, QUANTISATION, SCAN, RESTART_INTERVAL, COMMENT)
# Coded data holds 0xFF only before a zero or a restart marker.
_MARKER = re.compile(rb"\xff[^\0\xd0-\xd7\xff]")

Segment = tuple[int, bytes]


class Structure(NamedTuple):
    segments: list[Segment]
    end: int
    """Where the coded data ends."""
    closed: bool
    """Whether an end marker stands there."""


def split(data: bytes | memoryview) -> tuple[list[Segment], int]:
    """The segments up to and with the first scan's header, and where its coded data starts."""
    segments, position = [], 2
    while position + 4 <= len(data):
        marker = data[position + 1]
        if data[position] != 0xFF or marker in (0, 1, 0xFF) or 0xD0 <= marker <= 0xD8:
            position += 1  # padding, or stray bytes that decoders skip too
            continue
        end = position + 2 + int.from_bytes(data[position + 2 : position + 4])
        segments.append((marker, bytes(data[position + 4 : end])))
        if marker == SCAN:
            return segments, end
        position = end
    raise UnsupportedError(TRUNCATED)


def structure(data: bytes) -> Structure:
    """Every segment, between scans too, up to the end marker or the first thing out of place."""
    segments, position = split(data)
    limit = samsung_trailer_start(data)
    while found := _MARKER.search(data, position, limit):
        position, marker = found.start(), found[0][1]
        if found[0] == END:
            return Structure(segments, position, True)
        end = position + 2 + int.from_bytes(data[position + 2 : position + 4])
        expected = marker in _BETWEEN_SCANS or APP0 <= marker <= APP15
        # Only a scan's header is followed by something other than a marker.
        sound = (
            data[position + 4 : position + 5] == bytes([(end - position - 8) // 2 % 256])
            if marker == SCAN
            else data.startswith(b"\xff", end)
        )
        if not (expected and sound and position + 4 <= end <= limit):
            return Structure(segments, position, False)
        segments.append((marker, data[position + 4 : end]))
        position = end
    return Structure(segments, limit, False)


def samsung_trailer_start(data: bytes) -> int:
    """Samsung's phones end a file with blocks and an index to them. Without one, the file's end."""
    index = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
    if not data.endswith(b"SEFT") or index < 0 or not data.startswith(b"SEFH", index):
        return len(data)
    rows = data[index + 12 : -8]
    distances = (row[0] for row in struct.iter_unpack("<4xI4x", rows[: len(rows) // 12 * 12]))
    return index - max((distance for distance in distances if distance < index), default=0)


def join(segments: list[Segment]) -> bytes:
    return b"".join(
        struct.pack(">BBH", 0xFF, kind, len(body) + 2) + body for kind, body in segments
    )
