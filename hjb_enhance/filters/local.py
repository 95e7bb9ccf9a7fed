"""`local`: bring poorly lit regions up towards the well-lit ones.

At each level a region's curve answers only to nearby pixels of about that level, so sky is not
lifted beside a dark tower: there is no halo.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hjb_enhance.arrays import Array, gaussian_weights
from hjb_enhance.filters.regions import LEVELS, Regions, at_levels
from hjb_enhance.pixels.curves import bend

_BANDS = np.linspace(0, 1, 24)
# Dark marks up to this many thumbnail pixels wide are print or texture, not shade.
_MARK = 5
# The reach of a region, as a share of the longer side; and in level, on a square-root scale.
_REACH, _LEVEL_REACH = 0.05, 0.13
# Light is evened out towards this percentile of it, by this power of the ratio.
_WELL_LIT, _WELL_LIT_RANGE, _EVENNESS = 70, (0.45, 0.62), 0.6
# Evening out the light flattens a region, so its own detail is steepened.
_DETAIL = 2.2
_NOISE_FLOOR = 0.02
_MOST_GAIN, _LEAST_SLOPE = 3.5, 0.55


def relighting_curves(regions: Regions, strength: float) -> Array:
    level = regions.level
    likeness = gaussian_weights(_BANDS, np.sqrt(level).ravel(), _LEVEL_REACH)
    likeness = likeness.reshape(-1, *level.shape)
    count = regions.around_nodes(likeness, _REACH) + 1e-12

    def mean_of_like_pixels(values: Array) -> Array:
        return at_levels(regions.around_nodes(likeness * values, _REACH) / count, np.sqrt(LEVELS))

    lift = mean_of_like_pixels(_lift(_closing(level), regions.weight))
    detail = np.sqrt(LEVELS) - mean_of_like_pixels(np.sqrt(level))
    detail = _DETAIL * _LEVEL_REACH * np.tanh(detail / _LEVEL_REACH)
    # Far from any pixel that counts, nothing is known, and nothing changes.
    known = np.minimum(count.sum(axis=-1, keepdims=True), 1)
    curves = bend(LEVELS, np.exp(strength * known * (lift + detail)))

    # A lift that fades too quickly with level would flatten or reverse soft edges.
    ramp = _LEAST_SLOPE * LEVELS
    return ramp + np.minimum.accumulate((curves - ramp)[..., ::-1], axis=-1)[..., ::-1]


def _closing(level: Array) -> Array:
    for extreme in (np.max, np.min):
        level = np.pad(level, _MARK // 2, mode="edge")
        for axis in (0, 1):
            level = extreme(sliding_window_view(level, _MARK, axis=axis), axis=-1)
    return level


def _lift(light: Array, weight: Array) -> Array:
    """The logarithm of the bend that takes each pixel's light part of the way to the best."""
    lit = np.sort(light[weight > 0])
    well_lit = np.clip(lit[len(lit) * _WELL_LIT // 100], *_WELL_LIT_RANGE)
    start = np.minimum(light + 0.02, well_lit)
    end = start ** (1 - _EVENNESS) * well_lit**_EVENNESS
    # Near black there is nothing to bring out but noise.
    signal = np.minimum(light / _NOISE_FLOOR, 1)
    return signal * np.log(np.minimum(end / start * (1 - start) / (1 - end), _MOST_GAIN))
