"""Other still formats, through imageio. Only its Pillow plugin is used, and only for these kinds.

Its other plugins download libraries, unpickle or run programs; so does Pillow, for PostScript.
"""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import imagecodecs
import imageio.v3 as imageio
import numpy as np
from PIL import Image, UnidentifiedImageError

from hjb_enhance.arrays import Array
from hjb_enhance.files import ink, samples
from hjb_enhance.files.codecs import Codec, other_metadata
from hjb_enhance.files.formats import NAMES, Feature, format_called
from hjb_enhance.files.picture import Frame, Picture, SizeCheck, UnsupportedError
from hjb_enhance.pixels.layout import as_rgb, has_alpha

PLUGIN = "pillow"
# As Pillow calls them. Its PPM stands for PFM here; the rest of that family has its own codec.
READABLE = (
    *("BLP", "CUR", "DCX", "DDS", "DIB", "FTEX", "GBR", "ICNS", "ICO", "IM", "IMT", "JPEG2000"),
    *("MCIDAS", "MSP", "PCD", "PCX", "PIXAR", "PPM", "PSD", "QOI", "SGI", "SPIDER", "SUN", "TGA"),
    *("XBM", "XPM", "XVTHUMB"),
)
_PAGED = ("DCX", "IM", "SPIDER")
_AS_STORED = ("L", "LA", "RGB", "RGBA", "CMYK", "F", "I")
_UNKNOWN = f"not a picture in a known format ({NAMES}, camera raw, TGA, JPEG 2000 and the like)"


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    with _limited(check_size):
        try:
            header = Image.open(stream)
        except UnidentifiedImageError:
            raise UnsupportedError(_UNKNOWN) from None
        if header.format not in READABLE:
            raise UnsupportedError(f"{header.format} is not among the formats that are read")
        count = getattr(header, "n_frames", 1) if header.format in _PAGED else 1
        check_size(header.width * header.height * count)
        stream.seek(0)
        data = stream.read()
        picture = Picture(header.format or "", [])
        if (bits := _jpeg2000_bits(data) if header.format == "JPEG2000" else 8) > 8:
            picture.frames.append(_deep_jpeg2000(data, bits, picture))
        else:
            with imageio.imopen(io.BytesIO(data), "r", plugin=PLUGIN) as file:
                for index in range(count):
                    if index:
                        header.seek(index)
                    # Pillow counts a PSD's layers from 1, and starts at the finished picture.
                    pixels = file.read(index=header.tell(), mode=_mode_for(header))
                    picture.frames.append(_frame(pixels, header.mode))
    picture.frames[0].metadata = other_metadata.read_metadata(header, data, picture)
    return picture


@contextmanager
def _limited(check_size: SizeCheck) -> Iterator[None]:
    """Put our limit in the place of Pillow's, which also guards pictures inside pictures."""
    usual, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, check_size.limit
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            yield
    except (Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        check_size(int(re.findall(r"\d+", str(error))[0]))
        raise
    finally:
        Image.MAX_IMAGE_PIXELS = usual


def _mode_for(header: Image.Image) -> str | None:
    if header.mode == "LAB":
        raise UnsupportedError("the Lab colour space is not supported; convert it to RGB")
    if header.mode in _AS_STORED or header.mode.startswith("I;16"):
        return None
    return "L" if header.mode == "1" else "RGBA" if header.has_transparency_data else "RGB"


def _frame(pixels: Array, mode: str) -> Frame:
    if mode == "CMYK":
        return Frame(ink.ink_to_rgb(pixels), ink=pixels)
    if mode in ("F", "I"):
        known = np.isfinite(pixels)
        low, high = (
            float(pixels.min(initial=0, where=known)),
            float(pixels.max(initial=1, where=known)),
        )
        pixels = ((pixels.astype(float) - low) / (high - low)).astype(np.float32)
    return Frame(pixels.astype(pixels.dtype.newbyteorder("="), copy=False), bilevel=mode == "1")


def _jpeg2000_bits(data: bytes) -> int:
    """The first channel's, from the codestream's header."""
    return (data[data.index(b"\xff\x4f\xff\x51") + 42] & 0x7F) + 1


def _deep_jpeg2000(data: bytes, bits: int, picture: Picture) -> Frame:
    """Pillow would read deep colour as 8-bit."""
    pixels = np.atleast_3d(imagecodecs.jpeg2k_decode(data))
    if bits > 16 or pixels.shape[2] > 4:
        raise UnsupportedError("JPEG 2000 is supported up to 16 bits and four channels")
    if pixels.dtype.kind == "i":
        pixels = (pixels.astype(np.int32) + (1 << bits - 1)).astype(np.uint16)
    if bits < 16:
        pixels = samples.rescaled(pixels, 2**bits - 1, 65535)
        picture.stored_bits, picture.data_bits = bits, 16
    return Frame(pixels)


def encode(picture: Picture, stream: BinaryIO) -> None:
    target, extension = format_called(picture.output_format), picture.output_extension
    """Always without loss."""
    pixels = picture.frames[0].pixels
    if not target.can_hold(Feature.GREY) or (has_alpha(pixels) and target.name == "SGI"):
        pixels = as_rgb(pixels)
    pixels = np.ascontiguousarray(pixels if pixels.shape[2] > 1 else pixels[..., 0])
    bare = extension in (".j2k", ".j2c")
    if pixels.dtype == np.uint16:  # only JPEG 2000 holds it
        container = "j2k" if bare else "jp2"
        stream.write(imagecodecs.jpeg2k_encode(pixels, codecformat=container, planar=False))
        return
    options: dict[str, dict[str, Any]] = {
        "JPEG2000": {"no_jp2": bare},
        "ICO": {"sizes": [pixels.shape[1::-1]]},
        "TGA": {"rle": True},
    }
    usual = target.extensions.split()[0]
    stream.write(
        imageio.imwrite(
            "<bytes>",
            pixels,
            plugin=PLUGIN,
            extension=usual,
            is_batch=False,
            **options.get(target.name, {}),
        )
    )


CODEC = Codec(decode, encode)
