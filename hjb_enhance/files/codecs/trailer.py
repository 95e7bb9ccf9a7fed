"""What phones append to a JPEG, HEIC or AVIF file: further pictures, a video, a maker's notes.

The trailer is cut into spans, so that each can be named, and is written back in the same order.
Most offsets into it count from the end of the file, and so stay true. `write` corrects the others.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from hjb_enhance.files.codecs import samsung
from hjb_enhance.files.codecs.boxes import Data
from hjb_enhance.files.metadata import labels
from hjb_enhance.files.picture import Attachment, Picture, Role

_VIDEO_START = re.compile(rb"\0\0\0[\x10-\xff]ftyp")
_PADDING = re.compile(rb"[\0\xff]*")
_SAMSUNG_NOTES = "Samsung's data after the picture"
# A stated length may include the header of the box that follows.
_LONGEST_BOX_HEADER = 16


@dataclass
class Span(Attachment):
    """A run of bytes in the trailer."""

    start: int
    """Its offset in the source."""
    data: Data

    def holds(self, offset: int) -> bool:
        return self.start <= offset < self.start + len(self.data)


@dataclass
class VideoPointer(Span):
    """Samsung's pointer to a video, which counts from the start of the file."""


class Claim(NamedTuple):
    """What a range of the file is. Where claims overlap, the earlier one in a list counts."""

    start: int
    end: int
    role: Role | None
    """None for what is not to be kept."""
    name: str = ""
    span_type: type[Span] = Span


def read(data: bytes, start: int, claims: Sequence[Claim], picture: Picture) -> list[Span]:
    """Cut everything from `start` on into spans. `claims` are the parts that the codec knows."""
    if start >= len(data):
        return []
    packet = picture.frames[0].metadata.xmp or b""
    claims = [*claims, *_samsung_claims(data)]
    if not any(claim.role is Role.VIDEO for claim in claims):
        claims += _video_claims(data, start, claims, labels.video_length(packet), picture)
    spans = []
    for first, end, claim in _partition(start, len(data), claims):
        if claim is None:
            claim = _claim_for_unknown(data, first, end, packet)
        if claim.role:
            is_whole = (first, end) == (claim.start, claim.end)
            span_type = claim.span_type if is_whole else Span
            spans.append(span_type(claim.role, claim.name, first, memoryview(data)[first:end]))
    for pointer in (span for span in spans if isinstance(span, VideoPointer)):
        _, offset, _ = samsung.VIDEO_POINTER.unpack(pointer.data)
        if _VIDEO_START.match(data, offset) and not any(span.holds(offset) for span in spans):
            picture.lose(Role.VIDEO.value)  # it lies among the old picture's data
    return spans if any(span.name for span in spans) else []


def after_padding(data: bytes, position: int) -> int:
    """The first place from `position` on that holds neither 0 nor 255."""
    padding = _PADDING.match(data, position)
    return padding.end() if padding else position


def _partition(
    start: int, end: int, claims: Sequence[Claim]
) -> list[tuple[int, int, Claim | None]]:
    """Consecutive ranges that cover `start` to `end`, each with the claim that holds it, if any."""
    edges = {edge for claim in claims for edge in (claim.start, claim.end) if start < edge < end}
    ranges: list[tuple[int, int, Claim | None]] = []
    for first, last in pairwise(sorted({start, end} | edges)):
        holder = next((claim for claim in claims if claim.start <= first < claim.end), None)
        if ranges and ranges[-1][2] is holder:
            first = ranges.pop()[0]
        ranges.append((first, last, holder))
    return ranges


def _samsung_claims(data: bytes) -> Iterator[Claim]:
    for block in samsung.blocks(data):
        body_size = block.end - block.body_start
        if body_size == samsung.VIDEO_POINTER.size and data.startswith(b"mpv2", block.body_start):
            yield Claim(block.body_start, block.end, Role.OTHER, "", VideoPointer)
        elif _VIDEO_START.match(data, block.body_start):
            yield Claim(block.body_start, block.end, Role.VIDEO, Role.VIDEO.value)
        elif b"DepthMap" in block.name:
            yield Claim(block.body_start, block.end, Role.DEPTH_MAP, Role.DEPTH_MAP.value)
    if (start := samsung.trailer_start(data)) < len(data):
        yield Claim(start, len(data), Role.OTHER, _SAMSUNG_NOTES)


