"""Pixels that a TIFF declares absent: by GDAL's no-data value, or by a mask page."""

import numpy as np

from hjb_enhance.arrays import Array


def blank_samples(colors: Array, no_data: float | None, mask: Array | None) -> Array | None:
    """Which of the stored samples, (H, W, C), are absent; None if none is."""
    if no_data is None and mask is None:
        return None
    blank = np.zeros(colors.shape, bool) if no_data is None else _equal(colors, no_data)
    if mask is not None:  # it may be finer than its picture
        lines = (np.arange(n) * m // n for n, m in zip(colors.shape[:2], mask.shape, strict=False))
        blank |= mask[np.ix_(*lines)][..., :1] == 0
    return blank if blank.any() else None


def present_pixels(blank: Array | None) -> Array | None:
    """A pixel that lacks only some of its bands is present. None if all are."""
    present = None if blank is None else np.asarray(~blank.all(axis=2))
    return None if present is None or present.all() else present


def values_to_keep(colors: Array, stored: Array, no_data: float | None) -> Array:
    """`colors` are the `stored` samples after a palette or new depth, which no-data is spared."""
    kept = colors.copy()
    if no_data is not None:
        np.copyto(kept, stored, where=_equal(stored, no_data), casting="unsafe")
    return kept


def avoid(colors: Array, no_data: float) -> None:
    """Move samples that came to equal the no-data value one step off it, in place."""
    if not (hit := _equal(colors, no_data)).any() or np.isnan(no_data):
        return
    if colors.dtype.kind == "f":  # GDAL compares floats with some tolerance
        step = max(1e-5, float(np.finfo(colors.dtype).eps))
        colors[hit] = no_data + (step if no_data < 1 else -step)
    else:
        colors[hit] = int(no_data) + (1 if no_data < np.iinfo(colors.dtype).max else -1)


def _equal(colors: Array, no_data: float) -> Array:
    if np.isnan(no_data):
        return np.isnan(colors)
    with np.errstate(over="ignore"):
        return colors == (colors.dtype.type(no_data) if colors.dtype.kind == "f" else no_data)
