"""Chambolle's total-variation smoothing, channel by channel, in overlapping tiles.

It follows scikit-image's `denoise_tv_chambolle`, and stops as that does.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.pixels import colors_of, store_planes, to_planes, visible
from hjb_enhance.strips import in_threads

_STEP = 0.25
_SETTLED, _MOST_ITERATIONS = 2e-4, 200
_TILE = 288
# A step reaches one pixel, but what arrives from farther than this is far below a level.
_MOST_OVERLAP = 16
_PATCH, _PATCHES = 96, 6


def smooth(pixels: Array, weight: float, *, truncate: bool = False) -> None:
    """In place. Hidden pixels neither change nor bleed into their neighbours."""
    # One count for each channel serves every tile, so that no seam shows.
    patches, seen = _patches(pixels)
    counts = in_threads(partial(_iterations_needed, seen=seen, weight=weight), list(patches))
    overlap = min(max(counts), max(_MOST_OVERLAP, max(counts) // 3))
    height, width = pixels.shape[:2]

    def smooth_tile(band: Array, above: int, result: Array, left: int) -> None:
        before = min(left, overlap)
        tile = band[:, left - before : left + _TILE + overlap]
        planes, seen = to_planes(colors_of(tile)).astype(np.float32, copy=False), visible(tile)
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
    """A small picture whole, or patches of a large one with hidden lines between them."""
    if pixels.shape[0] * pixels.shape[1] <= 2 * (_PATCH * _PATCHES) ** 2:
        return to_planes(colors_of(pixels)).astype(np.float32), visible(pixels)
    picks = []
    for side in pixels.shape[:2]:
        starts = (np.arange(_PATCHES) + 0.5) * (side - _PATCH) / _PATCHES
        spread = (starts.astype(int)[:, None] + np.arange(_PATCH)).ravel()
        picks.append(spread if side > len(spread) else np.arange(side))
    mosaic = pixels[picks[0][:, None], picks[1]]
    joined = np.logical_and.outer(*(np.diff(pick, append=pick[-1] + 1) == 1 for pick in picks))
    seen = visible(mosaic)
    return to_planes(colors_of(mosaic)).astype(
        np.float32
    ), joined if seen is None else joined & seen


def _iterations_needed(plane: Array, seen: Array | None, weight: float) -> int:
    first = previous = 0.0
    for count, (smoothed, steepness) in enumerate(_iterates(plane, seen, weight)):
        energy = float(np.square(smoothed - plane).sum()) + weight * float(steepness.sum())
        first = first or energy
        if not first or (count and abs(previous - energy) < _SETTLED * first):
            return count
        if count == _MOST_ITERATIONS - 1:
            break
        previous = energy
    return count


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
        yield smoothed.reshape(plane.shape), steepness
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
