"""GIF, through Pillow, a frame at a time: its own writer would merge repeated frames."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image

from hjb_enhance.arrays import Array
from hjb_enhance.files import samples
from hjb_enhance.files.codecs import Codec
from hjb_enhance.files.picture import (
    CREDENTIALS,
    PIXEL_SHAPE,
    TRUNCATED,
    Metadata,
    NativeBlock,
    Picture,
    SizeCheck,
    UnsupportedError,
    label_text,
)
from hjb_enhance.pixels.layout import as_rgb, has_alpha

_DISPOSE_KEEP, _DISPOSE_CLEAR = 1, 2
# The first byte of a block, and the second of an extension.
_EXTENSION, _IMAGE = 0x21, 0x2C
_PLAIN_TEXT, _CONTROL, _COMMENT, _APPLICATION = 0x01, 0xF9, 0xFE, 0xFF
# The labels of application extensions, each after a byte for its length.
_ICC = b"\x0bICCRGBG1012"
_XMP = b"\x0bXMP DataXMP"
_LOOPS = (b"\x0bNETSCAPE2.0", b"\x0bANIMEXTS1.0")
_LOOP_COUNT_START = b"\3\1"
# XMP is stored whole. Wherever a reader that takes it for blocks lands, this leads to the end.
_XMP_END = b"\1" + bytes(range(255, -1, -1)) + b"\0"
_ASPECT = "aspect"
# Offsets in the file's header, and in a frame's.
_HEADER_FLAGS, _HEADER_ASPECT, _HEADER_BYTES = 10, 12, 13
_FRAME_FLAGS, _FRAME_HEADER_BYTES = 9, 10
_SQUARE_PIXELS = (0, 49)


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    data = stream.read()
    width, height = struct.unpack_from("<HH", data, 6)
    check_size(width * height)
    picture = Picture("GIF", [], plays=1)
    metadata = Metadata()
    if data[_HEADER_ASPECT] not in _SQUARE_PIXELS:
        metadata.technical.append(NativeBlock(_ASPECT, data[_HEADER_ASPECT], PIXEL_SHAPE))
    pixel_blocks, count = [], 0
    for block in _blocks(data, picture):
        if block[0] == _IMAGE:  # a frame may reach past the canvas, which then grows
            left, top, across, down = struct.unpack_from("<4H", block, 1)
            width, height = max(width, left + across), max(height, top + down)
            count += 1
        if block[0] != _EXTENSION or block[1] == _CONTROL:
            pixel_blocks.append(block)
        else:
            _read_extension(block, metadata, picture)
    check_size(width * height * count)
    try:
        image = GifImagePlugin.GifImageFile(io.BytesIO(b"".join(pixel_blocks) + b";"))
        picture.frames = samples.frames_of(image)
    except (OSError, EOFError, SyntaxError) as error:
        raise UnsupportedError(TRUNCATED) from error
    picture.frames[0].metadata = metadata
    return picture


def _blocks(data: bytes, picture: Picture) -> Iterator[bytes]:
    """The header with its palette, then each extension and each frame."""

    def palette_size(flags: int) -> int:
        has_palette, bits = flags & 0x80, (flags & 7) + 1
        return 3 * 2**bits if has_palette else 0

    position = _HEADER_BYTES + palette_size(data[_HEADER_FLAGS])
    yield data[:position]
    while position < len(data) and data[position] != ord(";"):
        start, position = position, position + 1
        if data[start] not in (_EXTENSION, _IMAGE):
            continue
        try:
            if data[start] == _IMAGE:
                position = start + _FRAME_HEADER_BYTES + palette_size(data[start + _FRAME_FLAGS])
            position += 1  # an extension's kind, or a frame's code size
            # Then come sub-blocks, each after a byte for its length, up to an empty one.
            while position != len(data) and data[position]:
                position += data[position] + 1
        except IndexError:
            raise UnsupportedError(TRUNCATED) from None
        position += 1
        yield data[start:position]
    if data[position + 1 :].strip(b"\0;"):
        picture.lose("the data after the picture")


def _read_extension(block: bytes, metadata: Metadata, picture: Picture) -> None:
    kind = block[1]
    label_end = 2 + len(_XMP)  # every application's label has that length
    label, body = block[2:label_end], block[label_end:]
    if kind == _PLAIN_TEXT:
        picture.lose("its plain-text overlay")
    elif kind != _APPLICATION:
        name = "comments" if kind == _COMMENT else f"extension {kind}"
        metadata.remarks.append(NativeBlock(kind, block, name))
    elif label in _LOOPS:
        if body.startswith(_LOOP_COUNT_START):
            repeats = int.from_bytes(body[2:4], "little")
            picture.plays = repeats + 1 if repeats else 0
    elif label == _ICC:
        pieces, position = [], 0
        while position < len(body):
            pieces.append(body[position + 1 : position + 1 + body[position]])
            position += 1 + body[position]
        metadata.icc = b"".join(pieces)
    elif label == _XMP and body.endswith(_XMP_END) and not metadata.xmp:
        metadata.xmp = body.removesuffix(_XMP_END)
    elif label.startswith(b"\x0bC2PA_GIF"):
        picture.note(CREDENTIALS)
    else:
        metadata.remarks.append(NativeBlock(kind, block, f"the {label_text(label[1:])} extension"))


def _extensions(metadata: Metadata) -> Iterator[bytes]:
    introducer = bytes([_EXTENSION, _APPLICATION])
    if icc := metadata.icc:
        pieces = (icc[start : start + 255] for start in range(0, len(icc), 255))
        yield introducer + _ICC + b"".join(bytes([len(piece)]) + piece for piece in pieces) + b"\0"
    if metadata.xmp:
        # A zero would end the extension. XML has none, but some writers pad with them.
        yield introducer + _XMP + metadata.xmp.replace(b"\0", b"") + _XMP_END
    yield from (block for _, block, _ in metadata.remarks)


def encode(picture: Picture, stream: BinaryIO) -> None:
    frames = picture.frames
    height, width = frames[0].pixels.shape[:2]
    aspect = frames[0].metadata.technical_value(_ASPECT) or 0
    # A global palette of two colours, which no frame uses, for readers that expect one.
    stream.write(b"GIF89a" + struct.pack("<HHBBB", width, height, 0xF0, 0, aspect) + bytes(6))
    if len(frames) > 1 and picture.plays != 1:
        repeats = min(max(picture.plays - 1, 0), 65535)
        stream.write(bytes([_EXTENSION, _APPLICATION]) + _LOOPS[0] + _LOOP_COUNT_START)
        stream.write(struct.pack("<HB", repeats, 0))
    stream.writelines(_extensions(frames[0].metadata))
    # A pixel can turn clear only if the frame before it is wiped, so then each is written whole.
    has_transparency = any(has_alpha(f.pixels) and f.pixels[..., -1].min() < 255 for f in frames)
    clock = 0.0
    whole = [(frame, 0, 0, frame.pixels) for frame in frames]
    for frame, left, top, region in whole if has_transparency else samples.changed_regions(frames):
        image, options = _indexed(as_rgb(region), has_transparency, picture)
        options |= {
            "disposal": _DISPOSE_CLEAR if has_transparency else _DISPOSE_KEEP,
            "include_color_table": True,
        }
        # GIF counts hundredths of a second. Rounding the clock, not each frame, keeps the pace.
        start, clock = clock, clock + (frame.duration or 0)
        options["duration"] = 10 * min(round(clock / 10) - round(start / 10), 65535)
        stream.writelines(GifImagePlugin.getdata(image, (left, top), **options))
    stream.write(b";")


def _indexed(
    pixels: Array, has_transparency: bool, picture: Picture
) -> tuple[Image.Image, dict[str, int]]:
    """A palette image of the pixels, and Pillow's option for its transparent index, if any."""
    rgb = pixels[..., :3]
    clear = pixels[..., 3] < 128 if has_alpha(pixels) else np.zeros(rgb.shape[:2], bool)
    if has_alpha(pixels) and not np.isin(pixels[..., 3], (0, 255)).all():
        picture.note("GIF holds no partial transparency: each pixel became clear or opaque")
    packed = rgb.astype(np.uint32) @ np.array([1, 1 << 8, 1 << 16], np.uint32)
    colors = np.unique(packed[~clear])
    if len(colors) <= (255 if clear.any() else 256):
        palette = colors.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3]
        indices = np.searchsorted(colors, packed)
    else:
        picture.note("GIF holds 256 colours a frame: the colours were reduced")
        reduced = Image.fromarray(np.ascontiguousarray(rgb)).quantize(
            255 if has_transparency else 256
        )
        palette = np.array(reduced.getpalette(), np.uint8).reshape(-1, 3)
        indices = np.array(reduced)
    options = {}
    if has_transparency and len(palette) < 256:
        indices[clear] = options["transparency"] = len(palette)
        palette = np.vstack([palette, np.zeros((1, 3), np.uint8)])
    return samples.indexed_image(indices, palette), options


CODEC = Codec(decode, encode)
