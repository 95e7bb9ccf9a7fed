"""Learn the size of a picture from its header, without decoding it."""

from contextlib import suppress
from pathlib import Path

from hjb_enhance.files import library_logs
from hjb_enhance.files.formats import RAW, format_of_content
from hjb_enhance.files.picture import SizeCheck
from hjb_enhance.files.raw_files import has_raw_name, holds_raw

# A codec may meet the size of a tile or a thumbnail before that of the picture.
_LARGEST_PART = 1 << 20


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
    try:
        with suppress(Exception), library_logs.unprinted(), path.open("rb") as stream:
            head = stream.read(1024)
            is_raw = has_raw_name(path) or holds_raw(stream, head)
            if found := RAW if is_raw else format_of_content(head):
                stream.seek(0)
                # Every codec checks the size before it allocates pixels.
                found.codec.decode(stream, _StopAtSize(_LARGEST_PART))
    except _SizeKnown as known:
        return known.pixels
    return 0
