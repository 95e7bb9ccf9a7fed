"""Chambolle's total-variation smoothing, channel by channel, in overlapping tiles.

It follows scikit-image's `denoise_tv_chambolle`, which stops at the first step that barely changes
the energy. All tiles must stop at the same step, or seams would show. So for a large picture that
step is predicted from a mosaic of patches.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from hjb_enhance.arrays import Array, patch_lines
from hjb_enhance.pixels.layout import colors_of, store_planes, to_planes, visible
from hjb_enhance.pixels.strips import in_threads

_STEP_SIZE = 0.25
# scikit-image's defaults. The tolerance is a share of the initial energy.
_TOLERANCE, _MOST_STEPS = 2e-4, 199
_LEAST_WEIGHT = 1e-9
# With its overlap. Smaller tiles leave threads queueing for the interpreter.
_TILE_SIDE = 400
# Smoothing spreads no faster than diffusion. From this many deviations away, less than a tenth
# of a level arrives.
_OVERLAP_IN_DEVIATIONS = 3.5
_PATCH_SIDE, _PATCHES_ACROSS = 96, 6
# How far the patches' change of energy may be from the whole picture's.
_PATCH_ERROR = 3 * _TOLERANCE
_CACHE_LINE_FLOATS = 16

_Region = tuple[slice, slice]
_WHOLE: _Region = (slice(None), slice(None))


class _Prediction(NamedTuple):
    """Where the iteration stops, for one channel."""

    doubtful: list[int]
    """Early steps at which it may stop. Only the whole picture's energy can tell."""
    last: int
    """Where it stops otherwise."""
    likeliest: int


def smooth(pixels: Array, weight: float, *, truncate: bool = False) -> None:
    """Smooth the colours in place. Hidden pixels neither change nor bleed into their neighbours."""
    for channel, prediction in enumerate(_predict_steps(pixels, weight)):
        original = pixels[..., channel, None].copy()
        steps = prediction.likeliest
        while True:
            checked = [step for step in prediction.doubtful if step <= steps]
            settled = _smooth_channel(pixels, channel, original, weight, steps, checked, truncate)
            right_steps = settled[0] if settled else prediction.last
            if right_steps == steps:
                break
            steps = right_steps


def _smooth_channel(
    pixels: Array,
    channel: int,
    original: Array,
    weight: float,
    steps: int,
    checked: list[int],
    truncate: bool,
) -> list[int]:
    """Store `original`, smoothed for `steps`, as that channel of `pixels`.

    Returns those of the `checked` steps that barely changed the whole channel's energy.
    """
    overlap = min(steps, math.ceil(_OVERLAP_IN_DEVIATIONS * math.sqrt(2 * _STEP_SIZE * steps)))
    side = _TILE_SIDE - 2 * overlap
    measured = {0, *checked, *(step - 1 for step in checked)} if checked else set()

    def smooth_tile(corner: tuple[int, ...]) -> Array:
        top, left = corner
        rows, core_rows = _with_overlap(top, side, overlap)
        columns, core_columns = _with_overlap(left, side, overlap)
        core = core_rows, core_columns
        plane = to_planes(original[rows, columns])[0]
        solver = _Chambolle(plane, visible(pixels[rows, columns]), weight)
        energies = np.zeros(steps + 1)
        for step in range(steps + 1):
            if step:
                solver.advance()
            if step in measured:
                energies[step] = solver.energy(core)
        target = pixels[top : top + side, left : left + side, channel, None]
        store_planes(solver.result()[core][None], target, truncate=truncate)
        return energies

    corners = list(product(*(range(0, length, side) for length in pixels.shape[:2])))
    energy = np.sum(in_threads(smooth_tile, corners), axis=0)
    return [n for n in checked if abs(energy[n] - energy[n - 1]) < _TOLERANCE * energy[0]]


def _with_overlap(start: int, side: int, overlap: int) -> tuple[slice, slice]:
    """A tile's lines along one axis with their overlap, and where its own lie among those."""
    before = min(start, overlap)
    return slice(start - before, start + side + overlap), slice(before, before + side)


def _predict_steps(pixels: Array, weight: float) -> list[_Prediction]:
    """For each channel. A small picture is tried whole, which leaves no doubt."""
    is_small = pixels.shape[0] * pixels.shape[1] <= 2 * (_PATCH_SIDE * _PATCHES_ACROSS) ** 2
    sample, seen = (pixels, visible(pixels)) if is_small else _mosaic(pixels)

    def predict(plane: Array) -> _Prediction:
        solver = _Chambolle(plane, seen, weight)
        initial = energy = solver.energy()
        changes = {-1: -math.inf, 0: -math.inf}
        doubtful = []
        for step in range(1, _MOST_STEPS + 1):
            solver.advance()
            previous, energy = energy, solver.energy()
            change = changes[step] = (energy - previous) / (initial or 1)
            # The energy falls, and then rises a little. A step that happens to land on a sharp
            # turn ends the iteration early, and patches cannot tell whether it does.
            is_sharp_turn = change - max(changes[step - 1], changes[step - 2]) > 2 * _TOLERANCE
            if is_sharp_turn and not is_small and abs(change) < _TOLERANCE + _PATCH_ERROR:
                if step < _MOST_STEPS:
                    doubtful.append(step)
            elif abs(change) < _TOLERANCE:
                break
        likeliest = next((n for n in doubtful if abs(changes[n]) < _TOLERANCE), step)
        return _Prediction(doubtful, step, likeliest)

    return in_threads(predict, list(to_planes(colors_of(sample))))


