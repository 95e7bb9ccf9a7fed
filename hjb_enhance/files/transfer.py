"""Samples far from sRGB's curve, such as linear or HDR ones, are enhanced as if they had it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import hdr, profiles
from hjb_enhance.files.picture import Frame
from hjb_enhance.pixels.layout import colors_of, full_scale, store_planes, to_planes
from hjb_enhance.pixels.strips import row_strips


def unusual_curve_of(frame: Frame) -> profiles.ToneCurve | None:
    """The curve of the frame's profile, if it is far from sRGB's."""
    profile = frame.metadata.profile
    return profiles.unusual_curve(profile) if profile and frame.ink is None else None


def encoded_pixels(frame: Frame, bits: int | None = None) -> Array:
    """The frame's pixels with sRGB's curve: the array itself if it has that, or a float copy.

    `bits` is the depth that the file's header states, if it does.
    """
    pixels = frame.pixels
    if frame.metadata.is_hdr:
        return hdr.sdr_part(frame)
    if (curve := unusual_curve_of(frame)) is None:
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
    """Gives `encoded_pixels` to be changed in place, then stores them in the frame's own curve."""
    encoded = encoded_pixels(frame, bits)
    yield encoded
    if frame.metadata.is_hdr:
        hdr.replace_sdr_part(frame, encoded)
    elif curve := unusual_curve_of(frame):
        _store_with_curve(encoded, frame, curve)


def _store_with_curve(encoded: Array, frame: Frame, curve: profiles.ToneCurve) -> None:
    for rows in row_strips(encoded.shape):
        planes = to_planes(colors_of(encoded[rows]))
        colors = colors_of(frame.pixels[rows])
        changed = colors.copy()
        store_planes(np.interp(planes, curve.shown, curve.stored), changed)
        present = True if frame.present is None else frame.present[rows, :, None]
        np.copyto(colors, changed, where=present)
