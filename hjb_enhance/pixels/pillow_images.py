"""Pillow images to and from the inner pixel layout."""

import numpy as np
from PIL import Image

from hjb_enhance.arrays import Array

_DIRECT_MODES = ("L", "LA", "RGB", "RGBA", "F", "I;16", "I;16L", "I;16B", "I;16N")


def pixels_of(image: Image.Image) -> Array:
    """A writable (H, W, C) copy, with palettes and colour keys resolved."""
    if image.mode == "I":
        return np.atleast_3d(np.asarray(image).clip(0, 65535).astype(np.uint16))
    has_color_key = "transparency" in image.info and image.mode in ("L", "RGB")
    if has_color_key or image.mode not in _DIRECT_MODES:
        base = "L" if image.mode in ("1", "L", "La") else "RGB"
        image = image.convert(f"{base}A" if image.has_transparency_data else base)
    return np.atleast_3d(np.array(image))


def image_of(pixels: Array) -> Image.Image:
    return Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)


def image_like(pixels: Array, original: Image.Image) -> Image.Image:
    """An image with the original's metadata and, unless that had a palette or key, its mode."""
    image = image_of(pixels)
    if original.mode in ("1", "I", "CMYK", "YCbCr", "HSV") and not image.has_transparency_data:
        image = image.convert(original.mode, dither=Image.Dither.NONE)
    stale = ("transparency", "background")
    image.info = {key: value for key, value in original.info.items() if key not in stale}
    return image
