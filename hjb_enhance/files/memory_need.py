"""How much memory a picture needs, judged from its header without decoding it."""

import re
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hjb_enhance.files import library_logs
from hjb_enhance.files.formats import RAW, UNLISTED, Format, format_of_content
from hjb_enhance.files.picture import SizeCheck
from hjb_enhance.files.raw_files import has_raw_name, holds_raw

# A codec may meet the size of a tile or a thumbnail before that of the picture.
_LARGEST_PART = 1 << 20
_OUT_OF_MEMORY = re.compile(
    r"(out.of|insufficient|allocate) memory|bad_alloc|start new thread|failed to map segment", re.I
)


class _SizeKnown(BaseException):
    """Stops a codec. It is no `Exception`, so that the codec cannot take it for damage."""

    def __init__(self, pixels: int) -> None:
        self.pixels = pixels


class _StopAtSize(SizeCheck):
    def __call__(self, pixels: int) -> None:
        if pixels > _LARGEST_PART:
            raise _SizeKnown(pixels)


def declared_pixels(path: Path) -> int:
    """How many pixels a file declares. It is 0 for one that is small, or cannot be read."""
    with suppress(OSError), path.open("rb") as stream:
        head = stream.read(1024)
        is_raw = has_raw_name(path) or holds_raw(stream, head)
        return _pixels_in(stream, RAW if is_raw else format_of_content(head) or UNLISTED)
    return 0


def failed_for_memory(error: Exception, stream: BinaryIO, source: Format) -> bool:
    """Whether a codec that raised `error` on this stream lacked memory, and found no damage.

    Some libraries say so. Others report any failure as broken data, and are given the benefit of
    the doubt if the memory that the picture needs cannot be had.
    """
    if _OUT_OF_MEMORY.search(str(error)):
        return True
    try:
        # This only reserves addresses: no page is touched.
        np.empty(_pixels_in(stream, source) * source.peak_bytes_per_pixel, np.uint8)
    except MemoryError:
        return True
    return False


def _pixels_in(stream: BinaryIO, source: Format) -> int:
    try:
        with suppress(Exception), library_logs.unprinted():
            stream.seek(0)
            # Every codec checks the size before it allocates pixels.
            source.codec.decode(stream, _StopAtSize(_LARGEST_PART))
    except _SizeKnown as known:
        return known.pixels
    return 0
