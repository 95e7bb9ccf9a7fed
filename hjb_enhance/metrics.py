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

# A strip of this many pixels stays in the processor's cache.
_STRIP_PIXELS = 1 << 15
# The hue of a pixel whose channels are no more levels apart than this is mostly noise.
_MIN_CHROMA = 20
SSIM_WINDOW = 7


def eme(image: ArrayLike) -> float:
    """Compute the measure of enhancement (EME), which is contrast within small blocks.

    It is the mean of 20 ln(max/min) of the luminance over whole 8×8 blocks. A block whose minimum
    is 0 counts as 0. Nearly crushed blacks score highest.

    Parameters
    ----------
    image : array_like
        Of shape (H, W) or (H, W, C): uint8, uint16, or floats from 0 to 1. A Pillow image will do.

    Returns
    -------
    float
        0 for a flat picture; higher means more local contrast.

    Examples
    --------
    >>> import numpy as np
    >>> from hjb_enhance import metrics
    >>> stripes = np.tile(np.uint8([50, 100]), (8, 4))
    >>> round(metrics.eme(stripes), 2)  # 20 ln 2
    13.86
    """
    return contrast_sums.measure(as_pixels(image), ["eme"])["eme"]


def tenengrad(image: ArrayLike) -> float:
    """Compute the mean squared gradient of the luminance, which is a measure of sharpness.

    The gradient is `numpy.gradient`'s, as in the paper, and not Sobel's. Noise raises it too.

    Parameters
    ----------
    image : array_like
        Of shape (H, W) or (H, W, C): uint8, uint16, or floats from 0 to 1. A Pillow image will do.

    Returns
    -------
    float
        The mean of gx² + gy², in squared levels of 0..255 for each pixel.

    Examples
    --------
    >>> import numpy as np
    >>> from hjb_enhance import metrics
    >>> ramp = np.tile(np.uint8([0, 10, 20, 30]), (4, 1))
    >>> round(metrics.tenengrad(ramp))
    100
    """
    return contrast_sums.measure(as_pixels(image), ["tenengrad"])["tenengrad"]


def luminance_std(image: ArrayLike) -> float:
    """Compute the standard deviation of the luminance, 0.2989 R + 0.587 G + 0.114 B.

    Parameters
    ----------
    image : array_like
        Of shape (H, W) or (H, W, C): uint8, uint16, or floats from 0 to 1. A Pillow image will do.

    Returns
    -------
    float
        In levels of 0..255; higher means more global contrast.

    Examples
    --------
    >>> import numpy as np
    >>> from hjb_enhance import metrics
    >>> round(metrics.luminance_std(np.uint8([[100, 140]])))
    20
    """
    return contrast_sums.measure(as_pixels(image), ["std"])["std"]


def clipped_share(image: ArrayLike) -> float:
    """Compute the fraction of pixels that have a channel within one level of black or white.

    Parameters
    ----------
    image : array_like
        Of shape (H, W) or (H, W, C): uint8, uint16, or floats from 0 to 1. A Pillow image will do.

    Returns
    -------
    float
        From 0 to 1.

    Examples
    --------
    >>> import numpy as np
    >>> from hjb_enhance import metrics
    >>> metrics.clipped_share(np.uint8([[0, 2, 128, 254]]))
    0.5
    """
    return contrast_sums.measure(as_pixels(image), ["clipped"])["clipped"]


def brightness_shift(before: ArrayLike, after: ArrayLike) -> float:
    """Compute the change in mean luminance.

    Parameters
    ----------
    before, after : array_like
        Pictures of the same height and width. Their depths and channels may differ.

    Returns
    -------
    float
        In levels of 0..255; positive if `after` is brighter.

    Examples
    --------
    >>> import numpy as np
    >>> from hjb_enhance import metrics
    >>> round(metrics.brightness_shift(np.uint8([[100, 140]]), np.uint8([[110, 170]])))
    20
    """
    return _mean_of(lambda old, new: luminance(new) - luminance(old), *_same_size(before, after))