def _video_claims(
    data: bytes, start: int, claims: Sequence[Claim], stated_length: int, picture: Picture
) -> list[Claim]:
    """Look for a video in what is not claimed yet. Labels alone prove nothing: they outlive it."""
    for first, end, claim in _partition(start, len(data), claims):
        if claim:
            continue
        if found := _VIDEO_START.search(data, first, end):
            first = found.start()
        elif first != len(data) - stated_length:
            continue
        is_cut_short = stated_length > len(data) - first + _LONGEST_BOX_HEADER
        has_header = found is not None
        return [claim_video(first, end, picture, is_cut_short=is_cut_short, has_header=has_header)]
    return []


def claim_video(
    start: int, end: int, picture: Picture, *, is_cut_short: bool, has_header: bool
) -> Claim:
    """A video that is cut short has to go, since no length in the file could be true with it."""
    if is_cut_short:
        picture.note_damaged(Role.VIDEO.value)
        return Claim(start, end, None)
    if not has_header:
        picture.note("its video seems to be damaged")
    return Claim(start, end, Role.VIDEO, Role.VIDEO.value)


def _claim_for_unknown(data: bytes, start: int, end: int, packet: bytes) -> Claim:
    """It is padding, a depth map that XMP's directory lists, or just data."""
    if after_padding(data, start) >= end:
        return Claim(start, end, Role.OTHER)
    for entry in labels.directory(packet):
        if entry.role is Role.DEPTH_MAP and 0 < entry.length <= end - start:
            return Claim(start, end, entry.role, entry.role.value)
    return Claim(start, end, Role.OTHER, Role.OTHER.value)


def spans_of(picture: Picture) -> list[Span]:
    return [attachment for attachment in picture.attachments if isinstance(attachment, Span)]


def write(picture: Picture, build: Callable[[], list[Data]], stream: BinaryIO) -> None:
    """Write the pieces that `build` makes from the picture's metadata, and then the trailer."""
    spans = spans_of(picture)
    pieces = _built_with_true_lengths(picture, spans, build) if spans else build()
    stream.writelines(pieces)
    position = sum(map(len, pieces))
    shifts = []
    for span in spans:
        shifts.append(position - span.start)
        position += len(span.data)
    for span in spans:
        stream.write(_moved(span, spans, shifts) if isinstance(span, VideoPointer) else span.data)


def _moved(pointer: VideoPointer, spans: list[Span], shifts: list[int]) -> Data:
    """The pointer, moved as far as the span that it points into was."""
    signature, offset, size = samsung.VIDEO_POINTER.unpack(pointer.data)
    for span, shift in zip(spans, shifts, strict=True):
        if span.holds(offset):
            return samsung.VIDEO_POINTER.pack(signature, offset + shift, size)
    return pointer.data


def _built_with_true_lengths(
    picture: Picture, spans: list[Span], build: Callable[[], list[Data]]
) -> list[Data]:
    """Call `build`, with the lengths in XMP's directory brought up to date."""
    metadata = picture.frames[0].metadata
    entries = labels.directory(metadata.xmp or b"")
    if not (metadata.xmp and entries):
        return build()
    if entries[-1].role is spans[-1].role is Role.GAIN_MAP:  # it is shorter without its tags
        metadata.xmp = labels.with_length(metadata.xmp, entries[-1], len(spans[-1].data))
    packet, main = metadata.xmp, entries[0]
    overhang = main.length - spans[0].start
    was_true = min(abs(overhang), abs(overhang + main.padding)) <= _LONGEST_BOX_HEADER
    if not (main.length and was_true):
        return build()
    # The picture's length counts the digits that state it, so repeat until it holds. Starting
    # from 0 it can only grow, and so it settles within a few rounds.
    length = 0
    while True:
        metadata.xmp = labels.with_length(packet, main, length)
        pieces = build()
        stated, length = length, sum(map(len, pieces)) + overhang
        if length <= stated:
            return pieces
