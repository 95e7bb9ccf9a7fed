"""Choose the quality of lossy output, for formats that do not record the input's."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hjb_enhance.arrays import Array, patch_lines
from hjb_enhance.files.picture import Picture, QualitySample
from hjb_enhance.pixels.strips import in_threads

DEFAULT_QUALITY = 90
# Trials code a mosaic of square patches, with this side and so many each way.
_PATCH_SIDE = 128
_PATCHES_ACROSS = 4
# Two trials, side by side, tell which third of the range holds the answer. Two more narrow it.
_FIRST_TRIALS = (50, 80)
_SECOND_TRIALS = ((30, 40), (60, 70), (88, 95))
# The quality is lowered to keep a result within this many times the source's size.
_MOST_GROWTH = 1.3
_MOST_QUALITY_DROP = 20


def sample_for_quality(picture: Picture, coded_size: int) -> None:
    """Keep patches of the main frame, before it is enhanced, for `choose_quality`.

    `coded_size` counts that frame's coded pixels alone: no metadata, and no other picture.
    """
    pixels = picture.frames[0].pixels
    patches = _patches_of(pixels)
    picture.quality_sample = QualitySample(patches, coded_size * patches.size / pixels.size)


def choose_quality(
    picture: Picture, format_name: str, encode: Callable[[Array, int], bytes]
) -> int:
    """Return the picture's stated quality, or else estimate the one that the source was saved at.

    The estimate is the quality at which the original pixels take as many bytes as they did in the
    source. It is lowered if the enhanced pixels would take far more.

    `encode` gives the coded data for pixels at a quality. It is called from several threads.
    """
    if picture.quality is not None:
        return picture.quality
    if picture.quality_sample is None or picture.format != format_name:
        return DEFAULT_QUALITY
    original, source_size = picture.quality_sample

    def sizes_at(pixels: Array, qualities: Sequence[int]) -> dict[int, int]:
        sizes = in_threads(lambda quality: len(encode(pixels, quality)), qualities)
        return dict(zip(qualities, sizes, strict=True))

    trials = sizes_at(original, _FIRST_TRIALS)
    # No trial, one or both come out too small, which points to the low, middle or high third.
    third = sum(size < source_size for size in trials.values())
    trials |= sizes_at(original, _SECOND_TRIALS[third])
    matched = _quality_for(source_size, trials)
    # More contrast costs more bytes, but past a point they only record the source's noise.
    lowest = max(matched - _MOST_QUALITY_DROP, min(_SECOND_TRIALS[0]))
    enhanced = _patches_of(picture.frames[0].pixels)
    return _quality_for(_MOST_GROWTH * source_size, sizes_at(enhanced, (lowest, matched)))


def _quality_for(size: float, trials: dict[int, int]) -> int:
    """Return the quality that gives `size`, interpolated within `trials`: sizes by quality."""
    qualities = sorted(trials)
    # Size grows about exponentially with quality, though not strictly for a flat picture.
    log_sizes = np.maximum.accumulate(np.log([trials[quality] for quality in qualities]))
    return math.ceil(np.interp(math.log(max(size, 1)), log_sizes, qualities))


def _patches_of(pixels: Array) -> Array:
    """A mosaic of patches from all over the picture. A small picture is taken whole."""
    rows, columns = (
        patch_lines(side, _PATCH_SIDE, _PATCHES_ACROSS, multiple=16) for side in pixels.shape[:2]
    )
    return pixels[np.ix_(rows, columns)]
