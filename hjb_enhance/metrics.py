"""Measures of contrast, and of what it cost.

Each takes pictures as `enhance` does, works on one 0..255 scale at every depth, leaves out wholly
transparent pixels and NaNs, and is 0 where there is nothing to measure.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from hjb_enhance.arrays import Array
from hjb_enhance.errors import InputError
from hjb_enhance.pixels.layout import LUMA, as_pixels, as_rgb, colors_of, full_scale, visible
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

_BLOCK = 8
_CLEARLY_COLORED = 20
_SSIM_WINDOW = 7


def eme(image: ArrayLike) -> float:
    """The mean of 20 ln(max/min) over whole 8×8 blocks; a block whose minimum is 0 counts as 0."""

    def per_block(strip: Array) -> Array:
        rows, columns = (side // _BLOCK for side in strip.shape[:2])
        gray = _gray(strip[: rows * _BLOCK, : columns * _BLOCK])
        blocks = gray.reshape(rows, _BLOCK, columns, _BLOCK)
        low, high = blocks.min(axis=1).min(axis=2), blocks.max(axis=1).max(axis=2)
        return 20 * np.log(np.divide(high, low, out=np.ones_like(low), where=~(low <= 0)))

    pixels = as_pixels(image)
    return _mean(per_block(pixels[rows]) for rows in row_strips(pixels.shape, multiple=_BLOCK))


def tenengrad(image: ArrayLike) -> float:
    """The mean of gx² + gy², from `numpy.gradient` as in the paper, not from Sobel's filter."""

    def energy(strip: Array) -> Array:
        gray = _gray(strip)
        axes = [axis for axis in (0, 1) if gray.shape[axis] > 1]
        return sum((np.gradient(gray, axis=axis) ** 2 for axis in axes), 0 * gray)

    pixels = as_pixels(image)
    return _mean(energy(pixels[padded])[core] for padded, core in _with_margin(pixels, 1))


def luminance_std(image: ArrayLike) -> float:
    """The standard deviation of 0.2989 R + 0.587 G + 0.114 B."""
    pixels = as_pixels(image)
    mean = _mean_of(_gray, pixels)
    return round(math.sqrt(_mean_of(lambda strip: (_gray(strip) - mean) ** 2, pixels)), 9)


def clipped_share(image: ArrayLike) -> float:
    """The share, 0..1, of pixels with a channel within one level of black or white."""

    def clipped(strip: Array) -> Array:
        return np.floor(np.abs(_levels(strip) - 127.5).max(axis=0) / (126.5 - 1e-6)).clip(0, 1)

    return _mean_of(clipped, as_pixels(image))


def brightness_shift(before: ArrayLike, after: ArrayLike) -> float:
    """The change in mean luminance; positive is brighter."""
    return _mean_of(lambda old, new: _gray(new) - _gray(old), *_pair(before, after))


def hue_drift(before: ArrayLike, after: ArrayLike) -> float:
    """The mean change of HSV hue, in degrees, over pixels that are clearly coloured in both."""
    return _mean_of(
        lambda old, new: np.abs((_hue(new) - _hue(old) + 180) % 360 - 180), *_pair(before, after)
    )


def psnr(image: ArrayLike, reference: ArrayLike) -> float:
    """Peak signal-to-noise ratio in dB; infinite for equal pictures."""
    error = _mean_of(lambda a, b: (_levels(a) - _levels(b)) ** 2, *_pair(image, reference))
    return 10 * math.log10(255**2 / error) if error > 1e-20 else math.inf


def ssim(image: ArrayLike, reference: ArrayLike) -> float:
    """Structural similarity, as scikit-image computes it by default, averaged over channels."""
    from scipy.ndimage import maximum_filter
    from skimage.metrics import structural_similarity

    first, second = _pair(image, reference)
    margin = _SSIM_WINDOW // 2

    def similarity(rows: slice) -> Array:
        a, b = np.broadcast_arrays(_levels(first[rows]), _levels(second[rows]))
        if min(a.shape[1:]) < _SSIM_WINDOW:
            return np.empty(0)
        _, local = structural_similarity(
            np.nan_to_num(a), np.nan_to_num(b), data_range=255, channel_axis=0, full=True
        )
        local[:, maximum_filter(np.isnan(a[0] + b[0]), _SSIM_WINDOW)] = np.nan
        return local[:, margin:-margin, margin:-margin]

    return _mean(similarity(padded) for padded, _ in _with_margin(first, margin))


def _levels(strip: Array) -> Array:
    """(C, H, W) on 0..255, NaN where hidden."""
    levels = np.moveaxis(colors_of(strip), -1, 0).astype(float, order="C")
    levels /= full_scale(strip.dtype) / 255
    if (seen := visible(strip)) is not None:
        levels[:, ~seen] = np.nan
    return levels


def _gray(strip: Array) -> Array:
    levels = _levels(strip)
    return levels[0] if len(levels) == 1 else np.einsum("c,chw->hw", LUMA, levels)


def _hue(strip: Array) -> Array:
    red, green, blue = levels = _levels(as_rgb(strip))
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


def _with_margin(pixels: Array, margin: int) -> Iterator[tuple[slice, slice]]:
    """Strips with extra rows on either side, and where the strip itself lies in each."""
    for rows in row_strips(pixels.shape, multiple=_BLOCK * margin):
        top = max(rows.start - margin, 0)
        yield slice(top, rows.stop + margin), slice(rows.start - top, rows.stop - top)


def _mean_of(measure: Callable[..., Array], *pictures: Array) -> float:
    strips = row_strips(pictures[0].shape)
    return _mean(measure(*(pixels[rows] for pixels in pictures)) for rows in strips)


def _mean(parts: Iterator[Array]) -> float:
    total = count = 0.0
    for part in parts:
        known = part[~np.isnan(part)] if np.isnan(part.sum()) else part
        total, count = total + float(known.sum()), count + known.size
    return total / count if count else 0.0
