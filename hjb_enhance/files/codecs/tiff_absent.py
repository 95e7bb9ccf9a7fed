"""Pixels that a TIFF declares absent: by GDAL's no-data values, or by a mask page."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from hjb_enhance.arrays import Array

NoData = float | tuple[float, ...]
"""A value that is absent in any band, or a whole colour."""

_GDAL_METADATA, _NO_DATA = 42112, 42113


def no_data_of(page: Any) -> NoData | None:
    with suppress(TypeError, ValueError):
        return float(page.tags.valueof(_NO_DATA))
    with suppress(TypeError, ValueError):
        found = re.search(r'name="NODATA_VALUES">([^<]+)', page.tags.valueof(_GDAL_METADATA))
        if found and len(color := tuple(map(float, found[1].split()))) == 3:
            return color
    return None


def blank_samples(colors: Array, no_data: NoData | None, mask: Array | None) -> Array | None:
    """Which of the stored samples, (H, W, C), are absent; None if none is."""
    if no_data is None and mask is None:
        return None
    blank = np.zeros(colors.shape, bool) if no_data is None else _equal(colors, no_data)
    if mask is not None:  # it may be finer than its picture
        height, width = colors.shape[:2]
        rows = np.arange(height) * mask.shape[0] // height
        columns = np.arange(width) * mask.shape[1] // width
        blank |= mask[np.ix_(rows, columns)][..., :1] == 0
    return blank if blank.any() else None


def present_pixels(blank: Array | None) -> Array | None:
    """(H, W), set where a pixel has at least one band. None if that is everywhere."""
    present = None if blank is None else np.asarray(~blank.all(axis=2))
    return None if present is None or present.all() else present


def values_to_keep(colors: Array, stored: Array, no_data: NoData | None) -> Array:
    """What to write back at absent samples.

    That is `colors`, which are the `stored` samples after a palette or a change of depth. But the
    no-data value stays as it was stored.
    """
    kept = colors.copy()
    if no_data is not None:
        np.copyto(kept, stored, where=_equal(stored, no_data), casting="unsafe")
    return kept


def avoid(colors: Array, no_data: NoData) -> None:
    """Move samples that came to equal no-data one step off it, in place."""
    hit = _equal(colors, no_data)
    values = colors[hit]
    if colors.dtype.kind == "f":  # GDAL compares floats with some tolerance
        step = max(1e-5, float(np.finfo(colors.dtype).eps))
        colors[hit] = np.where(values < 1, values + step, values - step)
    else:
        colors[hit] = np.where(values < np.iinfo(colors.dtype).max, values + 1, values - 1)


def _equal(colors: Array, no_data: NoData) -> Array:
    """Which samples are no-data. For a colour, that is all three bands or none."""
    if isinstance(no_data, tuple):
        if colors.shape[2] != len(no_data):
            return np.zeros(colors.shape, bool)
        bands = [_equal(colors[..., n], value) for n, value in enumerate(no_data)]
        return np.logical_and.reduce(bands)[..., None].repeat(len(bands), axis=2)
    if np.isnan(no_data):
        return np.isnan(colors)
    with np.errstate(over="ignore"):
        return colors == (colors.dtype.type(no_data) if colors.dtype.kind == "f" else no_data)
