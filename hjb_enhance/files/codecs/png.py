"""PNG and animated PNG. Pillow reads palettes and composes frames; libpng keeps 16 bits."""

import io
import struct
from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import Image
from PIL.PngImagePlugin import PngImageFile

from hjb_enhance.files import samples
from hjb_enhance.files.codecs import png_chunks
from hjb_enhance.files.codecs.png_chunks import Chunk
from hjb_enhance.files.picture import Frame, Picture, SizeCheck

_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"acTL", b"fcTL", b"fdAT")
_PALETTE = 3
# Higher levels take twice as long on photographs to save a few percent.
_COMPRESSION = 4


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    width, height, bits, color_type = struct.unpack(">16xIIBB", stream.read(26))
    check_size(width * height)
    stream.seek(0)
    chunks = png_chunks.split(stream.read())
    by_kind = dict(chunks)
    controls = [body for kind, body in chunks if kind == b"fcTL"] if b"acTL" in by_kind else []
    check_size(width * height * len(controls))
    bare = png_chunks.join(chunk for chunk in chunks if chunk[0] in _PIXEL_CHUNKS)
    if controls and bits == 16:
        pixels = imagecodecs.apng_decode(bare)
        frames = [Frame(frame) for frame in pixels.reshape(-1, height, width, _channels(by_kind))]
    elif controls or color_type == _PALETTE:
        frames = samples.frames_of(PngImageFile(io.BytesIO(bare)))
    else:
        frames = [Frame(imagecodecs.png_decode(bare), bilevel=bits == 1 and b"tRNS" not in by_kind)]
    picture = Picture("PNG", frames)
    if controls:
        announced, picture.plays = struct.unpack(">II", by_kind[b"acTL"])
        if announced > len(controls):
            raise ValueError("frames are missing")
        frames[0].duration = None  # a poster has no control chunk
        for frame, control in zip(reversed(frames), reversed(controls), strict=False):
            delay, per_second = struct.unpack_from(">HH", control, 20)
            frame.duration = 1000 * delay / (per_second or 100)
    if bits == 16 and (stated := by_kind.get(b"sBIT", b"\x10")[0]) < 16:
        # The standard scales such data to the full range, but some cameras do not.
        picture.data_bits = stated if frames[0].pixels.max() < 1 << stated else 16
    frames[0].metadata = png_chunks.read_metadata(chunks, picture)
    return picture


def _channels(by_kind: dict[bytes, bytes]) -> int:
    return {0: 1, 2: 3, 4: 2, 6: 4}[by_kind[b"IHDR"][9]] + (b"tRNS" in by_kind)


def encode(picture: Picture, stream: BinaryIO) -> None:
    first = picture.frames[0]
    header, *body = _animation(picture) if len(picture.frames) > 1 else _still(first)
    stream.write(png_chunks.join([header, *png_chunks.metadata_chunks(first.metadata), *body]))


def _still(frame: Frame) -> list[Chunk]:
    palette = samples.palette_of(frame) if frame.pixels.dtype == "uint8" else None
    if frame.bilevel:
        image = Image.fromarray(samples.bits_of(frame))
    elif palette is not None and frame.indices is not None and palette.shape[1] > 2:
        image = samples.indexed_image(frame.indices, palette)
    else:
        pixels = frame.pixels if frame.pixels.shape[2] > 1 else frame.pixels[..., 0]
        return png_chunks.split(imagecodecs.png_encode(np.ascontiguousarray(pixels), _COMPRESSION))
    image.save(coded := io.BytesIO(), "PNG")
    return png_chunks.split(coded.getvalue())


def _animation(picture: Picture) -> Iterator[Chunk]:
    timed = [frame for frame in picture.frames if frame.duration is not None]
    header, *first_data = _still(Frame(picture.frames[0].pixels))
    yield header
    yield b"acTL", struct.pack(">II", len(timed), picture.plays)
    if picture.frames[0].duration is None:
        yield from first_data
    sequence = count()
    for frame, left, top, region in samples.changed_regions(timed):
        seconds = min(frame.duration or 0, 6e7) / 1000
        delay = Fraction(seconds).limit_denominator(int(65535 / max(seconds, 1))).as_integer_ratio()
        height, width = region.shape[:2]
        yield b"fcTL", struct.pack(">5I2H2x", next(sequence), width, height, left, top, *delay)
        if frame is picture.frames[0]:
            yield from first_data
        else:
            for _, body in _still(Frame(region))[1:]:
                yield b"fdAT", next(sequence).to_bytes(4) + body
