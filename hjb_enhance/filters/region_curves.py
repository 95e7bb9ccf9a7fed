"""Apply a grid of tone curves to a picture, interpolating between the grid's nodes.

A curve maps a pixel's greatest channel, and the others follow it, so no hue changes. Curves are
indexed [grid row, grid column, level].
"""

import numpy as np

from hjb_enhance.arrays import LEVEL, Array, bracket
from hjb_enhance.pixels.layout import colors_of, full_scale, to_planes
from hjb_enhance.pixels.strips import in_threads, row_strips

LEVELS = np.linspace(0, 1, 256)
"""Where each curve is tabulated."""
WHOLE = slice(None), slice(None)
# Share of a lift that chroma gets: with all of it, shadows turn garish.
_CHROMA_LIFT = 0.65
# What is this clear of black or white stays so.
_MARGIN = 2 * LEVEL
_STRIP_PIXELS = 1 << 16


def interpolate(table: Array, places: Array) -> Array:
    """Read the last axis of `table`, which spans 0..1, at `places`."""
    before, share = bracket(places * (table.shape[-1] - 1), table.shape[-1])
    before = np.broadcast_to(before, (*table.shape[:-1], before.shape[-1]))
    low, high = (np.take_along_axis(table, index, axis=-1) for index in (before, before + 1))
    return low + (high - low) * share


def apply_curves(curves: Array, pixels: Array, box: tuple[slice, slice] = WHOLE) -> None:
    """In place. The grid spans `box`; beyond it, the curves at its edge hold."""
    table = _gain_table(curves)
    downward = np.diff(table, axis=0)
    height, width = pixels.shape[:2]
    cell_row, down = _cell_positions(height, box[0], curves.shape[0])
    cell_column, right = _cell_positions(width, box[1], curves.shape[1])
    # Each row of pixels gets a row of the table, so a narrow picture needs short strips too.
    strips = row_strips((height, max(width, table.shape[1] // 8)), _STRIP_PIXELS)
    entries_in_row = table.shape[1] // 2
    first_entry = np.arange(strips[0].stop)[:, None] * entries_in_row + cell_column * len(LEVELS)

    def apply_to_strip(rows: slice) -> None:
        colors = colors_of(pixels[rows])
        is_float = colors.dtype.kind == "f"
        planes = to_planes(colors) if is_float else np.moveaxis(colors, -1, 0).copy()
        greatest = planes.max(axis=0)
        row_tables = downward[cell_row[rows]] * down[rows, None]
        row_tables += table[cell_row[rows]]

        def gain_at(level: Array) -> Array:
            # Read as a complex number, a pair of floats takes one look-up.
            index = first_entry[: len(greatest)] + level
            entry = row_tables.view(np.complex64).take(index, mode="wrap")
            return entry.real + entry.imag * right

        if pixels.dtype == np.uint8:
            gain = gain_at(greatest)
        else:
            position = greatest * np.float32(255 / full_scale(pixels.dtype))
            level, share = bracket(position, len(LEVELS))
            gain = gain_at(level) * (1 - share) + gain_at(level + 1) * share
        _store_with_gain(planes, greatest, gain, colors)

    in_threads(apply_to_strip, strips)


def _gain_table(curves: Array) -> Array:
    """For each grid row, pairs of a level's gain and its change to the next node on the right."""
    curves = np.minimum(curves, np.maximum(LEVELS, 1 - _MARGIN))
    gains = (curves / np.maximum(LEVELS, 1e-9)).astype(np.float32)
    gains[..., 0] = gains[..., 1] = np.maximum(gains[..., 1], 1)
    return np.stack([gains[:, :-1], np.diff(gains, axis=1)], axis=-1).reshape(len(gains), -1)


def _store_with_gain(planes: Array, greatest: Array, gain: Array, colors: Array) -> None:
    """Multiply the greatest channel by `gain` and the chroma by less, into `colors`."""
    white, is_float = full_scale(colors.dtype), colors.dtype.kind == "f"
    chroma_gain = np.minimum(gain, _CHROMA_LIFT * gain + (1 - _CHROMA_LIFT))
    rounding = np.float32(0 if is_float else 0.5)
    offset = (gain - chroma_gain) * greatest + rounding
    offset += np.maximum(1 - gain, 0) * (_MARGIN * white)
    for channel, plane in enumerate(planes):
        result = plane * chroma_gain + offset
        if colors.dtype != np.uint8:  # between two levels, the gain may overshoot a little
            np.minimum(result, white, out=result)
        if is_float:
            np.copyto(colors[..., channel], result, where=np.isfinite(colors[..., channel]))
        else:
            colors[..., channel] = result.astype(colors.dtype)


def _cell_positions(length: int, spanned: slice, nodes: int) -> tuple[Array, Array]:
    """For each pixel along an axis, the node before it and the share of the next one."""
    start, stop, _ = spanned.indices(length)
    centres = np.arange(length, dtype=np.float32) + 0.5 - start
    return bracket(centres / (stop - start) * (nodes - 1), nodes)
