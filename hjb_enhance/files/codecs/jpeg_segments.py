"""A JPEG's structure: its marker segments, and the coded scans between them."""

import re
import struct
from typing import NamedTuple

from hjb_enhance.files.codecs import samsung
from hjb_enhance.files.picture import TRUNCATED, UnsupportedError

# Markers, by their second byte.
APP0 = 0xE0
APP1 = 0xE1
APP2 = 0xE2
APP10 = 0xEA
APP11 = 0xEB
APP13 = 0xED
APP14 = 0xEE
APP15 = 0xEF
COMMENT = 0xFE
QUANTISATION, SCAN, RESTART_INTERVAL = 0xDB, 0xDA, 0xDD
FRAME_HEADERS = (0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA, 0xCB)
START, END = b"\xff\xd8", b"\xff\xd9"
SEGMENT_HEADER_SIZE = 4
"""A marker and a length."""
_HUFFMAN_TABLES, _ARITHMETIC_TABLES, _LINE_COUNT = 0xC4, 0xCC, 0xDC
_BETWEEN_SCANS = {_HUFFMAN_TABLES, _ARITHMETIC_TABLES, _LINE_COUNT, QUANTISATION, SCAN}
_BETWEEN_SCANS |= {RESTART_INTERVAL, COMMENT, *range(APP0, APP15 + 1)}
# After 0xFF, these start no segment: padding, restart markers and the start marker.
_WITHOUT_BODY = {0, 1, 0xFF, *range(0xD0, 0xD9)}
# Coded data holds 0xFF only before a zero or a restart marker.
_MARKER = re.compile(rb"\xff[^\0\xd0-\xd7\xff]")

Segment = tuple[int, bytes]
"""A marker and a body."""


class Structure(NamedTuple):
    segments: list[Segment]
    end: int
    """Where the coded data ends."""
    closed: bool
    """Whether an end marker stands there."""

    @property
    def trailer_start(self) -> int:
        return self.end + len(END) if self.closed else self.end


class FrameHeader(NamedTuple):
    marker: int
    """It tells the kind of coding."""
    bits: int
    height: int
    width: int
    sampling: list[tuple[int, int]]
    """Each channel's horizontal and vertical sampling factor."""


def split(data: bytes | memoryview, start: int = 0) -> tuple[list[Segment], int]:
    """The segments up to and with the first scan's header, and where its coded data starts."""
    segments, position = [], start + len(START)
    while position + SEGMENT_HEADER_SIZE <= len(data):
        marker = data[position + 1]
        if data[position] != 0xFF or marker in _WITHOUT_BODY:
            position += 1  # padding, or stray bytes that decoders skip too
            continue
        end = _segment_end(data, position)
        segments.append((marker, bytes(data[position + SEGMENT_HEADER_SIZE : end])))
        if marker == SCAN:
            return segments, end
        position = end
    raise UnsupportedError(TRUNCATED)


def structure(data: bytes, start: int = 0) -> Structure:
    """Every segment of the JPEG at `start`, up to its end marker or anything out of place."""
    segments, position = split(data, start)
    # Samsung's panoramas have no end marker before their trailer.
    limit = samsung.trailer_start(data)
    if limit < start:
        limit = len(data)
    while found := _MARKER.search(data, position, limit):
        position = found.start()
        if found[0] == END:
            return Structure(segments, position, closed=True)
        marker, end = data[position + 1], _segment_end(data, position)
        body = data[position + SEGMENT_HEADER_SIZE : end]
        if marker == SCAN:  # a count of channels, two bytes for each, and three more
            is_intact = bool(body) and len(body) == 2 * body[0] + 4
        else:
            is_intact = marker in _BETWEEN_SCANS and data.startswith(b"\xff", end)
        if not (is_intact and position + SEGMENT_HEADER_SIZE <= end <= limit):
            return Structure(segments, position, closed=False)
        segments.append((marker, body))
        position = end
    return Structure(segments, limit, closed=False)


def _segment_end(data: bytes | memoryview, position: int) -> int:
    """The length follows the two bytes of the marker, and counts itself."""
    return position + 2 + int.from_bytes(data[position + 2 : position + 4])


def frame_header(segments: list[Segment]) -> FrameHeader:
    for marker, body in segments:
        if marker in FRAME_HEADERS:
            bits, height, width, channels = struct.unpack_from(">BHHB", body)
            factors = struct.unpack_from("6x" + "xBx" * channels, body)
            return FrameHeader(marker, bits, height, width, [divmod(both, 16) for both in factors])
    raise UnsupportedError(TRUNCATED)


def join(segments: list[Segment]) -> bytes:
    return b"".join(
        struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments
    )
