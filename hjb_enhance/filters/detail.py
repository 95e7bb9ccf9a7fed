"""`detail`: local contrast, from an HJB equation on the tone axis for each region.

The cost is how crowded a tone is with textured pixels. Where noise dominates, the optimal drift is
close to the cumulative histogram, so this is adaptive equalisation that the cost of control limits.
"""

import numpy as np

from hjb_enhance.arrays import LEVEL, Array, gaussian_weights
from hjb_enhance.filters.region_curves import LEVELS, interpolate
from hjb_enhance.filters.regions import Regions
from hjb_enhance.solver.tones import interval_drifts

_TONES = np.linspace(0, 1, 49)
# The reach of a region, as a share of the longer side, and the blur of its histogram.
_REACH, _TONE_BLUR = 0.055, 0.022
# With less noise than this, V has one sharp ridge, and the picture turns into a woodcut.
_SIGMA = 1.0
# The cost levels off at its highest, as the density of textured pixels passes the second.
_HIGHEST_COST, _CROWDED_DENSITY = 3.0, 3.0
# Of a tone's pixels, this share must be textured for the full cost.
_TEXTURED_SHARE = 0.5
_TIME = 0.92
# A thumbnail pixel goes from smooth to textured as it stands out from its neighbours by this much.
_TEXTURE_RANGE = (0.25 * LEVEL, 0.75 * LEVEL)
# Pixels this far apart in tone are different things, and each keeps its own brightness.
_SIMILAR_TONES = 0.2
_LEAST_SLOPE = 0.45


def detail_curves(regions: Regions, strength: float) -> Array:
    near_tone = gaussian_weights(_TONES, regions.level.ravel(), _TONE_BLUR)
    near_tone = near_tone.reshape(-1, *regions.level.shape) / (_TONE_BLUR * np.sqrt(2 * np.pi))
    area = regions.around_nodes(np.ones_like(regions.level), _REACH)[..., None] + 1e-3
    density = regions.around_nodes(near_tone, _REACH) / area + 1e-3
    textured_density = regions.around_nodes(near_tone * _texture(regions), _REACH) / area

    cost = _HIGHEST_COST * np.tanh(textured_density / _CROWDED_DENSITY)
    # A tone that smooth pixels share is spread less, or a sky would roughen beside a skyline.
    cost *= np.minimum(textured_density / density / _TEXTURED_SHARE, 1)
    drift = np.moveaxis(interval_drifts(np.moveaxis(cost, -1, 0), _SIGMA), 0, -1)
    # With the mean drift of similar tones taken off, a flat area stays put beside an edge: no halo.
    similarity = gaussian_weights(_TONES, _TONES, _SIMILAR_TONES)
    drift -= (drift * density) @ similarity / (density @ similarity)
    return _rising_curves(interpolate(drift * (strength * _TIME), LEVELS))


def _texture(regions: Regions) -> Array:
    """0..1 for each thumbnail pixel. Noise is too fine to have any, and a gradient too smooth."""

    def box_sum(values: Array) -> Array:
        padded = regions.padded(values, 1)
        padded = padded[:-2] + padded[1:-1] + padded[2:]
        return padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]

    counted = box_sum(regions.weight) + 1e-5
    blurred = box_sum(regions.level * regions.weight) / counted
    blurred_twice = box_sum(blurred * regions.weight) / counted
    return np.interp(np.abs(blurred - blurred_twice), _TEXTURE_RANGE, (0, 1))


def _rising_curves(moves: Array) -> Array:
    """Curves that make these moves as far as there is room, and flatten no tone by much."""
    room = (1 - _LEAST_SLOPE) * np.where(moves > 0, 1 - LEVELS, LEVELS) + 1e-9
    above_least = (1 - _LEAST_SLOPE) * LEVELS + room * np.tanh(moves / room)
    rising_above = np.maximum.accumulate(above_least, axis=-1)
    rising_below = np.minimum.accumulate(above_least[..., ::-1], axis=-1)[..., ::-1]
    return _LEAST_SLOPE * LEVELS + (rising_above + rising_below) / 2
