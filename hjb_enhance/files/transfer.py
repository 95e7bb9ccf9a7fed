"""Samples that are linear, or otherwise far from sRGB's curve, are enhanced as if they had it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import profiles
from hjb_enhance.files.picture import Frame
from hjb_enhance.pixels.layout import colors_of, full_scale, has_alpha, store_planes, to_planes
from hjb_enhance.pixels.strips import row_strips


def unusual_curve(frame: Frame) -> profiles.ToneCurve | None:
    profile = frame.metadata.profile
    return profiles.unusual_curve(profile) if profile and frame.ink is None else None


def encoded_pixels(frame: Frame, bits: int | None = None) -> Array:
    """The frame's own pixels, or else a float copy with sRGB's curve.

    `bits` is the depth that the file's header states, if it does.
    """
    pixels = frame.pixels
    if (curve := unusual_curve(frame)) is None:
        return pixels
    gain = 65535 / (2**bits - 1) if bits and pixels.dtype == np.uint16 else 1
    encoded = np.empty(pixels.shape, np.float32)
    for rows in row_strips(pixels.shape):
        levels = pixels[rows] / np.float32(full_scale(pixels.dtype))
        colors_of(levels)[:] = np.interp(colors_of(levels) * gain, curve.stored, curve.shown)
        encoded[rows] = levels
    return encoded


@contextmanager
def gamma_encoded(frame: Frame, bits: int | None = None) -> Iterator[Array]:
    """`encoded_pixels`, to be changed in place. The frame takes the change."""
    encoded = encoded_pixels(frame, bits)
    yield encoded
    if (curve := unusual_curve(frame)) is None:
        return
    for rows in row_strips(encoded.shape):
        planes = to_planes(encoded[rows])[: -1 if has_alpha(encoded) else None]
        colors = colors_of(frame.pixels[rows])
        changed = colors.copy()
        store_planes(np.interp(planes, curve.shown, curve.stored), changed)
        present = True if frame.present is None else frame.present[rows, :, None]
        np.copyto(colors, changed, where=present)
