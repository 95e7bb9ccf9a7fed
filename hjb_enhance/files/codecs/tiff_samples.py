"""A TIFF page's samples to and from the inner pixel layout."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from hjb_enhance.arrays import Array
from hjb_enhance.files import ink, samples
from hjb_enhance.files.codecs import tiff_absent
from hjb_enhance.files.orientation import upright
from hjb_enhance.files.picture import Frame, UnsupportedError
from hjb_enhance.pixels.layout import (
    full_scale,
    has_alpha,
    store_planes,
    to_planes,
    unpremultiply,
    with_depth,
)

_CHANNELS = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.MASK: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}


@dataclass(frozen=True)
class Layout:
    """How a page was stored, so that it can be written the same way."""

    order: str = "<"
    compression: int = COMPRESSION.ADOBE_DEFLATE
    tile: tuple[int, int] | None = None
    subfile_type: int = 0
    premultiplied: bool = False
    white_is_zero: bool = False
    extras: Array | None = None
    """Channels that are neither colour nor alpha; they are not touched."""
    dtype: np.dtype[Any] | None = None
    """The stored type, where it is signed or wider than 16 bits."""
    signed_range: bool = False
    """Whether the data had negative values, so that the result may use them too."""
    no_data: tiff_absent.NoData | None = None
    blank: Array | None = None
    """Set for the samples that are absent, by the no-data value or by a mask."""
    blank_values: Array | None = None
    """What to store there."""
    mask: Array | None = None
    """The page that masks this one, as it was stored."""
    mask_photometric: int = PHOTOMETRIC.MASK
    jpeg_in_rgb: bool = False

    def turned(self, orientation: int) -> "Layout":
        """The same layout, with its arrays turned upright as the pixels have been."""
        planes: dict[str, Any] = {
            name: upright(plane, orientation)
            for name, plane in vars(self).items()
            if isinstance(plane, np.ndarray)
        }
        return replace(self, **planes)


def check_supported(page: Any) -> None:
    if page.photometric not in _CHANNELS:
        kind = getattr(page.photometric, "name", page.photometric)
        raise UnsupportedError(
            f"TIFF in the {kind} colour space is not supported; convert it to RGB"
        )
    if page.dtype is None or page.dtype.kind not in "buif":
        raise UnsupportedError("this TIFF's samples are neither integers nor real numbers")
    channels = _CHANNELS[page.photometric]
    if channels == 4 and page.samplesperpixel != 4:
        raise UnsupportedError("CMYK with alpha or spot colours is not supported; flatten it first")
    if channels == 1 and page.samplesperpixel > 2:
        raise UnsupportedError("multispectral TIFF is not supported; save each band as a page")


def to_frame(page: Any, stored: Array, layout: Layout) -> Frame:
    """A frame from (H, W, samples) as they were stored. `finish_frames` completes it."""
    channels = _CHANNELS[page.photometric]
    original = stored[..., :channels]
    blank = tiff_absent.blank_samples(original, layout.no_data, layout.mask)
    present = tiff_absent.present_pixels(blank)

    def keeping_blanks(layout: Layout, colors: Array) -> Layout:
        if blank is None:
            return layout
        kept = tiff_absent.values_to_keep(colors, original, layout.no_data)
        return replace(layout, blank=blank, blank_values=kept)

    if page.photometric == PHOTOMETRIC.PALETTE:
        palette = _palette(page)
        indices = stored[..., 0].astype(np.min_scalar_type(len(palette) - 1))
        if stored.shape[2] == 1:
            colors = palette[indices]
            layout = keeping_blanks(layout, colors)
            return Frame(colors, indices=indices, layout=layout, present=present)
        stored = np.dstack([palette[indices], with_depth(stored[..., 1:], palette.dtype)])
        channels = 3
    bilevel = stored.dtype == bool
    is_palette = page.photometric == PHOTOMETRIC.PALETTE
    if bilevel or (stored.dtype.kind == "u" and page.bitspersample < 8):
        stored = samples.rescaled(stored.astype(np.uint8), 2**page.bitspersample - 1, 255)
    elif stored.dtype == np.uint16 and page.bitspersample < 16 and not is_palette:
        stored = samples.rescaled(stored, 2**page.bitspersample - 1, 65535)
    first_extra = page.extrasamples[0] if page.extrasamples else EXTRASAMPLE.UNASSALPHA
    with_alpha = stored.shape[2] > channels and first_extra != EXTRASAMPLE.UNSPECIFIED
    used = channels + 1 if with_alpha else channels
    layout = replace(
        layout,
        premultiplied=first_extra == EXTRASAMPLE.ASSOCALPHA,
        white_is_zero=page.photometric == PHOTOMETRIC.MINISWHITE,
        extras=stored[..., used:] if stored.shape[2] > used else None,
    )
    pixels = np.ascontiguousarray(stored[..., :used])
    layout = keeping_blanks(layout, pixels[..., :channels])
    if pixels.dtype.kind == "i" or (pixels.dtype.kind == "u" and pixels.itemsize > 2):
        layout = replace(layout, dtype=pixels.dtype)
        pixels = pixels.astype(np.float32 if pixels.itemsize < 4 else float)
    if blank is not None and pixels.dtype.kind == "f":  # or they would set the scale
        np.copyto(pixels[..., :channels], np.nan, where=blank)
    return Frame(pixels, bilevel=bilevel and used == 1, layout=layout, present=present)


def _palette(page: Any) -> Array:
    """The colour map as (n, 3), at 8 bits if that loses nothing."""
    colormap = page.colormap.T
    # Old programs wrote 8-bit entries; most others scale theirs by 256 or 257.
    if colormap.max() > 255 and ((colormap % 257 == 0) | (colormap % 256 == 0)).all():
        colormap = colormap >> 8
    return colormap.astype(np.min_scalar_type(colormap.max()))


def finish_frames(frames: list[Frame], is_cmyk: list[bool]) -> None:
    """Bring float and wide samples into 0..1, and undo inks, inversion and premultiplication."""
    wide = [frame for frame in frames if frame.pixels.dtype.kind == "f"]
    for channel in {frame.channel for frame in wide}:
        _rescale([frame for frame in wide if frame.channel == channel])
    for frame, is_ink in zip(frames, is_cmyk, strict=True):
        if is_ink:
            frame.ink, frame.pixels = frame.pixels, ink.ink_to_rgb(frame.pixels)
        if frame.layout.white_is_zero:
            _invert(frame.pixels)
        if frame.layout.premultiplied and has_alpha(frame.pixels):
            unpremultiply(frame.pixels)


def _rescale(wide: list[Frame]) -> None:
    """Scale the frames into 0..1 in place, all alike. Data that is inside it stays as it is."""
    finite = [(frame.pixels, np.isfinite(frame.pixels)) for frame in wide]
    low = min(float(pixels.min(initial=0, where=known)) for pixels, known in finite)
    high = max(float(pixels.max(initial=1, where=known)) for pixels, known in finite)
    for frame in wide:
        frame.layout = replace(frame.layout, signed_range=low < 0)
        if (low, high) != (0, 1):
            colors = frame.pixels
            if has_alpha(colors) and frame.layout.dtype is None:
                colors = colors[..., :-1]
            # Halving first keeps the widest range of floats from overflowing.
            colors[:] = (colors.astype(float) / 2 - low / 2) / (high / 2 - low / 2)


def from_frame(frame: Frame, layout: Layout) -> tuple[Array, dict[str, Any]]:
    """The samples to store, and tifffile's keywords for them."""
    grey = PHOTOMETRIC.MINISWHITE if layout.white_is_zero else PHOTOMETRIC.MINISBLACK
    if frame.bilevel:
        is_white = samples.bits_of(frame)
        return (~is_white if layout.white_is_zero else is_white), {"photometric": grey}
    palette = samples.palette_of(frame)
    if frame.indices is not None and palette is not None and palette.shape[1] == 3:
        colormap = np.zeros((3, full_scale(frame.indices.dtype) + 1), np.uint16)
        colormap[:, : len(palette)] = with_depth(palette[None], np.uint16)[0].T
        return frame.indices, {"photometric": PHOTOMETRIC.PALETTE, "colormap": colormap}
    stored, extra_kinds = frame.pixels, []
    photometric = PHOTOMETRIC.RGB if stored.shape[2] > 2 else grey
    if has_alpha(stored):
        extra_kinds.append(
            EXTRASAMPLE.ASSOCALPHA if layout.premultiplied else EXTRASAMPLE.UNASSALPHA
        )
        if layout.premultiplied:
            planes = to_planes(stored)
            store_planes(planes[:-1] * planes[-1], stored[..., :-1])
    if layout.white_is_zero:
        _invert(stored)
    if frame.ink is not None:
        stored, photometric = ink.reinked(frame), PHOTOMETRIC.SEPARATED
    stored = _in_stored_type(stored, layout)
    colors = stored[..., : stored.shape[2] - len(extra_kinds)]
    if layout.no_data is not None:
        tiff_absent.avoid(colors, layout.no_data)
    if layout.blank is not None and layout.blank_values is not None:
        np.copyto(colors, layout.blank_values, where=layout.blank)
    if layout.extras is not None:
        stored = np.dstack([stored, layout.extras])
        extra_kinds += [EXTRASAMPLE.UNSPECIFIED] * layout.extras.shape[2]
    if stored.shape[2] == 1:
        return stored[..., 0], {"photometric": photometric}
    return stored, {
        "photometric": photometric,
        "extrasamples": extra_kinds,
        "planarconfig": "contig",
    }


def _invert(pixels: Array) -> None:
    pixels[..., 0] = full_scale(pixels.dtype) - pixels[..., 0]


def _in_stored_type(pixels: Array, layout: Layout) -> Array:
    if pixels.dtype.kind != "f":
        return pixels
    if layout.dtype is not None:
        limits = np.iinfo(layout.dtype)
        # One step inside the limits, which often mean "no data", and which floats cannot hold.
        low = float(limits.min) * (1 - 1e-15) + 1 if layout.signed_range else 0.0
        high = float(limits.max) * (1 - 1e-15) - 1
        pixels = np.rint(low + np.nan_to_num(pixels.astype(float)) * (high - low))
        pixels = pixels.astype(layout.dtype)
    return pixels
