"""Judge what a picture needs and how much of that it can bear, and say so in words."""

from dataclasses import replace

import numpy as np

from hjb_enhance.analysis.network import evaluate
from hjb_enhance.analysis.statistics import LEVEL, Survey
from hjb_enhance.analysis.tone_curve import Need, need_from
from hjb_enhance.arrays import Array

# A block is textured if it stands out by more than noise and a JPEG's block edges can make it.
_BLOCK_EDGE, _NOISE_LEFT = 0.7 * LEVEL, 0.55
# Any picture bears a little stretch. More takes texture, beyond what a horizon or a title gives.
_LEAST_BEARABLE, _INCIDENTAL_TEXTURE, _BEARABLE_GROWTH = 1.25, 0.13, 16.0
# The share of its time that a picture with no texture flows for.
_SMOOTH_TIME = 0.2
# Without noise to hide them, steps of one level become bands at about this stretch.
_BANDING_STRETCH, _HIDING_NOISE = 3.6, 0.3 * LEVEL
# A range this narrow shows nothing as it is.
_INVISIBLE_ZOOM = 3.0
# The finding is about the darkest of these, the mean of those between, and the lightest.
_RANKS = np.array([0.01, 0.2, 0.35, 0.5, 0.65, 0.8, 0.99])
_GAMMA = 2.2


def judge(survey: Survey, share: float, *, sensor_data: bool) -> tuple[Need, str]:
    """The need, met up to `share`, and the finding."""
    answers = evaluate("tone", survey.features)
    need = need_from(answers, survey.blacks, survey.whites, np.float64(survey.veil))
    texture = _textured_share(survey)
    if texture < _INCIDENTAL_TEXTURE and (sensor_data or survey.zoom > _INVISIBLE_ZOOM):
        need, bearable = _whole_range(need, survey), 1.0
    else:
        bearable = _bearable_share(need, survey, texture)
    need = replace(
        need,
        black=survey.origin + need.black / survey.zoom,
        gain=need.gain * survey.zoom,
        cast=need.cast / survey.zoom,
        time=need.time * np.interp(texture, (0, 2 * _INCIDENTAL_TEXTURE), (_SMOOTH_TIME, 1)),
        share=share * bearable,
    )
    # Plain floats leave the precision to the pixels.
    need = Need(**{name: float(number) for name, number in vars(need).items()})
    return need, _finding(need, survey, bearable)


def _textured_share(survey: Survey) -> float:
    quarter = len(survey.noise) // 4
    floor = _BLOCK_EDGE + _NOISE_LEFT * np.partition(survey.noise, quarter)[quarter]
    return float(np.clip(survey.detail / floor - 1, 0, 1).mean())


def _bearable_share(need: Need, survey: Survey, texture: float) -> float:
    """The share of the need at which noise and bands stay out of sight."""
    tones = np.clip(survey.tones, LEVEL, 1 - LEVEL)
    below, above = need.tone(np.array([tones - LEVEL, tones + LEVEL]))
    slopes = (above - below) / (2 * LEVEL)
    brightening = np.maximum((above + below) / (2 * tones), 1)
    most = _LEAST_BEARABLE * np.exp(_BEARABLE_GROWTH * max(texture - _INCIDENTAL_TEXTURE, 0))
    by_texture = (most - 1) / max(float(slopes.mean()) - 1, 1e-9)
    # A gradient in clean 8-bit data. Lifting it out of the dark is worth its bands.
    clean = np.clip(2 - survey.noise / _HIDING_NOISE, 0, 1) * (survey.zoom == 1)
    stretch = float((clean * slopes / brightening).sum() / max(clean.sum(), 0.2 * len(clean)))
    by_bands = (_BANDING_STRETCH - 1) / max(stretch - 1, 1e-9)
    return float(min(1, by_texture, by_bands))


def _whole_range(need: Need, survey: Survey) -> Need:
    """Smooth data from an instrument is a measurement to be shown, not a sky to be kept."""
    black, white = survey.blacks[1], survey.whites[-5]
    gain = max(1 / max(white - black, LEVEL), 1 / (1 - black))
    return replace(need, black=np.float64(black), gain=gain, toe=0.02, shoulder=16, exposure=1)


def _finding(need: Need, survey: Survey, bearable: float) -> str:
    tones = np.sort(survey.ends.mean(axis=0))[(_RANKS * survey.ends.shape[1]).astype(int)]
    moves = replace(need, share=1).tone(tones) - tones
    before, after, done = (
        np.array([each[0], each[1:-1].mean(), each[-1]])
        for each in (tones, tones + bearable * moves, tones + need.share * moves)
    )
    fault = _fault(before, after)
    if fault in ("underexposed", "overexposed"):
        stops = abs(_GAMMA * np.log2((done[1] + LEVEL) / (before[1] + LEVEL)))
        return f"{fault}: {'lifted' if fault[0] == 'u' else 'darkened'} {stops:.1f} stops"
    if fault == "hazy":
        return f"hazy: black lowered by {255 * (before[0] - done[0]):.0f} levels"
    if fault == "flat":
        return f"flat: range widened {np.ptp(done) / max(np.ptp(before), 1e-9):.1f} times"
    if bearable < 0.5:
        return "smooth: left nearly as it was"
    return "already fine" if np.abs(after - before).max() < 8 * LEVEL else "nearly fine: touched up"


def _fault(before: Array, after: Array) -> str | None:
    """From the dark, middle and light tones, as they are and as they should be."""
    dark, middle, light = after - before
    if max(-dark, abs(middle), light) < 16 * LEVEL:
        return None
    if min(-dark, light) > 0.3 * max(-dark, abs(middle), light):
        return "flat"
    if middle > 0 and max(middle, light) > -dark:
        return "underexposed" if middle > 0.2 * light else "flat"
    if -dark > -0.8 * middle:
        return "hazy" if -dark > light else "flat"
    return "overexposed"
