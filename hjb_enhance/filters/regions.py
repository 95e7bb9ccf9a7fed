"""Measure a picture around the nodes of a coarse grid, for `local` and `detail`.

All sizes are shares of the picture, so its resolution does not matter.
"""

import numpy as np

from hjb_enhance.arrays import LEVEL, Array, gaussian_weights
from hjb_enhance.pixels.layout import colors_of, to_planes, visible

# Along the longer side: the thumbnail's pixels and the grid's cells.
_THUMBNAIL_SIDE, _CELLS = 192, 16
# A thumbnail pixel is the mean of this many points each way.
_TAPS = 4
# A 360° panorama is at least twice as wide as it is high, give or take a crop.
_PANORAMA_ASPECT = 1.9


class Regions:
    """A thumbnail of the picture's greatest channel, and sums over it around each node."""

    def __init__(self, pixels: Array, mask: Array | None = None) -> None:
        sides = pixels.shape[:2]
        rows, columns = (_tap_positions(side, max(sides)) for side in sides)
        points = pixels[rows].take(columns, axis=1)
        level = _greatest_channel(points)
        counts = np.ones_like(level)
        if (is_visible := visible(points)) is not None:
            counts *= is_visible
        if mask is not None:
            counts *= mask[rows[:, None], columns]
        self.weight = _mean_of_taps(counts)
        """The share of each thumbnail pixel that counts."""
        self.level = _mean_of_taps(level * counts) / np.maximum(self.weight, 1e-6)
        self.wraps = _wraps_round(pixels, rows)
        """Whether the left edge continues the right one, so that both need the same curves."""

    def around_nodes(self, values: Array, reach: float) -> Array:
        """Gaussian-weighted sums of (..., thumbnail rows, columns), as (grid rows, columns, ...).

        `reach` is the Gaussian's deviation, as a share of the longer side.
        """
        height, width = self.level.shape
        vertical, horizontal = self._node_weights(height, reach), self._node_weights(width, reach)
        if self.wraps:
            for shift in (-width, width):
                horizontal += self._node_weights(width, reach, shift)
        sums = vertical @ (values * self.weight) @ horizontal.T
        return np.moveaxis(sums, (-2, -1), (0, 1))

    def padded(self, values: Array, margin: int) -> Array:
        """A thumbnail with a margin all round, for filtering."""
        values = np.pad(values, ((margin, margin), (0, 0)), mode="edge")
        return np.pad(values, ((0, 0), (margin, margin)), mode="wrap" if self.wraps else "edge")

    def _node_weights(self, side: int, reach: float, shift: int = 0) -> Array:
        longest = max(self.level.shape)
        nodes = np.linspace(0, side, max(round(_CELLS * side / longest), 1) + 1)
        return gaussian_weights(nodes, np.arange(side) + 0.5 + shift, reach * longest)


def _wraps_round(pixels: Array, rows: Array) -> bool:
    """Whether a wide picture's two ends match about as well as neighbouring columns do.

    The pixels are asked and not the metadata, which an array or a stripped file lacks. If an
    ordinary picture passes, its ends are alike, and treating them alike does no harm.
    """
    height, width = pixels.shape[:2]
    if width < max(_PANORAMA_ASPECT * height, 4):
        return False
    ends = pixels[rows[:, None], (-2, -1, 0, 1)]
    level = _greatest_channel(ends)
    if (is_visible := visible(ends)) is not None:
        level *= is_visible
    before_join, at_join, after_join = np.abs(np.diff(level)).mean(axis=0)
    return bool(at_join < 1.5 * (before_join + after_join) + 3 * LEVEL)


def _greatest_channel(pixels: Array) -> Array:
    return to_planes(colors_of(pixels)).max(axis=0)


def _tap_positions(side: int, longest: int) -> Array:
    count = _TAPS * max(round(_THUMBNAIL_SIDE * side / longest), 1)
    return ((np.arange(count) + 0.5) * side / count).astype(np.intp)


def _mean_of_taps(values: Array) -> Array:
    columns = np.add.reduce([values[:, tap::_TAPS] for tap in range(_TAPS)])
    return columns.reshape(-1, _TAPS, columns.shape[1]).sum(axis=1) / _TAPS**2
