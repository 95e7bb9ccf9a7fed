"""Read any supported file, by its content."""

import logging
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hjb_enhance.errors import cause_of, file_error
from hjb_enhance.files.formats import NAMES, format_of_content
from hjb_enhance.files.metadata import exif, xmp
from hjb_enhance.files.picture import TRUNCATED, Metadata, Picture, UnsupportedError
from hjb_enhance.settings import DEFAULT_MAX_PIXELS

# Without a handler, these libraries print their remarks on odd files, naming none.
for _library in ("imagecodecs", "tifffile"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


def read_picture(path: Path, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    try:
        stream = path.open("rb")
    except (OSError, ValueError) as error:
        raise file_error(path, f"cannot read: {cause_of(error)}") from error
    with stream:
        return read_stream(stream, path, max_pixels)


def read_stream(
    stream: BinaryIO, name: str | Path, max_pixels: int = DEFAULT_MAX_PIXELS
) -> Picture:
    """`stream` is seekable and at its start. `name` stands for it in messages."""

    def check_size(pixels: int) -> None:
        if pixels > max_pixels:
            raise UnsupportedError(
                f"{pixels:,} pixels is past the limit of {max_pixels:,}; raise it with --max-pixels"
            )

    found = None
    try:
        head = stream.read(1024)
        if not head:
            raise UnsupportedError("the file is empty")
        if not (found := format_of_content(head)):
            raise UnsupportedError(f"not a picture in a known format ({NAMES})")
        stream.seek(0)
        picture: Picture = found.codec.decode(stream, check_size)
        if not picture.frames or not all(frame.pixels.size for frame in picture.frames):
            raise UnsupportedError(TRUNCATED)
    except (UnsupportedError, MemoryError) as error:
        raise file_error(name, cause_of(error)) from error
    except Exception as error:  # codecs raise all sorts for damaged data
        problem = f"damaged or unsupported {found.name}" if found else "cannot read"
        raise file_error(name, f"{problem}: {cause_of(error)}") from error
    for frame in picture.frames:
        frame.pixels = np.require(np.atleast_3d(frame.pixels), requirements=["C", "W"])
        _tidy(frame.metadata, picture)
    return picture


def _tidy(metadata: Metadata, picture: Picture) -> None:
    """Drop what would go stale, and read what EXIF says of how to show the picture."""
    if metadata.xmp:
        metadata.xmp = xmp.without_extra_pictures(metadata.xmp)
    if metadata.exif:
        try:
            metadata.exif, whole = exif.without_thumbnails(metadata.exif)
            metadata.orientation = exif.orientation(metadata.exif)
            metadata.dpi = metadata.dpi or exif.resolution(metadata.exif)
        except ValueError:
            metadata.exif = None
            picture.note("its EXIF is damaged, and was left out")
        else:
            if not whole:
                picture.note("its EXIF is partly damaged; what could be read was kept")
    if metadata.exif and not 1 <= metadata.orientation <= 8:
        picture.note(f"EXIF orientation {metadata.orientation} is not valid; taken as upright")
        metadata.exif, metadata.orientation = exif.set_upright(metadata.exif), 1
