"""Array types, products and interpolation, used at every level."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

LEVEL = 1 / 255
"""One step of an 8-bit picture, on the scale of 0..1."""


def luma_of(planes: Array | Sequence[Array]) -> Array:
    """Rec. 601 luma of (3, ...) colours."""
    return 0.299 * planes[0] + 0.587 * planes[1] + 0.114 * planes[2]


def ramp(values: Any, start: float, end: float) -> Any:
    """0 up to `start`, 1 from `end` on, and linear between. It falls if `end` is below `start`."""
    return np.clip((values - start) / (end - start), 0, 1)


def root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values * values)))


def product(left: Array, right: Array) -> Array:
    """left @ right in single precision, whatever order the machine adds in.

    BLAS's order changes with the processor and the number of threads. In single precision that
    would move some pixels by a level, so the sums are made in double.
    """
    return np.matmul(left, right, dtype=np.float64).astype(np.float32)


def bracket(position: Array, size: int) -> tuple[Array, Array]:
    """The node before each position on an axis of two or more, and the share of the next one."""
    position = np.clip(position, 0, size - 1)
    before = np.minimum(np.floor(position), size - 2)
    return before.astype(np.intp), position - before


def bilinear(table: Array, rows: Array, columns: Array) -> Array:
    """Read the last two axes of `table` at fractional indices. Outside, the edge value holds."""
    height, width = table.shape[-2:]
    row, down = bracket(rows, height)
    column, right = bracket(columns, width)
    flat = table.reshape(*table.shape[:-2], -1)
    corner = row * width + column
    upper = flat.take(corner, axis=-1) * (1 - right) + flat.take(corner + 1, axis=-1) * right
    corner += width
    lower = flat.take(corner, axis=-1) * (1 - right) + flat.take(corner + 1, axis=-1) * right
    return upper + (lower - upper) * down


def patch_lines(length: int, size: int, count: int, multiple: int = 1) -> Array:
    """The indices of `count` runs of `size`, spread along an axis; of a short axis, all."""
    if length <= size * count:
        return np.arange(length)
    starts = ((np.arange(count) + 0.5) * (length - size) / count).astype(int) // multiple * multiple
    return (starts[:, None] + np.arange(size)).ravel()


def gaussian_weights(targets: Array, sources: Array, width: float) -> Array:
    """A matrix that blurs values at `sources` onto `targets`. Its rows are not normalised."""
    return np.exp(-0.5 * ((targets[:, None] - sources) / width) ** 2)
