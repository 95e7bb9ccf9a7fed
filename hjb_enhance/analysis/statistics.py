"""Statistics of a picture's tones, colours and texture, which the tone model reads.

They move smoothly with the picture, and one stray pixel does not move them. None depends on which
way up the picture is stored.
"""

from dataclasses import dataclass

import numpy as np

from hjb_enhance.analysis.pooling import block_means, pool_blocks, rank_means
from hjb_enhance.analysis.sample import Sample
from hjb_enhance.arrays import LEVEL, Array, luma_of

# The tails are divided finely, since black and white rest on few pixels.
_LOWER_RANKS = (0.00025, 0.001, 0.003, 0.01, 0.03, 0.07, 0.14, 0.26, 0.42)
RANKS = (*_LOWER_RANKS, *(1 - share for share in reversed(_LOWER_RANKS)))
_CENTRE_RANKS = (0.0006, 0.004, 0.02, 0.1, 0.35, 0.65, 0.9, 0.98, 0.996, 0.9994)
DARK_END = RANKS.index(0.003)
BRIGHT_END = -1 - DARK_END
"""Which of the means between `RANKS` are those of the darkest and the brightest 1%, but the tip."""
_CENTRE_DARK_END = _CENTRE_RANKS.index(0.004)
# The outer sixth on each side may be a frame, a sky or a date stamp.
_CENTRE = np.s_[..., 18:-18, 18:-18]
_STRAY_PIXELS = 3
# Deep data with a narrower range than this is magnified to it, as far as its depth allows.
_LEAST_RANGE = 0.2


@dataclass(frozen=True, eq=False)
class Blocks:
    """One number for each 4×4 block of the lattices. Arrays are (pictures, rows, columns)."""

    tone: Array
    """The mean luma."""
    darkest: Array
    brightest: Array
    """The least and the greatest value of any channel."""
    chroma: Array
    """The mean gap between a colour's greatest and least channel."""
    colors: Array
    """The mean colour, with the channel as a further first axis."""
    roughness: Array
    """The mean step in luma between neighbouring points of the lattice."""
    flat_share: Array
    """The share of those steps that are exactly zero, as they are in graphics."""
    detail: Array
    """How far the block's tone stands out from those around it. A smooth gradient has none."""
    noise: Array
    """The mean step between adjacent full-resolution pixels."""


@dataclass(frozen=True, eq=False)
class Statistics:
    origin: float
    zoom: float
    """All else is measured on (value - origin) × zoom, which magnifies narrow deep data."""
    colors: Array
    """(3, pictures, side, side): the sample's lattices, without stray values."""
    lows: Array
    highs: Array
    lumas: Array
    """The colours' least channel, greatest channel and luma, as means between `RANKS`."""
    centre_lows: Array
    centre_highs: Array
    """Such means for the middle of the picture."""
    blocks: Blocks
    cast_strength: float
    """The chroma of the mean colour of the palest parts: that of the light, or of a fog."""
    plane_points: Array
    """(2, n): the least and greatest channel of some of the colours, not magnified."""

    @property
    def black(self) -> Array:
        """The darkest tone that counts: of the whole picture, or of its middle."""
        return min(self.lows[DARK_END], self.centre_lows[_CENTRE_DARK_END])

    @property
    def white(self) -> Array:
        """The brightest tone that counts, in the same way."""
        return max(self.highs[BRIGHT_END], self.centre_highs[-1 - _CENTRE_DARK_END])


def compute_statistics(sample: Sample) -> Statistics | None:
    """None for a picture of one colour."""
    # A stray pixel is brought in to the range of the others.
    strays = max(sample.repeats, _STRAY_PIXELS)
    least, most = sample.ranked[0, strays], sample.ranked[1, -1 - strays]
    colors = sample.lattices.clip(least, most)
    lows, highs = rank_means(sample.ranked.clip(least, most), RANKS)
    # Tone has to vary: the gap between a flat colour's channels is not contrast.
    if max(lows[-1] - lows[0], highs[-1] - highs[0]) <= 1e-6:
        return None
    origin, zoom = _magnification(float(lows[0]), float(highs[-1]), sample)
    if zoom > 1:
        colors, lows, highs = (
            np.clip((each - origin) * zoom, 0, 1) for each in (colors, lows, highs)
        )
    low, high, luma = colors.min(axis=0), colors.max(axis=0), luma_of(colors)
    blocks = _measure_blocks(colors, low, high, luma, sample.pixel_steps * zoom)
    every = 5 * len(luma)  # as many points for a series as for one picture
    return Statistics(
        origin,
        zoom,
        colors,
        lows,
        highs,
        lumas=rank_means(np.sort(luma, axis=None), RANKS),
        centre_lows=rank_means(np.sort(low[_CENTRE], axis=None), _CENTRE_RANKS),
        centre_highs=rank_means(np.sort(high[_CENTRE], axis=None), _CENTRE_RANKS),
        blocks=blocks,
        cast_strength=_cast_strength(blocks),
        plane_points=np.array([low.ravel()[::every], high.ravel()[::every]]) / zoom + origin,
    )


def _measure_blocks(colors: Array, low: Array, high: Array, luma: Array, steps: Array) -> Blocks:
    roughness = np.zeros_like(luma)
    np.abs(luma[:, 1:] - luma[:, :-1], out=roughness[:, 1:])
    roughness[:, :, 1:] += np.abs(luma[:, :, 1:] - luma[:, :, :-1])
    is_flat = roughness < LEVEL / 8
    means = block_means(np.array([high - low, roughness, is_flat, steps, *colors], np.float32))
    chroma, roughness, flat_share, noise, mean_colors = *means[:4], means[4:]
    tone = luma_of(mean_colors)
    return Blocks(
        tone,
        darkest=pool_blocks(np.minimum, low),
        brightest=pool_blocks(np.maximum, high),
        chroma=chroma,
        colors=mean_colors,
        roughness=roughness,
        flat_share=flat_share,
        detail=curvature(tone),
        noise=noise,
    )


def curvature(tone: Array) -> Array:
    """How far each block is from the mean of its two neighbours, down and across."""
    result = np.zeros_like(tone)
    result[:, 1:-1] = np.abs(tone[:, 1:-1] - (tone[:, 2:] + tone[:, :-2]) / 2)
    result[..., 1:-1] += np.abs(tone[..., 1:-1] - (tone[..., 2:] + tone[..., :-2]) / 2)
    return result


def _cast_strength(blocks: Blocks) -> float:
    darkest = blocks.darkest.ravel()
    middling, _, pale = rank_means(np.sort(darkest), (0.4, 0.6, 0.82, 0.95))
    weights = np.clip((darkest - middling) / (pale - middling + LEVEL), 0, 1) + 1e-3
    color = (blocks.colors.reshape(3, -1) * weights).sum(axis=1) / weights.sum()
    return float(color.max() - color.min())


def _magnification(darkest: float, brightest: float, sample: Sample) -> tuple[float, float]:
    """The origin and zoom. Eight-bit data has nothing to magnify."""
    span = brightest - darkest
    if span >= _LEAST_RANGE:
        return 0.0, 1.0
    zoom = min(_LEAST_RANGE / span, LEVEL / sample.finest_step)
    if zoom < 1.01:
        return 0.0, 1.0
    # The unused range stays shared between below and above as it was.
    return darkest - darkest * (1 - span * zoom) / (1 - span) / zoom, zoom
