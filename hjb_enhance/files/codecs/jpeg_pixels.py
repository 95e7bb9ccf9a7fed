"""Decode and encode a JPEG's samples, through libjpeg-turbo."""

import math
import struct
import zlib

import imagecodecs
import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files.codecs import jpeg_segments
from hjb_enhance.files.codecs.boxes import Data
from hjb_enhance.files.codecs.jpeg_segments import (
    APP0,
    APP14,
    END,
    FRAME_HEADERS,
    RESTART_INTERVAL,
    SCAN,
    FrameHeader,
    Segment,
    Structure,
)
from hjb_enhance.files.picture import TRUNCATED, UnsupportedError
from hjb_enhance.pixels.strips import in_threads, row_strips

# The markers of frame headers, by the kind of coding.
LOSSLESS = (0xC3, 0xCB)
_PROGRESSIVE = (0xC2, 0xCA)
_ARITHMETIC = (0xC9, 0xCA, 0xCB)
_RESTART_MARKERS = [bytes([0xFF, 0xD0 + number]) for number in range(8)]
# More data for the interval that was being read, and for the one after the next restart.
_MORE_DATA = b"".join(b"\x55\xaa" * 64 + _RESTART_MARKERS[number % 8] for number in range(9))
_FILLER_GREY = {127, 128}
_BAND_PIXELS = 1 << 21
# Huffman tables of a picture's own double the time to save about 2%, and bands must share theirs.
_MOST_PIXELS_FOR_OWN_TABLES = 100_000
_SPACES = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}


def decode(data: bytes, structure: Structure) -> Array:
    """The samples of the JPEG that `data` starts with. Refuses one that is cut short.

    Where data runs out, libjpeg fills in grey and says nothing. So a doubtful picture is decoded
    again with more data appended, which changes it only if some was missing.
    """
    header = jpeg_segments.frame_header(structure.segments)
    space = "CMYK" if len(header.sampling) == 4 else None

    def decoded(coded: bytes) -> Array:
        return imagecodecs.jpeg8_decode(coded, outcolorspace=space)

    end = structure.end
    if structure.closed:
        pixels = decoded(data)
        ends_in_grey = set(pixels[-1, -1].ravel().tolist()) <= _FILLER_GREY
        if header.marker in _ARITHMETIC or not ends_in_grey:
            return pixels
    else:
        if header.marker in _ARITHMETIC or not _has_every_scan(structure.segments, header):
            raise UnsupportedError(TRUNCATED)
        # A copy that broke off may be padded with zeros, which would pass for data.
        end = min(end, len(data[:end].rstrip(b"\0")) + 2)
        pixels = decoded(data[:end] + END)
    if zlib.crc32(decoded(data[:end] + _MORE_DATA + END).data) != zlib.crc32(pixels.data):
        raise UnsupportedError(TRUNCATED)
    return pixels


def _has_every_scan(segments: list[Segment], header: FrameHeader) -> bool:
    """Whether the last bit of each channel's 64 coefficients has been announced."""
    finished = set()
    for body in (body for marker, body in segments if marker == SCAN):
        # A count, a channel's number and its tables for each channel, and then three bytes.
        channels = body[1:-3:2]
        first, last, bit_positions = body[-3:] if header.marker in _PROGRESSIVE else (0, 63, 0)
        lowest_bit = bit_positions & 15
        if lowest_bit == 0:
            finished |= {(channel, n) for channel in channels for n in range(first, last + 1)}
    return len(finished) >= 64 * len(header.sampling)


def encode(samples: Array, quality: int, subsampling: str, *, lossless: bool) -> list[Data]:
    """Everything after the metadata, in pieces.

    Bands are coded on all cores and joined by restart markers, which changes no pixel.
    """
    height, width, channels = samples.shape
    stored_space = space = _SPACES[channels]
    stored_subsampling: str | None = "444"
    if not lossless and channels == 3:
        stored_space, stored_subsampling = "YCbCr", subsampling
    elif not lossless and channels == 4 and subsampling == "420":
        # libjpeg's default is 4:2:0 with black in full. Asking for 4:2:0 would halve black too.
        stored_space, stored_subsampling = "YCCK", None
    bands = [slice(None)] if lossless else row_strips(samples.shape, _BAND_PIXELS, multiple=16)

    def encode_band(rows: slice) -> tuple[list[Segment], memoryview]:
        coded = imagecodecs.jpeg8_encode(
            np.ascontiguousarray(samples[rows] if channels > 1 else samples[rows, :, 0]),
            quality,
            subsampling=stored_subsampling,
            optimize=lossless or height * width < _MOST_PIXELS_FOR_OWN_TABLES,
            colorspace=space,
            outcolorspace=stored_space,
            lossless=lossless or None,
        )
        segments, scan_start = jpeg_segments.split(coded)
        return segments, memoryview(coded)[scan_start : -len(END)]

    coded_bands = in_threads(encode_band, bands)
    # The metadata has its own JFIF segment, and YCbCr needs no word from Adobe's.
    unwanted = (APP0, APP14) if stored_space == "YCbCr" else (APP0,)
    segments = [(marker, body) for marker, body in coded_bands[0][0] if marker not in unwanted]
    if len(bands) > 1:
        segments = _for_all_bands(segments, height)
    pieces: list[Data] = [jpeg_segments.join(segments)]
    for number, (_, scan) in enumerate(coded_bands):
        pieces += [scan, END if number == len(bands) - 1 else _RESTART_MARKERS[number % 8]]
    return pieces


def _for_all_bands(segments: list[Segment], height: int) -> list[Segment]:
    """The first band's segments, with the whole height, and a restart after each band."""
    band = jpeg_segments.frame_header(segments)
    across, down = band.sampling[0]
    blocks_in_band = math.ceil(band.width / (8 * across)) * (band.height // (8 * down))
    whole = []
    for marker, body in segments:
        if marker in FRAME_HEADERS:
            start = struct.pack(">BH", band.bits, height)
            whole.append((marker, start + body[len(start) :]))
            whole.append((RESTART_INTERVAL, blocks_in_band.to_bytes(2)))
        else:
            whole.append((marker, body))
    return whole
