"""`local`: bring poorly lit regions up towards the well-lit ones.

Each cell of a coarse grid gets a tone curve of its own. At each level the curve answers only to
nearby pixels of about that level, so sky is not lifted beside a dark tower: there is no halo.
All sizes are shares of the picture, and no hue changes.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hjb_enhance.arrays import Array, bracket, gaussian_weights
from hjb_enhance.pixels.curves import bend
from hjb_enhance.pixels.layout import colors_of, store_planes, to_planes, visible
from hjb_enhance.pixels.strips import in_threads, row_strips

_THUMBNAIL, _CELLS, _BANDS = 192, 24, 24
# Dark marks up to this many thumbnail pixels wide are print or texture, not shade.
_MARK = 5
# The reach of a region, as a share of the longer side; and in level, on a square-root scale.
_REACH, _LEVEL_REACH = 0.05, 0.13
# Light is evened out towards this percentile of it, by this power of the ratio.
_WELL_LIT, _WELL_LIT_RANGE, _EVENNESS = 70, (0.45, 0.62), 0.6
# Evening out the light flattens a region, so its own detail is steepened.
_DETAIL = 2.2
_NOISE_FLOOR = 0.02
# Share of a lift that chroma gets: with all of it, shadows turn garish.
_CHROMA_LIFT = 0.65
_MOST_GAIN, _LEAST_SLOPE = 3.5, 0.55
_LEVELS = np.linspace(0, 1, 256)


def relight(pixels: Array, strength: float) -> None:
    """In place."""
    level, weight = _thumbnail(pixels)
    if not weight.any():
        return
    gains = _gains(level, weight, strength)
    height, width = pixels.shape[:2]
    cell_row, down = _cell_positions(height, gains.shape[0])
    cell_column, right = _cell_positions(width, gains.shape[1])

    def relight_strip(rows: slice) -> None:
        colors = colors_of(pixels[rows])
        planes = to_planes(colors)
        above = gains[cell_row[rows]]
        by_row = above + (gains[cell_row[rows] + 1] - above) * down[rows, None, None]
        first = np.arange(len(by_row))[:, None] * by_row[0].size + cell_column * len(_LEVELS)

        def gain_at(level: Array) -> Array:
            index = first + level
            left = by_row.take(index)
            index += len(_LEVELS)
            return left + (by_row.take(index) - left) * right

        top = planes.max(axis=0)
        if pixels.dtype == np.uint8:
            gain = gain_at((top * 255 + 0.5).astype(np.uint8))
        else:
            level, share = bracket(top * 255, len(_LEVELS))
            gain = gain_at(level) * (1 - share) + gain_at(level + 1) * share
        if len(planes) == 3:
            paling = np.maximum(gain - 1, 0) * (1 - _CHROMA_LIFT)
            planes *= gain - paling
            planes += top * paling
        else:
            planes *= gain
        store_planes(planes, colors)

    in_threads(relight_strip, row_strips((height, max(width, gains[0].size // 4))))


def _cell_positions(length: int, cells: int) -> tuple[Array, Array]:
    return bracket((np.arange(length, dtype=np.float32) + 0.5) / length * (cells - 1), cells)


def _thumbnail(pixels: Array) -> tuple[Array, Array]:
    """The mean greatest channel of each thumbnail pixel, and the share of it that is visible."""
    taps = 4
    shape = [max(round(_THUMBNAIL * side / max(pixels.shape[:2])), 1) for side in pixels.shape[:2]]
    rows, columns = (
        ((np.arange(taps * count) + 0.5) * side / (taps * count)).astype(np.intp)
        for count, side in zip(shape, pixels.shape, strict=False)
    )
    points = pixels[rows[:, None], columns]
    level = to_planes(colors_of(points)).max(axis=0)
    seen = visible(points)
    weight = np.ones_like(level) if seen is None else seen.astype(level.dtype)
    total, weight = (
        values.reshape(shape[0], taps, shape[1], taps).mean(axis=(1, 3))
        for values in (level * weight, weight)
    )
    return total / np.maximum(weight, 1e-6), weight


def _closing(level: Array) -> Array:
    for extreme in (np.max, np.min):
        level = np.pad(level, _MARK // 2, mode="edge")
        for axis in (0, 1):
            level = extreme(sliding_window_view(level, _MARK, axis=axis), axis=-1)
    return level


def _gains(level: Array, weight: Array, strength: float) -> Array:
    """The factor for each [cell row, cell column, greatest channel]."""
    bands = np.linspace(0, 1, _BANDS)
    likeness = gaussian_weights(bands, np.sqrt(level).ravel(), _LEVEL_REACH) * weight.ravel()
    likeness = likeness.reshape(_BANDS, *level.shape)
    vertical, horizontal = (_spatial_weights(side, max(level.shape)) for side in level.shape)
    count = vertical @ likeness @ horizontal.T + 1e-12
    band, share = bracket(np.sqrt(_LEVELS) * (_BANDS - 1), _BANDS)

    def mean_of_like_pixels(values: Array) -> Array:
        by_band = np.moveaxis(vertical @ (likeness * values) @ horizontal.T / count, 0, -1)
        return by_band[..., band] * (1 - share) + by_band[..., band + 1] * share

    lift = mean_of_like_pixels(_lift(_closing(level), weight))
    detail = np.sqrt(_LEVELS) - mean_of_like_pixels(np.sqrt(level))
    detail = _DETAIL * _LEVEL_REACH * np.tanh(detail / _LEVEL_REACH)
    curves = bend(_LEVELS, np.exp(strength * (lift + detail)))

    # A lift that fades too quickly with level would flatten or reverse soft edges.
    ramp = _LEAST_SLOPE * _LEVELS
    curves = ramp + np.minimum.accumulate((curves - ramp)[..., ::-1], axis=-1)[..., ::-1]
    gains = curves / np.maximum(_LEVELS, 1e-9)
    gains[..., 0] = gains[..., 1]
    return gains.astype(np.float32, order="C")


def _spatial_weights(side: int, longest: int) -> Array:
    cells = max(round(_CELLS * side / longest), 1) + 1
    return gaussian_weights(np.linspace(0, side, cells), np.arange(side) + 0.5, _REACH * longest)


def _lift(light: Array, weight: Array) -> Array:
    """The logarithm of the bend that takes each pixel's light part of the way to the best."""
    lit = np.sort(light[weight > 0])
    well_lit = np.clip(lit[len(lit) * _WELL_LIT // 100], *_WELL_LIT_RANGE)
    start = np.minimum(light + 0.02, well_lit)
    end = start ** (1 - _EVENNESS) * well_lit**_EVENNESS
    # Near black there is nothing to bring out but noise.
    signal = np.minimum(light / _NOISE_FLOOR, 1)
    return signal * np.log(np.minimum(end / start * (1 - start) / (1 - end), _MOST_GAIN))
