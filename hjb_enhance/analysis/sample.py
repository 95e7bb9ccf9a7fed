"""The deterministic samples of full-resolution pixels that all statistics come from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from math import prod
from typing import NamedTuple

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.errors import InputError
from hjb_enhance.pixels.layout import as_rgb, colors_of, to_planes, visible
from hjb_enhance.pixels.strips import row_strips
from hjb_enhance.settings import MOST_SAMPLED

LATTICE_SIDE = 112
# Black and white rest on a few pixels in a thousand, so they are ranked on a finer lattice.
_FINER = 2
_GOLDEN = (np.sqrt(5) - 1) / 2
_SENSOR_BITS = (8, 10, 12, 14, 16)
_STRIP_PIXELS = 1 << 20
# In a picture of fewer pixels, each one is the subject.
_FEWEST_WITH_STRAYS = 400


class PackedMask(NamedTuple):
    """A bit for each pixel, since it travels with the fitted map."""

    shape: tuple[int, ...]
    bits: bytes

    def unpacked(self) -> Array:
        rows = np.frombuffer(self.bits, np.uint8).reshape(self.shape[0], -1)
        return np.unpackbits(rows, axis=1, count=self.shape[1]).view(bool)


@dataclass(frozen=True)
class Sample:
    """Values are in 0..1. It is empty if nothing is visible."""

    lattices: Array
    """(3, pictures, side, side): the colours on a square lattice that spans each picture."""
    jumps: Array
    """(pictures, side, side): how far green is from the next pixel's, which shows the noise."""
    ranked: Array
    """(2, pictures × side²): the colours' least channel in rising order, and their greatest."""
    scattered: Array
    """(3, n): further colours in reading order, if they were asked for."""
    extremes: Array
    """(3, 2): each channel's least and greatest value. Exact if there are scattered colours."""
    bits: int = 16
    """How many bits the data uses, if it is in a 16-bit picture."""
    repeats: int = 1
    """How often a lattice may hold one pixel, since a small picture has fewer than it."""
    mask: PackedMask | None = None
    """Kept if all the pictures had the same one."""

    @staticmethod
    def merged(samples: Sequence["Sample"]) -> "Sample":
        filled = [sample for sample in samples if sample.lattices.size] or samples
        if len(filled) == 1:
            return filled[0]
        few = [filled[rank] for rank in spread_ranks(len(filled), MOST_SAMPLED)]
        extremes = np.array([sample.extremes for sample in filled])
        return Sample(
            np.concatenate([sample.lattices for sample in few], axis=1),
            np.concatenate([sample.jumps for sample in few]),
            np.sort(np.hstack([sample.ranked for sample in few])),
            np.hstack([sample.scattered for sample in filled]),
            np.column_stack([extremes[..., 0].min(axis=0), extremes[..., 1].max(axis=0)]),
            max(sample.bits for sample in filled),
            max(sample.repeats for sample in few),
            filled[0].mask if len({sample.mask for sample in filled}) == 1 else None,
        )

    def through(self, stage: Callable[[Array], Array]) -> "Sample":
        """The sample of the picture that a colour map would make."""
        lattices = stage(self.lattices)
        stretch = lattices[1].std() / max(self.lattices[1].std(), 1e-9)
        return replace(
            self,
            lattices=lattices,
            jumps=self.jumps * stretch,
            ranked=_ranked_ends(lattices),
            scattered=stage(self.scattered),
            extremes=stage(self.extremes),
        )


def spread_ranks(total: int, size: int) -> Array:
    """Up to `size` rising indices below `total`, jittered so that stripes cannot alias."""
    if total <= size:
        return np.arange(total)
    return (_jittered(size) * (total / size)).astype(np.intp)


def _jittered(size: int) -> Array:
    cell = np.arange(size)
    jitter = cell * _GOLDEN
    return cell + (jitter - np.floor(jitter))


@cache
def _lines(side: int) -> Array:
    return _jittered(side) / side + 1e-7


def _ranked_ends(colors: Array) -> Array:
    ends = np.array([colors.min(axis=0), colors.max(axis=0)]).reshape(2, -1)
    return np.sort(ends, kind="stable" if ends.dtype == np.uint8 else None)