def hue_drift(before: ArrayLike, after: ArrayLike) -> float:
    """Compute the mean change of HSV hue.

    A pixel counts only if, in both pictures, its channels are more than 20 levels apart.

    Parameters
    ----------
    before, after : array_like
        Pictures of the same height and width. Their depths and channels may differ.

    Returns
    -------
    float
        In degrees, from 0 to 180.

    Examples
    --------
    >>> import numpy as np
    >>> from hjb_enhance import metrics
    >>> red, yellow = np.uint8([[[200, 0, 0]]]), np.uint8([[[200, 200, 0]]])
    >>> metrics.hue_drift(red, yellow)
    60.0
    """

    def angle_between(old: Array, new: Array) -> Array:
        gap = np.abs(_hue(new) - _hue(old))
        return np.minimum(gap, 360 - gap)

    return _mean_of(angle_between, *_same_size(before, after))


def psnr(image: ArrayLike, reference: ArrayLike) -> float:
    """Compute the peak signal-to-noise ratio over all colour channels.

    Parameters
    ----------
    image, reference : array_like
        Pictures of the same height and width. Their depths and channels may differ.

    Returns
    -------
    float
        In dB; higher is closer. It is infinite for equal pictures.

    Examples
    --------
    >>> import numpy as np
    >>> from hjb_enhance import metrics
    >>> round(metrics.psnr(np.uint8([[101, 139]]), np.uint8([[100, 140]])), 2)  # 20 log10(255/1)
    48.13
    """
    error = _mean_of(lambda a, b: (levels_of(a) - levels_of(b)) ** 2, *_same_size(image, reference))
    return 10 * math.log10(255**2 / error) if error > 1e-20 else math.inf


def ssim(image: ArrayLike, reference: ArrayLike) -> float:
    """Compute the structural similarity, averaged over the colour channels.

    The window is scikit-image's default, 7×7 and uniform. A smaller picture gives 0.

    Parameters
    ----------
    image, reference : array_like
        Pictures of the same height and width. Their depths and channels may differ.

    Returns
    -------
    float
        From -1 to 1; equal pictures give 1.

    Examples
    --------
    >>> import numpy as np
    >>> from hjb_enhance import metrics
    >>> stripes = np.tile(np.uint8([50, 100]), (8, 4))
    >>> metrics.ssim(stripes, stripes), metrics.ssim(stripes // 2, stripes) < 0.7
    (1.0, True)
    """
    from scipy.ndimage import maximum_filter
    from skimage.metrics import structural_similarity

    first, second = _same_size(image, reference)
    margin = SSIM_WINDOW // 2

    def similarity(rows: slice) -> Array:
        a, b = np.broadcast_arrays(levels_of(first[rows]), levels_of(second[rows]))
        if min(a.shape[1:]) < SSIM_WINDOW:
            return np.empty(0)
        _, local = structural_similarity(
            np.nan_to_num(a), np.nan_to_num(b), data_range=255, channel_axis=0, full=True
        )
        # A window that touches a transparent pixel does not count.
        local[:, maximum_filter(np.isnan(a[0] + b[0]), SSIM_WINDOW)] = np.nan
        return local[:, margin:-margin, margin:-margin]

    return mean(tally(similarity(padded)) for padded, _ in with_margin(first, margin))


def _hue(strip: Array) -> Array:
    """Return the HSV hue in degrees, and NaN where a pixel is nearly grey."""
    levels = levels_of(as_rgb(strip))
    red, green, blue = levels
    largest = levels.max(axis=0)
    chroma = largest - levels.min(axis=0)
    chroma[chroma <= _MIN_CHROMA] = np.nan
    # The way round the colour hexagon, in which each side counts as `chroma`.
    position = np.select(
        [largest == red, largest == green],
        [green - blue, blue - red + 2 * chroma],
        default=red - green + 4 * chroma,
    )
    return 60 * position / chroma


def _same_size(first: ArrayLike, second: ArrayLike) -> tuple[Array, Array]:
    """Return both pictures as (H, W, C) pixels, or raise `InputError` if their sizes differ."""
    a, b = as_pixels(first), as_pixels(second)
    if a.shape[:2] != b.shape[:2]:
        sizes = " and ".join(f"{pixels.shape[1]}×{pixels.shape[0]}" for pixels in (a, b))
        raise InputError(f"the pictures differ in size: {sizes}")
    return a, b


def _mean_of(measure: Callable[..., Array], *pictures: Array) -> float:
    """Average a measure of single pixels, without its NaNs. Strips keep the memory small."""
    strips = row_strips(pictures[0].shape, _STRIP_PIXELS)
    return mean(tally(measure(*(pixels[rows] for pixels in pictures))) for rows in strips)
