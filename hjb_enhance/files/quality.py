"""Choose the quality of lossy output, for formats that do not record the input's."""

import math
from collections.abc import Callable

import numpy as np

from hjb_enhance.arrays import Array, patch_lines
from hjb_enhance.files.picture import Picture, QualitySample
from hjb_enhance.pixels.strips import in_threads

DEFAULT_QUALITY = 90
# Trials code a mosaic of square patches, with this side and so many each way.
_PATCH_SIDE = 128
_PATCHES_ACROSS = 4
# Patches start where the source's blocks did, so that they cost what they do in the whole picture.
_LARGEST_BLOCK = 64
# The first two trials give a guess, and a third trial at the guess corrects it.
_FIRST_TRIALS = (55, 85)
_LEAST_QUALITY, _MOST_QUALITY = 30, 95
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

    def sizes_of(*trials: tuple[Array, int]) -> list[int]:
        return in_threads(lambda trial: len(encode(*trial)), trials)

    first_sizes = sizes_of(*((original, quality) for quality in _FIRST_TRIALS))
    sizes = dict(zip(_FIRST_TRIALS, first_sizes, strict=True))
    guess = _quality_for(source_size, sizes)
    enhanced = _patches_of(picture.frames[0].pixels)
    sizes[guess], enhanced_size = sizes_of((original, guess), (enhanced, guess))
    matched = _quality_for(source_size, sizes)
    if enhanced_size <= _MOST_GROWTH * sizes[guess]:
        return matched

    # More contrast costs more bytes, but past a point they only record the source's noise.
    lowest = min(matched, guess) - _MOST_QUALITY_DROP
    enhanced_sizes = {lowest: len(encode(enhanced, lowest)), guess: enhanced_size}
    affordable = _quality_for(_MOST_GROWTH * source_size, enhanced_sizes)
    return max(min(affordable, matched), matched - _MOST_QUALITY_DROP)


def _quality_for(size: float, sizes: dict[int, int]) -> int:
    """The quality that gives `size`, judged from the `sizes` at two or more qualities."""
    qualities = sorted(sizes)
    # Size grows about exponentially with quality, though not strictly for a flat picture.
    log_sizes = np.maximum.accumulate(np.log([sizes[quality] for quality in qualities]))
    wanted = math.log(max(size, 1))
    # Beyond the trials the mean slope holds, since two that are close may give the same size.
    slope = max((log_sizes[-1] - log_sizes[0]) / (qualities[-1] - qualities[0]), 1e-9)
    beyond = wanted - np.clip(wanted, log_sizes[0], log_sizes[-1])
    quality = np.interp(wanted, log_sizes, qualities) + beyond / slope
    return math.ceil(np.clip(quality, _LEAST_QUALITY, _MOST_QUALITY))


def _patches_of(pixels: Array) -> Array:
    """A mosaic of patches from all over the picture. A small picture is taken whole."""
    rows, columns = (
        patch_lines(side, _PATCH_SIDE, _PATCHES_ACROSS, multiple=_LARGEST_BLOCK)
        for side in pixels.shape[:2]
    )
    return pixels[np.ix_(rows, columns)]
