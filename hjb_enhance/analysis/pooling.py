"""Summaries of a lattice: means over ranges of ranks, and over small square blocks."""

from functools import lru_cache

import numpy as np

from hjb_enhance.arrays import Array

BLOCK_SIDE = 4


def rank_means(ordered: Array, ranks: tuple[float, ...]) -> Array:
    """The mean of sorted values between each two neighbouring `ranks`, along the last axis.

    Ranks are shares of that axis. Unlike a percentile, such a mean moves smoothly with the picture.
    """
    edges, counts = _rank_edges(ordered.shape[-1], ranks)
    return np.add.reduceat(ordered[..., : edges[-1]], edges[:-1], axis=-1) / counts


@lru_cache(maxsize=16)
def _rank_edges(size: int, ranks: tuple[float, ...]) -> tuple[Array, Array]:
    edges = np.rint(np.multiply(ranks, size)).astype(np.intp)
    return edges, np.diff(edges).astype(np.float32)


def block_means(values: Array) -> Array:
    """The mean of each block of the last two axes."""
    return pool_blocks(np.add, values) / BLOCK_SIDE**2


def pool_blocks(combine: np.ufunc, values: Array) -> Array:
    """Combine each block of the last two axes into one value. Halving is quicker than reducing."""
    halvings = BLOCK_SIDE.bit_length() - 1
    for _ in range(halvings):
        values = combine(values[..., ::2, :], values[..., 1::2, :])
    for _ in range(halvings):
        values = combine(values[..., ::2], values[..., 1::2])
    return values
