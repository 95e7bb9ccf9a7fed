"""The tone model's inputs. A change here calls for a new fit.

Most come twice: as they are, which shows exposure, and relative to the picture's own range, which
shows what kind of scene it is however dark or faded it has become.
"""

from functools import cache

import numpy as np

from hjb_enhance.analysis.network import Features
from hjb_enhance.analysis.pooling import rank_means
from hjb_enhance.analysis.statistics import RANKS, Statistics
from hjb_enhance.arrays import LEVEL, Array

_BLOCK_RANKS = (0.0, 0.01, 0.05, 0.18, 0.4, 0.6, 0.82, 0.95, 0.99, 1.0)
_DEEPEST_BLACK = RANKS.index(0.001)
_TONE_BANDS, _RINGS = 7, 4
# How many of the commonest exact colours to count together. Graphics have few that fill much.
_COMMONEST = np.array([1, 2, 4, 8, 32])


def tone_features(statistics: Statistics) -> Features:
    blocks = statistics.blocks
    floor = statistics.black
    span = statistics.white - floor + LEVEL
    relative_tone = np.clip((blocks.tone.ravel() - floor) / span, 0, 1)

    red, green, blue = blocks.colors
    warmth, greenness = red - blue, green - (red + blue) / 2
    traits = np.array(
        [
            blocks.roughness,
            blocks.detail,
            blocks.chroma,
            warmth,
            greenness,
            blocks.flat_share * span,
        ]
    ).reshape(-1, blocks.tone.size)
    traits /= span

    levels = np.concatenate(
        [
            statistics.lows,
            statistics.highs,
            statistics.lumas,
            statistics.centre_lows,
            statistics.centre_highs,
            _block_ranks(blocks.darkest, blocks.brightest, blocks.tone),
        ]
    )
    ranges = blocks.brightest - blocks.darkest
    contrasts = LEVEL / 2 + np.concatenate(
        [
            _block_ranks(ranges, blocks.roughness, blocks.detail, blocks.chroma),
            [span, statistics.cast_strength],
            np.reshape([warmth, greenness, blocks.tone], (3, -1)).std(axis=1),
        ]
    )
    # Small gaps at an end show that tones pile up there, as they do at a true black or white.
    gaps = np.diff([statistics.lows, statistics.highs]).clip(0) + LEVEL / 2
    rings = _rings(blocks.tone.shape)
    return {
        "levels": np.log((levels + 0.012) / (1.02 - levels)),
        "relative levels": np.clip((levels - floor) / span, -0.3, 1.3),
        "gaps between levels": np.log(gaps / span),
        "contrasts": np.log(contrasts),
        "relative contrasts": np.sqrt(np.minimum(contrasts / span, 1.5)),
        "traits by tone": np.arcsinh(20 * _means_under(_bands(relative_tone, _TONE_BANDS), traits)),
        "traits by ring": np.arcsinh(20 * _means_under(rings, traits)),
        "tone by ring": _means_under(rings, np.array([relative_tone, relative_tone**3])),
        "skin colours": _skin_colors(statistics, relative_tone, rings),
        "commonest colours": _commonest_colors(statistics.colors),
    }


def _block_ranks(*measures: Array) -> Array:
    ordered = np.sort(np.reshape(measures, (len(measures), -1)))
    return rank_means(ordered, _BLOCK_RANKS).ravel()


def _bands(position: Array, count: int) -> Array:
    """(count, blocks): how far each block belongs to each of `count` overlapping bands of 0..1."""
    centres = np.arange(count, dtype=np.float32)[:, None]
    return np.maximum(1 - np.abs(position * (count - 1) - centres), 0)


@cache
def _rings(shape: tuple[int, ...]) -> Array:
    """Bands by the distance from the picture's middle, which tell a subject from its backdrop."""
    axis = np.linspace(-1, 1, shape[-1], dtype=np.float32)
    radius = np.minimum(np.hypot(axis, axis[:, None]) / 1.2, 1)
    return _bands(np.broadcast_to(radius, shape).ravel(), _RINGS)


def _means_under(bands: Array, values: Array) -> Array:
    """The mean of each row of `values` in each band. It fades to 0 for a nearly empty band."""
    sums = np.einsum("vn,bn->vb", values, bands)
    return sums / (bands.sum(axis=1) + 0.01 * bands.shape[1])


def _skin_colors(statistics: Statistics, relative_tone: Array, rings: Array) -> Array:
    """How much of each ring is coloured like skin of any tone, and how light that part is."""
    red, green, blue = statistics.blocks.colors.reshape(3, -1)
    chroma = np.maximum(red - blue, LEVEL)
    hue = (green - blue) / chroma
    saturation = chroma / (red - statistics.lows[_DEEPEST_BLACK] + 2 * LEVEL)
    by_hue = np.clip(2 - np.abs(hue - 0.36) / 0.2, 0, 1)
    by_saturation = np.clip(3 - np.abs(saturation - 0.45) / 0.125, 0, 1)
    is_skin = by_hue * by_saturation
    shares = _means_under(rings, is_skin[None])
    measures = np.array([statistics.blocks.tone.ravel(), relative_tone, saturation.clip(0, 1)])
    return np.concatenate([shares, _means_under(rings * is_skin, measures)])


def _commonest_colors(colors: Array) -> Array:
    """The share that the commonest exact colours fill: with black and white, and without.

    A photograph may be clipped to black or white, but is exactly flat in no other colour.
    """
    red, green, blue = (colors[..., ::2, ::2] * 255 + 0.5).astype(np.int32)
    codes, counts = np.unique(red << 16 | green << 8 | blue, return_counts=True)
    greens = codes >> 8 & 255
    unclipped_counts = counts * ((greens > 8) & (greens < 253))
    commonest_first = np.sort([counts, unclipped_counts])[:, ::-1]
    covered = commonest_first[:, : _COMMONEST[-1]].cumsum(axis=1) / red.size
    return np.sqrt(covered[:, np.minimum(_COMMONEST, len(counts)) - 1])
