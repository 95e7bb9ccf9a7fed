"""`local`: bring poorly lit regions up towards the well-lit ones.

At each level a region's curve depends only on nearby pixels of about that level, so sky is not
lifted beside a dark tower: there is no halo.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hjb_enhance.arrays import Array, gaussian_weights
from hjb_enhance.filters.region_curves import LEVELS, interpolate
from hjb_enhance.filters.regions import Regions
from hjb_enhance.pixels.curves import bend

# Bands of level, on a square-root scale that gives the shadows more of them.
_BANDS = np.linspace(0, 1, 24)
# Dark marks up to this many thumbnail pixels wide are print or texture, not shade.
_WIDEST_MARK = 5
# The reach of a region, as a share of the longer side; and of a band, on its scale.
_REACH, _BAND_REACH = 0.05, 0.13
# Light is evened out towards this percentile of it, kept within a range, by a power of the ratio.
_WELL_LIT_PERCENTILE, _WELL_LIT_RANGE, _EVENING_POWER = 70, (0.45, 0.62), 0.6
# Evening out the light flattens a region, so its own detail is steepened by this much.
_DETAIL_GAIN = 2.2
_NOISE_FLOOR = 0.02
_MOST_GAIN, _LEAST_SLOPE = 3.5, 0.55


def relighting_curves(regions: Regions, strength: float) -> Array:
    level = regions.level
    in_band = gaussian_weights(_BANDS, np.sqrt(level).ravel(), _BAND_REACH)
    in_band = in_band.reshape(-1, *level.shape)
    count = regions.around_nodes(in_band, _REACH) + 1e-12

    def mean_of_similar_pixels(values: Array) -> Array:
        return interpolate(regions.around_nodes(in_band * values, _REACH) / count, np.sqrt(LEVELS))

    lift = mean_of_similar_pixels(_log_lift(_illumination(regions), regions.weight))
    detail = np.sqrt(LEVELS) - mean_of_similar_pixels(np.sqrt(level))
    detail = _DETAIL_GAIN * _BAND_REACH * np.tanh(detail / _BAND_REACH)
    # Far from any pixel that counts, nothing is known, and nothing changes.
    known = np.minimum(count.sum(axis=-1, keepdims=True), 1)
    curves = bend(LEVELS, np.exp(strength * known * (lift + detail)))

    # A lift that fades too quickly with level would flatten or reverse soft edges.
    least = _LEAST_SLOPE * LEVELS
    return least + np.minimum.accumulate((curves - least)[..., ::-1], axis=-1)[..., ::-1]


def _illumination(regions: Regions) -> Array:
    """The thumbnail without its narrow dark marks: a morphological closing."""
    level = regions.level
    for extreme in (np.max, np.min):
        level = regions.padded(level, _WIDEST_MARK // 2)
        for axis in (0, 1):
            level = extreme(sliding_window_view(level, _WIDEST_MARK, axis=axis), axis=-1)
    return level


def _log_lift(light: Array, weight: Array) -> Array:
    """The logarithm of the bend that takes each pixel's light part of the way to well lit."""
    ordered = np.sort(light[weight > 0])
    well_lit = np.clip(ordered[len(ordered) * _WELL_LIT_PERCENTILE // 100], *_WELL_LIT_RANGE)
    start = np.minimum(light + 0.02, well_lit)
    end = start ** (1 - _EVENING_POWER) * well_lit**_EVENING_POWER
    gain = end / start * (1 - start) / (1 - end)
    # Near black there is nothing to bring out but noise.
    signal = np.minimum(light / _NOISE_FLOOR, 1)
    return signal * np.log(np.minimum(gain, _MOST_GAIN))
