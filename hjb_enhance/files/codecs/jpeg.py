"""JPEG files: one picture or the views of a stereo set, and what is appended to them."""

from typing import BinaryIO

import numpy as np

from hjb_enhance.files import ink
from hjb_enhance.files.codecs import (
    Codec,
    jpeg_attachments,
    jpeg_index,
    jpeg_metadata,
    jpeg_pixels,
    jpeg_segments,
    trailer,
)
from hjb_enhance.files.codecs.boxes import Data
from hjb_enhance.files.codecs.jpeg_attachments import AppendedJpeg, HdrSegment
from hjb_enhance.files.codecs.jpeg_segments import APP2, QUANTISATION, START, Segment, Structure
from hjb_enhance.files.picture import Frame, NativeBlock, Picture, SizeCheck, UnsupportedError
from hjb_enhance.files.quality import DEFAULT_QUALITY

# By how many times more samples luma has than chroma, across and down.
_SUBSAMPLINGS = {(1, 1): "444", (2, 1): "422", (2, 2): "420", (1, 2): "440", (4, 1): "411"}
# The sum of the standard luminance table, which quality 50 leaves as it is.
_STANDARD_SUM = 3688


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    data = stream.read()
    picture = Picture("JPEG", [])
    structure = _add_frame(data, picture, check_size)
    header = jpeg_segments.frame_header(structure.segments)
    picture.lossy = header.marker not in jpeg_pixels.LOSSLESS
    picture.quality = estimate_quality(structure.segments)
    picture.subsampling = subsampling_in(structure.segments)
    listed = _later_pictures(data, structure, picture)
    if views := [entry for entry in listed if entry.is_view]:
        check_size(header.width * header.height * (1 + len(views)))
        if all(data.startswith(START, view.offset) for view in views):
            for view in views:
                _add_frame(data[view.offset : view.offset + view.size], picture, check_size)
        else:  # editors keep the index and drop the pictures
            picture.note("the other views of its stereo or multi-angle set are missing")
    picture.attachments = jpeg_attachments.read(data, structure, listed, picture)
    return picture


def _add_frame(data: bytes, picture: Picture, check_size: SizeCheck) -> Structure:
    structure = jpeg_segments.structure(data)
    header = jpeg_segments.frame_header(structure.segments)
    earlier_pixels = sum(frame.pixels[..., 0].size for frame in picture.frames)
    check_size(header.width * header.height + earlier_pixels)
    if header.bits != 8:
        raise UnsupportedError(
            f"{header.bits}-bit JPEG is not supported; convert it to a 16-bit TIFF"
        )
    pixels = np.atleast_3d(jpeg_pixels.decode(data, structure))
    frame = Frame(pixels)
    if pixels.shape[2] == 4:
        np.invert(pixels, out=pixels)  # CMYK is stored inverted, as Adobe does
        frame = Frame(ink.ink_to_rgb(pixels), ink=pixels)
    frame.metadata = jpeg_metadata.read_metadata(structure.segments, picture)
    if index := jpeg_index.find(structure.segments):
        frame.metadata.technical.append(NativeBlock(jpeg_index.PREFIX, index, ""))
    picture.frames.append(frame)
    return structure


def _later_pictures(
    data: bytes, structure: Structure, picture: Picture
) -> list[jpeg_index.IndexEntry]:
    """The index's entries after the first, with offsets from the start of the file."""
    if not (index := jpeg_index.find(structure.segments)):
        return []
    entries = jpeg_index.entries(index)
    if not entries and structure.trailer_start < len(data):
        picture.note_damaged("the index of its further pictures")
    origin = data.index(jpeg_index.PREFIX + index) + len(jpeg_index.PREFIX)
    return [entry._replace(offset=origin + entry.offset) for entry in entries[1:]]


def subsampling_in(segments: list[Segment]) -> str | None:
    """Such as "420"; None for grey."""
    luma, *chroma = jpeg_segments.frame_header(segments).sampling
    if not chroma:
        return None
    return _SUBSAMPLINGS.get((luma[0] // chroma[0][0], luma[1] // chroma[0][1]), "444")


def estimate_quality(segments: list[Segment]) -> int | None:
    """The libjpeg quality whose luminance table is as coarse as this file's."""
    for body in (body for marker, body in segments if marker == QUANTISATION and len(body) > 64):
        is_16_bit, table_number = divmod(body[0], 16)
        if table_number == 0:
            total = int(np.frombuffer(body, ">u2" if is_16_bit else "u1", 64, offset=1).sum())
            percent = 100 * total / _STANDARD_SUM if total > 64 else 0
            # The inverse of libjpeg's rule for scaling the standard table.
            return max(round(100 - percent / 2 if percent <= 100 else 5000 / percent), 1)
    return None


def encode(picture: Picture, stream: BinaryIO) -> None:
    lossless = picture.format == "JPEG" and not picture.lossy
    quality = picture.quality or DEFAULT_QUALITY
    subsampling = picture.subsampling or ("420" if picture.lossy and quality < 90 else "444")
    bodies = []
    for frame in picture.frames:
        samples = frame.pixels if frame.ink is None else ~ink.reinked(frame)
        bodies.append(jpeg_pixels.encode(samples, quality, subsampling, lossless=lossless))

    def head_of(frame: Frame) -> bytes:
        jfif = frame.ink is None and not lossless
        segments = jpeg_metadata.metadata_segments(frame.metadata, picture, jfif=jfif)
        if frame is picture.frames[0]:
            segments += [
                each.segment for each in picture.attachments if isinstance(each, HdrSegment)
            ]
        elif attributes := frame.metadata.technical_value(jpeg_index.PREFIX):
            segments.append((APP2, jpeg_index.PREFIX + attributes))
        return START + jpeg_segments.join(segments)

    def build() -> list[Data]:
        views: list[list[Data]] = [
            [head_of(frame), *body] for frame, body in zip(picture.frames, bodies, strict=True)
        ]
        view_sizes = [sum(map(len, view)) for view in views]
        views[0].insert(1, _index_segment(picture, len(views[0][0]), view_sizes))
        return [piece for view in views for piece in view]

    trailer.write(picture, build, stream)


def _index_segment(picture: Picture, position: int, view_sizes: list[int]) -> bytes:
    """The index for the views and the trailer, to be put into the first view at `position`.

    It is empty if there is only one picture to list.
    """
    old_index = picture.frames[0].metadata.technical_value(jpeg_index.PREFIX)
    if not (old_entries := jpeg_index.entries(old_index or b"")):
        return b""
    header_size = jpeg_segments.SEGMENT_HEADER_SIZE + len(jpeg_index.PREFIX)
    first_size = view_sizes[0] + header_size + len(old_index)
    # What follows the first view: the size of each part, and its attributes if it is listed.
    old_views = (entry.attributes for entry in old_entries[1:] if entry.is_view)
    later: list[tuple[int, int | None]] = list(zip(view_sizes[1:], old_views, strict=False))
    for span in trailer.spans_of(picture):
        later.append(
            (len(span.data), span.index_attributes if isinstance(span, AppendedJpeg) else None)
        )
    entries = [jpeg_index.IndexEntry(old_entries[0].attributes, first_size, 0)]
    offset = first_size - (position + header_size)
    for size, attributes in later:
        if attributes is not None:
            entries.append(jpeg_index.IndexEntry(attributes, size, offset))
        offset += size
    if len(entries) == 1:
        return b""
    index = jpeg_index.with_entries(old_index, entries)
    return jpeg_segments.join([(APP2, jpeg_index.PREFIX + index)])


CODEC = Codec(decode, encode)
