"""The methods that the paper compares with. Both keep shape, dtype and alpha."""

import numpy as np
from numpy.typing import ArrayLike

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.layout import as_pixels, colors_of, store_planes, to_planes, visible
from hjb_enhance.pixels.strips import row_strips

__all__ = ["clahe", "equalize_histogram"]


def equalize_histogram(image: ArrayLike) -> Array:
    """One histogram over all channels, truncated at 8 bits, as in the paper."""
    pixels = as_pixels(image).copy()
    top = 255 if pixels.dtype == np.uint8 else 65535
    strips = [pixels[rows] for rows in row_strips(pixels.shape)]

    def bins(strip: Array) -> Array:
        return np.rint(to_planes(colors_of(strip)) * top).astype(np.intp)

    counts = np.zeros(top + 1)
    for strip in strips:
        seen = visible(strip)
        counted = bins(strip) if seen is None else bins(strip)[:, seen]
        counts += np.bincount(counted.ravel(), minlength=top + 1)
    curve = counts.cumsum() / max(counts.sum(), 1)
    for strip in strips:
        store_planes(curve[bins(strip)], colors_of(strip), truncate=True)
    return pixels[..., 0] if np.ndim(image) == 2 else pixels


def clahe(image: ArrayLike, *, clip_limit: float = 0.01) -> Array:
    """scikit-image's contrast-limited adaptive equalisation. A higher limit is stronger."""
    from skimage.exposure import equalize_adapthist

    pixels = as_pixels(image).copy()
    colors = np.moveaxis(to_planes(colors_of(pixels)), 0, -1)
    if (seen := visible(pixels)) is not None and seen.any():
        colors[~seen] = colors[seen].mean(axis=0)
    result = equalize_adapthist(
        colors if colors.shape[2] == 3 else colors[..., 0], None, clip_limit
    )
    store_planes(np.moveaxis(np.atleast_3d(result), -1, 0), colors_of(pixels))
    return pixels[..., 0] if np.ndim(image) == 2 else pixels
