"""Other still formats, through imageio. Only its Pillow plugin is used, and only for these kinds.

Its other plugins download libraries, unpickle or run programs; so does Pillow, for PostScript.
"""

import io
import re
import struct
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import imageio.v3 as imageio
import numpy as np
from PIL import Image
from PIL.ImageFile import ImageFile

from hjb_enhance.arrays import Array
from hjb_enhance.files import ink, samples
from hjb_enhance.files.codecs import Codec, other_metadata, other_psd
from hjb_enhance.files.formats import NAMES, OTHER_FORMATS, Feature, format_called, likely_format
from hjb_enhance.files.picture import TRUNCATED, Frame, Picture, SizeCheck, UnsupportedError
from hjb_enhance.pixels.layout import as_rgb, has_alpha

PLUGIN = "pillow"
# By Pillow's names for them.
READABLE = (
    *("BLP", "CUR", "DCX", "DDS", "DIB", "FTEX", "GBR", "ICNS", "ICO", "IM", "IMT", "JPEG2000"),
    *("MCIDAS", "MSP", "PCD", "PCX", "PIXAR", "QOI", "SGI", "SPIDER", "SUN", "TGA"),
    *("XBM", "XPM", "XVTHUMB"),
)
_WITH_PAGES = ("DCX", "IM", "SPIDER")
_MODES_READ_AS_STORED = ("L", "LA", "RGB", "RGBA", "CMYK", "F", "I")
_UNKNOWN = f"not a picture in a known format ({NAMES}, camera raw, TGA, JPEG 2000 and the like)"
_PFM_HEADER = re.compile(rb"P([Ff])\s+(\d+)\s+(\d+)\s+([-+.\deE]+)(?:\r\n|\s)")
# A codestream starts with these two markers. The first channel's depth is at a fixed place.
_JPEG2000_START, _JPEG2000_DEPTH_OFFSET = b"\xff\x4f\xff\x51", 42


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    head = stream.read(256)
    stream.seek(0)
    if head.startswith(other_psd.SIGNATURES):
        return other_psd.decode(stream, check_size)
    if pfm_header := _PFM_HEADER.match(head):
        return _decode_pfm(stream, pfm_header, check_size)
    try:
        return _decode_with_pillow(stream, check_size)
    except Image.DecompressionBombError as error:
        # Pillow's own limit still guards the pictures inside an icon or a texture.
        raise UnsupportedError("a picture inside it is too large") from error


