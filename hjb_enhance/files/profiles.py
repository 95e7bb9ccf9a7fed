"""ICC colour profiles."""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import imagecodecs
import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.layout import colors_of, with_depth

# Little CMS's rendering intent, and two of its flags.
_RELATIVE_COLORIMETRIC = 1
_BLACK_POINT_COMPENSATION, _NO_OPTIMISATION = 0x2000, 0x100
_COLOR_SPACE_FIELD = slice(16, 20)
_MOST_LEVELS_APART = 5
# How sRGB would store the middle of the range, for exponents from 2.7 down to 1.75.
_USUAL_MIDDLE = (0.428, 0.582)


class ToneCurve(NamedTuple):
    """A profile's transfer function, as points to interpolate between."""

    stored: Array
    """Greys in 0..1, as the file stores them."""
    shown: Array
    """The same greys, as sRGB stores them."""


def is_grey(icc: bytes) -> bool:
    return icc[_COLOR_SPACE_FIELD] == b"GRAY"


@lru_cache(8)
def unusual_curve(icc: bytes) -> ToneCurve | None:
    """The profile's curve, if it is far from sRGB's."""
    with suppress(imagecodecs.CmsError, ValueError):
        middle = _greys_shown(np.array([0.5]), icc)[0]
        if _USUAL_MIDDLE[0] < middle < _USUAL_MIDDLE[1]:
            return None
        stored = np.linspace(0, 1, 2048) ** 2  # closer where a linear curve is steep
        shown = np.maximum.accumulate(_greys_shown(stored, icc))
        if shown[0] < 0.1 and shown[-1] > 0.9:
            # Rising strictly, so that it can be undone.
            shown = shown - shown[0] + 1e-4 * stored
            return ToneCurve(stored, shown / shown[-1])
    return None


def _greys_shown(levels: Array, icc: bytes) -> Array:
    """The sRGB values of greys that are stored as `levels` under this profile."""
    row = levels.astype(np.float32)[None]
    greys, space = (row, "gray") if is_grey(icc) else (np.dstack([row] * 3), "rgb")
    return _transform(greys, icc, space)[0, :, 1].astype(float)


def look_alike(first: bytes | None, second: bytes | None) -> bool:
    """Whether two profiles give much the same colours. None is sRGB."""
    probe = np.array([[[64] * 3, [128] * 3, [170, 90, 90], [90, 170, 90], [90, 90, 170]]], np.uint8)
    if any(icc and is_grey(icc) for icc in (first, second)):
        probe = probe[..., :1]
    one, other = (to_srgb(probe, icc) if icc else probe for icc in (first, second))
    return bool(np.abs(one.astype(int) - other).max() <= _MOST_LEVELS_APART)


def to_srgb(pixels: Array, icc: bytes) -> Array:
    """A copy in sRGB. An unusable profile is ignored, as viewers ignore it."""
    result = np.array(with_depth(pixels, np.uint16) if pixels.dtype.kind == "f" else pixels)
    colors = colors_of(result)
    # Little CMS's own tables are too coarse for the shadows of linear data.
    flags = _NO_OPTIMISATION if unusual_curve(icc) else 0
    with suppress(imagecodecs.CmsError, ValueError):
        if not is_grey(icc):
            rgb = _transform(np.broadcast_to(colors, (*colors.shape[:2], 3)), icc, "rgb", flags)
            colors[:] = rgb if colors.shape[2] == 3 else rgb[..., 1:2]
        elif colors.shape[2] == 1:
            colors[..., 0] = _transform(colors[..., 0], icc, "gray", flags)[..., 1]
    return result


def ink_to_srgb(ink: Array, icc: bytes) -> Array:
    return _transform(ink, icc, "cmyk")


def _transform(samples: Array, icc: bytes, space: str, flags: int = 0) -> Array:
    return imagecodecs.cms_transform(
        np.ascontiguousarray(samples),
        icc,
        imagecodecs.cms_profile("srgb"),
        colorspace=space,
        outcolorspace="rgb",
        intent=_RELATIVE_COLORIMETRIC,
        flags=_BLACK_POINT_COMPENSATION | flags,
    )
