"""JPEG, through libjpeg-turbo."""

import re
import struct
import zlib
from typing import BinaryIO

import imagecodecs
import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import ink
from hjb_enhance.files.codecs import jpeg_segments
from hjb_enhance.files.codecs.jpeg_segments import APP0, APP14, Segment
from hjb_enhance.files.picture import (
    EXTRA_PICTURES,
    TRUNCATED,
    Frame,
    Picture,
    SizeCheck,
    UnsupportedError,
)
from hjb_enhance.files.quality import DEFAULT_QUALITY
from hjb_enhance.pixels.strips import in_threads, row_strips

_FRAME_HEADERS = (0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA, 0xCB)
_SEQUENTIAL = (0xC0, 0xC1)
_QUANTISATION, _RESTART_INTERVAL = 0xDB, 0xDD
_END = b"\xff\xd9"
_SUBSAMPLINGS = {(1, 1): "444", (2, 1): "422", (2, 2): "420", (1, 2): "440", (4, 1): "411"}
# The sum of the standard luminance table, which quality 50 leaves as it is.
_STANDARD_SUM = 3688
_BAND_PIXELS = 1 << 21


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    data = stream.read()
    segments, scan = jpeg_segments.split(data)
    kind, header = next((s for s in segments if s[0] in _FRAME_HEADERS), (0, b""))
    if not header:
        raise UnsupportedError(TRUNCATED)
    bits, height, width, channels = struct.unpack_from(">BHHB", header)
    check_size(width * height)
    if bits != 8:
        raise UnsupportedError(f"{bits}-bit JPEG is not supported; convert it to a 16-bit TIFF")
    found = re.compile(_END).search(data, scan)
    if not found and (kind not in _SEQUENTIAL or data.endswith(bytes(64))):
        raise UnsupportedError(TRUNCATED)
    pixels = _decode(data, channels)
    end = found.start() if found else len(data)
    # libjpeg fills in grey where data runs out, and says nothing. If it did, more data shows.
    if kind in _SEQUENTIAL and (not found or _ends_in_filler(pixels)):
        longer = _decode(data[:end] + b"\x55\xaa" * 64 + _END, channels)
        if zlib.crc32(longer.data) != zlib.crc32(pixels.data):
            raise UnsupportedError(TRUNCATED)
    frame = Frame(pixels)
    if channels == 4:  # stored inverted, as Adobe does
        frame = Frame(ink.ink_to_rgb(np.invert(pixels, out=pixels)), ink=pixels)
    picture = Picture("JPEG", [frame], lossy=True, quality=estimate_quality(segments))
    if channels > 1:
        luma, chroma = divmod(header[7], 16), divmod(header[10], 16)
        picture.subsampling = _SUBSAMPLINGS.get((luma[0] // chroma[0], luma[1] // chroma[1]), "444")
    frame.metadata = jpeg_segments.read_metadata(segments, picture)
    if len(data[end:].rstrip(b"\0\xff")) > 4096:
        picture.note(EXTRA_PICTURES)
    return picture


def _decode(data: bytes, channels: int) -> Array:
    return imagecodecs.jpeg8_decode(data, outcolorspace="CMYK" if channels == 4 else None)


def _ends_in_filler(pixels: Array) -> bool:
    return bool(np.isin(pixels[-1, -1], (127, 128)).all())


def estimate_quality(segments: list[Segment]) -> int | None:
    """The libjpeg quality whose luminance table is as coarse as this file's."""
    for kind, body in segments:
        if kind == _QUANTISATION and body[0] & 15 == 0:
            total = int(np.frombuffer(body, ">u2" if body[0] >> 4 else "u1", 64, 1).sum())
            scale = 100 * total / _STANDARD_SUM if total > 64 else 0
            return max(round(100 - scale / 2 if scale <= 100 else 5000 / scale), 1)
    return None


def encode(picture: Picture, stream: BinaryIO) -> None:
    """Bands are coded on all cores and joined by restart markers, which changes no pixel."""
    (frame,) = picture.frames
    samples = frame.pixels if frame.ink is None else ~ink.reinked(frame)
    height, width, channels = samples.shape
    quality = picture.quality or DEFAULT_QUALITY
    subsampling = picture.subsampling or ("420" if picture.lossy and quality < 90 else "444")
    if channels != 3:
        subsampling = "444"
    bands = row_strips(samples.shape, _BAND_PIXELS, multiple=16)

    def encode_band(rows: slice) -> tuple[list[Segment], memoryview]:
        coded = imagecodecs.jpeg8_encode(
            np.ascontiguousarray(samples[rows] if channels > 1 else samples[rows, :, 0]),
            quality,
            subsampling=subsampling,
            optimize=len(bands) == 1,  # bands must share their Huffman tables
            colorspace={1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}[channels],
            outcolorspace={1: "GRAYSCALE", 3: "YCbCr", 4: "YCCK"}[channels],
        )
        segments, scan = jpeg_segments.split(coded)
        return segments, memoryview(coded)[scan : -len(_END)]

    coded_bands = in_threads(encode_band, bands)
    segments = jpeg_segments.metadata_segments(frame.metadata, picture, jfif=channels != 4)
    for kind, body in coded_bands[0][0]:
        if kind in _FRAME_HEADERS:
            segments.append((kind, body[:1] + struct.pack(">H", height) + body[3:]))
            if len(bands) > 1:
                across, down = divmod(body[7], 16)
                blocks = -(-width // (8 * across)) * (bands[0].stop // (8 * down))
                segments.append((_RESTART_INTERVAL, struct.pack(">H", blocks)))
        elif kind != APP0 and (kind != APP14 or channels == 4):
            segments.append((kind, body))
    stream.write(b"\xff\xd8" + jpeg_segments.join(segments))
    for number, (_, scan) in enumerate(coded_bands):
        stream.write(scan)
        stream.write(_END if number == len(bands) - 1 else bytes([0xFF, 0xD0 + number % 8]))
