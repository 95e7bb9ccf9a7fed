"""How strongly a picture needs each option, from what its colour map leaves undone.

Each strength rises smoothly with its evidence, and is exactly 0 without any, so that a picture pays
only for the filters that it needs.
"""

import numpy as np

from hjb_enhance.analysis.pooling import rank_means
from hjb_enhance.analysis.tone_model import ToneEstimate
from hjb_enhance.analysis.white_balance import WhiteBalance
from hjb_enhance.arrays import LEVEL, Array, ramp

NOISE_TONES = np.linspace(0, 1, 33)
"""The tones of the result at which `amplified_noise` gives the noise."""

# Each pair is the evidence at which an option starts to act, and at which it acts in full.
_CAST_PROBABILITY = 0.8, 0.95
_SHADED_SHARE = 0.15, 0.3
_LIT_SHARE = 0.015, 0.05
_HAZE_PROBABILITY = 0.03, 0.2
_VEILED_SHARE = 0.15, 0.32
_DARK_SHARE = 0.3, 0.15
_VISIBLE_NOISE = 2 * LEVEL, 4 * LEVEL
_MOST_LOCAL, _MOST_DETAIL = 0.95, 0.5
# Denoising more weakly than this would change nothing, and still take its time.
_LEAST_VISIBILITY = 0.3
# Rounding to 8 bits is noise too. Steps above the most are texture, however low their rank.
_ROUNDING_NOISE, _MOST_NOISE = 0.45, 3 * LEVEL


def white_balance_strength(balance: WhiteBalance, estimate: ToneEstimate) -> float:
    """Unasked, a cast is corrected only if the model is nearly sure of it."""
    return _unless_meant(float(ramp(balance.cast_probability, *_CAST_PROBABILITY)), estimate)


def local_strength(estimate: ToneEstimate) -> float:
    """From the share of the picture that is still in deep shade, and has something to show."""
    blocks = estimate.statistics.blocks
    # A silhouette and a night sky have no texture to bring out.
    has_texture = ramp(blocks.roughness, 0.5 * LEVEL, 1.5 * LEVEL)

    def shaded_strength(level: Array) -> float:
        shaded_share = (ramp(level, 0.35, 0.18) * has_texture).mean()
        return _MOST_LOCAL * float(ramp(shaded_share, *_SHADED_SHARE))

    # Shade is dark throughout a block, and both before the curve and after: the blacks that the
    # curve gives a faded picture are meant.
    before = _unmagnified(blocks.brightest, estimate)
    if not shaded_strength(before):  # as in most pictures, which are spared the rest
        return 0.0
    strength = shaded_strength(np.maximum(before, _toned(blocks.brightest, estimate)))
    # Shade is beside something lit. Without that it is a night.
    lit_share = ramp(_toned(blocks.tone, estimate), 0.35, 0.5).mean()
    strength *= float(ramp(lit_share, *_LIT_SHARE))
    # Dark skin, hair and clothes are not shade.
    return _unless_meant(strength * float(ramp(estimate.scene["portrait"], 0.75, 0.35)), estimate)


def detail_strength(estimate: ToneEstimate) -> float:
    """From the share of a hazy picture whose texture is still faint, and has no dark channel."""
    if not (haze := float(ramp(estimate.scene["hazy"], *_HAZE_PROBABILITY))):
        return 0.0
    blocks = estimate.statistics.blocks
    darkest, tone, lighter = _toned(
        np.array([blocks.darkest, blocks.tone, blocks.tone + blocks.detail]), estimate
    )
    texture = lighter - tone
    is_faint = ramp(texture, 0.5 * LEVEL, 1.5 * LEVEL) * ramp(texture, 14 * LEVEL, 7 * LEVEL)
    veiled_share = (is_faint * ramp(darkest, 0.15, 0.3)).mean()
    # Where the curve has given much of the picture its blacks back, the haze is mended.
    dark_share = ramp(darkest, 0.2, 0.08).mean()
    remaining = ramp(veiled_share, *_VEILED_SHARE) * ramp(dark_share, *_DARK_SHARE)
    return _MOST_DETAIL * haze * float(remaining) * estimate.photographic


def amplified_noise(estimate: ToneEstimate, finest_step: float) -> Array | None:
    """The deviation of the noise that the tone curve adds, at `NOISE_TONES`. None if it is slight.

    The noise that the picture came with is the photographer's, and is not counted.
    """
    statistics = estimate.statistics
    # The smoothest blocks show the noise. For Gaussian noise, a mean step is about its deviation.
    steps = np.sort(statistics.blocks.noise, axis=None) / statistics.zoom
    noise = min(float(rank_means(steps, (0.05, 0.3))[0]), _MOST_NOISE)
    noise = float(np.hypot(noise, _ROUNDING_NOISE * finest_step))

    tones = _unmagnified(np.sort(statistics.blocks.tone, axis=None)[::8], estimate)
    below, above = np.clip([tones - noise, tones + noise], 0, 1)
    toned_below, toned_above = estimate.parameters.tone(np.array([below, above]))
    slopes = (toned_above - toned_below) / (above - below)
    added = noise * np.sqrt(np.maximum(slopes * slopes - 1, 0))
    visibility = float(ramp(added.mean(), *_VISIBLE_NOISE))
    if visibility < _LEAST_VISIBILITY:
        return None
    by_tone = np.interp(NOISE_TONES, (toned_below + toned_above) / 2, added)
    # Noise shows more in the shadows, and `local` may lift them further.
    return visibility * by_tone * (1.2 - 0.4 * NOISE_TONES)


def _toned(values: Array, estimate: ToneEstimate) -> Array:
    """Values from the statistics after the tone curve, as it is at the default α."""
    return estimate.at_full_strength.tone(_unmagnified(values, estimate))


def _unmagnified(values: Array, estimate: ToneEstimate) -> Array:
    return (values / estimate.statistics.zoom + estimate.statistics.origin).clip(0, 1)


def _unless_meant(strength: float, estimate: ToneEstimate) -> float:
    """A graphic, a night, a sunset and candlelight stay what they are."""
    is_meant = float(ramp(estimate.scene["dark_on_purpose"], 0.25, 0.6))
    return strength * estimate.photographic * (1 - is_meant)
