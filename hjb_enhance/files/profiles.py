"""ICC colour profiles."""

from contextlib import suppress

import imagecodecs
import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files.picture import UnsupportedError
from hjb_enhance.pixels.layout import colors_of, with_depth

# ITU-T H.273 codes: the wide-gamut primaries as (x, y) of red, green and blue, and PQ and HLG.
_PRIMARIES = {
    9: ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),
    12: ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060)),
}
_HDR_TRANSFERS = (16, 18)
_D65 = (0.3127, 0.3290, 1.0)
_RELATIVE_COLORIMETRIC, _BLACK_POINT_COMPENSATION = 1, 0x2000


def is_grey(icc: bytes) -> bool:
    return icc[16:20] == b"GRAY"


def to_srgb(pixels: Array, icc: bytes) -> Array:
    """A converted copy. A profile that no viewer could use either is ignored."""
    result = np.array(with_depth(pixels, np.uint16) if pixels.dtype.kind == "f" else pixels)
    colors = colors_of(result)
    with suppress(imagecodecs.CmsError, ValueError):
        if colors.shape[2] == 3:
            colors[:] = _transform(colors, icc, "rgb")
        else:
            colors[..., 0] = _transform(colors[..., 0], icc, "gray")[..., 1]
    return result


def ink_to_srgb(ink: Array, icc: bytes) -> Array:
    return _transform(ink, icc, "cmyk")


def _transform(samples: Array, icc: bytes, space: str) -> Array:
    return imagecodecs.cms_transform(
        np.ascontiguousarray(samples),
        icc,
        imagecodecs.cms_profile("srgb"),
        colorspace=space,
        outcolorspace="rgb",
        intent=_RELATIVE_COLORIMETRIC,
        flags=_BLACK_POINT_COMPENSATION,
    )


def profile_for_codes(primaries: int, transfer: int) -> bytes | None:
    """A profile that says what a wide-gamut CICP label says; None for sRGB. Refuses HDR."""
    if transfer in _HDR_TRANSFERS:
        raise UnsupportedError("HDR (PQ or HLG) is not supported; export it as SDR first")
    if primaries not in _PRIMARIES:
        return None
    level = np.linspace(0, 1, 256, dtype=np.float32)
    srgb_curve = np.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)
    profile = imagecodecs.cms_profile(
        "rgb",
        whitepoint=_D65,
        primaries=[value for x, y in _PRIMARIES[primaries] for value in (x, y, 1.0)],
        transferfunction=srgb_curve,
    )
    # A fixed creation date, so that the same input gives the same bytes.
    return profile[:24] + np.array([2000, 1, 1, 0, 0, 0], ">u2").tobytes() + profile[36:]
