"""A family of tone curves."""

import numpy as np

from hjb_enhance.arrays import Array


def bend(values: Array, gain: float | Array) -> Array:
    """A curve through (0, 0) and (1, 1) that leaves black with the slope `gain`."""
    return gain * values / (1 + (gain - 1) * values)


def bend_for_mean(values: Array, weights: Array, mean: float, limit: float) -> float:
    """The gain, within 1/limit..limit, at which the bent values have this weighted mean."""
    gain = 1.0
    for _ in range(6):  # Newton in log(gain)
        bent = bend(values, gain)
        slope = float((weights * bent * (1 - bent)).sum())
        step = (mean - float((weights * bent).sum())) / max(slope, 1e-9)
        gain = float(np.clip(gain * np.exp(np.clip(step, -1, 1)), 1 / limit, limit))
    return gain
