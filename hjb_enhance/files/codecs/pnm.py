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

_NUMBER = rb"(?:\s|#[^\r\n]*[\r\n])+(\d+)"
_HEADER = re.compile(rb"P(?:[14]" + _NUMBER * 2 + rb"|[2356]" + _NUMBER * 3 + rb")\s")


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    if not (header := _HEADER.match(stream.read(1 << 16))):
        raise UnsupportedError(TRUNCATED)
    kind = int(header[0][1:2])
    width, height, top = [*(int(group) for group in header.groups() if group), 1][:3]
    check_size(width * height)
    if not 0 < top < 65536:
        raise ValueError(f"a largest value of {top}")
    stream.seek(header.end())
    data, bilevel = stream.read(), kind in (1, 4)
    row = -(-width // 8) * 8 if kind == 4 else width * (3 if kind in (3, 6) else 1)
    values: Array
    if kind == 4:
        values = np.unpackbits(np.frombuffer(data, np.uint8))
    elif kind > 4:
        dtype = np.dtype(">u2" if top > 255 else "u1")
        values = np.frombuffer(data, dtype, len(data) // dtype.itemsize)
    else:
        text = re.sub(rb"#[^\r\n]*", b"", data)
        numbers = re.findall(rb"\d" if bilevel else rb"\d+", text)
        values = np.fromiter((min(int(number), top) for number in numbers), np.uint16)
    if len(values) < row * height:
        raise UnsupportedError(TRUNCATED)
    # A file may hold several pictures, one after another.
    surplus = len(values) > row * height
    if kind > 3:
        surplus = bool(data[row * height * values.itemsize // (8 if bilevel else 1) :].strip())
    values = values[: row * height].reshape(height, row)
    values = 1 - values[:, :width] if bilevel else values
    pixels = samples.rescaled(values, top, 65535 if top > 255 else 255).reshape(height, width, -1)
    picture = Picture("PNM", [Frame(pixels, bilevel=bilevel)])
    if surplus:
        picture.note("only its first picture was read; what follows was left out")
    if 255 < top < 65535:
        picture.stored_bits, picture.data_bits = top.bit_length(), 16
    comments = re.findall(rb"#[^\r\n]*", header[0] + (data if kind < 4 else b""))
    picture.frames[0].metadata.remarks = [
        NativeBlock("#", comment, "comments") for comment in comments
    ]
    return picture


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
    stream.write(pixels.astype(pixels.dtype.newbyteorder(">")).tobytes())


CODEC = Codec(decode, encode)
