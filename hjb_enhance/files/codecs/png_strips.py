"""Compress a PNG's pixels on all cores.

The data is one Deflate stream, but strips that are compressed apart and each end on a whole byte
can be joined into one. The strips are always the same, so the result does not depend on the cores.
"""

import struct
import zlib
from typing import NamedTuple

import imagecodecs

from hjb_enhance.arrays import Array
from hjb_enhance.files.codecs import png_chunks
from hjb_enhance.files.codecs.png_chunks import Chunk
from hjb_enhance.files.samples import with_plain_strides
from hjb_enhance.pixels.strips import in_threads, row_strips

_STRIP_BYTES = 1 << 20
# Higher levels take twice as long to save a few percent.
_LEVEL = 4
_ZLIB_HEADER = b"\x78\x5e"
_ADLER_MODULUS = 65521
# By the number of channels: grey, grey and alpha, RGB, and RGB and alpha.
_COLOR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_PROBES, _PROBE_BYTES = 8, 4096
_FILTER = imagecodecs.PNG.FILTER


class _Strip(NamedTuple):
    compressed: bytes
    size: int
    """Of the filtered rows, like `checksum`."""
    checksum: int


def pixel_chunks(pixels: Array) -> list[Chunk]:
    """The header and data chunks for (H, W, C) pixels of 8 or 16 bits."""
    height, width, channels = pixels.shape
    header = struct.pack(">IIBB3x", width, height, 8 * pixels.itemsize, _COLOR_TYPES[channels])
    places = row_strips(pixels.shape, _STRIP_BYTES // (channels * pixels.itemsize))
    strips = in_threads(lambda rows: _compress_strip(pixels, rows), places, all_cores=True)
    pieces = [strip.compressed for strip in strips]
    pieces[0] = _ZLIB_HEADER + pieces[0]
    pieces[-1] += _joint_checksum(strips).to_bytes(4)
    return [(b"IHDR", header), *((b"IDAT", piece) for piece in pieces)]


def _compress_strip(pixels: Array, rows: slice) -> _Strip:
    # In a photograph, two of the filters with run-length coding do as well as trying all five
    # and searching for repeats, in half the time. In text or a drawing they do not.
    filtered, strategy = _filtered(pixels, rows, _FILTER.PAETH | _FILTER.AVG), zlib.Z_RLE
    if not _looks_like_photograph(filtered):
        filtered, strategy = _filtered(pixels, rows, _FILTER.ALL), zlib.Z_FILTERED
    is_last = rows.stop == len(pixels)
    ending = zlib.Z_FINISH if is_last else zlib.Z_SYNC_FLUSH
    compressed = _deflate(filtered, _LEVEL, strategy, ending)
    return _Strip(compressed, len(filtered), zlib.adler32(filtered))


def _filtered(pixels: Array, rows: slice, filters: int) -> bytes:
    """The rows as PNG stores them before compression. libpng makes them, as an uncompressed PNG."""
    # A filter predicts from the row above, so that one is included and then dropped.
    part = with_plain_strides(pixels[max(rows.start - 1, 0) : rows.stop])
    # Each row starts with a byte that names its filter, which imagecodecs' own estimate forgets.
    row_bytes = 1 + part[0].nbytes
    room = int(1.02 * row_bytes * len(part)) + 4096
    samples = part if part.shape[2] > 1 else part[..., 0]
    coded = imagecodecs.png_encode(samples, 0, filter=filters, out=room)
    data = b"".join(body for kind, body in png_chunks.split(coded) if kind == b"IDAT")
    return zlib.decompress(data)[row_bytes if rows.start else 0 :]


def _looks_like_photograph(filtered: bytes) -> bool:
    """Whether a sample has detail, and gains nothing from a search for repeats."""
    spacing = max(len(filtered) // _PROBES, _PROBE_BYTES)
    starts = range(0, len(filtered), spacing)
    sample = b"".join(filtered[start : start + _PROBE_BYTES] for start in starts)
    with_runs = len(_deflate(sample, 1, zlib.Z_RLE))
    with_repeats = len(_deflate(sample, 1, zlib.Z_DEFAULT_STRATEGY))
    return len(sample) / 10 < with_runs <= 1.03 * with_repeats


def _deflate(data: bytes, level: int, strategy: int, ending: int = zlib.Z_FINISH) -> bytes:
    """Bare Deflate, without zlib's header and checksum."""
    compressor = zlib.compressobj(level, wbits=-zlib.MAX_WBITS, strategy=strategy)
    return compressor.compress(data) + compressor.flush(ending)


def _joint_checksum(strips: list[_Strip]) -> int:
    """The Adler-32 of all the strips, from that of each.

    Its low half is 1 plus the sum of the bytes. Its high half is the sum of the values that the
    low half takes on the way, each of which the earlier strips raise by their sum.
    """
    byte_sum = high = 0
    for strip in strips:
        strip_high, strip_low = divmod(strip.checksum, 1 << 16)
        high += strip_high + strip.size * byte_sum
        byte_sum += strip_low - 1
    return (high % _ADLER_MODULUS) << 16 | (1 + byte_sum) % _ADLER_MODULUS
