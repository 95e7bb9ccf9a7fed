"""Colour spaces that files declare without a profile. Each becomes a profile; None is sRGB."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import imagecodecs
import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files.metadata.ifd import EXIF, INTEROPERABILITY, Directory, TagFile, children_of
from hjb_enhance.files.picture import UnsupportedError

Curve = float | tuple[float, ...] | None
"""From stored values to light: an exponent, a table, or None for sRGB's."""

D65 = (0.3127, 0.3290)
# The (x, y) of white, red, green and blue.
_SRGB = (*D65, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
_ADOBE_RGB, _ADOBE_GAMMA = (*D65, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06), 563 / 256
_P3 = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060)
_SMPTE_C = (*D65, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070)
# By their codes in ITU-T H.273.
_PRIMARIES = {
    4: (0.310, 0.316, 0.67, 0.33, 0.21, 0.71, 0.14, 0.08),
    5: (*D65, 0.64, 0.33, 0.29, 0.60, 0.15, 0.06),
    6: _SMPTE_C,
    7: _SMPTE_C,
    8: (0.310, 0.316, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049),
    9: (*D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    10: (1 / 3, 1 / 3, 0.9998, 0.0001, 0.0001, 0.9998, 0.0001, 0.0001),
    11: (0.314, 0.351, *_P3),
    12: (*D65, *_P3),
    22: (*D65, 0.630, 0.340, 0.295, 0.605, 0.155, 0.077),
}
# Viewers show stills that name one of television's curves with sRGB's.
_GAMMAS, _DECADES, _HDR_TRANSFERS = {4: 2.2, 5: 2.8, 8: 1.0, 17: 2.6}, {9: 2, 10: 2.5}, (16, 18)
TRANSFER_FUNCTION, WHITE_POINT, CHROMATICITIES = COLORIMETRY_TAGS = 301, 318, 319
COLOR_SPACE, GAMMA, INTEROPERABILITY_INDEX = 40961, 42240, 1
_TABLE_SIZE = 1024


def srgb_to_light(level: Array) -> Array:
    return np.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)


@lru_cache(8)
def profile_for(points: tuple[float, ...] | None, curve: Curve, grey: bool) -> bytes | None:
    """`points` are the (x, y) of white, red, green and blue. Nonsense is ignored, as by viewers."""
    if grey or points is None or not _are_plausible(points):
        points = _SRGB
    if isinstance(curve, float) and not 0.1 <= curve <= 10:
        curve = None
    usual_curve = curve is None or (isinstance(curve, float) and abs(curve - 2.2) < 0.03)
    if usual_curve and np.allclose(points, _SRGB, rtol=0, atol=0.002):
        return None
    options: dict[str, object] = {"whitepoint": (*points[:2], 1.0)}
    if not grey:
        options["primaries"] = [value for n in (2, 4, 6) for value in (*points[n : n + 2], 1.0)]
    if isinstance(curve, float):
        options["gamma"] = curve
    else:
        table = srgb_to_light(np.linspace(0, 1, _TABLE_SIZE)) if curve is None else np.array(curve)
        options["transferfunction"] = np.rint(table * 65535).astype(np.uint16)
    with suppress(imagecodecs.CmsError):
        profile = imagecodecs.cms_profile("gray" if grey else "rgb", **options)
        # A fixed creation date, so that the same input gives the same bytes.
        return profile[:24] + np.array([2000, 1, 1, 0, 0, 0], ">u2").tobytes() + profile[36:]
    return None


def _are_plausible(points: Sequence[float]) -> bool:
    if len(points) != 8 or not all(-0.2 < value < 1.2 for value in points) or points[1] <= 0:
        return False
    corners = np.column_stack([np.reshape(points[2:], (3, 2)), np.ones(3)])
    return bool(abs(np.linalg.det(corners)) > 0.01)


def from_codes(primaries: int, transfer: int, grey: bool) -> bytes | None:
    """For a CICP label. Refuses HDR."""
    if transfer in _HDR_TRANSFERS:
        raise UnsupportedError("HDR (PQ or HLG) is not supported; export it as SDR first")
    curve: Curve = _GAMMAS.get(transfer)
    if transfer in _DECADES:
        curve = (0.0, *np.logspace(-_DECADES[transfer], 0, _TABLE_SIZE)[1:])
    return profile_for(_PRIMARIES.get(primaries), curve, grey)


def from_tags(tags: TagFile, directory: Directory, grey: bool) -> bytes | None:
    """For TIFF's colorimetry, and the marks that cameras leave in EXIF for Adobe RGB."""
    details = children_of(directory, EXIF)
    space = tags.integer(details.get(COLOR_SPACE))
    if space == 1:
        return None
    index = children_of(details, INTEROPERABILITY).get(INTEROPERABILITY_INDEX)
    if space == 2 or (index and index.value.startswith(b"R03")):
        return profile_for(_ADOBE_RGB, _ADOBE_GAMMA, grey)
    curve: Curve = next(iter(tags.ratios(details.get(GAMMA))), None)
    if len(table := tags.integers(directory.get(TRANSFER_FUNCTION))) > 2:
        light = np.array(table).reshape(1 if len(table) % 3 else 3, -1).mean(axis=0) / 65535
        if light[-1] > light[0] and (np.diff(light) >= 0).all():
            levels = np.linspace(0, len(light) - 1, min(len(light), 4 * _TABLE_SIZE))
            curve = tuple(np.interp(levels, np.arange(len(light)), light).clip(0, 1))
    points = None
    if CHROMATICITIES in directory or WHITE_POINT in directory:
        white = tags.ratios(directory.get(WHITE_POINT)) or D65
        points = (*white, *(tags.ratios(directory.get(CHROMATICITIES)) or _SRGB[2:]))
    return profile_for(points, curve, grey) if points or curve else None
