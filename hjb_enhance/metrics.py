"""Measures of contrast, and of what it cost.

Each takes pictures as `enhance` does, works on one 0..255 scale at every depth, leaves out wholly
transparent pixels and NaNs, and is 0 where there is nothing to measure.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hjb_enhance.arrays import Array
from hjb_enhance.errors import InputError
from hjb_enhance.pixels import contrast_sums
from hjb_enhance.pixels.contrast_sums import levels_of, luminance, mean, tally, with_margin
from hjb_enhance.pixels.layout import as_pixels, as_rgb
from hjb_enhance.pixels.strips import row_strips

__all__ = [
    "brightness_shift",
    "clipped_share",
    "eme",
    "hue_drift",
    "luminance_std",
    "psnr",
    "ssim",
    "tenengrad",
]

_CACHED_PIXELS = 1 << 15
_CLEARLY_COLORED = 20
_SSIM_WINDOW = 7


def eme(image: ArrayLike) -> float:
    """The mean of 20 ln(max/min) over whole 8×8 blocks; a block whose minimum is 0 counts as 0."""
    return contrast_sums.measure(as_pixels(image), ["eme"])["eme"]


def tenengrad(image: ArrayLike) -> float:
    """The mean of gx² + gy², from `numpy.gradient` as in the paper, not from Sobel's filter."""
    return contrast_sums.measure(as_pixels(image), ["tenengrad"])["tenengrad"]


def luminance_std(image: ArrayLike) -> float:
    """The standard deviation of 0.2989 R + 0.587 G + 0.114 B."""
    return contrast_sums.measure(as_pixels(image), ["std"])["std"]


def clipped_share(image: ArrayLike) -> float:
    """The share, 0..1, of pixels with a channel within one level of black or white."""
    return contrast_sums.measure(as_pixels(image), ["clipped"])["clipped"]


def brightness_shift(before: ArrayLike, after: ArrayLike) -> float:
    """The change in mean luminance; positive is brighter."""
    return _mean_of(lambda old, new: luminance(new) - luminance(old), *_pair(before, after))


def hue_drift(before: ArrayLike, after: ArrayLike) -> float:
    """The mean change of HSV hue, in degrees, over pixels that are clearly coloured in both."""

    def turn(old: Array, new: Array) -> Array:
        gap = np.abs(_hue(new) - _hue(old))
        return np.minimum(gap, 360 - gap)

    return _mean_of(turn, *_pair(before, after))


def psnr(image: ArrayLike, reference: ArrayLike) -> float:
    """Peak signal-to-noise ratio in dB; infinite for equal pictures."""
    error = _mean_of(lambda a, b: (levels_of(a) - levels_of(b)) ** 2, *_pair(image, reference))
    return 10 * math.log10(255**2 / error) if error > 1e-20 else math.inf


def ssim(image: ArrayLike, reference: ArrayLike) -> float:
    """Structural similarity, as scikit-image computes it by default, averaged over channels."""
    from scipy.ndimage import maximum_filter
    from skimage.metrics import structural_similarity

    first, second = _pair(image, reference)
    margin = _SSIM_WINDOW // 2

    def similarity(rows: slice) -> Array:
        a, b = np.broadcast_arrays(levels_of(first[rows]), levels_of(second[rows]))
        if min(a.shape[1:]) < _SSIM_WINDOW:
            return np.empty(0)
        _, local = structural_similarity(
            np.nan_to_num(a), np.nan_to_num(b), data_range=255, channel_axis=0, full=True
        )
        local[:, maximum_filter(np.isnan(a[0] + b[0]), _SSIM_WINDOW)] = np.nan
        return local[:, margin:-margin, margin:-margin]

    return mean(tally(similarity(padded)) for padded, _ in with_margin(first, margin))


def _hue(strip: Array) -> Array:
    red, green, blue = levels = levels_of(as_rgb(strip))
    top = levels.max(axis=0)
    chroma = top - levels.min(axis=0)
    chroma[chroma <= _CLEARLY_COLORED] = np.nan
    from_green = np.where(top == green, blue - red + 2 * chroma, red - green + 4 * chroma)
    return 60 * np.where(top == red, green - blue, from_green) / chroma


def _pair(first: ArrayLike, second: ArrayLike) -> tuple[Array, Array]:
    a, b = as_pixels(first), as_pixels(second)
    if a.shape[:2] != b.shape[:2]:
        sizes = (f"{pixels.shape[1]}×{pixels.shape[0]}" for pixels in (a, b))
        raise InputError("the pictures differ in size: {} and {}".format(*sizes))
    return a, b


def _mean_of(measure: Callable[..., Array], *pictures: Array) -> float:
    strips = row_strips(pictures[0].shape, _CACHED_PIXELS)
    return mean(tally(measure(*(pixels[rows] for pixels in pictures))) for rows in strips)
