"""Make examples, and fit a network to them that `hjb_enhance.analysis.network` can evaluate."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Protocol

import numpy as np
import torch
from numpy.random import Generator
from photographs import Library

from hjb_enhance.analysis.network import smooth_relu, soft_clip

Example = dict[str, np.ndarray]
Examples = dict[str, np.ndarray]
"""Many examples, with one along the first axis of each array."""
Batch = dict[str, torch.Tensor]
Loss = Callable[[torch.Tensor, Batch], torch.Tensor]
"""From the raw outputs, (batch, looks, outputs), to each example's loss."""

_BATCH = 256
# With so few scenes, the network would otherwise learn them by heart.
DROPOUT, FEATURE_NOISE, SECOND_LOOK_NOISE, WEIGHT_DECAY = 0.12, 0.15, 0.1, 0.25


class ExampleKind(Protocol):
    frequency: float

    def example(self, library: Library, random: Generator) -> Example | None: ...


def examples_of(name: str, kind: ExampleKind, library: Library, count: int) -> Examples:
    """Seeded by the kind's name, so that changing one kind leaves the others' examples alone."""
    random = np.random.default_rng(zlib.crc32(name.encode()))
    made = [example for _ in range(count) if (example := kind.example(library, random))]
    return {key: np.array([example[key] for example in made]) for key in made[0]}


def joined(by_kind: Sequence[Examples]) -> Examples:
    """As one set, in which "kind" is each example's index in `by_kind`."""
    examples = {key: np.concatenate([each[key] for each in by_kind]) for key in by_kind[0]}
    counts = [len(each["features"]) for each in by_kind]
    return examples | {"kind": np.repeat(np.arange(len(by_kind)), counts)}


def batch_of(examples: Examples, rows: np.ndarray) -> Batch:
    return {key: torch.from_numpy(values[rows]).float() for key, values in examples.items()}


class Network(torch.nn.Module):
    def __init__(self, features: np.ndarray, widths: Sequence[int]) -> None:
        super().__init__()
        flat = features[:, 0].astype(np.float32)
        # Rounded now as they will be stored.
        self.mean = torch.tensor(flat.mean(axis=0)).half().float()
        self.deviation = torch.tensor(flat.std(axis=0) + 0.02).half().float()
        sizes = pairwise([flat.shape[1], *widths])
        self.layers = torch.nn.ModuleList(torch.nn.Linear(*size) for size in sizes)
        # Drawing fresh noise for each step would take longer than the layers do.
        self._noise = torch.randn(16 * _BATCH, flat.shape[1])

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """(batch, looks, features). Later looks get more noise, so agreeing takes a smooth fit."""
        signal = soft_clip((features - self.mean) / self.deviation)
        if self.training:
            signal += FEATURE_NOISE * self._some_noise()
            signal[:, 1:] += SECOND_LOOK_NOISE * self._some_noise()
        for depth, layer in enumerate(self.layers[:-1]):
            signal = smooth_relu(layer(signal))
            if self.training and depth == 0:
                signal = signal * ((torch.rand_like(signal[:, :1]) > DROPOUT) / (1 - DROPOUT))
        return self.layers[-1](signal)

    def save(self, path: Path) -> None:
        tensors = [self.mean, self.deviation]
        for layer in self.layers:
            tensors += [layer.weight, layer.bias]
        np.savez(path, *(tensor.detach().half().numpy() for tensor in tensors))

    def _some_noise(self) -> torch.Tensor:
        start = int(torch.randint(len(self._noise) - _BATCH, ()))
        return self._noise[start : start + _BATCH, None]


def train(
    network: Network, examples: Examples, kinds: Mapping[str, ExampleKind], loss: Loss, steps: int
) -> None:
    """Each kind is drawn as often as its frequency says, however many examples it has."""
    random = np.random.default_rng(0)
    frequencies = np.array([kind.frequency for kind in kinds.values()])
    chances = frequencies[examples["kind"]] / np.bincount(examples["kind"])[examples["kind"]]
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, steps, pct_start=0.08)
    network.train()
    for rows in random.choice(len(chances), (steps, _BATCH), p=chances / chances.sum()):
        batch = batch_of(examples, rows)
        optimiser.zero_grad()
        loss(network(batch["features"]), batch).mean().backward()
        if torch.nn.utils.clip_grad_norm_(network.parameters(), 1).isfinite():
            optimiser.step()
        schedule.step()
    network.eval()
