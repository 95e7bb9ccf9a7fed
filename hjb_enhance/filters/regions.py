"""A grid of regions, each with a tone curve of its own, which `local` and `detail` share.

A curve maps the greatest channel, and the others follow it, so no hue changes. Curves are indexed
[grid row, grid column, level]. All sizes are shares of the picture.
"""

import numpy as np

from hjb_enhance.arrays import Array, bracket, gaussian_weights
from hjb_enhance.pixels.layout import colors_of, full_scale, to_planes, visible
from hjb_enhance.pixels.strips import in_threads, row_strips

LEVELS = np.linspace(0, 1, 256)
WHOLE = slice(None), slice(None)
_THUMBNAIL, _TAPS, _CELLS = 192, 4, 16
# Share of a lift that chroma gets: with all of it, shadows turn garish.
_CHROMA_LIFT = 0.65
# What is this clear of black or white stays so.
_MARGIN = 2 / 255
_STRIP_PIXELS = 1 << 16


class Regions:
    """A thumbnail of the greatest channel, and sums over it around each node of the grid."""

    def __init__(self, pixels: Array, mask: Array | None = None) -> None:
        sides = pixels.shape[:2]
        shape = [max(round(_THUMBNAIL * side / max(sides)), 1) for side in sides]
        rows, columns = (
            ((np.arange(_TAPS * count) + 0.5) * side / (_TAPS * count)).astype(np.intp)
            for count, side in zip(shape, sides, strict=True)
        )
        points = pixels[rows].take(columns, axis=1)
        level = to_planes(colors_of(points)).max(axis=0)
        weight = np.ones_like(level)
        for counted in (visible(points), None if mask is None else mask[rows[:, None], columns]):
            if counted is not None:
                weight *= counted
        self.weight = _reduced(weight)
        self.level = _reduced(level * weight) / np.maximum(self.weight, 1e-6)

    def around_nodes(self, values: Array, reach: float) -> Array:
        """Weighted sums of (..., thumbnail rows, columns), as (grid rows, columns, ...)."""
        longest = max(self.level.shape)
        vertical, horizontal = (
            gaussian_weights(
                np.linspace(0, side, max(round(_CELLS * side / longest), 1) + 1),
                np.arange(side) + 0.5,
                reach * longest,
            )
            for side in self.level.shape
        )
        sums = vertical @ (values * self.weight) @ horizontal.T
        return np.moveaxis(sums, (-2, -1), (0, 1))

    def move(self, curves: Array) -> None:
        """Make the thumbnail that of the picture after these curves."""
        level = self.level[..., None].copy()
        apply_curves(curves, level)
        self.level = level[..., 0]


def _reduced(values: Array) -> Array:
    columns = np.add.reduce([values[:, tap::_TAPS] for tap in range(_TAPS)])
    return columns.reshape(-1, _TAPS, columns.shape[1]).sum(axis=1) / _TAPS**2


def at_levels(table: Array, places: Array) -> Array:
    """Read the last axis, which spans 0..1, at `places`."""
    before, share = bracket(places * (table.shape[-1] - 1), table.shape[-1])
    before = np.broadcast_to(before, (*table.shape[:-1], before.shape[-1]))
    low, high = (np.take_along_axis(table, index, axis=-1) for index in (before, before + 1))
    return low + (high - low) * share


def apply_curves(curves: Array, pixels: Array, box: tuple[slice, slice] = WHOLE) -> None:
    """In place, interpolating between nodes. The grid spans `box`; beyond it, its edge holds."""
    curves = np.minimum(curves, np.maximum(LEVELS, 1 - _MARGIN))
    gains = (curves / np.maximum(LEVELS, 1e-9)).astype(np.float32)
    gains[..., 0] = gains[..., 1] = np.maximum(gains[..., 1], 1)
    # A gain and its change to the next node on the right, side by side for one look-up.
    pairs = np.stack([gains[:, :-1], np.diff(gains, axis=1)], axis=-1).reshape(len(gains), -1)
    downward = np.diff(pairs, axis=0)
    height, width = pixels.shape[:2]
    cell_row, down = _cell_positions(height, box[0], gains.shape[0])
    cell_column, right = _cell_positions(width, box[1], gains.shape[1])
    strips = row_strips((height, max(width, pairs.shape[1] // 8)), _STRIP_PIXELS)
    first = np.arange(strips[0].stop)[:, None] * (pairs.shape[1] // 2) + cell_column * len(LEVELS)
    whole = pixels.dtype.kind == "u"

    def apply(rows: slice) -> None:
        colors = colors_of(pixels[rows])
        planes = np.moveaxis(colors, -1, 0).copy() if whole else to_planes(colors)
        top = planes.max(axis=0)
        by_row = downward[cell_row[rows]] * down[rows, None]
        by_row += pairs[cell_row[rows]]

        def gain_at(level: Array) -> Array:
            entry = by_row.view(np.complex64).take(first[: len(top)] + level, mode="wrap")
            return entry.real + entry.imag * right

        if pixels.dtype == np.uint8:
            gain = gain_at(top)
        else:
            level, share = bracket(top * np.float32(255 / full_scale(pixels.dtype)), len(LEVELS))
            gain = gain_at(level) * (1 - share) + gain_at(level + 1) * share
        chroma_gain = np.minimum(gain, _CHROMA_LIFT * gain + (1 - _CHROMA_LIFT))
        offset = (gain - chroma_gain) * top + np.float32(whole / 2)
        offset += np.maximum(1 - gain, 0) * (_MARGIN * full_scale(pixels.dtype))
        for channel, plane in enumerate(planes):
            result = plane * chroma_gain + offset
            if pixels.dtype != np.uint8:
                np.minimum(result, full_scale(pixels.dtype), out=result)
            if whole:
                colors[..., channel] = result.astype(pixels.dtype)
            else:
                np.copyto(colors[..., channel], result, where=np.isfinite(colors[..., channel]))

    in_threads(apply, strips)


def _cell_positions(length: int, spanned: slice, nodes: int) -> tuple[Array, Array]:
    start, stop, _ = spanned.indices(length)
    centres = np.arange(length, dtype=np.float32) + 0.5 - start
    return bracket(centres / (stop - start) * (nodes - 1), nodes)
