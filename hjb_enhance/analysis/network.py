"""The small fully connected networks that ship with the package. `fitting/fit.py` makes them."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from hjb_enhance.arrays import Array

WEIGHTS_FOLDER = Path(__file__).parent

Features = dict[str, Array]
"""A network's inputs, as named groups of numbers in a fixed order."""
Outputs = dict[str, Array]
"""A network's raw outputs by name. Each is unbounded; `between` gives it a range."""


def evaluate(model: str, features: Features, output_sizes: Mapping[str, int]) -> Outputs:
    """Run the network whose weights are in `<model>.npz`."""
    (mean, deviation), *hidden_layers, last_layer = load_layers(model)
    signal = soft_clip((as_vector(features) - mean) / deviation)
    for layer in hidden_layers:
        signal = smooth_relu(_dense(signal, *layer))
    return split_outputs(_dense(signal, *last_layer), output_sizes)


def as_vector(features: Features) -> Array:
    return np.concatenate([np.ravel(group) for group in features.values()], dtype=np.float32)


@cache
def load_layers(model: str) -> list[tuple[Array, Array]]:
    """The features' mean and deviation, and then each layer's weights and bias."""
    with np.load(WEIGHTS_FOLDER / f"{model}.npz") as stored:
        arrays = [stored[f"arr_{index}"].astype(float) for index in range(len(stored))]
    return list(zip(arrays[::2], arrays[1::2], strict=True))


def _dense(signal: Array, weights: Array, bias: Array) -> Array:
    # einsum does not call BLAS, whose threads would cost more than the sum. It adds in double
    # precision and is rounded to single, so that every processor gives the same pixels.
    return np.einsum("i,oi->o", signal, weights).astype(np.float32) + bias


# The functions below use operators alone, so that fitting runs the same code on torch's tensors.


def split_outputs(vector: Array, sizes: Mapping[str, int]) -> Outputs:
    """Name the runs of the first axis. An output of size 1 loses that axis."""
    outputs, start = {}, 0
    for name, size in sizes.items():
        outputs[name] = vector[start] if size == 1 else vector[start : start + size]
        start += size
    return outputs


def soft_clip(standardised: Array) -> Array:
    """Bound a feature to ±4, so that a picture unlike any in the fit cannot drive outputs far."""
    return standardised / (1 + standardised * standardised / 16) ** 0.5


def smooth_relu(signal: Array) -> Array:
    """max(signal, 0), with the corner rounded so that outputs change smoothly."""
    return (signal + (signal * signal + 1) ** 0.5) / 2


def between(output: Array, least: float, most: float) -> Array:
    """Map a raw output smoothly into a range. Zero gives its middle."""
    return least + (most - least) * (1 + output / (1 + output * output) ** 0.5) / 2


def probability(logit: Array) -> Array:
    return 1 / (1 + np.e ** -logit.clip(-30, 30))
