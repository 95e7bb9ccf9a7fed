"""The sums behind the measures of contrast. One pass over a picture's luminance serves them all."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.layout import LUMA, colors_of, full_scale, visible
from hjb_enhance.pixels.strips import in_threads, row_strips

_BLOCK = 8
# Whole weights make the sum exact, for bytes even in float32.
# So equal colours stay equal in whatever order BLAS adds.
_LUMA_UNITS = 10_000
_WHOLE_LUMA = np.append(np.rint(LUMA * _LUMA_UNITS), 0)


class Tally(NamedTuple):
    """The sum and the count of some values. Strips' tallies combine into the picture's mean."""

    total: float
    size: int
    scatter: float = 0.0
    """The sum of squared distances from this tally's own mean."""


def tally(values: Array) -> Tally:
    """Sum and count the values that are not NaN."""
    if math.isnan(total := float(values.sum())):
        values = values[~np.isnan(values)]
        total = float(values.sum())
    return Tally(total, values.size)


def mean(tallies: Iterable[Tally]) -> float:
    parts = list(tallies)
    return sum(part.total for part in parts) / max(sum(part.size for part in parts), 1)


def levels_of(strip: Array) -> Array:
    """The colour channels as (C, H, W) on 0..255, with NaN where a pixel is hidden."""
    levels = np.moveaxis(colors_of(strip), -1, 0).astype(float, order="C")
    if strip.dtype != np.uint8:
        levels /= full_scale(strip.dtype) / 255
    if (seen := visible(strip)) is not None:
        levels[:, ~seen] = np.nan
    return levels


def luminance(strip: Array) -> Array:
    """Luminance as (H, W) on 0..255, with NaN where a pixel is hidden."""
    luma, unit = _luminance_in_units(strip)
    return np.multiply(luma, unit, dtype=float)


def _luminance_in_units(strip: Array) -> tuple[Array, float]:
    """Luminance, and its unit in levels."""
    height, width, depth = strip.shape
    if depth < 3:
        return levels_of(strip)[0], 1.0
    if strip.dtype.kind == "f":
        return np.einsum("c,chw->hw", LUMA, levels_of(strip)), 1.0
    exact = np.float32 if strip.dtype == np.uint8 else np.float64
    luma = strip.astype(exact, order="C").reshape(-1, depth) @ _WHOLE_LUMA[:depth].astype(exact)
    luma = luma.reshape(height, width)
    if (seen := visible(strip)) is not None:
        luma[~seen] = np.nan
    return luma, 255 / full_scale(strip.dtype) / _LUMA_UNITS


def with_margin(pixels: Array, margin: int) -> list[tuple[slice, slice]]:
    """Strips with extra rows on either side, and where the strip itself lies in each."""
    strips = []
    for rows in row_strips(pixels.shape, multiple=_BLOCK * margin):
        top = max(rows.start - margin, 0)
        strips.append((slice(top, rows.stop + margin), slice(rows.start - top, rows.stop - top)))
    return strips


def measure(pixels: Array, names: Sequence[str]) -> dict[str, float]:
    """Any of eme, tenengrad, std and clipped, as `metrics` defines them."""

    def tallies(place: tuple[slice, slice]) -> list[Tally]:
        padded_rows, core = place
        strip = _Strip(pixels[padded_rows], core)
        return [_TALLIES[name](strip) for name in names]

    by_name = zip(*in_threads(tallies, with_margin(pixels, 1)), strict=True)
    return {
        name: _deviation(parts) if name == "std" else mean(parts)
        for name, parts in zip(names, by_name, strict=True)
    }


