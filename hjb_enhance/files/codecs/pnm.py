"""PBM, PGM and PPM. Pillow would read 16-bit colour as 8-bit."""

import re
from typing import BinaryIO

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import samples
from hjb_enhance.files.codecs import Codec
from hjb_enhance.files.picture import (
    TRUNCATED,
    Frame,
    NativeBlock,
    Picture,
    SizeCheck,
    UnsupportedError,
)
from hjb_enhance.pixels.layout import full_scale

# The digit after the P. Kinds 1 to 3 are text, and 4 to 6 their binary forms.
_BILEVEL_KINDS, _COLOR_KINDS, _TEXT_KINDS = (1, 4), (3, 6), (1, 2, 3)
_COMMENT = re.compile(rb"#[^\r\n]*")
_NUMBER = rb"(?:\s|#[^\r\n]*[\r\n])+(\d+)"
_HEADER = re.compile(rb"P(?:[14]" + _NUMBER * 2 + rb"|[2356]" + _NUMBER * 3 + rb")\s")


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    if not (header := _HEADER.match(stream.read(1 << 16))):
        raise UnsupportedError(TRUNCATED)
    kind = int(header[0][1:2])
    is_bilevel, is_text = kind in _BILEVEL_KINDS, kind in _TEXT_KINDS
    width, height, *stated_top = (int(number) for number in header.groups() if number)
    top = 1 if is_bilevel else stated_top[0]
    check_size(width * height)
    if not 0 < top < 65536:
        raise ValueError(f"a largest value of {top}")
    stream.seek(header.end())
    data = stream.read()
    row_length = 3 * width if kind in _COLOR_KINDS else width
    if is_text:
        values, has_more = _text_rows(data, height, row_length, top, is_bilevel)
    elif is_bilevel:
        packed, has_more = _binary_rows(data, height, (width + 7) // 8, "u1")
        values = np.unpackbits(packed, axis=1, count=width)
    else:
        values, has_more = _binary_rows(data, height, row_length, ">u2" if top > 255 else "u1")
    if is_bilevel:  # 1 is black
        values = 1 - values
    pixels = samples.rescaled(values, top, 65535 if top > 255 else 255).reshape(height, width, -1)
    picture = Picture("PNM", [Frame(pixels, bilevel=is_bilevel)])
    if has_more:  # a file may hold several pictures, one after another
        picture.note("only its first picture was read; what follows was left out")
    if 255 < top < 65535:
        picture.stored_bits, picture.data_bits = top.bit_length(), 16
    comments = _COMMENT.findall(header[0] + data if is_text else header[0])
    picture.frames[0].metadata.remarks = [
        NativeBlock("#", comment, "comments") for comment in comments
    ]
    return picture


def _text_rows(
    data: bytes, height: int, row_length: int, top: int, is_bilevel: bool
) -> tuple[Array, bool]:
    """The samples, and whether more follow."""
    numbers = re.findall(rb"\d" if is_bilevel else rb"\d+", _COMMENT.sub(b"", data))
    count = height * row_length
    if len(numbers) < count:
        raise UnsupportedError(TRUNCATED)
    values = np.fromiter((min(int(number), top) for number in numbers), np.uint16, count)
    return values.reshape(height, row_length), len(numbers) > count


def _binary_rows(data: bytes, height: int, row_length: int, dtype: str) -> tuple[Array, bool]:
    """The samples, and whether more data follows."""
    size = height * row_length * np.dtype(dtype).itemsize
    if len(data) < size:
        raise UnsupportedError(TRUNCATED)
    values = np.frombuffer(data, dtype, height * row_length)
    return values.reshape(height, row_length), bool(data[size:].strip())


def encode(picture: Picture, stream: BinaryIO) -> None:
    (frame,) = picture.frames
    height, width, channels = frame.pixels.shape
    comments = b"".join(text + b"\n" for _, text, _ in frame.metadata.remarks)
    if frame.bilevel:
        stream.write(b"P4\n%b%d %d\n" % (comments, width, height))
        stream.write(np.packbits(~samples.bits_of(frame), axis=1).tobytes())
        return
    pixels, top = frame.pixels, full_scale(frame.pixels.dtype)
    if picture.stored_bits and top > 255:
        top = 2**picture.stored_bits - 1
        pixels = samples.rescaled(pixels, 65535, top)
    stream.write(b"P%d\n%b%d %d\n%d\n" % (5 if channels == 1 else 6, comments, width, height, top))
    stream.write(np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">")).data)


CODEC = Codec(decode, encode)
