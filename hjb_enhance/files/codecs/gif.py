"""GIF, through Pillow, a frame at a time: its own writer would merge repeated frames."""

import struct
from typing import BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image

from hjb_enhance.arrays import Array
from hjb_enhance.files import samples
from hjb_enhance.files.picture import TRUNCATED, Picture, SizeCheck, UnsupportedError
from hjb_enhance.pixels.layout import as_rgb, has_alpha

_KEEP, _CLEAR = 1, 2
_COMMENT = b"\x21\xfe"


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    width, height = struct.unpack("<6xHH", stream.read(10))
    check_size(width * height)
    stream.seek(0)
    image = GifImagePlugin.GifImageFile(stream)
    check_size(image.width * image.height * image.n_frames)
    repeats, comment = image.info.get("loop"), image.info.get("comment")
    try:
        picture = Picture("GIF", samples.frames_of(image))
    except (OSError, EOFError) as error:
        raise UnsupportedError(TRUNCATED) from error
    picture.plays = 1 if repeats is None else repeats and repeats + 1
    if comment:
        picture.frames[0].metadata.remarks.append((_COMMENT, comment))
    return picture


def encode(picture: Picture, stream: BinaryIO) -> None:
    frames = picture.frames
    height, width = frames[0].pixels.shape[:2]
    # A global palette of two colours, which no frame uses, for readers that expect one.
    stream.write(b"GIF89a" + struct.pack("<HHBBB", width, height, 0xF0, 0, 0) + bytes(6))
    if len(frames) > 1 and picture.plays != 1:
        repeats = min(max(picture.plays - 1, 0), 65535)
        stream.write(b"\x21\xff\x0bNETSCAPE2.0\x03\x01" + struct.pack("<HB", repeats, 0))
    for introducer, text in frames[0].metadata.remarks:
        blocks = (text[start : start + 255] for start in range(0, len(text), 255))
        stream.write(introducer + b"".join(bytes([len(block)]) + block for block in blocks) + b"\0")
    # A pixel can turn clear only if the frame before it is wiped, so then each is written whole.
    see_through = any(has_alpha(f.pixels) and f.pixels[..., -1].min() < 255 for f in frames)
    whole = [(frame, 0, 0, frame.pixels) for frame in frames]
    for frame, left, top, region in whole if see_through else samples.changed_regions(frames):
        image, options = _indexed(as_rgb(region), see_through, picture)
        options |= {"disposal": _CLEAR if see_through else _KEEP, "include_color_table": True}
        options["duration"] = 10 * round((frame.duration or 0) / 10)
        stream.writelines(GifImagePlugin.getdata(image, (left, top), **options))
    stream.write(b";")


def _indexed(
    pixels: Array, see_through: bool, picture: Picture
) -> tuple[Image.Image, dict[str, int]]:
    rgb = pixels[..., :3]
    clear = pixels[..., 3] < 128 if has_alpha(pixels) else np.zeros(rgb.shape[:2], bool)
    if has_alpha(pixels) and not np.isin(pixels[..., 3], (0, 255)).all():
        picture.note("GIF holds no partial transparency: each pixel became clear or opaque")
    packed = rgb.astype(np.uint32) @ np.array([1, 1 << 8, 1 << 16], np.uint32)
    colors = np.unique(packed[~clear])
    if len(colors) + clear.any() <= 256:
        palette = colors.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3]
        indices = np.searchsorted(colors, packed)
    else:
        picture.note("GIF holds 256 colours a frame: the colours were reduced")
        reduced = Image.fromarray(np.ascontiguousarray(rgb)).quantize(256 - see_through)
        palette = np.array(reduced.getpalette(), np.uint8).reshape(-1, 3)
        indices = np.array(reduced)
    options = {}
    if see_through and len(palette) < 256:
        indices[clear] = options["transparency"] = len(palette)
        palette = np.vstack([palette, np.zeros((1, 3), np.uint8)])
    return samples.indexed_image(indices, palette), options