def _mosaic(pixels: Array) -> tuple[Array, Array]:
    """Patches from all over the picture, and which pixels count: not those along the joins."""
    rows, columns = (patch_lines(side, _PATCH_SIDE, _PATCHES_ACROSS) for side in pixels.shape[:2])
    mosaic = pixels[np.ix_(rows, columns)]
    inside_patch = np.logical_and.outer(_is_followed_by_next(rows), _is_followed_by_next(columns))
    seen = visible(mosaic)
    return mosaic, inside_patch if seen is None else inside_patch & seen


def _is_followed_by_next(lines: Array) -> Array:
    return np.append(np.diff(lines) == 1, True)


class _Chambolle:
    """The iteration on one plane.

    Its cost is the number of passes over memory. So the arrays are flat, aligned and reused, and
    values are in units of `weight / _STEP_SIZE`, in which a step needs only one multiplication.
    """

    def __init__(self, plane: Array, seen: Array | None, weight: float) -> None:
        """`plane` is (H, W) in 0..1. Pixels outside `seen` are cut off from their neighbours."""
        self._plane = plane
        self._width = plane.shape[1]
        self._unit = max(weight, _LEAST_WEIGHT) / _STEP_SIZE
        buffers = _aligned_rows(8, plane.size)
        self._source, self._smoothed, self._slope, self._spare = buffers[:4]
        # Each has a row for downwards and one for across. The dual is Chambolle's p, rescaled.
        self._gradient, self._dual = buffers[4:6], buffers[6:]
        np.multiply(plane.ravel(), 1 / self._unit, out=self._source)
        self._smoothed[:] = self._source
        self._dual[:] = 0
        self._gradient[0, -self._width :] = 0
        self._has_gradient = False
        self._links = None
        if seen is not None:
            flat = seen.ravel()
            both_seen = [flat & np.roll(flat, -self._width), flat & np.roll(flat, -1)]
            self._links = np.array(both_seen, np.float32)

    def advance(self) -> None:
        self._update_gradient()
        dual, smoothed, width = self._dual, self._smoothed, self._width
        self._slope += 1
        for component, differences in zip(dual, self._gradient, strict=True):
            component -= differences
            component /= self._slope
        # The source, less a step along the dual's divergence.
        np.add(dual[0], dual[1], out=smoothed)
        smoothed[width:] -= dual[0, :-width]
        smoothed[1:] -= dual[1, :-1]
        smoothed *= -_STEP_SIZE
        smoothed += self._source
        self._has_gradient = False

    def energy(self, region: _Region = _WHOLE) -> float:
        """The squared distance from the source plus the weighted total variation, rescaled."""
        self._update_gradient()
        np.subtract(self._smoothed, self._source, out=self._spare)
        moved = self._spare.reshape(self._plane.shape)[region]
        slope = self._slope.reshape(self._plane.shape)[region]
        # einsum is quicker than `sum`. Adding the rows up in double keeps it accurate.
        by_row = np.einsum("ij,ij->i", moved, moved) / _STEP_SIZE + np.einsum("ij->i", slope)
        return float(by_row.sum(dtype=float))

    def result(self) -> Array:
        """The smoothed plane in 0..1. A pixel that has not moved keeps its exact value."""
        moved = np.subtract(self._smoothed, self._source, out=self._spare)
        moved *= self._unit
        return self._plane + moved.reshape(self._plane.shape)

    def _update_gradient(self) -> None:
        """Forward differences, and their length as `_slope`."""
        if self._has_gradient:
            return
        smoothed, width = self._smoothed, self._width
        down, across = self._gradient
        np.subtract(smoothed[width:], smoothed[:-width], out=down[:-width])
        np.subtract(smoothed[1:], smoothed[:-1], out=across[:-1])
        across[width - 1 :: width] = 0
        if self._links is not None:
            self._gradient *= self._links
        np.square(down, out=self._slope)
        self._slope += np.square(across, out=self._spare)
        np.sqrt(self._slope, out=self._slope)
        self._has_gradient = True


def _aligned_rows(count: int, length: int) -> Array:
    """Uninitialised float32 rows that start on cache lines, which makes numpy's loops quicker."""
    stride = math.ceil(length / _CACHE_LINE_FLOATS) * _CACHE_LINE_FLOATS
    block = np.empty(count * stride + _CACHE_LINE_FLOATS, np.float32)
    start = -(block.ctypes.data // block.itemsize) % _CACHE_LINE_FLOATS
    return block[start : start + count * stride].reshape(count, stride)[:, :length]
