"""BMP, through Pillow, whose writer drops alpha; imagecodecs' keeps it."""

import io
import struct
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import Image
from PIL.BmpImagePlugin import BmpImageFile

from hjb_enhance.files import color_spaces, samples
from hjb_enhance.files.codecs import Codec
from hjb_enhance.files.picture import Frame, Picture, SizeCheck
from hjb_enhance.pixels.layout import as_rgb, has_alpha
from hjb_enhance.pixels.pillow_images import image_of

_DEFAULT_DPI = (96.0, 96.0)
# Places in the file: the header, and in its versions 4 and 5, the colour space and the profile.
_HEADER, _SPACE, _PROFILE, _HEADER_END = 14, 70, 122, 138
_CALIBRATED, _EMBEDDED, _LINKED = bytes(4), b"DEBM", b"KNIL"
_PERCEPTUAL, _BIT_FIELDS = 4, 3


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    image = BmpImageFile(stream)
    check_size(image.width * image.height)
    picture = Picture("BMP", samples.frames_of(image))
    if all(dpi := image.info.get("dpi", (0, 0))):
        picture.frames[0].metadata.dpi = dpi
    _read_color_space(stream, picture)
    return picture


def _read_color_space(stream: BinaryIO, picture: Picture) -> None:
    frame = picture.frames[0]
    stream.seek(0)
    head = stream.read(_HEADER_END)
    head = head[: _HEADER + int.from_bytes(head[_HEADER : _HEADER + 4], "little")]
    space = head[_SPACE : _SPACE + 4]
    if space == _EMBEDDED and len(head) == _HEADER_END:
        offset, size = struct.unpack_from("<4xII", head, _PROFILE)
        if _HEADER + offset + size > stream.seek(0, io.SEEK_END):
            picture.note("its colour profile is cut short, and was left out")
        else:
            stream.seek(_HEADER + offset)
            frame.metadata.icc = stream.read(size)
    elif space == _LINKED:
        picture.note("its colour profile is in another file, and was not read: taken as sRGB")
    elif space == _CALIBRATED and len(head) >= _PROFILE:
        *ends, _, gamma, _ = struct.unpack_from("<9i3I", head, _SPACE + 4)
        corners, points = np.reshape(ends, (3, 3)) / 2**30, None
        sums = corners.sum(axis=1, keepdims=True)
        if (sums > 0).all():
            # They should be XYZ and add up to white, but most writers store chromaticities.
            white = corners.sum(axis=0)[:2] / sums.sum()
            white = color_spaces.D65 if np.allclose(sums, 1, atol=0.01) else white
            points = (*white, *(corners / sums)[:, :2].ravel())
        curve = gamma / 2**16 if gamma >= 2**16 else None
        frame.metadata.icc = color_spaces.profile_for(points, curve, grey=False)


def encode(picture: Picture, stream: BinaryIO) -> None:
    (frame,) = picture.frames
    coded = _coded(frame)
    stream.write(_with_profile(coded, frame.metadata.icc) if frame.metadata.icc else coded)


def _with_profile(coded: bytes, icc: bytes) -> bytes:
    """The same file with a header of version 5, and the profile at its end."""
    pixels_start, size = struct.unpack_from("<II", coded, 10)
    if size == 40 and coded[30] == _BIT_FIELDS:  # the masks after it become part of the header
        size += 12
    head = bytearray(coded[: _HEADER + size][:_SPACE].ljust(_HEADER_END, b"\0"))
    rest = coded[_HEADER + size :]
    end = _HEADER_END + len(rest)
    struct.pack_into("<I", head, 2, end + len(icc))
    struct.pack_into("<II", head, 10, pixels_start + end - len(coded), _HEADER_END - _HEADER)
    head[_SPACE : _SPACE + 4] = _EMBEDDED
    struct.pack_into("<III", head, _PROFILE, _PERCEPTUAL, end - _HEADER, len(icc))
    return bytes(head) + rest + icc


def _coded(frame: Frame) -> bytes:
    dpi = frame.metadata.dpi or _DEFAULT_DPI
    if has_alpha(frame.pixels):
        pixels = np.ascontiguousarray(as_rgb(frame.pixels))
        coded = bytearray(imagecodecs.bmp_encode(pixels))
        struct.pack_into(
            "<II", coded, 38, *(min(round(value / 0.0254), 2**31 - 1) for value in dpi)
        )
        return bytes(coded)
    palette = samples.palette_of(frame)
    if frame.bilevel:
        image = Image.fromarray(samples.bits_of(frame))
    elif frame.indices is not None and palette is not None and len(palette) <= 256:
        image = samples.indexed_image(frame.indices, palette)
    else:
        image = image_of(frame.pixels)
    image.save(stream := io.BytesIO(), "BMP", dpi=dpi)
    return stream.getvalue()


CODEC = Codec(decode, encode)
