"""The small fitted networks that ship with the package. `fitting/fit.py` makes them."""

from functools import cache
from pathlib import Path

import numpy as np

from hjb_enhance.arrays import Array, product

FOLDER = Path(__file__).parent


def evaluate(name: str, features: Array) -> Array:
    (centre, spread), *hidden, (weights, bias) = _layers(name)
    signal = softened((features - centre) / spread)
    for hidden_weights, hidden_bias in hidden:
        signal = rectified(product(signal, hidden_weights) + hidden_bias)
    return product(signal, weights) + bias


# These use operators alone, so that fitting runs the same code on tensors.
def softened(standard: Array) -> Array:
    """Bounded, so that a picture unlike any in the fit cannot drive the answer far."""
    return standard / (1 + standard * standard / 16) ** 0.5


def rectified(signal: Array) -> Array:
    """max(signal, 0), with the corner rounded so that answers change smoothly."""
    return (signal + (signal * signal + 1) ** 0.5) / 2


def between(signal: Array, least: float, most: float) -> Array:
    return least + (most - least) * (1 + signal / (1 + signal * signal) ** 0.5) / 2


@cache
def _layers(name: str) -> list[tuple[Array, Array]]:
    with np.load(FOLDER / f"{name}.npz") as stored:
        arrays = [stored[f"arr_{index}"].astype(float) for index in range(len(stored))]
    return list(zip(arrays[::2], arrays[1::2], strict=True))
