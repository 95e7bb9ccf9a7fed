"""The methods that the paper compares with. Both keep shape, dtype and alpha."""

import numpy as np
from numpy.typing import ArrayLike

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.layout import as_pixels, colors_of, store_planes, to_planes, visible
from hjb_enhance.pixels.strips import row_strips

__all__ = ["clahe", "equalize_histogram"]


def equalize_histogram(image: ArrayLike) -> Array:
    """Equalise a picture's histogram, as the paper does.

    All colour channels share one histogram, and 8-bit results are rounded down.

    Parameters
    ----------
    image : array_like
        Of shape (H, W) or (H, W, C): uint8, uint16, or floats from 0 to 1. A Pillow image will do.

    Returns
    -------
    ndarray
        A new array with the same shape and dtype. Alpha is unchanged, and wholly transparent
        pixels do not count in a histogram.

    Examples
    --------
    >>> import numpy as np
    >>> from hjb_enhance import baselines
    >>> baselines.equalize_histogram(np.uint8([[100, 110, 120, 130]])).tolist()
    [[63, 127, 191, 255]]
    """
    pixels = as_pixels(image).copy()
    last_bin = 255 if pixels.dtype == np.uint8 else 65535
    strips = [pixels[rows] for rows in row_strips(pixels.shape)]

    def bins(strip: Array) -> Array:
        return np.rint(to_planes(colors_of(strip)) * last_bin).astype(np.intp)

    counts = np.zeros(last_bin + 1)
    for strip in strips:
        is_visible = visible(strip)
        counted = bins(strip) if is_visible is None else bins(strip)[:, is_visible]
        counts += np.bincount(counted.ravel(), minlength=last_bin + 1)
    curve = counts.cumsum() / max(counts.sum(), 1)
    for strip in strips:
        store_planes(curve[bins(strip)], colors_of(strip), truncate=True)
    return pixels[..., 0] if np.ndim(image) == 2 else pixels


def clahe(image: ArrayLike, *, clip_limit: float = 0.01) -> Array:
    """Apply scikit-image's contrast-limited adaptive histogram equalisation (CLAHE).

    Parameters
    ----------
    image : array_like
        Of shape (H, W) or (H, W, C): uint8, uint16, or floats from 0 to 1. A Pillow image will do.
    clip_limit : float, optional
        From 0 to 1. A higher limit gives more contrast, and more noise.

    Returns
    -------
    ndarray
        A new array with the same shape and dtype. Alpha is unchanged, and the colours of wholly
        transparent pixels have no effect.

    Examples
    --------
    >>> from skimage import data
    >>> from hjb_enhance import baselines, metrics
    >>> moon = data.moon()
    >>> metrics.luminance_std(baselines.clahe(moon)) > metrics.luminance_std(moon)
    True
    """
    from skimage.exposure import equalize_adapthist

    pixels = as_pixels(image).copy()
    colors = np.moveaxis(to_planes(colors_of(pixels)), 0, -1)
    is_visible = visible(pixels)
    if is_visible is not None and is_visible.any():
        colors[~is_visible] = colors[is_visible].mean(axis=0)
    is_grey = colors.shape[2] == 1
    result = equalize_adapthist(colors[..., 0] if is_grey else colors, clip_limit=clip_limit)
    store_planes(np.moveaxis(np.atleast_3d(result), -1, 0), colors_of(pixels))
    return pixels[..., 0] if np.ndim(image) == 2 else pixels
