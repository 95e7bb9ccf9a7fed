"""Check a Python caller's picture, and hand the result back in the same form."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.errors import InputError
from hjb_enhance.pixels.layout import as_pixels, colors_of, is_pillow_image

_RANGE_PROBE_SIDE = 256
_MOST_OUT_OF_RANGE = 0.01


@dataclass(frozen=True)
class GivenImage:
    original: Any
    channel_axis: int
    pixels: Array
    """In the inner layout; perhaps a view of the original."""
    present: Array | None
    """(H, W): where a masked array has no masked channel."""

    @staticmethod
    def of(image: Any, channel_axis: int | None) -> "GivenImage":
        """Raises an `InputError` that says what to pass instead, if `image` is no picture."""
        _check_kind(image)
        if is_pillow_image(image):
            given = GivenImage(image, -1, as_pixels(image), None)
        else:
            array = np.asarray(image)
            axis = _checked_axis(array.shape, channel_axis)
            pixels = as_pixels(np.moveaxis(array, axis, -1) if array.ndim else array)
            present: Any = None
            if isinstance(image, np.ma.MaskedArray) and np.any(image.mask):
                hidden = np.moveaxis(np.ma.getmaskarray(image), axis, -1)
                present = ~np.atleast_3d(hidden).any(axis=-1)
            given = GivenImage(image, axis, pixels, present)
        if given.pixels.dtype.kind == "f":
            _check_range(given.pixels, given.present)
        return given

    def in_own_form(self, pixels: Array) -> Any:
        """`pixels` with the original's type, shape and dtype."""
        if is_pillow_image(self.original):
            from hjb_enhance.pixels.pillow_images import image_like

            return image_like(pixels, self.original)
        array = np.asarray(self.original)
        result = np.moveaxis(pixels, -1, self.channel_axis).reshape(array.shape)
        result = result.astype(array.dtype, order="C", copy=False)
        if isinstance(self.original, np.ma.MaskedArray):
            mask = np.ma.getmaskarray(self.original).copy()
            return np.ma.MaskedArray(result, mask, fill_value=self.original.fill_value)
        return result


def _check_kind(image: Any) -> None:
    if image is None:
        raise InputError("the picture is None; if it came from cv2.imread, check the file's path")
    if isinstance(image, str | PathLike):
        raise InputError(
            f"{image} is a path, not a picture: use enhance_file(source, destination), "
            "or read it first with imageio.v3.imread"
        )
    if isinstance(image, bytes):
        raise InputError("these are bytes, not a picture: decode them with imageio.v3.imread")


def _checked_axis(shape: tuple[int, ...], channel_axis: int | None) -> int:
    if len(shape) == 4:
        raise InputError(
            f"the shape {shape} is that of several pictures: enhance each in turn, "
            "or use fit_series for one map"
        )
    if len(shape) != 3:
        return -1
    if channel_axis not in range(-3, 3) or channel_axis is None:
        raise InputError(f"channel_axis must be an axis of the shape {shape}, not {channel_axis}")
    if shape[channel_axis] > 4 and 0 < min(shape) <= 4:
        axis = shape.index(min(shape))
        raise InputError(
            f"the shape {shape} seems to have its channels on axis {axis}: pass channel_axis={axis}"
        )
    return channel_axis


def _check_range(pixels: Array, present: Array | None) -> None:
    """Refuse floats that are plainly on another scale than 0..1.

    Noise around black, and the overshoot of resampling, pass here and are clipped later.
    """
    probe = tuple(slice(None, None, side // _RANGE_PROBE_SIDE + 1) for side in pixels.shape[:2])
    values = colors_of(pixels[probe])
    values = values if present is None else values[present[probe]]
    values = values[np.isfinite(values)]
    if not values.size:
        return
    low, high = float(values.min()), float(values.max())
    problem = f"a float picture lies in 0..1, not {low:g}..{high:g}"
    # A picture that reaches white may have been sharpened, which also undershoots further.
    floor = -0.2 if high >= 1 else -0.05
    if low < -0.5 or np.mean(values < floor) > _MOST_OUT_OF_RANGE:
        how = "(image + 1) / 2" if low >= -1.5 and high <= 1.5 else "it scaled to that range"
        raise InputError(f"{problem}: pass {how}")
    if high > 1.5:
        how = "image / 255" if 16 < high < 280 else "it scaled to that range"
        raise InputError(f"{problem}: pass {how}")
