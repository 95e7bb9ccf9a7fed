"""Choose the quality of lossy output."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from hjb_enhance.arrays import Array, patch_lines
from hjb_enhance.files.picture import Picture

DEFAULT_QUALITY = 90
_CANDIDATES = (40, 50, 60, 70, 80, 85, 90, 95)
_TILE, _TILES = 128, 4


def take_specimen(picture: Picture, file_size: int) -> None:
    """Keep a mosaic of the original, with its share of the file's bytes."""
    frame = picture.frames[0]
    if len(picture.frames) > 1:
        return
    picks = [patch_lines(side, _TILE, _TILES, multiple=16) for side in frame.pixels.shape[:2]]
    mosaic = frame.pixels[np.ix_(*picks)]
    metadata = frame.metadata
    coded = file_size - sum(
        len(block or b"") for block in (metadata.icc, metadata.exif, metadata.xmp)
    )
    picture.specimen = mosaic, coded * mosaic.size / frame.pixels.size


def choose_quality(picture: Picture, name: str, encode: Callable[[Array, int], bytes]) -> int:
    """The stated quality, or else the one that spends as many bytes as the source did."""
    if picture.quality is not None:
        return picture.quality
    if picture.specimen is None or picture.format != name:
        return DEFAULT_QUALITY
    pixels, size = picture.specimen
    found = bisect_left(_CANDIDATES[:-1], size, key=lambda quality: len(encode(pixels, quality)))
    return _CANDIDATES[found]
