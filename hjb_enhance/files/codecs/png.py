"""PNG and animated PNG. Pillow reads and writes palettes; libpng keeps 16 bits."""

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

from hjb_enhance.arrays import Array
from hjb_enhance.files import samples
from hjb_enhance.files.codecs import Codec, png_animation, png_chunks, png_metadata
from hjb_enhance.files.codecs.png_chunks import PIXEL_CHUNKS, Chunk
from hjb_enhance.files.picture import Frame, Picture, SizeCheck
from hjb_enhance.pixels.layout import colors_of, store_planes, to_planes

_PALETTE = 3
# Higher levels take twice as long on photographs to save a few percent.
_COMPRESSION = 4


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    width, height, bits, color_type = struct.unpack(">16xIIBB", stream.read(26))
    check_size(width * height)
    stream.seek(0)
    picture = Picture("PNG", [])
    chunks = png_chunks.split(stream.read(), picture)
    by_kind = dict(chunks)
    if chunks[0][0] != b"IHDR":
        raise ValueError("it does not start with its header")
    timed = sum(kind == b"fcTL" for kind, _ in chunks) if b"acTL" in by_kind else 0
    check_size(width * height * timed)
    if timed:
        announced, picture.plays = struct.unpack(">II", by_kind[b"acTL"])
        if announced > timed:
            raise ValueError("frames are missing")
        frames = png_animation.composed_frames(chunks)
    else:
        bare = png_chunks.join(chunk for chunk in chunks if chunk[0] in PIXEL_CHUNKS[:4])
        if color_type == _PALETTE:
            frames = samples.frames_of(PngImageFile(io.BytesIO(bare)))
        else:
            pixels = np.atleast_3d(imagecodecs.png_decode(bare))
            frames = [Frame(pixels, bilevel=bits == 1 and b"tRNS" not in by_kind)]
    picture.frames = frames
    if by_kind.get(b"cICP", b"")[3:] == b"\0":
        for frame in frames:
            _spread_narrow_range(colors_of(frame.pixels))
    if bits == 16 and (stated := (by_kind.get(b"sBIT") or b"\x10")[0]) in range(1, 16):
        # The standard scales such data to the full range, but some cameras do not.
        picture.data_bits = stated if frames[0].pixels.max() < 1 << stated else 16
    frames[0].metadata = png_metadata.read_metadata(chunks, picture)
    return picture


def _spread_narrow_range(colors: Array) -> None:
    """Video's black is at 16 and its white at 235, or 256 times that."""
    step = 1 / 255 if colors.dtype == np.uint8 else 256 / 65535
    store_planes((to_planes(colors) - 16 * step) / (219 * step), colors)


def encode(picture: Picture, stream: BinaryIO) -> None:
    first = picture.frames[0]
    coded = list(_animation(picture)) if len(picture.frames) > 1 else _still(first)
    pixels_start = next(n for n, (kind, _) in enumerate(coded) if kind in (b"IDAT", b"fcTL"))
    coded[pixels_start:pixels_start] = png_metadata.background_chunks(
        first.metadata, coded, picture
    )
    coded[1:1] = png_metadata.metadata_chunks(first.metadata)
    stream.write(png_chunks.join(coded))


def _still(frame: Frame) -> list[Chunk]:
    palette = samples.palette_of(frame) if frame.pixels.dtype == "uint8" else None
    if frame.bilevel:
        image = Image.fromarray(samples.bits_of(frame))
    elif palette is not None and frame.indices is not None and palette.shape[1] > 2:
        image = samples.indexed_image(frame.indices, palette)
    else:
        pixels = frame.pixels if frame.pixels.shape[2] > 1 else frame.pixels[..., 0]
        # imagecodecs' own estimate forgets the byte that starts each row.
        room = int(1.02 * (pixels.nbytes + len(pixels))) + 4096
        data = imagecodecs.png_encode(np.ascontiguousarray(pixels), _COMPRESSION, out=room)
        return png_chunks.split(data)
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


CODEC = Codec(decode, encode)
