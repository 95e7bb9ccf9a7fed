"""Families of tone curves."""

from hjb_enhance.arrays import Array


def bend(values: Array, gain: float | Array) -> Array:
    """A curve through (0, 0) and (1, 1) that leaves black with the slope `gain`."""
    return gain * values / (1 + (gain - 1) * values)


def opened(values: Array, slope: float | Array) -> Array:
    """A curve with this much more slope at black, which leaves the mid-tones nearly alone."""
    darkness = 1 - values
    square = darkness * darkness
    return values * (1 + slope * (square * square) ** 2)
