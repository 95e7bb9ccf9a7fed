"""`detail`: local contrast, from an equation on the tone axis for each region.

The cost is how crowded a tone is with textured pixels. Where noise dominates, the optimal drift is
close to the cumulative histogram, so this is adaptive equalisation that the cost of control limits.
"""

import numpy as np

from hjb_enhance.arrays import Array, gaussian_weights
from hjb_enhance.filters.regions import LEVELS, Regions, at_levels
from hjb_enhance.solver.tones import interval_drifts

_TONES = np.linspace(0, 1, 49)
_REACH, _TONE_BLUR = 0.055, 0.022
# With less noise than this, V has one sharp ridge, and the picture turns into a woodcut.
_SIGMA = 1.0
_HIGHEST_COST, _CROWDED = 3.0, 3.0
# Of a tone's pixels, this share must be textured for the full cost.
_SHARE = 0.5
_TIME = 0.92
# A thumbnail pixel is textured if it stands out from its neighbours by this range of levels.
_TEXTURE = (0.25 / 255, 0.75 / 255)
# Pixels this far apart in tone are different things, and each keeps its own brightness.
_KINSHIP = 0.2
_LEAST_SLOPE = 0.45


def detail_curves(regions: Regions, strength: float) -> Array:
    near_tone = gaussian_weights(_TONES, regions.level.ravel(), _TONE_BLUR)
    near_tone = near_tone.reshape(-1, *regions.level.shape) / (_TONE_BLUR * np.sqrt(2 * np.pi))
    area = regions.around_nodes(np.ones_like(regions.level), _REACH)[..., None] + 1e-3
    density, textured = (
        regions.around_nodes(near_tone * counted, _REACH) / area
        for counted in (1, _texture(regions))
    )
    density += 1e-3
    # A tone that smooth pixels share is spread less, or a sky would roughen beside a skyline.
    cost = _HIGHEST_COST * np.tanh(textured / _CROWDED) * np.minimum(textured / density / _SHARE, 1)
    drift = np.moveaxis(interval_drifts(np.moveaxis(cost, -1, 0), _SIGMA), 0, -1)
    # Without the mean drift of its kin, a flat area stays put beside an edge: there is no halo.
    kin = gaussian_weights(_TONES, _TONES, _KINSHIP)
    drift -= (drift * density) @ kin / (density @ kin)
    return _rising(at_levels(drift * (strength * _TIME), LEVELS))


def _texture(regions: Regions) -> Array:
    """0..1. Noise is too fine to have any, and a gradient too smooth."""
    weight = regions.weight
    counted = _blurred(weight) + 1e-6
    soft = _blurred(regions.level * weight) / counted
    return np.interp(np.abs(soft - _blurred(soft * weight) / counted), _TEXTURE, (0, 1))


def _blurred(values: Array) -> Array:
    padded = np.pad(values, 1, mode="edge")
    padded = padded[:-2] + padded[1:-1] + padded[2:]
    return (padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]) / 9


def _rising(moves: Array) -> Array:
    """Curves that make these moves as far as there is room, and flatten no tone by much."""
    room = (1 - _LEAST_SLOPE) * np.where(moves > 0, 1 - LEVELS, LEVELS) + 1e-9
    rest = (1 - _LEAST_SLOPE) * LEVELS + room * np.tanh(moves / room)
    upper = np.maximum.accumulate(rest, axis=-1)
    lower = np.minimum.accumulate(rest[..., ::-1], axis=-1)[..., ::-1]
    return _LEAST_SLOPE * LEVELS + (upper + lower) / 2