def _decode_with_pillow(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    image = _open_header(stream)
    count = getattr(image, "n_frames", 1) if image.format in _WITH_PAGES else 1
    check_size(image.width * image.height * count)
    stream.seek(0)
    data = stream.read()
    picture = Picture(image.format or "", [])
    if image.format == "JPEG2000" and (bits := _jpeg2000_bits(data)) > 8:
        picture.frames.append(_deep_jpeg2000(data, bits, picture))
    else:
        total_pixels = 0
        for page in range(count):
            if page:
                image.seek(page)
            total_pixels += image.width * image.height
            check_size(total_pixels)
            picture.frames.append(_frame(_read_page(image, data), image.mode))
    picture.frames[0].metadata = other_metadata.read_metadata(image, data, picture)
    return picture


def _open_header(stream: BinaryIO) -> ImageFile:
    """Like `Image.open`, but without Pillow's pixel limit, and with the reason for a refusal."""
    Image.init()
    head = stream.read(16)
    # Some formats, such as TGA, have no signature: only the name says what was meant.
    named = likely_format(Path(str(getattr(stream, "name", ""))))
    suspected = named.name if named in OTHER_FORMATS else None
    for name in Image.ID:
        open_as, has_signature = Image.OPEN[name]
        if has_signature and not has_signature(head):
            continue
        stream.seek(0)
        try:
            image = open_as(stream, "")
        except (SyntaxError, IndexError, TypeError, struct.error):  # Pillow's ways of declining
            if has_signature is not None and name in READABLE:
                suspected = suspected or name
            continue
        if image.format not in READABLE:
            raise UnsupportedError(f"{image.format} is not among the formats that are read")
        return image
    if suspected:
        raise UnsupportedError(f"damaged, or a kind of {suspected} that is not supported")
    raise UnsupportedError(_UNKNOWN)


def _read_page(image: ImageFile, data: bytes) -> Array:
    """The pixels of the page that `image` is at. `data` is the whole file."""
    mode = _mode_for(image)
    # imageio obeys Pillow's pixel limit, which belongs to the calling program and must stay.
    if Image.MAX_IMAGE_PIXELS and image.width * image.height > Image.MAX_IMAGE_PIXELS:
        return np.array(image.convert(mode) if mode else image)
    return imageio.imread(io.BytesIO(data), plugin=PLUGIN, index=image.tell(), mode=mode)


def _decode_pfm(stream: BinaryIO, header: re.Match[bytes], check_size: SizeCheck) -> Picture:
    """Pillow reads only the grey kind. Rows run upwards, and the scale's sign is the byte order."""
    kind, width, height, scale = header.groups()
    shape = int(height), int(width), 3 if kind == b"F" else 1
    check_size(shape[0] * shape[1])
    stream.seek(header.end())
    data, count = stream.read(), shape[0] * shape[1] * shape[2]
    if len(data) < 4 * count:
        raise UnsupportedError(TRUNCATED)
    stored = np.frombuffer(data, "<f4" if float(scale) < 0 else ">f4", count)
    return Picture("PFM", [_frame(stored.reshape(shape)[::-1], "F")])


def _mode_for(image: Image.Image) -> str | None:
    """The mode that Pillow should convert to; None for no conversion."""
    if image.mode == "LAB":
        raise UnsupportedError("the Lab colour space is not supported; convert it to RGB")
    if image.mode in _MODES_READ_AS_STORED or image.mode.startswith("I;16"):
        return None
    if image.mode == "1":
        return "L"
    return "RGBA" if image.has_transparency_data else "RGB"


def _frame(pixels: Array, mode: str) -> Frame:
    if mode == "CMYK":
        return Frame(ink.ink_to_rgb(pixels), ink=pixels)
    if mode in ("F", "I"):  # values outside 0..1 are scaled into it
        known = np.isfinite(pixels)
        low = float(pixels.min(initial=0, where=known))
        high = float(pixels.max(initial=1, where=known))
        pixels = ((pixels.astype(float) - low) / (high - low)).astype(np.float32)
    return Frame(pixels.astype(pixels.dtype.newbyteorder("="), copy=False), bilevel=mode == "1")


def _jpeg2000_bits(data: bytes) -> int:
    """The depth of the first channel. It is stored less one, below a bit for the sign."""
    return (data[data.index(_JPEG2000_START) + _JPEG2000_DEPTH_OFFSET] & 0x7F) + 1


def _deep_jpeg2000(data: bytes, bits: int, picture: Picture) -> Frame:
    """Pillow would read deep colour as 8-bit."""
    pixels = np.atleast_3d(imagecodecs.jpeg2k_decode(data))
    if bits > 16 or pixels.shape[2] > 4:
        raise UnsupportedError("JPEG 2000 is supported up to 16 bits and four channels")
    if pixels.dtype.kind == "i":
        pixels = (pixels.astype(np.int32) + 2 ** (bits - 1)).astype(np.uint16)
    if bits < 16:
        pixels = samples.rescaled(pixels, 2**bits - 1, 65535)
        picture.stored_bits, picture.data_bits = bits, 16
    return Frame(pixels)


def encode(picture: Picture, stream: BinaryIO) -> None:
    """Write the first frame, always without loss."""
    target = format_called(picture.output_format)
    pixels = picture.frames[0].pixels
    if not target.can_hold(Feature.GREY) or (has_alpha(pixels) and target.name == "SGI"):
        pixels = as_rgb(pixels)
    pixels = np.ascontiguousarray(pixels if pixels.shape[2] > 1 else pixels[..., 0])
    is_bare_codestream = picture.output_extension in (".j2k", ".j2c")
    if pixels.dtype == np.uint16:  # only JPEG 2000 holds it
        container = "j2k" if is_bare_codestream else "jp2"
        stream.write(imagecodecs.jpeg2k_encode(pixels, codecformat=container, planar=False))
        return
    height, width = pixels.shape[:2]
    options: dict[str, dict[str, Any]] = {
        "JPEG2000": {"no_jp2": is_bare_codestream},
        "ICO": {"sizes": [(width, height)]},
        "TGA": {"rle": True},
    }
    usual_extension = target.extensions.split()[0]
    stream.write(
        imageio.imwrite(
            "<bytes>",
            pixels,
            plugin=PLUGIN,
            extension=usual_extension,
            is_batch=False,
            **options.get(target.name, {}),
        )
    )


CODEC = Codec(decode, encode)
