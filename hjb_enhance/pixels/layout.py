"""The one pixel layout used inside: (H, W, C), grey or RGB, then alpha if C is even."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from hjb_enhance.arrays import Array
from hjb_enhance.errors import InputError
from hjb_enhance.pixels.strips import row_strips

LUMA = np.array([0.2989, 0.587, 0.114])
"""The paper's weights. They sum to 0.9999."""


def is_pillow_image(value: object) -> bool:
    """Judged by its methods, so that Pillow need not be imported."""
    return hasattr(value, "getbands")


def as_pixels(image: ArrayLike) -> Array:
    """Check a caller's picture and view it in the inner layout."""
    if is_pillow_image(image):
        from hjb_enhance.pixels.pillow_images import pixels_of

        image = pixels_of(image)  # type: ignore[arg-type]
    pixels = np.asarray(image)
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    if pixels.ndim != 3 or pixels.shape[2] > 4 or not pixels.size:
        raise InputError(f"a picture has the shape (H, W) or (H, W, 2|3|4), not {np.shape(image)}")
    is_8_or_16_bit = pixels.dtype.kind == "u" and pixels.itemsize <= 2
    if not (is_8_or_16_bit or pixels.dtype.kind == "f"):
        raise InputError(f"a picture is uint8, uint16 or float in 0..1, not {pixels.dtype}")
    return pixels.astype(pixels.dtype.newbyteorder("="), copy=False)


def as_mask(mask: ArrayLike) -> Array:
    """Turn a picture or an array into (H, W) booleans.

    They are set where it is visible, and over half as bright as its brightest value.
    """
    if is_pillow_image(mask):
        mask = as_pixels(mask)
    values = np.asarray(mask)
    if values.ndim == 3 and values.shape[2] <= 4:
        seen = visible(values)
        values = colors_of(values).max(axis=-1)
        if seen is not None:  # a shape painted in any one colour on a clear layer
            return seen & (values >= values[seen].max(initial=0) / 2)
    if values.ndim != 2 or not values.size:
        raise InputError(f"a mask has the shape (H, W), not {values.shape}")
    return values if values.dtype == bool else values > np.nanmax(values) / 2


def has_alpha(pixels: Array) -> bool:
    return pixels.shape[2] % 2 == 0


def colors_of(pixels: Array) -> Array:
    """A view without alpha."""
    return pixels[..., :-1] if has_alpha(pixels) else pixels


def full_scale(dtype: DTypeLike) -> int:
    """The value of white: 255, 65535, or 1 for floats."""
    sample = np.dtype(dtype)
    return 1 if sample.kind == "f" else 256**sample.itemsize - 1


def visible(pixels: Array) -> Array | None:
    """Where pixels are neither wholly transparent nor NaN; None if that is everywhere."""
    seen = pixels[..., -1] > 0 if has_alpha(pixels) else None
    if pixels.dtype.kind == "f" and not (finite := np.isfinite(pixels)).all():
        is_finite = np.asarray(finite.all(axis=-1))
        seen = is_finite if seen is None else seen & is_finite
    return None if seen is None or seen.all() else seen


def to_planes(colors: Array) -> Array:
    """(..., C) samples as contiguous (C, ...) floats in 0..1, with NaN as 0."""
    planes = np.moveaxis(colors, -1, 0).astype(np.result_type(colors, np.float32), order="C")
    if colors.dtype.kind == "f":
        return np.clip(np.nan_to_num(planes, copy=False), 0, 1, out=planes)
    planes /= full_scale(colors.dtype)
    return planes


def store_planes(planes: Array, colors: Array, *, truncate: bool = False) -> None:
    """The reverse of `to_planes`: store into `colors`, whose NaNs stay. Overwrites `planes`.

    `truncate` rounds 8-bit samples down, as the paper does, and not to the nearest level.
    """
    np.clip(planes, 0, 1, out=planes)
    if colors.dtype.kind == "f":
        np.copyto(colors, np.moveaxis(planes, 0, -1), where=np.isfinite(colors))
        return
    planes *= full_scale(colors.dtype)
    # The small offset keeps a whole number that float32 holds a hair low from dropping a level.
    planes += 1e-3 if truncate and colors.dtype == np.uint8 else 0.5
    for channel, plane in enumerate(planes.astype(colors.dtype)):
        colors[..., channel] = plane


def with_depth(pixels: Array, dtype: DTypeLike) -> Array:
    """The same picture in another sample type."""
    if pixels.dtype == dtype:
        return pixels
    converted = np.zeros(pixels.shape, dtype)
    for rows in row_strips(pixels.shape):
        store_planes(to_planes(pixels[rows]), converted[rows])
    return converted


def as_rgb(pixels: Array) -> Array:
    """Grey as RGB, keeping any alpha."""
    if pixels.shape[2] > 2:
        return pixels
    return pixels[..., [0, 0, 0, 1] if has_alpha(pixels) else [0, 0, 0]]


def flattened(pixels: Array) -> Array:
    """The picture as seen over white."""
    if not has_alpha(pixels):
        return pixels
    flat = colors_of(pixels).copy()
    for rows in row_strips(pixels.shape):
        planes = to_planes(pixels[rows])
        colors, alpha = planes[:-1], planes[-1]
        store_planes(1 - (1 - colors) * alpha, flat[rows])
    return flat


def unpremultiply(pixels: Array) -> None:
    """Divide colours by their alpha, in place."""
    planes = to_planes(pixels)
    colors, alpha = planes[:-1], planes[-1]
    store_planes(colors / np.maximum(alpha, 1e-9), colors_of(pixels))
