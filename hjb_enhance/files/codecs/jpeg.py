"""JPEG, through libjpeg-turbo."""

import struct
import zlib
from typing import BinaryIO

import imagecodecs
import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import ink
from hjb_enhance.files.codecs import Codec, jpeg_metadata, jpeg_segments, jpeg_views
from hjb_enhance.files.codecs.jpeg_metadata import INDEX, TRAILER
from hjb_enhance.files.codecs.jpeg_segments import (
    APP0,
    APP2,
    APP14,
    END,
    FRAME_HEADERS,
    QUANTISATION,
    RESTART_INTERVAL,
    SCAN,
    START,
    Segment,
    Structure,
)
from hjb_enhance.files.picture import (
    EXTRA_PICTURES,
    TRUNCATED,
    Frame,
    NativeBlock,
    Picture,
    SizeCheck,
    UnsupportedError,
)
from hjb_enhance.files.quality import DEFAULT_QUALITY
from hjb_enhance.pixels.strips import in_threads, row_strips

_PROGRESSIVE, _LOSSLESS, _ARITHMETIC = (0xC2, 0xCA), (0xC3, 0xCB), (0xC9, 0xCA, 0xCB)
_SUBSAMPLINGS = {(1, 1): "444", (2, 1): "422", (2, 2): "420", (1, 2): "440", (4, 1): "411"}
# More data for the interval that was being read, and for the one after the next restart.
_MORE_DATA = b"".join(b"\x55\xaa" * 64 + bytes([0xFF, 0xD0 + n % 8]) for n in range(9))
# The sum of the standard luminance table, which quality 50 leaves as it is.
_STANDARD_SUM = 3688
_BAND_PIXELS = 1 << 21
# Huffman tables of a picture's own double the time to save about 2%, and bands must share theirs.
_SMALL_PIXELS = 100_000
_SMALLEST_PICTURE = 4096

Piece = bytes | memoryview


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    data = stream.read()
    picture = Picture("JPEG", [])
    segments, end, closed = _add_frame(data, picture, check_size)
    kind, header = _frame_header(segments)
    picture.lossy, picture.quality = kind not in _LOSSLESS, estimate_quality(segments)
    picture.subsampling = subsampling_in(segments)
    if index := _index_in(segments):
        views, has_others = jpeg_views.later_views(index)
        check_size(int.from_bytes(header[1:3]) * int.from_bytes(header[3:5]) * (1 + len(views)))
        for offset, size in views:
            start = data.index(INDEX + index) + len(INDEX) + offset
            if not data.startswith(START, start):  # editors keep the index and drop the pictures
                picture.note("the other views of its stereo or multi-angle set are missing")
                del picture.frames[1:]
                break
            _add_frame(data[start : start + size], picture, check_size)
            end, closed = max(end, start + size), False
        if has_others:
            picture.note(EXTRA_PICTURES)
            end = max(end, jpeg_segments.samsung_trailer_start(data))
    _read_trailer(data, end + len(END) * closed, picture)
    return picture


def _add_frame(data: bytes, picture: Picture, check_size: SizeCheck) -> Structure:
    structure = jpeg_segments.structure(data)
    bits, height, width, channels = struct.unpack_from(">BHHB", _frame_header(structure[0])[1])
    check_size(width * height + sum(frame.pixels[..., 0].size for frame in picture.frames))
    if bits != 8:
        raise UnsupportedError(f"{bits}-bit JPEG is not supported; convert it to a 16-bit TIFF")
    pixels = np.atleast_3d(_whole_pixels(data, structure, channels))
    frame = Frame(pixels)
    if channels == 4:  # stored inverted, as Adobe does
        frame = Frame(ink.ink_to_rgb(np.invert(pixels, out=pixels)), ink=pixels)
    frame.metadata = jpeg_metadata.read_metadata(structure.segments, picture)
    if index := _index_in(structure.segments):
        frame.metadata.technical.append(NativeBlock(INDEX, index, ""))
    picture.frames.append(frame)
    return structure


def _whole_pixels(data: bytes, structure: Structure, channels: int) -> Array:
    """libjpeg fills in grey where data runs out, and says nothing. If it did, more data shows."""

    def decoded(coded: bytes) -> Array:
        return imagecodecs.jpeg8_decode(coded, outcolorspace="CMYK" if channels == 4 else None)

    segments, end, closed = structure
    kind = _frame_header(segments)[0]
    if closed:
        pixels = decoded(data)
        if kind in _ARITHMETIC or not {*pixels[-1, -1].ravel().tolist()} <= {127, 128}:
            return pixels
    else:
        if kind in _ARITHMETIC or not _has_every_scan(segments, kind, channels):
            raise UnsupportedError(TRUNCATED)
        # A copy that broke off may be padded with zeros, which would pass for data.
        end = min(end, len(data[:end].rstrip(b"\0")) + 2)
        pixels = decoded(data[:end] + END)
    if zlib.crc32(decoded(data[:end] + _MORE_DATA + END).data) != zlib.crc32(pixels.data):
        raise UnsupportedError(TRUNCATED)
    return pixels


def _has_every_scan(segments: list[Segment], kind: int, channels: int) -> bool:
    """Whether the last bit of each channel's 64 coefficients has been announced."""
    finished = set()
    for body in (body for marker, body in segments if marker == SCAN):
        first, last, bits = body[-3:] if kind in _PROGRESSIVE else (0, 63, 0)
        if not bits & 15:
            finished |= {(channel, n) for channel in body[1:-3:2] for n in range(first, last + 1)}
    return len(finished) >= 64 * channels


