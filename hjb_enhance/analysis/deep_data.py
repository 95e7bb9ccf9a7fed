"""Curves for 16-bit and float measurements, which the tone model was not fitted on.

A thermal image or an unstretched astrophoto is data to be shown, not a sky or a night to be kept.
"""

import numpy as np

from hjb_enhance.analysis.limits import INCIDENTAL_TEXTURE
from hjb_enhance.analysis.sample import Sample
from hjb_enhance.analysis.statistics import RANKS, Statistics
from hjb_enhance.analysis.tone_curve import Levels
from hjb_enhance.arrays import LEVEL

# A range that has to be magnified by this much shows nothing as it is.
_INVISIBLE_ZOOM = 3.0
# The bulk of a picture leaves out the darkest and the brightest 1% of it.
_BULK_START = RANKS.index(0.01)
_BULK_END = -1 - _BULK_START
# A faint signal: the bulk is dark and narrow, and a few points are far brighter.
_BRIGHTEST_SKY, _WIDEST_BULK, _LEAST_PEAK_RATIO = 0.25, 0.04, 3.0
# Blocks of mere noise differ by about a seventh of the bulk. With a signal they differ by more.
_LEAST_STRUCTURE = 0.24
_SHOWN_SIGNAL = 0.4
"""The tone that the top of a faint signal is brought to."""


def levels_for_deep_data(sample: Sample, statistics: Statistics, texture: float) -> Levels | None:
    """None for an ordinary photograph, at any depth."""
    if _is_faint_signal(sample, statistics):
        return _faint_signal_levels(statistics)
    is_measurement = sample.bits < 16 or statistics.zoom > _INVISIBLE_ZOOM
    if is_measurement and texture < INCIDENTAL_TEXTURE:
        return _whole_range_levels(statistics)
    return None


def _is_faint_signal(sample: Sample, statistics: Statistics) -> bool:
    bottom, top = statistics.lumas[_BULK_START], statistics.lumas[_BULK_END]
    bulk = top - bottom
    is_dark = statistics.origin + top / statistics.zoom < _BRIGHTEST_SKY
    if not is_dark or bulk / statistics.zoom > _WIDEST_BULK or sample.finest_step > LEVEL / 4:
        return False
    if statistics.lumas[-1] - bottom < _LEAST_PEAK_RATIO * bulk:
        return False
    dim_block, bright_block = np.percentile(statistics.blocks.tone, (10, 90))
    return bool(bright_block - dim_block > _LEAST_STRUCTURE * bulk > 0)


def _faint_signal_levels(statistics: Statistics) -> Levels:
    """Like an astronomer's stretch: steep just above the sky, and ever flatter up to the stars."""
    bottom, top = statistics.lows[_BULK_START], statistics.highs[_BULK_END]
    black = bottom - 0.15 * (top - bottom)
    white = (1 - statistics.origin) * statistics.zoom
    signal = (top - black) / (white - black)
    exposure = _SHOWN_SIGNAL / (1 - _SHOWN_SIGNAL) * (1 - signal) / signal
    black = max(black, -statistics.origin * statistics.zoom)
    return Levels(black=black, gain=1 / (white - black), toe=0.01, shoulder=16, exposure=exposure)


def _whole_range_levels(statistics: Statistics) -> Levels:
    black, white = statistics.lows[0], statistics.highs[-1]
    gain = max(1 / max(white - black, LEVEL), 1 / (1 - black))
    return Levels(black=black, gain=gain, toe=0.02, shoulder=16, exposure=1)
