"""Pick evenly among the pixels that count: those that are visible and under the mask."""

from functools import cache, lru_cache

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.layout import as_rgb, colors_of, visible
from hjb_enhance.pixels.strips import row_strips

_GOLDEN_RATIO = (np.sqrt(5) - 1) / 2
_STRIP_PIXELS = 1 << 20


class CountedPixels:
    """Each row is closed up over the pixels that do not count, as if they were not there."""

    def __init__(self, pixels: Array, mask: Array | None) -> None:
        self._pixels, self._mask = pixels, mask
        self._strips = row_strips(pixels.shape, _STRIP_PIXELS)
        self._per_row = np.full(len(pixels), pixels.shape[1])
        for rows in self._strips:
            if (counts := self._counts_in(rows)) is not None:
                self._per_row[rows] = np.count_nonzero(counts, axis=1)
        self.total = int(self._per_row.sum())
        self.height = int(np.count_nonzero(self._per_row))
        self.is_whole = self.total == pixels.shape[0] * pixels.shape[1]

    def lattice(self, side: int, *, with_neighbour: bool = False) -> Array:
        """(3, side, side): red, green and blue on a square lattice that spans the picture.

        `with_neighbour` adds a fourth plane: the green of the pixel beside each point.
        """
        width, depth = self._pixels.shape[1:]
        planes = 4 if with_neighbour else 3
        rows = np.searchsorted(self._per_row.cumsum(), lattice_lines(side) * self.total, "right")
        if self.is_whole:
            lines = self._pixels[rows].reshape(side, -1)
            return lines.take(_offsets(side, width, depth)[:planes], axis=1).transpose(1, 0, 2)
        closed_up = (self._pixels_in(slice(row, row + 1)).ravel() for row in rows)
        picked = [line[_offsets(side, len(line) // depth, depth)[:planes]] for line in closed_up]
        return np.stack(picked, axis=1)

    def extremes(self) -> Array:
        """(2, 3): the least and greatest value of each channel."""
        found = []
        for strip in map(self._pixels_in, self._strips):
            if strip.size:
                found += [strip.min(axis=0).min(axis=0), strip.max(axis=0).max(axis=0)]
        colors = _as_colors(np.array(found))
        return np.array([colors.min(axis=0), colors.max(axis=0)])

    def scatter(self, size: int) -> Array:
        """(size, 3): colours spread over the reading order, or all if there are fewer."""
        ranks = spread_ranks(self.total, size)
        starts = np.cumsum([0] + [self._per_row[rows].sum() for rows in self._strips])
        ranks_by_strip = np.split(ranks, np.searchsorted(ranks, starts[1:-1]))
        picked = [
            self._pixels_in(rows).reshape(-1, self._pixels.shape[2]).take(wanted - start, axis=0)
            for rows, start, wanted in zip(self._strips, starts[:-1], ranks_by_strip, strict=True)
        ]
        return _as_colors(np.concatenate(picked))

    def _counts_in(self, rows: slice) -> Array | None:
        """Which pixels of these rows count. None if all do."""
        is_visible = visible(self._pixels[rows])
        if self._mask is None:
            return is_visible
        return self._mask[rows] if is_visible is None else is_visible & self._mask[rows]

    def _pixels_in(self, rows: slice) -> Array:
        counts = self._counts_in(rows)
        return self._pixels[rows] if counts is None else self._pixels[rows][counts][None]


def spread_ranks(total: int, size: int) -> Array:
    """Up to `size` rising indices below `total`, jittered so that stripes cannot alias."""
    if total <= size:
        return np.arange(total)
    return (_jittered(size) * (total / size)).astype(np.intp)


@cache
def lattice_lines(side: int) -> Array:
    """Where a lattice's rows and columns lie, as shares of the picture."""
    return _jittered(side) / side + 1e-7


def _jittered(size: int) -> Array:
    """One position in each of `size` unit cells."""
    cell = np.arange(size)
    jitter = cell * _GOLDEN_RATIO
    return cell + (jitter - np.floor(jitter))


@lru_cache(maxsize=8)
def _offsets(side: int, width: int, depth: int) -> Array:
    """Where the lattice's four values lie among a row's interleaved samples."""
    columns = (lattice_lines(side) * width).astype(np.intp)
    beside = np.where(columns + 1 < width, columns + 1, max(width - 2, 0))
    is_grey = depth <= 2
    channels = np.array([0, 0, 0, 0] if is_grey else [0, 1, 2, 1])
    return np.array([columns, columns, columns, beside]) * depth + channels[:, None]


def _as_colors(pixels: Array) -> Array:
    return colors_of(as_rgb(pixels[None]))[0]
