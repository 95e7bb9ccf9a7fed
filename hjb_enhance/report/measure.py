"""The numbers and previews that go into a row."""

import base64
import io
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hjb_enhance import metrics
from hjb_enhance.arrays import Array
from hjb_enhance.files.convert import as_displayed
from hjb_enhance.files.picture import Frame
from hjb_enhance.flow.sample import spread_ranks
from hjb_enhance.pixels.pillow_images import image_of
from hjb_enhance.pixels.strips import in_threads
from hjb_enhance.report.table import Row

_PROBE_PIXELS = 1 << 18
THUMBNAIL_SIDE = 144
_MEASURERS: dict[str, Callable[[Array], float]] = {
    "eme": metrics.eme,
    "tenengrad": metrics.tenengrad,
    "std": metrics.luminance_std,
    "clipped_percent": lambda pixels: 100 * metrics.clipped_share(pixels),
}


def measures(pixels: Array, suffix: str = "") -> Row:
    return dict(in_threads(lambda key: (key + suffix, _MEASURERS[key](pixels)), list(_MEASURERS)))


def probe(pixels: Array) -> Array:
    """A bounded copy, from the same places in any picture of this size, for `changes`."""
    height, width = pixels.shape[:2]
    return pixels[np.divmod(spread_ranks(height * width, _PROBE_PIXELS), width)][None]


def changes(before: Array, after: Array) -> Row:
    return {
        "hue_drift": metrics.hue_drift(before, after),
        "brightness_shift": metrics.brightness_shift(before, after),
    }


def likeness(pixels: Array, reference: Array) -> Row:
    psnr = metrics.psnr(pixels, reference)
    return {
        "psnr": psnr if math.isfinite(psnr) else None,
        "ssim": metrics.ssim(pixels, reference) if min(pixels.shape[:2]) >= 7 else None,
        **changes(probe(reference), probe(pixels)),
    }


def preview(frame: Frame, side: int) -> Array:
    """The frame as a viewer shows it, at most `side` pixels long."""
    step = max(max(frame.pixels.shape[:2]) // (3 * side), 1)
    image = image_of(as_displayed(replace(frame, pixels=frame.pixels[::step, ::step])))
    image.thumbnail((side, side))
    return np.array(image.convert("RGB"))


def picture_uri(rgb: Array, quality: int) -> str:
    image_of(rgb).save(coded := io.BytesIO(), "WEBP", quality=quality, method=2)
    return data_uri("image/webp", coded.getvalue())


def thumbnail_uri(frame: Frame, side: int = THUMBNAIL_SIDE) -> str:
    return picture_uri(preview(frame, max(side, THUMBNAIL_SIDE)), 55)


def data_uri(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
