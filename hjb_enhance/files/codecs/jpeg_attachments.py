"""Find a JPEG's attachments: the pictures that follow it, and the segments that belong to them.

Gain maps and depth maps are whole JPEGs in the trailer, which is all that follows the main
picture. Each gets a `trailer.Claim`: its range of bytes, and its role or None if it is dropped.
"The index" is the MPF segment that lists them; see `jpeg_index`.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hjb_enhance.files.codecs import jpeg_index, jpeg_metadata, jpeg_segments, samsung, trailer
from hjb_enhance.files.codecs.jpeg_segments import END, START, Segment
from hjb_enhance.files.codecs.trailer import Claim, Span
from hjb_enhance.files.metadata import labels
from hjb_enhance.files.picture import Attachment, Picture, Role, UnsupportedError

_MOST_PICTURES = 256


@dataclass
class AppendedJpeg(Span):
    """A whole JPEG in the trailer."""

    index_attributes: int | None = None
    """Its type and flags in the file's index, if that lists it."""

    def stripped(self) -> Attachment | None:
        segments, scan_start = jpeg_segments.split(bytes(self.data))
        if self.role is not Role.GAIN_MAP and not _role_of(segments):
            return None  # the labels that say what it is are stripped
        try:
            kept = jpeg_metadata.without_tags(segments)
        except ValueError:
            return None
        return replace(self, data=START + jpeg_segments.join(kept) + self.data[scan_start:])


@dataclass
class HdrSegment(Attachment):
    """A segment of the main picture that helps to show it in HDR."""

    segment: Segment

    def stripped(self) -> Attachment | None:
        return self


def read(
    data: bytes,
    structure: jpeg_segments.Structure,
    listed: Sequence[jpeg_index.IndexEntry],
    picture: Picture,
) -> list[Attachment]:
    """Return the HDR segments and the trailer's parts, in the order in which they are written.

    `listed` are the later pictures of the index, with offsets from the start of the file.
    """
    claims, attributes = _appended_pictures(data, structure.trailer_start, listed, picture)
    spans = trailer.read(data, structure.trailer_start, claims, picture)
    appended = [span for span in spans if isinstance(span, AppendedJpeg)]
    for span in appended:
        span.index_attributes = attributes.get(span.start)
    if len(appended) == 1 and _is_promised_gain_map(appended[0], structure):
        appended[0].role, appended[0].name = Role.GAIN_MAP, Role.GAIN_MAP.value
    has_gain_map = any(span.role is Role.GAIN_MAP for span in spans)
    found: list[Attachment] = []
    for segment in filter(jpeg_metadata.is_for_hdr, structure.segments):
        _, body = segment
        if not body.startswith(jpeg_metadata.ISO_GAIN_MAP):
            found.append(HdrSegment(Role.OTHER, "its HDR data", segment))
        elif has_gain_map:  # it only announces the gain map, so a warning need not name it
            found.append(HdrSegment(Role.OTHER, "", segment))
    return [*found, *spans]


def _is_promised_gain_map(only: AppendedJpeg, main: jpeg_segments.Structure) -> bool:
    """Whether the main picture speaks of a gain map, and this one picture could be it."""
    if only.role is not Role.PICTURE or only.index_attributes is None:
        return False
    is_preview = jpeg_index.IndexEntry(only.index_attributes, 0, 0).is_preview
    return not is_preview and _role_of(main.segments) is Role.GAIN_MAP


def _appended_pictures(
    data: bytes, position: int, listed: Sequence[jpeg_index.IndexEntry], picture: Picture
) -> tuple[list[Claim], dict[int, int]]:
    """A claim for each JPEG from `position` on; and the index's attributes, by where they start."""
    claims, attributes = [], {}
    entries = sorted(listed[:_MOST_PICTURES], key=lambda entry: entry.offset)
    for entry in entries:
        start = entry.offset
        if start < position or not data.startswith(START, start):
            # Editors change the picture's length, and leave the index as it was.
            start = _next_jpeg(data, position)
        if start < 0:
            # If its end marker is in place, its start is damaged. Otherwise an editor dropped it.
            end_marker = entry.offset + entry.size - len(END)
            if entry.offset >= position and data.startswith(END, end_marker):
                claims.append(_claim_damaged(data, entry.offset, entry.size, picture))
            continue
        if entry.is_view and len(picture.frames) > 1:  # it is a frame, and is coded anew
            claim = Claim(start, start + entry.size, None)
        else:
            intact = _claim_jpeg(data, start, picture)
            claim = intact or _claim_damaged(data, start, entry.size, picture)
        if entry.is_preview and claim.role is Role.PICTURE and _can_drop(data, claim, picture):
            claim = claim._replace(role=None)  # it shows the old colours
        claims.append(claim)
        attributes[start] = entry.attributes
        position = claim.end
    while len(claims) < _MOST_PICTURES and (start := _next_jpeg(data, position)) >= 0:
        if not (unlisted := _claim_jpeg(data, start, picture)):
            break
        claims.append(unlisted)
        position = unlisted.end
    return claims, attributes


def _next_jpeg(data: bytes, position: int) -> int:
    """Where a JPEG starts, if only padding lies between `position` and it; or else -1."""
    start = trailer.after_padding(data, position) - 1  # its first byte passes for padding
    return start if start >= position and data.startswith(START, start) else -1


def _claim_jpeg(data: bytes, start: int, picture: Picture) -> Claim | None:
    """Claim the JPEG at `start`, with the role that its labels give it. None if it is damaged."""
    try:
        structure = jpeg_segments.structure(data, start)
        jpeg_segments.frame_header(structure.segments)
    except (UnsupportedError, struct.error):
        return None
    if not structure.closed:
        return None
    end = structure.trailer_start
    entries = labels.directory(picture.frames[0].metadata.xmp or b"")
    labelled = (entry.role for entry in entries if entry.length == end - start)
    role = _role_of(structure.segments) or next(labelled, None) or Role.PICTURE
    return Claim(start, end, role, role.value, AppendedJpeg)


def _claim_damaged(data: bytes, start: int, size: int, picture: Picture) -> Claim:
    """Warn of a damaged picture, and claim its bytes so that they are dropped."""
    role = labels.role_described_by(data[start : start + size]) or Role.PICTURE
    picture.note_damaged(role.value)
    return Claim(start, start + size, None)


def _role_of(segments: list[Segment]) -> Role | None:
    """The kind of map that these segments speak of."""
    return labels.role_described_by(b"".join(body for _, body in segments))


def _can_drop(data: bytes, claim: Claim, picture: Picture) -> bool:
    """Whether these bytes can go without breaking an offset that counts from the file's end."""
    has_directory = bool(labels.directory(picture.frames[0].metadata.xmp or b""))
    return not has_directory and claim.end <= samsung.trailer_start(data)
