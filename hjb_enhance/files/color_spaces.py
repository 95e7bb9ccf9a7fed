"""Colour spaces that files declare without a profile. Each becomes a profile; None is sRGB."""

import struct
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import imagecodecs
import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files.metadata.ifd import EXIF, INTEROPERABILITY, Directory, TagFile, children_of
from hjb_enhance.files.picture import Cicp

Curve = float | tuple[float, ...] | None
"""From stored values to light: an exponent, a table, or None for sRGB's."""

D65 = (0.3127, 0.3290)
# The (x, y) of white, red, green and blue.
_SRGB = (*D65, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
_ADOBE_RGB = (*D65, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06)
_SMPTE_C = (*D65, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070)
_P3_CORNERS = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060)
_ADOBE_GAMMA = 563 / 256
# By their codes in ITU-T H.273.
_PRIMARIES = {
    4: (0.310, 0.316, 0.67, 0.33, 0.21, 0.71, 0.14, 0.08),
    5: (*D65, 0.64, 0.33, 0.29, 0.60, 0.15, 0.06),
    6: _SMPTE_C,
    7: _SMPTE_C,
    8: (0.310, 0.316, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049),
    9: (*D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    10: (1 / 3, 1 / 3, 0.9998, 0.0001, 0.0001, 0.9998, 0.0001, 0.0001),
    11: (0.314, 0.351, *_P3_CORNERS),
    12: (*D65, *_P3_CORNERS),
    22: (*D65, 0.630, 0.340, 0.295, 0.605, 0.155, 0.077),
}
# Transfer functions, by their codes. Viewers show stills that name one of television's with sRGB's.
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0, 17: 2.6}
_LOGARITHMIC_DECADES = {9: 2, 10: 2.5}
_TABLE_SIZE = 1024
# Tags of TIFF and EXIF.
TRANSFER_FUNCTION, WHITE_POINT, CHROMATICITIES = COLORIMETRY_TAGS = 301, 318, 319
COLOR_SPACE, GAMMA, INTEROPERABILITY_INDEX = 40961, 42240, 1
EXIF_SRGB, _EXIF_ADOBE_RGB = 1, 2
# Places in an ICC profile.
_ICC_DATE = slice(24, 36)
_ICC_TAG_COUNT = slice(128, 132)
_ICC_TAG = struct.Struct(">4sII")


def srgb_to_light(level: Array) -> Array:
    return np.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)


def light_to_srgb(light: Array) -> Array:
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)


@lru_cache(8)
def profile_for(points: tuple[float, ...] | None, curve: Curve, grey: bool) -> bytes | None:
    """An ICC profile with this curve, and with `points` as the (x, y) of white, red, green, blue.

    Values that make no sense are ignored, as viewers ignore them.
    """
    if grey or points is None or not _are_plausible(points):
        points = _SRGB
    if isinstance(curve, float) and not 0.1 <= curve <= 10:
        curve = None
    usual_curve = curve is None or (isinstance(curve, float) and abs(curve - 2.2) < 0.03)
    if usual_curve and np.allclose(points, _SRGB, rtol=0, atol=0.002):
        return None
    white, *corners = ((x, y, 1.0) for x, y in zip(points[::2], points[1::2], strict=True))
    options: dict[str, object] = {"whitepoint": white}
    if not grey:
        options["primaries"] = [value for corner in corners for value in corner]
    if isinstance(curve, float):
        options["gamma"] = curve
    else:
        table = srgb_to_light(np.linspace(0, 1, _TABLE_SIZE)) if curve is None else np.array(curve)
        options["transferfunction"] = np.rint(table * 65535).astype(np.uint16)
    with suppress(imagecodecs.CmsError):
        profile = bytearray(imagecodecs.cms_profile("gray" if grey else "rgb", **options))
        # A fixed creation date, so that the same input gives the same bytes.
        profile[_ICC_DATE] = struct.pack(">6H", 2000, 1, 1, 0, 0, 0)
        return bytes(profile)
    return None


def _are_plausible(points: Sequence[float]) -> bool:
    """Whether these chromaticities are in range, and the primaries span a triangle."""
    if len(points) != 8 or not all(-0.2 < value < 1.2 for value in points) or points[1] <= 0:
        return False
    corners = np.column_stack([np.reshape(points[2:], (3, 2)), np.ones(3)])
    return bool(abs(np.linalg.det(corners)) > 0.01)


def from_codes(primaries: int, transfer: int, grey: bool) -> bytes | None:
    """The profile for CICP codes. For PQ and HLG it is that of the picture's SDR part."""
    curve: Curve = _GAMMAS.get(transfer)
    if decades := _LOGARITHMIC_DECADES.get(transfer):
        curve = (0.0, *np.logspace(-decades, 0, _TABLE_SIZE)[1:])
    return profile_for(_PRIMARIES.get(primaries), curve, grey)


def codes_in_profile(icc: bytes) -> Cicp | None:
    """The codes in a profile's `cicp` tag, which is how a profile declares PQ or HLG."""
    count = int.from_bytes(icc[_ICC_TAG_COUNT])
    table = icc[_ICC_TAG_COUNT.stop :][: count * _ICC_TAG.size]
    if len(table) == count * _ICC_TAG.size:
        for signature, offset, _ in _ICC_TAG.iter_unpack(table):
            if signature == b"cicp" and offset + 10 <= len(icc):
                return Cicp(*struct.unpack_from("8xBB", icc, offset))
    return None


def from_tags(tags: TagFile, directory: Directory, grey: bool) -> bytes | None:
    """The profile for TIFF's colorimetry tags, or for a camera's mark for Adobe RGB."""
    details = children_of(directory, EXIF)
    space = tags.integer(details.get(COLOR_SPACE))
    if space == EXIF_SRGB:
        return None
    index = children_of(details, INTEROPERABILITY).get(INTEROPERABILITY_INDEX)
    if space == _EXIF_ADOBE_RGB or (index and index.value.startswith(b"R03")):
        return profile_for(_ADOBE_RGB, _ADOBE_GAMMA, grey)
    gamma = next(iter(tags.ratios(details.get(GAMMA))), None)
    curve = _curve_from_table(tags.integers(directory.get(TRANSFER_FUNCTION))) or gamma
    points = None
    if CHROMATICITIES in directory or WHITE_POINT in directory:
        white = tags.ratios(directory.get(WHITE_POINT)) or D65
        corners = tags.ratios(directory.get(CHROMATICITIES)) or _SRGB[2:]
        points = (*white, *corners)
    return profile_for(points, curve, grey) if points or curve else None


def _curve_from_table(table: Sequence[int]) -> Curve:
    """TIFF's transfer function, which has one table or three. None unless it rises."""
    if len(table) <= 2:
        return None
    channels = 3 if len(table) % 3 == 0 else 1
    light = np.reshape(table, (channels, -1)).mean(axis=0) / 65535
    if light[-1] <= light[0] or (np.diff(light) < 0).any():
        return None
    levels = np.linspace(0, len(light) - 1, min(len(light), 4 * _TABLE_SIZE))
    return tuple(np.interp(levels, np.arange(len(light)), light).clip(0, 1))
