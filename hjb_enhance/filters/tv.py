"""Chambolle's total-variation smoothing, channel by channel, in overlapping tiles.

It follows scikit-image's `denoise_tv_chambolle`, which stops at the first step that barely changes
the energy. All tiles must stop at the same step, or seams would show. So for a large picture that
step is predicted from a mosaic of patches, and most of the way to it is taken in longer steps.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from hjb_enhance.arrays import LEVEL, Array, patch_lines, root_mean_square
from hjb_enhance.filters.chambolle import STEP_SIZE, Chambolle
from hjb_enhance.pixels.layout import colors_of, store_planes, to_planes, visible
from hjb_enhance.pixels.strips import in_threads

# scikit-image's defaults. The tolerance is a share of the initial energy.
_TOLERANCE, _MOST_STEPS = 2e-4, 199
# With its overlap. Smaller tiles leave threads queueing for the interpreter.
_TILE_SIDE = 520
# Smoothing spreads no faster than diffusion. From this many deviations away, less than a tenth
# of a level arrives.
_OVERLAP_IN_DEVIATIONS = 3.5
_PATCH_SIDE, _PATCHES_ACROSS = 96, 6
# How far the patches' change of energy may be from the whole picture's.
_PATCH_ERROR = 3 * _TOLERANCE
# Rounding to 8 bits changes a picture by about this much, as a root mean square.
_UNSEEN_CHANGE = 0.3 * LEVEL
# A stride of n steps goes as far as up to n² plain ones. More steps than this would be too coarse.
_LONGEST_STRIDE = 4
# A stride leaves a fine ripple in noise. Within these limits, it ends below a level nearly
# everywhere.
_MOST_WEIGHT_FOR_STRIDES, _FEWEST_STEPS_FOR_STRIDES = 0.04, 10


class _Prediction(NamedTuple):
    """Where the iteration stops, for one channel."""

    doubtful: list[int]
    """Early steps at which it may stop. Only the whole picture's energy can tell."""
    last: int
    """Where it stops otherwise."""
    likeliest: int


def smooth(pixels: Array, weight: float, *, as_paper: bool = False) -> None:
    """Smooth the colours in place. Hidden pixels neither change nor bleed into their neighbours.

    `as_paper` takes no short cuts, and rounds 8-bit samples down.
    """
    # A small picture is quick anyway.
    is_exact = as_paper or _is_small(pixels) or weight > _MOST_WEIGHT_FOR_STRIDES
    original = np.empty((*pixels.shape[:2], 1), pixels.dtype)
    for channel, prediction in enumerate(_predict_steps(pixels, weight, is_exact)):
        original[..., 0] = pixels[..., channel]
        steps = prediction.likeliest
        while True:
            checked = [step for step in prediction.doubtful if step <= steps]
            is_plain = is_exact or steps < _FEWEST_STEPS_FOR_STRIDES
            lengths = _step_lengths(steps, steps if is_plain else max(checked, default=0))
            settled = _smooth_channel(pixels, channel, original, weight, lengths, checked, as_paper)
            right_steps = settled[0] if settled else prediction.last
            if right_steps == steps:
                break
            steps = right_steps


def _step_lengths(steps: int, plain_steps: int) -> list[float]:
    """Lengths that go as far as `steps` plain ones: in strides, after the first `plain_steps`.

    The strides start short, as the picture changes most at first. The last step is plain.
    """
    lengths = [1.0] * min(plain_steps, steps - 1)
    remaining = steps - 1 - len(lengths)
    count = 0
    while remaining:
        count = min(count + 1, _LONGEST_STRIDE, math.ceil(math.sqrt(remaining)))
        reach = min(count**2, remaining)
        lengths += [length * reach / count**2 for length in _stride(count)]
        remaining -= reach
    return [*lengths, 1.0]


def _stride(count: int) -> list[float]:
    """The lengths of its steps, which are stable together though not each alone.

    This is super-time-stepping: they come from the roots of a Chebyshev polynomial.
    """
    return [1 / (1 + math.cos(math.pi * (step + 0.5) / count)) for step in range(count)]


def _smooth_channel(
    pixels: Array,
    channel: int,
    original: Array,
    weight: float,
    lengths: list[float],
    checked: list[int],
    truncate: bool,
) -> list[int]:
    """Store `original`, smoothed by steps of these `lengths`, as that channel of `pixels`.

    Returns those of the `checked` steps that barely changed the whole channel's energy.
    """
    deviation = math.sqrt(2 * STEP_SIZE * sum(lengths))
    overlap = min(len(lengths), math.ceil(_OVERLAP_IN_DEVIATIONS * deviation))
    side = _TILE_SIDE - 2 * overlap
    measured = {0, *checked, *(step - 1 for step in checked)} if checked else set()

    def smooth_tile(corner: tuple[int, ...]) -> Array:
        top, left = corner
        rows, core_rows = _with_overlap(top, side, overlap)
        columns, core_columns = _with_overlap(left, side, overlap)
        core = core_rows, core_columns
        plane = to_planes(original[rows, columns])[0]
        solver = Chambolle(plane, visible(pixels[rows, columns]), weight)
        energies = np.zeros(len(lengths) + 1)
        for step in range(len(lengths) + 1):
            if step:
                solver.advance(lengths[step - 1])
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


def _is_small(pixels: Array) -> bool:
    """Whether patches would save little."""
    return pixels.shape[0] * pixels.shape[1] <= 2 * (_PATCH_SIDE * _PATCHES_ACROSS) ** 2


def _predict_steps(pixels: Array, weight: float, is_exact: bool) -> list[_Prediction]:
    """For each channel. A small picture is tried whole, which leaves no doubt."""
    is_small = _is_small(pixels)
    sample, seen = (pixels, visible(pixels)) if is_small else _mosaic(pixels)

    def predict(plane: Array) -> _Prediction:
        solver = Chambolle(plane, seen, weight)
        initial = energy = solver.energy()
        changes = {-1: -math.inf, 0: -math.inf}
        doubtful_results: dict[int, Array] = {}
        for step in range(1, _MOST_STEPS + 1):
            solver.advance()
            previous, energy = energy, solver.energy()
            change = changes[step] = (energy - previous) / (initial or 1)
            # The energy falls, and then rises a little. A step that happens to land on a sharp
            # turn ends the iteration early, and patches cannot tell whether it does.
            is_sharp_turn = change - max(changes[step - 1], changes[step - 2]) > 2 * _TOLERANCE
            if is_sharp_turn and not is_small and abs(change) < _TOLERANCE + _PATCH_ERROR:
                if step < _MOST_STEPS:
                    doubtful_results[step] = solver.result()
            elif abs(change) < _TOLERANCE:
                break
        # Settling a doubt takes plain steps. That is worth it only if the answer would show.
        last_result = solver.result()
        doubtful = [
            early_step
            for early_step, early_result in doubtful_results.items()
            if is_exact or root_mean_square(early_result - last_result) > _UNSEEN_CHANGE
        ]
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
