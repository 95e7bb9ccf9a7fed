"""White balance: a curve for each channel, as far as the evidence for a cast goes.

A fitted network weighs that evidence. It has seen lawns, skies, sunsets and candlelight that were
right as they were, so an uncertain cast is corrected only in part.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import e

import numpy as np

from hjb_enhance.analysis.color_features import color_features
from hjb_enhance.analysis.network import Outputs, between, evaluate, probability
from hjb_enhance.analysis.sample import Sample
from hjb_enhance.analysis.tone_curve import Levels, Number
from hjb_enhance.arrays import LEVEL, Array, luma_of, ramp

OUTPUT_SIZES = {
    "black": 3,
    "gain": 3,
    "exposure": 3,
    "green_in_red": 1,
    "green_in_blue": 1,
    "saturation": 1,
    "correction": 1,
    "has_cast": 1,
}
_CAST_NAMES = ("red", "warm", "green", "blue-green", "blue", "magenta")
# The correction fades in between these probabilities of a cast.
_CAST_PROBABILITY = 0.15, 0.85
_NOTICEABLE_CAST = 6 * LEVEL
# A picture whose channels vary less than this cannot show what should be grey.
_LEAST_RANGE = 8 * LEVEL


@dataclass(frozen=True, eq=False, kw_only=True)
class WhiteBalance:
    levels: Levels
    """Its numbers are (3, 1), by channel."""
    green_in_red: Number
    green_in_blue: Number
    """The share that a channel borrows from green, where water has left it mostly noise."""
    saturation: Number
    correction: Number
    """0..1: how much of all that is applied."""
    cast_probability: Number
    finding: str = ""

    def __call__(self, colors: Array) -> Array:
        curved = self.curves(colors.reshape(3, -1)).astype(colors.dtype)
        return np.array(self.mixed(curved), colors.dtype).reshape(colors.shape)

    def of_samples(self, planes: Array) -> Array:
        """The same for 8- or 16-bit samples, by look-up."""
        tables = self._tables[:, ::257] if planes.dtype == np.uint8 else self._tables
        curved = [table.take(plane) for table, plane in zip(tables, planes, strict=True)]
        return np.array(self.mixed(curved))

    def curves(self, channels: Array) -> Array:
        return channels + self.correction * (self.levels(channels) - channels)

    def mixed(self, curved: Array | list[Array]) -> list[Array]:
        red, green, blue = curved
        red = red + self.correction * self.green_in_red * (green - red)
        blue = blue + self.correction * self.green_in_blue * (green - blue)
        fading = self.correction * (1 - self.saturation)
        grey = fading * luma_of((red, green, blue))
        return [grey + (1 - fading) * channel for channel in (red, green, blue)]

    @cached_property
    def _tables(self) -> Array:
        return self.curves(np.linspace(0, 1, 65536)).astype(np.float32)


def white_balance_from(outputs: Outputs, darkest: Array) -> WhiteBalance:
    """Give the network's raw outputs their meaning and range. Fitting calls this with tensors."""
    black = darkest * between(outputs["black"], -0.05, 1.05).clip(0, 1)
    gain = e ** between(outputs["gain"], -0.05, 1.3).clip(0, None) / (1 - black)
    exposure = e ** between(outputs["exposure"], -1, 1)
    return WhiteBalance(
        levels=Levels(black=black, gain=gain, toe=0.03, shoulder=8.0, exposure=exposure),
        green_in_red=between(outputs["green_in_red"], -0.05, 0.8).clip(0, None),
        green_in_blue=between(outputs["green_in_blue"], -0.05, 0.8).clip(0, None),
        saturation=between(outputs["saturation"], 0.4, 1.05).clip(None, 1),
        correction=probability(outputs["correction"]),
        cast_probability=probability(outputs["has_cast"]),
    )


def estimate_white_balance(sample: Sample) -> WhiteBalance | None:
    """None for a picture that is grey, or too flat to show what should be."""
    colors = sample.lattices.reshape(3, -1)
    if np.ptp(colors, axis=1).max() < _LEAST_RANGE or (colors == colors[0]).all():
        return None
    features, darkest = color_features(sample.lattices)
    outputs = evaluate("white_balance", features, OUTPUT_SIZES)
    columns = {name: each[:, None] if each.ndim else each for name, each in outputs.items()}
    balance = white_balance_from(columns, darkest[:, None].astype(float))
    sureness = ramp(balance.cast_probability, *_CAST_PROBABILITY)
    balance = replace(balance, correction=balance.correction * sureness)
    # numpy's double-precision scalars would make the arithmetic on pixels double precision too.
    plain = {
        name: float(each) for name, each in vars(balance).items() if isinstance(each, np.number)
    }
    return replace(balance, **plain)  # type: ignore[arg-type]


def at_strength(balance: WhiteBalance, strength: float, sample: Sample) -> WhiteBalance:
    """That share of the balance, with a finding that names the cast which it takes out."""
    balance = replace(balance, correction=balance.correction * strength)
    colors = sample.lattices.reshape(3, -1)[:, ::31]
    return replace(balance, finding=_describe((colors - balance(colors)).mean(axis=1)))


def _describe(cast: Array) -> str:
    if np.ptp(cast) < _NOTICEABLE_CAST:
        return "no cast to speak of"
    red, green, blue = cast
    hue = np.arctan2(np.sqrt(3) * (green - blue), 2 * red - green - blue)
    # Sixths of the colour circle, turned a little so that orange counts as warm and not as red.
    sector = round(hue * 3 / np.pi + 0.25) % len(_CAST_NAMES)
    return f"{_CAST_NAMES[sector]} cast reduced"
