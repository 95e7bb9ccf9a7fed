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
    total: float
    size: int
    scatter: float = 0.0
    """The sum of squared distances from this tally's own mean."""


def tally(values: Array) -> Tally:
    """Leaves out NaNs."""
    if math.isnan(total := float(values.sum())):
        values = values[~np.isnan(values)]
        total = float(values.sum())
    return Tally(total, values.size)


def mean(tallies: Iterable[Tally]) -> float:
    parts = list(tallies)
    return sum(part.total for part in parts) / max(sum(part.size for part in parts), 1)


def levels_of(strip: Array) -> Array:
    """(C, H, W) on 0..255, NaN where hidden."""
    levels = np.moveaxis(colors_of(strip), -1, 0).astype(float, order="C")
    if strip.dtype != np.uint8:
        levels /= full_scale(strip.dtype) / 255
    if (seen := visible(strip)) is not None:
        levels[:, ~seen] = np.nan
    return levels


def luminance(strip: Array) -> Array:
    """(H, W) on 0..255, NaN where hidden."""
    gray, unit = _luminance_in_units(strip)
    return np.multiply(gray, unit, dtype=float)


def _luminance_in_units(strip: Array) -> tuple[Array, float]:
    """Luminance, and its unit in levels."""
    height, width, depth = strip.shape
    if depth < 3:
        return levels_of(strip)[0], 1.0
    if strip.dtype.kind == "f":
        return np.einsum("c,chw->hw", LUMA, levels_of(strip)), 1.0
    exact = np.float32 if strip.dtype == np.uint8 else np.float64
    gray = strip.astype(exact, order="C").reshape(-1, depth) @ _WHOLE_LUMA[:depth].astype(exact)
    gray = gray.reshape(height, width)
    if (seen := visible(strip)) is not None:
        gray[~seen] = np.nan
    return gray, 255 / full_scale(strip.dtype) / _LUMA_UNITS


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
        strip = _Strip(pixels[place[0]], core=place[1])
        return [_TALLIES[name](strip) for name in names]

    by_name = zip(*in_threads(tallies, with_margin(pixels, 1)), strict=True)
    return {
        name: _deviation(parts) if name == "std" else mean(parts)
        for name, parts in zip(names, by_name, strict=True)
    }


class _Strip:
    def __init__(self, padded: Array, core: slice) -> None:
        self._padded, self._core = padded, core
        self._gray, self._unit = _luminance_in_units(padded)
        # Squares are summed about a value of the strip's own, so that a flat one gives exactly 0.
        self._origin = self._gray[core.start, self._gray.shape[1] // 2]
        self._offsets = (self._gray - self._origin).astype(float, copy=False)
        self._row_squares = np.vecdot(self._offsets, self._offsets)
        self._has_hidden = math.isnan(self._row_squares.sum())

    def block_contrast(self) -> Tally:
        gray = self._gray[self._core]
        rows, columns = (side // _BLOCK for side in gray.shape)
        bands = gray[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns * _BLOCK)
        # numpy is slow to reduce a short last axis, so that one is turned to come first.
        low, high = (
            end.reduce(end.reduce(bands, axis=1).reshape(-1, _BLOCK).T.copy())
            for end in (np.minimum, np.maximum)
        )
        ratio = np.divide(high, low, out=np.ones(low.shape), where=~(low <= 0), dtype=float)
        return tally(20 * np.log(ratio))

    def gradient_energy(self) -> Tally:
        core, squares, padded = self._core, self._row_squares, self._offsets
        if self._has_hidden or min(padded.shape) < 3:
            gray = np.multiply(self._gray, self._unit, dtype=float)
            slopes = (np.gradient(gray, axis=axis) for axis in (0, 1) if gray.shape[axis] > 1)
            return tally(sum((slope**2 for slope in slopes), 0 * gray)[core])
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
        if self._has_hidden:
            gray = np.multiply(self._gray[self._core], self._unit, dtype=float)
            total, size, _ = tally(gray)
            return Tally(total, size, float(np.nansum((gray - total / max(size, 1)) ** 2)))
        offsets = self._offsets[self._core]
        total, size = float((offsets @ np.ones(offsets.shape[1])).sum()), offsets.size
        scatter = max(float(self._row_squares[self._core].sum()) - total**2 / size, 0)
        return Tally(
            (total + float(self._origin) * size) * self._unit, size, scatter * self._unit**2
        )

    def clipping(self) -> Tally:
        pixels = self._padded[self._core]
        if pixels.dtype.kind == "f":
            furthest = np.abs(levels_of(pixels) - 127.5).max(axis=0)
            return tally(np.floor(furthest / (126.5 - 1e-6)).clip(0, 1))
        depth, band = pixels.shape[2], full_scale(pixels.dtype) // 255 + 1
        at_an_end = (pixels + band < 2 * band).ravel()  # the top band wraps round to the bottom
        if not (self._has_hidden or at_an_end.any()):
            return Tally(0, at_an_end.size // depth)
        if depth > 2:  # whole runs of samples are far quicker than one channel in three
            at_an_end = at_an_end[:-2] | at_an_end[1:-1] | at_an_end[2:]
        if self._has_hidden:
            return tally(at_an_end[::depth][~np.isnan(self._gray[self._core]).ravel()])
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
    centre, size = mean(parts), sum(part.size for part in parts)
    between = (part.size * (part.total / part.size - centre) ** 2 for part in parts if part.size)
    scatter = sum(between) + sum(part.scatter for part in parts)
    return round(math.sqrt(scatter / max(size, 1)), 9)
