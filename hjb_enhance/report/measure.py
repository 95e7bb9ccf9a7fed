"""The numbers and previews that go into a row."""

import math
from functools import lru_cache

import numpy as np

from hjb_enhance import metrics
from hjb_enhance.analysis.sample import spread_ranks
from hjb_enhance.arrays import Array
from hjb_enhance.files.picture import Frame
from hjb_enhance.pixels import contrast_sums
from hjb_enhance.pixels.contrast_sums import levels_of, mean, tally
from hjb_enhance.pixels.layout import as_pixels
from hjb_enhance.report.table import Row

_SAMPLED_PIXELS = 1 << 18


def measures(pixels: Array, suffix: str = "") -> Row:
    """Return the `MEASURES` columns of a picture, with `suffix` after each key."""
    found = contrast_sums.measure(as_pixels(pixels), ["eme", "tenengrad", "std", "clipped"])
    found["clipped_percent"] = 100 * found.pop("clipped")
    return {key + suffix: value for key, value in found.items()}


def sample_pixels(pixels: Array) -> Array:
    """Copy a bounded number of pixels, from the same places in any picture of this size."""
    height, width = pixels.shape[:2]
    if height * width <= _SAMPLED_PIXELS:
        return pixels.copy()
    indices = _sampled_indices(height * width)
    if pixels.flags.c_contiguous:
        picked = pixels.reshape(height * width, -1).take(indices, axis=0)
    else:
        picked = pixels[np.divmod(indices, width)]
    return picked.reshape(math.isqrt(_SAMPLED_PIXELS), -1, pixels.shape[2])


@lru_cache(1)
def _sampled_indices(pixels: int) -> Array:
    return spread_ranks(pixels, _SAMPLED_PIXELS)


def changes(before: Array, after: Array) -> Row:
    """Return the columns that say how a picture changed, from `sample_pixels` of both."""
    return {
        "hue_drift": metrics.hue_drift(before, after),
        "brightness_shift": metrics.brightness_shift(before, after),
        "mean_change": mean([tally(np.abs(levels_of(after) - levels_of(before)))]),
    }


def likeness(pixels: Array, reference: Array) -> Row:
    """Return the columns that compare a picture with a reference."""
    psnr = metrics.psnr(pixels, reference)
    fits_a_window = min(pixels.shape[:2]) >= metrics.SSIM_WINDOW
    return {
        "psnr": psnr if math.isfinite(psnr) else None,
        "ssim": metrics.ssim(pixels, reference) if fits_a_window else None,
        **changes(sample_pixels(reference), sample_pixels(pixels)),
    }


def thumbnail_uri(frame: Frame, side: int) -> str:
    from hjb_enhance.report.previews import preview_uri  # only a page needs Pillow

    return preview_uri(frame, side)
