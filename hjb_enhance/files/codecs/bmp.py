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
_HEADER = 14
_SPACE = 70
_PROFILE = 122
_HEADER_END = 138
_FILE_SIZE = 2
_PIXELS_OFFSET = 10
_COMPRESSION = 30
_RESOLUTION = 38
_VERSION_3_SIZE, _MASKS_SIZE = 40, 12
# Kinds of colour space. The last two are words, stored backwards.
_CALIBRATED, _EMBEDDED, _LINKED = bytes(4), b"DEBM", b"KNIL"
_PERCEPTUAL_INTENT, _BIT_FIELDS = 4, 3
_METRES_PER_INCH = 0.0254


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    image = BmpImageFile(stream)
    check_size(image.width * image.height)
    picture = Picture("BMP", samples.frames_of(image))
    dpi = image.info.get("dpi", (0, 0))
    if all(dpi):
        picture.frames[0].metadata.dpi = dpi
    _read_color_space(stream, picture)
    return picture


def _read_color_space(stream: BinaryIO, picture: Picture) -> None:
    frame = picture.frames[0]
    stream.seek(0)
    head = stream.read(_HEADER_END)
    header_size = int.from_bytes(head[_HEADER : _HEADER + 4], "little")
    head = head[: _HEADER + header_size]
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
        frame.metadata.icc = _calibrated_profile(head)


def _calibrated_profile(head: bytes) -> bytes | None:
    """From the header's three primaries, in 2.30 fixed point, and green's gamma, in 16.16."""
    *numbers, _, gamma, _ = struct.unpack_from("<9i3I", head, _SPACE + 4)
    primaries = np.reshape(numbers, (3, 3)) / 2**30
    sums = primaries.sum(axis=1, keepdims=True)
    chromaticities = None
    if (sums > 0).all():
        # They should be XYZ and add up to white, but most writers store chromaticities.
        white = primaries.sum(axis=0)[:2] / sums.sum()
        white = color_spaces.D65 if np.allclose(sums, 1, atol=0.01) else white
        chromaticities = (*white, *(primaries / sums)[:, :2].ravel())
    curve = gamma / 2**16 if gamma >= 2**16 else None
    return color_spaces.profile_for(chromaticities, curve, grey=False)


def encode(picture: Picture, stream: BinaryIO) -> None:
    (frame,) = picture.frames
    coded = _coded(frame)
    stream.write(_with_profile(coded, frame.metadata.icc) if frame.metadata.icc else coded)


def _with_profile(coded: bytes, icc: bytes) -> bytes:
    """The same file with a header of version 5, and the profile at its end."""
    pixels_start, size = struct.unpack_from("<II", coded, _PIXELS_OFFSET)
    if size == _VERSION_3_SIZE and coded[_COMPRESSION] == _BIT_FIELDS:
        size += _MASKS_SIZE  # they follow this header, and are part of the new one
    head = bytearray(coded[: _HEADER + size][:_SPACE].ljust(_HEADER_END, b"\0"))
    rest = coded[_HEADER + size :]
    end = _HEADER_END + len(rest)
    struct.pack_into("<I", head, _FILE_SIZE, end + len(icc))
    growth = end - len(coded)
    struct.pack_into("<II", head, _PIXELS_OFFSET, pixels_start + growth, _HEADER_END - _HEADER)
    head[_SPACE : _SPACE + 4] = _EMBEDDED
    struct.pack_into("<III", head, _PROFILE, _PERCEPTUAL_INTENT, end - _HEADER, len(icc))
    return bytes(head) + rest + icc


def _coded(frame: Frame) -> bytes:
    dpi = frame.metadata.dpi or _DEFAULT_DPI
    if has_alpha(frame.pixels):
        pixels = np.ascontiguousarray(as_rgb(frame.pixels))
        coded = bytearray(imagecodecs.bmp_encode(pixels))
        per_metre = [min(round(value / _METRES_PER_INCH), 2**31 - 1) for value in dpi]
        struct.pack_into("<II", coded, _RESOLUTION, *per_metre)
        return bytes(coded)
    palette = samples.palette_of(frame)
    if frame.bilevel:
        image = Image.fromarray(samples.bits_of(frame))
    elif frame.indices is not None and palette is not None and len(palette) <= 256:
        image = samples.indexed_image(frame.indices, palette)
    else:
        image = image_of(frame.pixels)
    stream = io.BytesIO()
    image.save(stream, "BMP", dpi=dpi)
    return stream.getvalue()


CODEC = Codec(decode, encode)
