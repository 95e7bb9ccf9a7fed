"""Chambolle's total-variation smoothing, channel by channel, in overlapping tiles.

It follows scikit-image's `denoise_tv_chambolle`, and stops as that does.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, pairwise, product

import numpy as np

from hjb_enhance.arrays import Array, patch_lines
from hjb_enhance.pixels.layout import colors_of, store_planes, to_planes, visible
from hjb_enhance.pixels.strips import in_threads

_STEP = 0.25
_SETTLED, _MOST_ITERATIONS = 2e-4, 200
_TILE = 400
# A step reaches one pixel, but what arrives from farther than this is far below a level.
_MOST_OVERLAP = 12
_PATCH, _PATCHES = 96, 6
_DOUBT = 4


def smooth(pixels: Array, weight: float, *, truncate: bool = False) -> None:
    """In place. Hidden pixels neither change nor bleed into their neighbours."""
    # One count for each channel serves every tile, so that no seam shows.
    counts = _iterations_needed(pixels, weight)
    overlap = min(max(counts), max(_MOST_OVERLAP, max(counts) // 3))
    height, width = pixels.shape[:2]

    def smooth_tile(band: Array, above: int, result: Array, left: int) -> None:
        before = min(left, overlap)
        tile = band[:, left - before : left + _TILE + overlap]
        planes, seen = _planes(tile), visible(tile)
        for plane, count in zip(planes, counts, strict=True):
            plane[:] = next(islice(_iterates(plane, seen, weight), count, None))[0]
        core = planes[:, above : above + len(result), before : before + _TILE]
        store_planes(core, colors_of(result[:, left : left + _TILE]), truncate=truncate)

    unsmoothed = pixels[:0]
    for top in range(0, height, _TILE):
        band = np.concatenate([unsmoothed, pixels[top : top + _TILE + overlap]])
        work = partial(smooth_tile, band, len(unsmoothed), pixels[top : top + _TILE])
        unsmoothed = band[len(unsmoothed) :][_TILE - overlap : _TILE]
        in_threads(work, range(0, width, _TILE))


def _patches(pixels: Array) -> tuple[Array, Array | None]:
    """A mosaic of the picture, with hidden lines between the patches."""
    picks = [patch_lines(side, _PATCH, _PATCHES) for side in pixels.shape[:2]]
    mosaic = pixels[np.ix_(*picks)]
    joined = np.logical_and.outer(*(np.diff(pick, append=pick[-1] + 1) == 1 for pick in picks))
    seen = visible(mosaic)
    return _planes(mosaic), joined if seen is None else joined & seen


def _iterations_needed(pixels: Array, weight: float) -> list[int]:
    """For each channel, the first step that barely changes the energy."""
    whole = pixels.shape[0] * pixels.shape[1] <= 2 * (_PATCH * _PATCHES) ** 2
    planes, seen = (_planes(pixels), visible(pixels)) if whole else _patches(pixels)

    def candidates(plane: Array) -> list[int]:
        """The steps that may be that one; the last is, if no other."""
        energies = (_energy(plane, *each, weight) for each in _iterates(plane, seen, weight))
        first = next(energies)
        pairs = islice(pairwise(chain([first], energies)), _MOST_ITERATIONS - 1)
        last_two, doubtful = (-np.inf, -np.inf), []
        for step, change in enumerate(((new - old) / (first or 1) for old, new in pairs), 1):
            # The energy falls and then rises a little. Whether a step happens to land on a sharp
            # turn, and so ends the iteration early, is more than patches can tell.
            sharp = change - max(last_two) > 2 * _SETTLED
            if sharp and not whole and abs(change) < _DOUBT * _SETTLED:
                doubtful.append(step)
            elif abs(change) < _SETTLED:
                break
            last_two = last_two[1], change
        return [*doubtful, step]

    return [
        (doubtful and _first_settled(pixels, channel, weight, doubtful)) or last
        for channel, (*doubtful, last) in enumerate(in_threads(candidates, list(planes)))
    ]


def _first_settled(pixels: Array, channel: int, weight: float, steps: list[int]) -> int | None:
    """Which of `steps`, if any, barely changes the whole picture's energy."""
    wanted, overlap = {0, *steps, *(step - 1 for step in steps)}, steps[-1] + 1

    def energies(corner: tuple[int, ...]) -> list[float]:
        (top, left), reach = corner, _TILE + overlap
        above, before = min(top, overlap), min(left, overlap)
        tile = pixels[top - above : top + reach, left - before : left + reach]
        plane = _planes(tile[..., channel, None])[0]
        core = np.s_[above : above + _TILE, before : before + _TILE]
        iterates = enumerate(islice(_iterates(plane, visible(tile), weight), overlap))
        return [
            _energy(plane[core], smoothed[core], steepness[core], weight) if step in wanted else 0
            for step, (smoothed, steepness) in iterates
        ]

    corners = list(product(*(range(0, side, _TILE) for side in pixels.shape[:2])))
    total = np.sum(in_threads(energies, corners), axis=0)
    return next((n for n in steps if abs(total[n] - total[n - 1]) < _SETTLED * total[0]), None)


def _energy(plane: Array, smoothed: Array, steepness: Array, weight: float) -> float:
    return float(np.square(smoothed - plane).sum()) + weight * float(steepness.sum())


def _planes(pixels: Array) -> Array:
    return to_planes(colors_of(pixels)).astype(np.float32, copy=False)


def _iterates(plane: Array, seen: Array | None, weight: float) -> Iterator[tuple[Array, Array]]:
    """The smoothed plane and its gradient's length, step after step, in reused buffers."""
    width = plane.shape[1]
    # Flat arrays keep every operation contiguous.
    source = plane.ravel()
    smoothed, steepness = source.copy(), np.empty_like(source)
    dual, gradient, square = np.zeros((3, 2, len(source)), np.float32)
    linked = None
    if seen is not None:
        flat = seen.ravel()
        linked = np.array([flat & np.roll(flat, -width), flat & np.roll(flat, -1)], np.float32)
    while True:
        np.subtract(smoothed[width:], smoothed[:-width], out=gradient[0, :-width])
        np.subtract(smoothed[1:], smoothed[:-1], out=gradient[1, :-1])
        gradient[1, width - 1 :: width] = 0
        if linked is not None:
            gradient *= linked
        np.square(gradient, out=square)
        np.sqrt(np.add(square[0], square[1], out=steepness), out=steepness)
        yield smoothed.reshape(plane.shape), steepness.reshape(plane.shape)
        # `dual` is Chambolle's p divided by the step, which saves a pass.
        steepness *= _STEP / max(weight, 1e-20)
        steepness += 1
        dual -= gradient
        dual /= steepness
        np.add(dual[0], dual[1], out=smoothed)
        smoothed[width:] -= dual[0, :-width]
        smoothed[1:] -= dual[1, :-1]
        smoothed *= -_STEP
        smoothed += source
