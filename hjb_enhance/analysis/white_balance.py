"""White balance: a curve for each channel, as far as the evidence for a cast goes.

A fitted network weighs that evidence. It has seen lawns, sunsets and red walls that were right as
they were, so a doubtful picture gets a small part of the correction.
"""

from dataclasses import dataclass
from functools import cached_property
from math import e

import numpy as np

from hjb_enhance.analysis.network import between, evaluate
from hjb_enhance.analysis.sample import Sample
from hjb_enhance.analysis.statistics import LEVEL, block_means, means_between
from hjb_enhance.analysis.tone_curve import Curve, Number
from hjb_enhance.arrays import Array

ANSWERS = 12
_RANKS = (0.0005, 0.004, 0.02, 0.1, 0.3, 0.7, 0.9, 0.98, 0.996, 0.9995)
_CAST_NAMES = ("red", "warm", "green", "blue-green", "blue", "magenta")
_NOTICEABLE = 6 * LEVEL


@dataclass(frozen=True, eq=False)
class Balance:
    curves: Curve
    """Each of its numbers is (3, 1), by channel."""
    borrowed: Number
    """The share of green in red and in blue, where water has left them mostly noise."""
    saturation: Number
    finding: str = ""

    def __call__(self, colors: Array) -> Array:
        curved = self.curves.tone(colors.reshape(3, -1)).astype(colors.dtype)
        return np.array(self.mixed(curved), colors.dtype).reshape(colors.shape)

    def of_samples(self, planes: Array) -> Array:
        """The same for 8- or 16-bit samples, by look-up."""
        tables = self._tables[:, :: 257 if planes.dtype == np.uint8 else 1]
        curved = [table.take(plane) for table, plane in zip(tables, planes, strict=True)]
        return np.array(self.mixed(curved))  # type: ignore[arg-type]

    def mixed(self, curved: Array) -> list[Array]:
        red, green, blue = curved
        red = red + self.borrowed[0] * (green - red)
        blue = blue + self.borrowed[1] * (green - blue)
        grey = (1 - self.saturation) * (0.3 * red + 0.59 * green + 0.11 * blue)
        return [grey + self.saturation * channel for channel in (red, green, blue)]

    @cached_property
    def _tables(self) -> Array:
        return self.curves.tone(np.linspace(0, 1, 65536)).astype(np.float32)


def balance_from(answers: Array, darkest: Array) -> Balance:
    """Read the network's answers, (ANSWERS, ...), given each channel's darkest values."""
    black = darkest * between(answers[:3], -0.05, 1.05).clip(0, 1)
    gain = e ** between(answers[3:6], -0.05, 1.3).clip(0, None) / (1 - black)
    curves = Curve(black, gain, 0.03, 8.0, e ** between(answers[6:9], -1, 1))
    borrowed = between(answers[9:11], -0.05, 0.8).clip(0, None)
    return Balance(curves, borrowed, between(answers[11], 0.4, 1.05).clip(None, 1))


def color_evidence(sample: Sample) -> tuple[Array, Array]:
    """What the network reads, and each channel's darkest values."""
    colors = sample.lattices
    flat = colors.reshape(3, -1)
    by_channel = means_between(np.sort(flat), _RANKS)
    # White and grey things show the light's colour: the brightest, and the palest.
    orders = (np.argsort(key, kind="stable") for key in (flat.sum(axis=0), flat.min(axis=0)))
    by_tone, by_paleness = (means_between(flat.take(order, axis=1), _RANKS) for order in orders)
    # So do edges, most of which are changes of shade.
    edges = np.abs(np.diff(colors, axis=2)).reshape(3, -1)
    blocks = block_means(colors).reshape(3, -1)
    spreads = [edges.mean(axis=1), np.sqrt((edges * edges).mean(axis=1)), blocks.std(axis=1)]
    triples = np.column_stack([by_channel, by_tone, by_paleness[:, -5:], 4 * np.array(spreads).T])
    red, green, blue = np.log(triples + 0.03)
    block_red, block_green, block_blue = np.log(blocks + 0.05)
    tints = np.array([block_red - block_blue, 2 * block_green - block_red - block_blue])
    variety = means_between(np.sort(tints), _RANKS[2:-2]).ravel()
    features = [
        red - green,
        blue - green,
        green,
        np.log(1.02 - by_channel[:, -3:]).ravel(),
        variety,
    ]
    return np.concatenate(features, dtype=np.float32), by_channel[:, 1].clip(0, 0.8)


def fit_balance(sample: Sample) -> Balance | None:
    """None for a picture that is grey, or too flat to show what should be."""
    colors = sample.lattices.reshape(3, -1)
    if np.ptp(colors, axis=1).max() < 8 * LEVEL or (colors == colors[0]).all():
        return None
    features, darkest = color_evidence(sample)
    fitted = balance_from(
        evaluate("white_balance", features)[:, None], darkest[:, None].astype(float)
    )
    borrowed, saturation = fitted.borrowed[:, 0].tolist(), float(fitted.saturation[0])
    few = colors[:, ::31]
    finding = _named((few - Balance(fitted.curves, borrowed, saturation)(few)).mean(axis=1))
    return Balance(fitted.curves, borrowed, saturation, finding)


def _named(cast: Array) -> str:
    if np.ptp(cast) < _NOTICEABLE:
        return "no cast to speak of"
    red, green, blue = cast
    hue = np.arctan2(np.sqrt(3) * (green - blue), 2 * red - green - blue)
    return f"{_CAST_NAMES[round(hue * 3 / np.pi + 0.25) % 6]} cast reduced"