def take_sample(
    pixels: Array, *, scattered: int = 0, mask: Array | None = None, bits: int | None = None
) -> Sample:
    """Sample evenly among the visible pixels under `mask`, as if the others were not there.

    `bits` is the depth that a file's header states, if it does.
    """
    if mask is not None and mask.shape != pixels.shape[:2]:
        sizes = (f"{width}×{height}" for height, width in (mask.shape, pixels.shape[:2]))
        raise InputError("the mask is {} pixels, but the picture is {}".format(*sizes))
    if mask is not None and not mask.any():
        raise InputError("the mask is empty: it must be set where statistics are to be taken")
    counted = _Counted(pixels, mask)
    if not counted.total:
        lattices = np.empty((3, 0, LATTICE_SIDE, LATTICE_SIDE), np.float32)
        nothing = np.empty((3, 0), np.float32)
        return Sample(lattices, lattices[0], nothing[:2], nothing, np.zeros((3, 2)))
    points = counted.lattice(LATTICE_SIDE, 4)
    lattice = to_planes(points.transpose(1, 2, 0)).astype(np.float32, copy=False)
    colors, extremes = np.empty((3, 0), np.float32), np.array([[0, 1]] * 3, np.float32)
    depth = 16
    if scattered or pixels.dtype != np.uint8:
        ends = counted.ends()
        if pixels.dtype.kind == "f" and (ends.min() < -0.5 or ends.max() > 1.5):
            raise InputError(f"a float picture lies in 0..1, not {ends.min():g}..{ends.max():g}")
        extremes = to_planes(ends)
        chosen = counted.scatter(scattered) if scattered else points
        colors = to_planes(chosen) if scattered else colors
        if pixels.dtype == np.uint16:
            depth = bits or _used_bits(chosen, int(ends.max()))
    packed = None if mask is None else PackedMask(mask.shape, np.packbits(mask, axis=1).tobytes())
    jumps = np.abs(lattice[3:] - lattice[1])
    ranked = to_planes(counted.ranked(points[:3]).T).astype(np.float32, copy=False)
    repeats = counted.repeats()
    return Sample(lattice[:3, None], jumps, ranked, colors, extremes, depth, repeats, packed)


class _Counted:
    """The pixels that statistics are taken from. Each row is closed up over the others."""

    def __init__(self, pixels: Array, mask: Array | None) -> None:
        self._pixels, self._mask = pixels, mask
        self._strips = row_strips(pixels.shape, _STRIP_PIXELS)
        self._per_row = np.full(len(pixels), pixels.shape[1])
        for rows in self._strips:
            if (seen := self._seen(rows)) is not None:
                self._per_row[rows] = np.count_nonzero(seen, axis=1)
        self.total = int(self._per_row.sum())

    def _seen(self, rows: slice) -> Array | None:
        seen = visible(self._pixels[rows])
        if self._mask is None:
            return seen
        return self._mask[rows] if seen is None else seen & self._mask[rows]

    def _within(self, rows: slice) -> Array:
        seen = self._seen(rows)
        return self._pixels[rows] if seen is None else self._pixels[rows][seen][None]

    def lattice(self, side: int, values: int) -> Array:
        """(values, side, side): red, green and blue, and then the green of the next pixel."""
        height, width, depth = self._pixels.shape
        rows = np.searchsorted(self._per_row.cumsum(), _lines(side) * self.total, side="right")
        if self.total == height * width:
            lines = self._pixels[rows].reshape(side, -1)
            return lines.take(_places(side, width, depth)[:values], axis=1).transpose(1, 0, 2)
        closed = (self._within(slice(row, row + 1)).ravel() for row in rows)
        picked = [line[_places(side, len(line) // depth, depth)[:values]] for line in closed]
        return np.stack(picked, axis=1)

    def ranked(self, lattice: Array) -> Array:
        """As many ranks as this lattice has points, from a finer one if there are the pixels."""
        if self.total < 2 * LATTICE_SIDE**2:
            return _ranked_ends(lattice)
        finer = _ranked_ends(self.lattice(_FINER * LATTICE_SIDE, 3))
        return finer[:, _FINER**2 // 2 :: _FINER**2]

    def repeats(self) -> int:
        if self.total < _FEWEST_WITH_STRAYS:
            return 0
        height = int(np.count_nonzero(self._per_row))
        return prod(int(LATTICE_SIDE / side + 1.7) for side in (height, self.total / height))

    def ends(self) -> Array:
        """(2, 3): the least and greatest of each channel."""
        found = []
        for strip in map(self._within, self._strips):
            if strip.size:
                found += [strip.min(axis=0).min(axis=0), strip.max(axis=0).max(axis=0)]
        outer = _as_colors(np.array(found))
        return np.array([outer.min(axis=0), outer.max(axis=0)])

    def scatter(self, size: int) -> Array:
        """(size, 3), or all if there are fewer."""
        ranks = spread_ranks(self.total, size)
        starts = np.cumsum([0] + [self._per_row[rows].sum() for rows in self._strips])
        groups = np.split(ranks, np.searchsorted(ranks, starts[1:-1]))
        picked = [
            self._within(rows).reshape(-1, self._pixels.shape[2]).take(group - start, axis=0)
            for rows, start, group in zip(self._strips, starts, groups, strict=False)
        ]
        return _as_colors(np.concatenate(picked))


@lru_cache(maxsize=8)
def _places(side: int, width: int, depth: int) -> Array:
    """Where the lattice's four values lie among a row's samples."""
    columns = (_lines(side) * width).astype(np.intp)
    beside = np.where(columns + 1 < width, columns + 1, max(width - 2, 0))
    channels = np.array([[0], [1], [2], [1]]) * (depth > 2)
    return np.array([columns, columns, columns, beside]) * depth + channels


def _as_colors(pixels: Array) -> Array:
    return colors_of(as_rgb(pixels[None]))[0]


def _used_bits(values: Array, peak: int) -> int:
    if peak and not (values % 257).any():  # 8-bit data, scaled to the full range
        return 16
    return next(bits for bits in _SENSOR_BITS if peak < 1 << bits)