def _read_trailer(data: bytes, start: int, picture: Picture) -> None:
    trailer = data[start:]
    size = len(trailer.strip(b"\0\xff"))
    if size > _SMALLEST_PICTURE:
        picture.note(f"{size:,} bytes after the picture, such as a video or preview, were left out")
    elif size:  # such as a phone's notes on time and place, which count from the file's end
        record = NativeBlock(TRAILER, trailer, "the data after the picture")
        picture.frames[-1].metadata.remarks.append(record)


def _frame_header(segments: list[Segment]) -> Segment:
    for kind, body in segments:
        if kind in FRAME_HEADERS:
            return kind, body
    raise UnsupportedError(TRUNCATED)


def _index_in(segments: list[Segment]) -> bytes | None:
    bodies = (body for kind, body in segments if kind == APP2 and body.startswith(INDEX))
    return next((body[len(INDEX) :] for body in bodies), None)


def subsampling_in(segments: list[Segment]) -> str | None:
    header = _frame_header(segments)[1]
    if header[5] == 1:
        return None
    luma, chroma = divmod(header[7], 16), divmod(header[10], 16)
    return _SUBSAMPLINGS.get((luma[0] // chroma[0], luma[1] // chroma[1]), "444")


def estimate_quality(segments: list[Segment]) -> int | None:
    """The libjpeg quality whose luminance table is as coarse as this file's."""
    for kind, body in segments:
        if kind == QUANTISATION and len(body) > 64 and body[0] & 15 == 0:
            total = int(np.frombuffer(body, ">u2" if body[0] >> 4 else "u1", 64, 1).sum())
            scale = 100 * total / _STANDARD_SUM if total > 64 else 0
            return max(round(100 - scale / 2 if scale <= 100 else 5000 / scale), 1)
    return None


def encode(picture: Picture, stream: BinaryIO) -> None:
    heads, bodies = [], []
    for frame in picture.frames:
        is_ycbcr_or_grey = frame.ink is None and not _is_lossless(picture)
        tags = jpeg_metadata.metadata_segments(frame.metadata, picture, jfif=is_ycbcr_or_grey)
        heads.append(START + jpeg_segments.join(tags))
        bodies.append(_coded(frame, picture))
    if len(heads) > 1:
        heads = _with_indexes(heads, [sum(map(len, body)) for body in bodies], picture)
    for head, body in zip(heads, bodies, strict=True):
        stream.writelines([head, *body])
    stream.writelines(
        data for key, data, _ in picture.frames[-1].metadata.remarks if key == TRAILER
    )


def _with_indexes(heads: list[bytes], body_sizes: list[int], picture: Picture) -> list[bytes]:
    def extended(head: bytes, index: bytes | None) -> bytes:
        return head + jpeg_segments.join([(APP2, INDEX + index)] if index else [])

    old_index, *attributes = (frame.metadata.technical_value(INDEX) for frame in picture.frames)
    later = [extended(*pair) for pair in zip(heads[1:], attributes, strict=True)]
    draft = extended(heads[0], jpeg_views.index_for(old_index, body_sizes, 0))
    sizes = [len(head) + size for head, size in zip([draft, *later], body_sizes, strict=True)]
    position = len(heads[0]) + 4 + len(INDEX)
    return [extended(heads[0], jpeg_views.index_for(old_index, sizes, position)), *later]


def _is_lossless(picture: Picture) -> bool:
    return picture.format == "JPEG" and not picture.lossy


def _coded(frame: Frame, picture: Picture) -> list[Piece]:
    """Bands are coded on all cores and joined by restart markers, which changes no pixel."""
    samples = frame.pixels if frame.ink is None else ~ink.reinked(frame)
    height, width, channels = samples.shape
    quality = picture.quality or DEFAULT_QUALITY
    subsampling = picture.subsampling or ("420" if picture.lossy and quality < 90 else "444")
    lossless = _is_lossless(picture)
    space = stored_space = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}[channels]
    # imagecodecs heeds `subsampling` only for YCbCr: YCCK is always 4:2:0, and CMYK 4:4:4.
    if not lossless and (channels == 3 or (channels == 4 and subsampling == "420")):
        stored_space = "YCbCr" if channels == 3 else "YCCK"
    bands = [slice(None)] if lossless else row_strips(samples.shape, _BAND_PIXELS, multiple=16)

    def encode_band(rows: slice) -> tuple[list[Segment], memoryview]:
        coded = imagecodecs.jpeg8_encode(
            np.ascontiguousarray(samples[rows] if channels > 1 else samples[rows, :, 0]),
            quality,
            subsampling=subsampling if stored_space == "YCbCr" else "444",
            optimize=lossless or height * width < _SMALL_PIXELS,
            colorspace=space,
            outcolorspace=stored_space,
            lossless=lossless or None,
        )
        segments, scan = jpeg_segments.split(coded)
        return segments, memoryview(coded)[scan : -len(END)]

    coded_bands = in_threads(encode_band, bands)
    segments = []
    for kind, body in coded_bands[0][0]:
        if kind in FRAME_HEADERS:
            segments.append((kind, body[:1] + struct.pack(">H", height) + body[3:]))
            if len(bands) > 1:
                across, down = divmod(body[7], 16)
                blocks = -(-width // (8 * across)) * (bands[0].stop // (8 * down))
                segments.append((RESTART_INTERVAL, struct.pack(">H", blocks)))
        elif kind != APP0 and (kind != APP14 or stored_space != "YCbCr"):
            segments.append((kind, body))
    pieces: list[Piece] = [jpeg_segments.join(segments)]
    for number, (_, scan) in enumerate(coded_bands):
        pieces += [scan, END if number == len(bands) - 1 else bytes([0xFF, 0xD0 + number % 8])]
    return pieces


CODEC = Codec(decode, encode)
