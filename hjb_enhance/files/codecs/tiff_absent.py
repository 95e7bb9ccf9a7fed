"""Pixels that a TIFF declares absent: by GDAL's no-data value, or by a mask page."""

import numpy as np

from hjb_enhance.arrays import Array


def find(
    colors: Array, no_data: float | None, mask: Array | None
) -> tuple[Array | None, Array | None]:
    """Which stored samples are absent, (H, W, C), and which pixels are present, (H, W).

    A pixel that lacks only some of its bands is present. Both are None if nothing is absent.
    """
    if no_data is None and mask is None:
        return None, None
    blank = np.zeros(colors.shape, bool) if no_data is None else _equal(colors, no_data)
    if mask is not None:  # it may be finer than its picture
        lines = (np.arange(n) * m // n for n, m in zip(colors.shape[:2], mask.shape, strict=False))
        blank |= mask[np.ix_(*lines)][..., :1] == 0
    if not blank.any():
        return None, None
    present = np.asarray(~blank.all(axis=2))
    return blank, None if present.all() else present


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
