"""Fit a network that `hjb_enhance.analysis.network` can evaluate."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch

from hjb_enhance.analysis.network import rectified, softened

Batch = dict[str, torch.Tensor]
_BATCH = 192
# With only a thousand scenes, the network would otherwise learn them by heart.
_DROPOUT, _FEATURE_NOISE, _SECOND_NOISE, _WEIGHT_DECAY = 0.1, 0.08, 0.1, 0.25


class Network(torch.nn.Module):
    def __init__(self, features: np.ndarray, widths: Sequence[int]) -> None:
        super().__init__()
        flat = features.reshape(-1, features.shape[-1]).astype(np.float32)
        self.centre = torch.tensor(flat.mean(axis=0)).half().float()
        self.spread = torch.tensor(flat.std(axis=0) + 0.02).half().float()
        sizes = pairwise([flat.shape[1], *widths])
        self.layers = torch.nn.ModuleList(torch.nn.Linear(*size) for size in sizes)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """(batch, looks, features). Later looks get more noise, so agreeing takes a smooth fit."""
        signal = softened((features - self.centre) / self.spread)
        if self.training:
            signal = signal + _FEATURE_NOISE * torch.randn_like(signal[:, :1])
            signal[:, 1:] += _SECOND_NOISE * torch.randn_like(signal[:, 1:])
        for depth, layer in enumerate(self.layers[:-1]):
            signal = rectified(layer(signal))
            if self.training and depth == 0:
                signal = signal * (torch.rand_like(signal[:, :1]) > _DROPOUT) / (1 - _DROPOUT)
        return self.layers[-1](signal)

    def save(self, path: Path) -> None:
        tensors = [self.centre, self.spread]
        for layer in self.layers:
            tensors += [layer.weight.T, layer.bias]
        np.savez(path, *(tensor.detach().half().contiguous().numpy() for tensor in tensors))


def batch_of(examples: dict[str, np.ndarray], rows: np.ndarray) -> Batch:
    return {key: torch.from_numpy(values[rows]).float() for key, values in examples.items()}


def train(
    examples: dict[str, np.ndarray],
    widths: Sequence[int],
    loss: Callable[[torch.Tensor, Batch], torch.Tensor],
    steps: int,
    seed: int,
) -> Network:
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)  # high powers of dark tones are slow otherwise
    random = np.random.default_rng(seed)
    network = Network(examples["features"], widths)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, steps, pct_start=0.08)
    for _ in range(steps):
        batch = batch_of(examples, random.integers(len(examples["features"]), size=_BATCH))
        optimiser.zero_grad()
        loss(network(batch["features"]), batch).mean().backward()
        if torch.nn.utils.clip_grad_norm_(network.parameters(), 1).isfinite():
            optimiser.step()
        schedule.step()
    return network.eval()
