"""CMYK is enhanced as the RGB that ideal inks would give, and then separated again."""

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files.picture import Frame
from hjb_enhance.pixels.layout import store_planes, to_planes
from hjb_enhance.pixels.strips import row_strips


def ink_to_rgb(ink: Array) -> Array:
    """From (H, W, 4) CMYK, where full scale is solid ink, to RGB of the same type."""
    rgb = np.zeros((*ink.shape[:2], 3), ink.dtype)
    for rows in row_strips(ink.shape):
        transmitted = 1 - to_planes(ink[rows])
        store_planes(transmitted[:3] * transmitted[3], rgb[rows])
    return rgb


def reinked(frame: Frame) -> Array:
    """The frame's colours as CMYK. Black ink keeps its share of each pixel's darkness."""
    assert frame.ink is not None
    result = np.zeros(frame.ink.shape, frame.ink.dtype)
    for rows in row_strips(result.shape):
        old = to_planes(frame.ink[rows])
        old_colored, old_black = old[:3], old[3]
        rgb = to_planes(frame.pixels[rows, :, :3])
        darkness = 1 - (1 - old_colored).max(axis=0) * (1 - old_black)
        share = np.divide(old_black, darkness, out=np.ones_like(darkness), where=darkness > 1e-6)
        black = np.minimum(share, 1) * (1 - rgb.max(axis=0))
        # Under solid black the other inks do not show, so they stay as they were.
        colored = np.where(black < 0.999, 1 - rgb / np.maximum(1 - black, 1e-3), old_colored)
        store_planes(np.concatenate([colored, black[None]]), result[rows])
    return result
