"""The tone model: a network that reads a picture's statistics and gives its `ToneParameters`."""

from dataclasses import dataclass, replace
from math import e

import numpy as np

from hjb_enhance.analysis import limits
from hjb_enhance.analysis.deep_data import levels_for_deep_data
from hjb_enhance.analysis.finding import describe
from hjb_enhance.analysis.network import Outputs, between, evaluate, probability
from hjb_enhance.analysis.sample import Sample
from hjb_enhance.analysis.statistics import Statistics, compute_statistics
from hjb_enhance.analysis.tone_curve import Levels, Number, ToneParameters
from hjb_enhance.analysis.tone_features import tone_features
from hjb_enhance.arrays import Array, ramp

SCENE_KINDS = ("graphic", "portrait", "hazy", "dark_on_purpose")
"""The network also gives the probability that the picture is each of these."""
OUTPUT_SIZES = {
    "black_votes": 9,
    "white_votes": 11,
    "black_shift": 1,
    "headroom": 1,
    "toe": 1,
    "shoulder": 1,
    "exposure": 1,
    "correction": 1,
    "shadows": 1,
    "time": 1,
    "saturation": 1,
    "cast_limit": 1,
    "dark_cast_gain": 1,
    "light_cast_gain": 1,
    **dict.fromkeys(SCENE_KINDS, 1),
}
LEAST_TIME, MOST_TIME = 0.003, 0.022
# A good photograph gets no curve. It is advected for this much longer, which gives it some life.
_LIVELY_TIME = 0.0024
_STRONGEST_CAST = 0.4
# Between these probabilities of being a graphic, a picture's treatment fades to nothing.
_GRAPHIC_FROM, _GRAPHIC_AT = 0.2, 0.5


@dataclass(frozen=True, eq=False)
class ToneEstimate:
    parameters: ToneParameters
    at_full_strength: ToneParameters
    """The same, as they are from the default α down."""
    statistics: Statistics
    scene: dict[str, float]
    """The probability of each of `SCENE_KINDS`."""
    photographic: float
    """1 for a photograph, and 0 for a graphic, which is left as it is."""
    finding: str


def estimate_tone(sample: Sample, strength: float) -> ToneEstimate | None:
    """What the picture needs, met up to `strength`. None for a picture of one colour."""
    if (statistics := compute_statistics(sample)) is None:
        return None
    outputs = evaluate("tone", tone_features(statistics), OUTPUT_SIZES)
    scene = {kind: float(probability(outputs[kind])) for kind in SCENE_KINDS}
    blacks, whites = candidates(statistics)
    parameters = parameters_from(outputs, blacks, whites, np.float64(statistics.cast_strength))
    parameters = limits.with_tint_held(parameters, statistics, scene["portrait"])

    texture = limits.textured_share(statistics)
    if levels := levels_for_deep_data(sample, statistics, texture):
        parameters = replace(parameters, levels=levels, correction=1, shadows=0)
        allowed = photographic = 1.0
    else:
        photographic = 1 - float(ramp(scene["graphic"], _GRAPHIC_FROM, _GRAPHIC_AT))
        allowed = photographic * limits.allowed_strength(parameters, statistics, texture)
    time = parameters.time * photographic * limits.allowed_time_share(texture)
    parameters = _for_own_values(replace(parameters, time=time, strength=allowed), statistics)
    finding = describe(parameters, statistics, strength, is_graphic=photographic < 0.5)
    scaled = replace(parameters, strength=strength * allowed)
    return ToneEstimate(scaled, parameters, statistics, scene, photographic, finding)


def candidates(statistics: Statistics) -> tuple[Array, Array]:
    """The values that may be the scene's black, and its white. A lamp need not be the white."""
    # The darkest 7% and the brightest 14% of the whole, and about a tenth or more of the middle.
    blacks = [np.zeros(1), statistics.lows[:5], statistics.centre_lows[:3]]
    whites = [np.ones(1), statistics.highs[-6:], statistics.centre_highs[-4:]]
    return np.concatenate(blacks, dtype=np.float32), np.concatenate(whites, dtype=np.float32)


def parameters_from(
    outputs: Outputs, blacks: Array, whites: Array, cast_strength: Number
) -> ToneParameters:
    """Give the network's raw outputs their meaning and range. Fitting calls this with tensors."""
    black = _softmax_mean(blacks, outputs["black_votes"])
    white = _softmax_mean(whites, outputs["white_votes"])
    black = (black + between(outputs["black_shift"], -0.1, 0.1) * (white - black)).clip(0, 0.9)
    gain = e ** between(outputs["headroom"], -0.7, 0.7) / (white - black).clip(0.02, None)
    cast_limit = cast_strength * between(outputs["cast_limit"], 0.5, 2.0)
    correction = between(outputs["correction"], 0, 1)
    return ToneParameters(
        levels=Levels(
            black=black,
            gain=gain.clip(1 / (1 - black), None),
            toe=between(outputs["toe"], 0.01, 0.2),
            shoulder=between(outputs["shoulder"], 2, 16),
            exposure=e ** between(outputs["exposure"], -2, 2),
        ),
        correction=correction,
        shadows=between(outputs["shadows"], -0.05, 1.3).clip(0, None),
        time=between(outputs["time"], LEAST_TIME, MOST_TIME) + _LIVELY_TIME * (1 - correction),
        saturation=between(outputs["saturation"], 0.95, 1.45),
        cast_limit=cast_limit.clip(None, _STRONGEST_CAST),
        dark_cast_gain=between(outputs["dark_cast_gain"], 0, 1),
        light_cast_gain=between(outputs["light_cast_gain"], 0, 1),
    )


def _softmax_mean(values: Array, votes: Array) -> Array:
    weights = e ** votes.clip(-20, 20)
    return (values * weights).sum(0) / weights.sum(0)


def _for_own_values(parameters: ToneParameters, statistics: Statistics) -> ToneParameters:
    """The same parameters for the picture's own values, in plain floats.

    numpy's double-precision scalars would make the arithmetic on pixels double precision too.
    """
    origin, zoom = statistics.origin, statistics.zoom
    levels = parameters.levels
    levels = replace(levels, black=origin + levels.black / zoom, gain=levels.gain * zoom)
    levels = Levels(**{name: float(number) for name, number in vars(levels).items()})
    numbers = {name: float(number) for name, number in vars(parameters).items() if name != "levels"}
    numbers["cast_limit"] /= zoom
    return ToneParameters(levels=levels, **numbers)
