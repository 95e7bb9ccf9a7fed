"""Normalisation: how much a picture needs, and the window and brightness that it gets."""

from dataclasses import dataclass

import numpy as np

from hjb_enhance.arrays import Array

# Shares of the pixels beyond the black and white points. Lost highlights show more than shadows.
_BLACK_TAIL, _WHITE_TAIL = 0.003, 0.0005
# Those pixels share this margin at each end, so that they are squeezed and not clipped.
_MARGIN = 2.5 / 255
# A range of 16 grains may be noise alone; one of 32 is a picture.
_NOISE_RANGE, _PICTURE_RANGE = 16, 32
_NOISE_GAIN = 1.5
# The brightest thing in an underexposed scene need not be white.
_HEADROOM = 0.2
# Mean luma below which a picture is lifted: if it fills the range, and if wholly underexposed.
_LOW_KEY, _WELL_LIT = 0.3, 0.6
_LIFT_SHARE = 0.7


@dataclass(frozen=True)
class Levels:
    """A window of input values, stretched to 0..1."""

    black: float
    white: float
    trust: float
    """0 for a flat patch with noise, 1 for a picture."""
    underexposure: float
    """0..1: how much more of the unused range lies above the picture than below it."""

    def stretch(self, values: Array) -> Array:
        return np.clip((values - self.black) / (self.white - self.black), 0, 1)

    def with_soft_ends(self, stretched: Array, values: Array) -> Array:
        """Fit `stretched` between the margins, and the `values` outside the window into them."""
        toe, shoulder = min(self.black, _MARGIN), min(1 - self.white, _MARGIN)
        result = stretched * (1 - toe - shoulder)
        if toe > 0:
            result += np.minimum(values * (toe / self.black), toe)
        if shoulder > 0:
            result += np.maximum(values - self.white, 0) * (shoulder / (1 - self.white))
        return np.clip(result, _keep_off(values), 1 - _keep_off(1 - values))

    def brightness_for(self, mean: float) -> float:
        """The mean luma that a stretched picture should get. A well-lit one keeps its own."""
        goal = _LOW_KEY + (_WELL_LIT - _LOW_KEY) * self.underexposure
        return mean + self.trust * _LIFT_SHARE * max(goal - mean, 0)


def _keep_off(distance: Array) -> Array:
    """How near an end a value may come, given how far from it it started."""
    return np.minimum(distance / 4, _MARGIN * (0.75 + distance / 4))


def tails(values: Array, black_share: float, white_share: float) -> tuple[float, float]:
    """Robust ends. Even in a small picture, one stray pixel does not count."""
    ordered, stray = np.sort(values), int(len(values) >= 32)
    darkest = max(int(len(values) * black_share), stray)
    brightest = -1 - max(int(len(values) * white_share), stray)
    return float(ordered[darkest]), float(ordered[brightest])


def fit_levels(low: Array, high: Array) -> Levels | None:
    """From each pixel's least and greatest channel. None if there is nothing to stretch."""
    ends = [tails(side, _BLACK_TAIL, _WHITE_TAIL) for side in (low, high)]
    (darkest, _), (_, brightest) = ends
    # Tone has to vary: the gap between a flat colour's channels is not contrast.
    variety = np.ptp(ends, axis=1).max()
    span = brightest - darkest
    if variety <= 1e-6 or span <= 1e-6:
        return None
    grains = variety / _grain(high, brightest)
    trust = float(np.clip((grains - _NOISE_RANGE) / (_PICTURE_RANGE - _NOISE_RANGE), 0, 1))
    underexposure = trust * float(np.clip((1 - brightest - darkest) / 0.7, 0, 1))
    full_gain = max((1 - _HEADROOM * underexposure) / span, 1)
    gain = min(_NOISE_GAIN, full_gain) ** (1 - trust) * full_gain**trust
    # Room that is left over goes above a picture, and around a flat patch, which so stays put.
    slack = 1 / gain - span
    below = slack * (1 - trust) * darkest / max(1 - span, 1e-9)
    black = float(np.clip(darkest - below, 0, 1 - 1 / gain))
    return Levels(black, min(black + 1 / gain, 1), trust, underexposure)


def _grain(values: Array, brightest: float) -> float:
    """The least difference that is signal: an 8-bit level, less in the dark or in deep data."""
    level = min(1, 0.2 + 4 * brightest) / 255
    gaps = np.diff(np.sort(values))
    step = gaps[gaps > 1e-7].min(initial=level)
    if step >= 0.999 * level:
        return level
    jumps = np.sort(np.abs(np.diff(values)))
    return float(min(level, max(step, jumps[len(jumps) // 2])))
