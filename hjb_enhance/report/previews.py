"""Small pictures to embed in a page."""

import base64
from dataclasses import replace

import imagecodecs
import numpy as np
from PIL import Image

from hjb_enhance.arrays import Array
from hjb_enhance.files.convert import as_displayed
from hjb_enhance.files.picture import Frame
from hjb_enhance.pixels.layout import as_rgb
from hjb_enhance.pixels.pillow_images import image_of

# Only a page of few pictures has previews this long. JPEG is ten times as quick, and WebP smaller.
_JPEG_FROM_SIDE = 900


def preview(frame: Frame, side: int) -> Array:
    """Return the frame as a viewer shows it, in 8-bit RGB, at most `side` pixels long."""
    oversampling = 2 if side > 500 else 3  # what is left to average, against aliasing
    pixels = _subsample(frame.pixels, side * oversampling)
    if pixels.dtype == np.uint8:  # a colour profile is slow to apply, so shrink first
        shown = as_displayed(replace(frame, pixels=_shrink(pixels, side)))
    else:
        shown = _shrink(as_displayed(replace(frame, pixels=pixels)), side)
    return as_rgb(shown).copy()  # the encoders take only plain strides


def preview_uri(frame: Frame, side: int) -> str:
    """Return the preview as a `data:` URI."""
    rgb = preview(frame, side)
    if side >= _JPEG_FROM_SIDE:
        return _data_uri("jpeg", imagecodecs.jpeg8_encode(rgb, level=80))
    return webp_uri(rgb, 60)


def webp_uri(rgb: Array, quality: int) -> str:
    return _data_uri("webp", imagecodecs.webp_encode(rgb, quality, lossless=False, method=2))


def _data_uri(kind: str, content: bytes | bytearray) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _size_within(pixels: Array, side: int) -> tuple[int, int]:
    height, width = pixels.shape[:2]
    scale = min(side / max(height, width), 1)
    return max(round(width * scale), 1), max(round(height * scale), 1)


def _subsample(pixels: Array, side: int) -> Array:
    """Keep every n-th row and column: to average all of a large picture takes too long."""
    if (step := max(pixels.shape[:2]) // side) < 2:
        return pixels
    return pixels[::step].take(np.arange(0, pixels.shape[1], step), axis=1)


def _shrink(pixels: Array, side: int) -> Array:
    size = _size_within(pixels, side)
    image = image_of(pixels).resize(size, Image.Resampling.BICUBIC, reducing_gap=1.0)
    return np.atleast_3d(np.asarray(image))
