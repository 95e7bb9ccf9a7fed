"""Limits on what the tone model asks for, so that noise, bands and tints are not brought out."""

from dataclasses import replace

import numpy as np

from hjb_enhance.analysis.pooling import rank_means
from hjb_enhance.analysis.statistics import Statistics
from hjb_enhance.analysis.tone_curve import ToneParameters
from hjb_enhance.arrays import LEVEL, ramp

INCIDENTAL_TEXTURE = 0.13
"""The share of textured blocks that a horizon or a title gives to a picture that is smooth."""
# A block is textured if it stands out by more than noise and a JPEG's block edges can make it.
_JPEG_BLOCK_EDGE, _NOISE_IN_A_BLOCK = 0.7 * LEVEL, 0.55
# Any picture bears a little stretch. With more than incidental texture, the limit grows quickly.
_LEAST_STRETCH_LIMIT, _LIMIT_GROWTH = 1.25, 16.0
# The share of its time that a picture with no texture is advected for.
_SMOOTH_TIME_SHARE = 0.2
# Without this much noise to hide them, steps of one level become bands at about this stretch.
_HIDING_NOISE, _BANDING_STRETCH = 0.3 * LEVEL, 3.6
# If even the greyest parts have this much chroma, that is a tint, as under water, and no colour.
_STRONG_TINT = 0.1, 0.18


def textured_share(statistics: Statistics) -> float:
    """The share of the picture's blocks that have texture."""
    noise = statistics.blocks.noise.ravel()
    quartile = np.partition(noise, len(noise) // 4)[len(noise) // 4]
    threshold = _JPEG_BLOCK_EDGE + _NOISE_IN_A_BLOCK * quartile
    return float(np.clip(statistics.blocks.detail / threshold - 1, 0, 1).mean())


def with_tint_held(
    parameters: ToneParameters, statistics: Statistics, portrait: float
) -> ToneParameters:
    """Keep the curve from deepening a strong tint. Skin that fills a `portrait` is not one."""
    greyest = rank_means(np.sort(statistics.blocks.chroma, axis=None), (0.02, 0.15))[0]
    tint = ramp(greyest, *_STRONG_TINT) * (1 - portrait)
    return replace(
        parameters,
        cast_limit=max(parameters.cast_limit, tint),
        dark_cast_gain=parameters.dark_cast_gain * (1 - tint),
        light_cast_gain=parameters.light_cast_gain * (1 - tint),
    )


def allowed_time_share(texture: float) -> float:
    return float(np.interp(texture, (0, 2 * INCIDENTAL_TEXTURE), (_SMOOTH_TIME_SHARE, 1)))


def allowed_strength(parameters: ToneParameters, statistics: Statistics, texture: float) -> float:
    """0..1: how much of the tone curve the picture bears."""
    tones = np.clip(statistics.blocks.tone.ravel(), LEVEL, 1 - LEVEL)
    below, above = parameters.tone(np.array([tones - LEVEL, tones + LEVEL]))
    slopes = (above - below) / (2 * LEVEL)
    limit = _LEAST_STRETCH_LIMIT * np.exp(_LIMIT_GROWTH * max(texture - INCIDENTAL_TEXTURE, 0))
    strength = _strength_within(float(limit), float(slopes.mean()))
    if statistics.zoom > 1:  # deep data has no bands
        return strength

    # Lifting a gradient out of the dark is worth its bands, so brightening does not count.
    brightening = np.maximum((above + below) / (2 * tones), 1)
    is_clean = np.clip(2 - statistics.blocks.noise.ravel() / _HIDING_NOISE, 0, 1)
    clean_area = max(is_clean.sum(), 0.2 * len(is_clean))
    clean_stretch = float((is_clean * slopes / brightening).sum() / clean_area)
    return min(strength, _strength_within(_BANDING_STRETCH, clean_stretch))


def _strength_within(limit: float, stretch: float) -> float:
    """The share of a curve with this mean slope at which the slope keeps to the limit."""
    return 1.0 if stretch <= limit else (limit - 1) / (stretch - 1)
