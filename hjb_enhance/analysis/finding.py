"""Say in a few words what was wrong with a picture, and what the tone curve does about it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hjb_enhance.analysis.statistics import Statistics
from hjb_enhance.analysis.tone_curve import ToneParameters
from hjb_enhance.arrays import LEVEL, Array

# The finding is about the darkest of these ranks, the mean of those between, and the lightest.
_RANKS = np.array([0.01, 0.2, 0.35, 0.5, 0.65, 0.8, 0.99])
_GAMMA = 2.2
# A tone that has to move by less than these is fine, or nearly so.
_FINE, _NEARLY_FINE = 8 * LEVEL, 16 * LEVEL


class _Tones(NamedTuple):
    dark: float
    middle: float
    light: float

    @staticmethod
    def of(at_ranks: Array) -> "_Tones":
        return _Tones(at_ranks[0], at_ranks[1:-1].mean(), at_ranks[-1])


def describe(
    parameters: ToneParameters, statistics: Statistics, strength: float, *, is_graphic: bool
) -> str:
    """The fault is named from `parameters`; the amount is that of `strength` times their curve."""
    if is_graphic:
        return "graphic: left as it was"
    tones = np.sort(statistics.plane_points.mean(axis=0))
    tones = tones[(_RANKS * len(tones)).astype(int)]
    moves = replace(parameters, strength=1).tone(tones) - tones
    needed = _Tones.of(parameters.strength * moves)
    before, after = _Tones.of(tones), _Tones.of(tones + strength * parameters.strength * moves)

    stops = abs(_GAMMA * np.log2((after.middle + LEVEL) / (before.middle + LEVEL)))
    match _fault(needed):
        case "underexposed":
            return f"underexposed: lifted {stops:.1f} stops"
        case "overexposed":
            return f"overexposed: darkened {stops:.1f} stops"
        case "hazy":
            return f"hazy: black lowered by {255 * (before.dark - after.dark):.0f} levels"
        case "flat":
            widening = (after.light - after.dark) / max(before.light - before.dark, 1e-9)
            return f"flat: range widened {widening:.1f} times"
    if parameters.strength < 0.5:
        return "smooth: left nearly as it was"
    return "already fine" if max(map(abs, needed)) < _FINE else "nearly fine: touched up"


def _fault(move: _Tones) -> str | None:
    """Name the fault from how far the dark, middle and light tones have to move."""
    deepening = -move.dark
    largest = max(deepening, abs(move.middle), move.light)
    if largest < _NEARLY_FINE:
        return None
    if min(deepening, move.light) > 0.3 * largest:  # both ends move outward
        return "flat"
    if move.middle > 0 and max(move.middle, move.light) > deepening:
        return "underexposed" if move.middle > 0.2 * move.light else "flat"
    if deepening > -0.8 * move.middle:  # the darks fall about as far as the middle, or farther
        return "hazy" if deepening > move.light else "flat"
    return "overexposed"
