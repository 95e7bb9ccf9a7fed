"""Families of tone curves."""

from hjb_enhance.arrays import Array


def bend(values: Array, gain: float | Array) -> Array:
    """A hyperbola through (0, 0) and (1, 1), with the slope `gain` at 0. `1 / gain` undoes it."""
    return gain * values / (1 + (gain - 1) * values)


def opened(values: Array, slope: float | Array) -> Array:
    """Open the shadows: add `slope` to the slope at black, and leave the mid-tones nearly alone."""
    darkness = 1 - values
    square = darkness * darkness  # the eighth power below is quicker as three squarings
    return values * (1 + slope * (square * square) ** 2)