class _Strip:
    """Tallies each measure over the rows `core`. The other rows serve only as neighbours."""

    def __init__(self, padded: Array, core: slice) -> None:
        self._padded, self._core = padded, core
        self._luma, self._unit = _luminance_in_units(padded)
        # Squares are summed about a value of the strip's own, so that a flat one gives exactly 0.
        self._origin = self._luma[core.start, self._luma.shape[1] // 2]
        self._offsets = (self._luma - self._origin).astype(float, copy=False)
        self._row_squares = np.vecdot(self._offsets, self._offsets)
        self._has_hidden = math.isnan(self._row_squares.sum())

    def block_contrast(self) -> Tally:
        """For EME: 20 ln(brightest / darkest) in each whole block."""
        luma = self._luma[self._core]
        rows, columns = (side // _BLOCK for side in luma.shape)
        bands = luma[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns * _BLOCK)
        # numpy is slow to reduce a short last axis, so that one is turned to come first.
        low = bands.min(axis=1).reshape(-1, _BLOCK).T.copy().min(axis=0)
        high = bands.max(axis=1).reshape(-1, _BLOCK).T.copy().max(axis=0)
        # A block with black in it counts as having no contrast. A hidden one stays NaN.
        ratio = np.divide(high, low, out=np.ones(low.shape), where=~(low <= 0), dtype=float)
        return tally(20 * np.log(ratio))

    def gradient_energy(self) -> Tally:
        """For Tenengrad: the squared length of the gradient, as `np.gradient` gives it."""
        core, squares, padded = self._core, self._row_squares, self._offsets
        if self._has_hidden or min(padded.shape) < 3:
            luma = np.multiply(self._luma, self._unit, dtype=float)
            energy = 0 * luma  # keeps the NaNs
            for axis in (0, 1):
                if luma.shape[axis] > 1:
                    energy += np.gradient(luma, axis=axis) ** 2
            return tally(energy[core])
        # Central differences, as Σ(a − b)² = Σa² + Σb² − 2Σab: no array of them is ever made.
        rows = padded[core]
        down = (squares[2:] + squares[:-2] - 2 * np.vecdot(padded[2:], padded[:-2])).sum()
        across = 2 * (squares[core] - np.vecdot(rows[:, 2:], rows[:, :-2])).sum()
        across -= _sum_of_squares(rows[:, :2]) + _sum_of_squares(rows[:, -2:])
        # One-sided differences, at the picture's edges.
        edges = [rows[:, 1] - rows[:, 0], rows[:, -1] - rows[:, -2]]
        if core.start == 0:
            edges.append(padded[1] - padded[0])
        if core.stop == len(padded):
            edges.append(padded[-1] - padded[-2])
        total = max(float(down + across), 0) / 4 + sum(map(_sum_of_squares, edges))
        return Tally(total * self._unit**2, rows.size)

    def spread(self) -> Tally:
        """For the standard deviation."""
        if self._has_hidden:
            luma = np.multiply(self._luma[self._core], self._unit, dtype=float)
            total, size, _ = tally(luma)
            return Tally(total, size, float(np.nansum((luma - total / max(size, 1)) ** 2)))
        offsets = self._offsets[self._core]
        total, size = float((offsets @ np.ones(offsets.shape[1])).sum()), offsets.size
        scatter = max(float(self._row_squares[self._core].sum()) - total**2 / size, 0)
        return Tally(
            (total + float(self._origin) * size) * self._unit, size, scatter * self._unit**2
        )

    def clipping(self) -> Tally:
        """Counts the pixels with a channel within one 8-bit level of black or white."""
        pixels = self._padded[self._core]
        if pixels.dtype.kind == "f":
            from_middle = np.abs(levels_of(pixels) - 127.5).max(axis=0)
            # A comparison would turn the NaN of a hidden pixel into False.
            return tally(np.floor(from_middle / (126.5 - 1e-6)).clip(0, 1))
        depth = pixels.shape[2]
        band = full_scale(pixels.dtype) // 255 + 1  # how many values count as each end
        at_an_end = (pixels + band < 2 * band).ravel()  # the top band wraps round to the bottom
        if not (self._has_hidden or at_an_end.any()):
            return Tally(0, at_an_end.size // depth)
        if depth > 2:
            # Every run of three samples is combined, which is far quicker than picking channels.
            # Only the runs that start a pixel are counted below.
            at_an_end = at_an_end[:-2] | at_an_end[1:-1] | at_an_end[2:]
        if self._has_hidden:
            return tally(at_an_end[::depth][~np.isnan(self._luma[self._core]).ravel()])
        at_an_end &= _pixel_starts(at_an_end.size, depth)
        return Tally(int(np.count_nonzero(at_an_end)), pixels.size // depth)


_TALLIES: dict[str, Callable[[_Strip], Tally]] = {
    "eme": _Strip.block_contrast,
    "tenengrad": _Strip.gradient_energy,
    "std": _Strip.spread,
    "clipped": _Strip.clipping,
}


@lru_cache(2)
def _pixel_starts(samples: int, depth: int) -> Array:
    starts = np.zeros(samples, bool)
    starts[::depth] = True
    return starts


def _sum_of_squares(values: Array) -> float:
    return float(np.vdot(values, values))


def _deviation(parts: Sequence[Tally]) -> float:
    """The standard deviation of the whole, from the scatter within and between its parts."""
    centre, size = mean(parts), sum(part.size for part in parts)
    between = (part.size * (part.total / part.size - centre) ** 2 for part in parts if part.size)
    scatter = sum(between) + sum(part.scatter for part in parts)
    return round(math.sqrt(scatter / max(size, 1)), 9)
