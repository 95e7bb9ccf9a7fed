"""The white balance model's inputs. A change here calls for a new fit."""

import numpy as np

from hjb_enhance.analysis.network import Features
from hjb_enhance.analysis.pooling import block_means, rank_means
from hjb_enhance.analysis.statistics import curvature
from hjb_enhance.arrays import Array, luma_of

_RANKS = (0.0005, 0.004, 0.02, 0.1, 0.3, 0.7, 0.9, 0.98, 0.996, 0.9995)
_BLOCK_RANKS = _RANKS[2:-2]
_TEXTURE_RANKS = (0, 0.15, 0.4, 0.7, 1)


def color_features(lattices: Array) -> tuple[Features, Array]:
    """From a sample's lattices: the features, and each channel's darkest values."""
    colors = lattices[..., ::2].reshape(3, -1)
    by_channel = rank_means(np.sort(colors), _RANKS)
    # White and grey things show the light's colour: the brightest, and the palest.
    by_tone = _means_in_order_of(colors.sum(axis=0), colors, _RANKS)
    by_paleness = _means_in_order_of(colors.min(axis=0), colors, _RANKS)
    # So do edges, most of which are changes of shade.
    edges = np.abs(np.diff(lattices, axis=2)).reshape(3, -1)
    blocks = block_means(lattices)
    texture = curvature(luma_of(blocks)).ravel()
    blocks = blocks.reshape(3, -1)
    spreads = [edges.mean(axis=1), np.sqrt((edges * edges).mean(axis=1)), blocks.std(axis=1)]
    # A cast colours everything. A sky or a sunset colours the smooth parts most.
    by_texture = _means_in_order_of(texture, blocks, _TEXTURE_RANKS)

    estimates = [by_channel, by_tone, by_paleness[:, -5:], 4 * np.array(spreads).T, by_texture]
    red, green, blue = np.log(np.column_stack(estimates) + 0.03)
    block_red, block_green, block_blue = np.log(blocks + 0.05)
    tints = np.array([block_red - block_blue, 2 * block_green - block_red - block_blue])
    features = {
        "red against green": red - green,
        "blue against green": blue - green,
        "green": green,
        "headroom": np.log(1.02 - by_channel[:, -3:]),
        "variety of tints": rank_means(np.sort(tints), _BLOCK_RANKS),
        "greyest blocks": np.log(rank_means(np.sort(np.hypot(*tints)), _BLOCK_RANKS) + 0.02),
        "texture": np.log(rank_means(np.sort(texture), _TEXTURE_RANKS) + 0.002),
    }
    return features, by_channel[:, 1].clip(0, 0.8)


def _means_in_order_of(key: Array, colors: Array, ranks: tuple[float, ...]) -> Array:
    return rank_means(colors.take(np.argsort(key, kind="stable"), axis=1), ranks)
