"""PNG and animated PNG. Pillow reads and writes palettes; libpng keeps 16 bits."""

import io
import struct
from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from typing import BinaryIO

import imagecodecs
import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import samples
from hjb_enhance.files.codecs import Codec, png_animation, png_chunks, png_metadata, png_strips
from hjb_enhance.files.codecs.png_chunks import PALETTE_TYPE, STILL_CHUNKS, Chunk, Header
from hjb_enhance.files.picture import Frame, Picture, SizeCheck
from hjb_enhance.pixels.layout import colors_of, store_planes, to_planes

# Where the body of the first chunk, IHDR, lies in the file.
_HEADER_START, _HEADER_BYTES = 16, 13
# A frame's delay is a fraction of two 16-bit numbers, in seconds.
_LARGEST_TERM, _LONGEST_DELAY = 65535, 60_000


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    stream.seek(_HEADER_START)
    header = Header.of(stream.read(_HEADER_BYTES))
    check_size(header.width * header.height)
    stream.seek(0)
    picture = Picture("PNG", [])
    chunks = png_chunks.split(stream.read(), picture)
    by_kind = dict(chunks)
    if chunks[0][0] != b"IHDR":
        raise ValueError("it does not start with its header")
    timed_frames = sum(kind == b"fcTL" for kind, _ in chunks) if b"acTL" in by_kind else 0
    check_size(header.width * header.height * timed_frames)
    if timed_frames:
        announced, picture.plays = struct.unpack(">II", by_kind[b"acTL"])
        if announced > timed_frames:
            raise ValueError("frames are missing")
        picture.frames = png_animation.composed_frames(chunks)
    else:
        still = png_chunks.join(chunk for chunk in chunks if chunk[0] in STILL_CHUNKS)
        chunks = [chunk for chunk in chunks if chunk[0] != b"IDAT"]  # frees their memory
        picture.frames = [_decode_still(still, header, has_color_key=b"tRNS" in by_kind)]
    first = picture.frames[0]
    full_range_flag = by_kind.get(b"cICP", b"")[3:]
    if full_range_flag == b"\0":
        for frame in picture.frames:
            _spread_narrow_range(colors_of(frame.pixels))
    significant_bits = int.from_bytes(by_kind.get(b"sBIT", b"")[:1])
    if header.bits == 16 and 0 < significant_bits < 16:
        # The standard scales such data to the full range, but some cameras do not.
        is_unscaled = first.pixels.max() < 2**significant_bits
        picture.data_bits = significant_bits if is_unscaled else 16
    first.metadata = png_metadata.read_metadata(chunks, picture)
    return picture


def _decode_still(data: bytes, header: Header, has_color_key: bool) -> Frame:
    if header.color_type == PALETTE_TYPE:
        from PIL.PngImagePlugin import PngImageFile

        return samples.frames_of(PngImageFile(io.BytesIO(data)))[0]
    pixels = np.atleast_3d(imagecodecs.png_decode(data))
    return Frame(pixels, bilevel=header.bits == 1 and not has_color_key)


def _spread_narrow_range(colors: Array) -> None:
    """Stretch video's range, in place: its black is at 16 and white at 235, or 256 times that."""
    step = 1 / 255 if colors.dtype == np.uint8 else 256 / 65535
    store_planes((to_planes(colors) - 16 * step) / ((235 - 16) * step), colors)


def encode(picture: Picture, stream: BinaryIO) -> None:
    first = picture.frames[0]
    chunks = list(_animation(picture)) if len(picture.frames) > 1 else _still(first)
    # The background must come after the palette and before the pixels.
    pixels_start = next(n for n, (kind, _) in enumerate(chunks) if kind in (b"IDAT", b"fcTL"))
    header, before_pixels, rest = chunks[0], chunks[1:pixels_start], chunks[pixels_start:]
    background = png_metadata.background_chunks(first.metadata, chunks, picture)
    metadata = png_metadata.metadata_chunks(first.metadata)
    stream.writelines(png_chunks.pieces([header, *metadata, *before_pixels, *background, *rest]))


def _still(frame: Frame) -> list[Chunk]:
    palette = samples.palette_of(frame) if frame.pixels.dtype == np.uint8 else None
    if frame.bilevel:
        from PIL import Image

        image = Image.fromarray(samples.bits_of(frame))
    elif palette is not None and frame.indices is not None and palette.shape[1] > 2:
        image = samples.indexed_image(frame.indices, palette)
    else:
        return png_strips.pixel_chunks(frame.pixels)
    coded = io.BytesIO()
    image.save(coded, "PNG")
    return png_chunks.split(coded.getvalue())


def _animation(picture: Picture) -> Iterator[Chunk]:
    """The first frame is stored as a still is. Without a duration, it is only a poster."""
    first = picture.frames[0]
    timed = [frame for frame in picture.frames if frame.duration is not None]
    header, *first_data = png_strips.pixel_chunks(first.pixels)
    yield header
    yield b"acTL", struct.pack(">II", len(timed), picture.plays)
    if first.duration is None:
        yield from first_data
    sequence = count()
    for frame, left, top, region in samples.changed_regions(timed):
        height, width = region.shape[:2]
        delay = _delay_fraction(frame.duration or 0)
        yield b"fcTL", struct.pack(">5I2H2x", next(sequence), width, height, left, top, *delay)
        if frame is first:
            yield from first_data
        else:
            _, *data = png_strips.pixel_chunks(region)
            for _, body in data:
                yield b"fdAT", next(sequence).to_bytes(4) + body


def _delay_fraction(milliseconds: float) -> tuple[int, int]:
    seconds = min(milliseconds / 1000, _LONGEST_DELAY)
    largest_denominator = int(_LARGEST_TERM / max(seconds, 1))
    return Fraction(seconds).limit_denominator(largest_denominator).as_integer_ratio()


CODEC = Codec(decode, encode)
