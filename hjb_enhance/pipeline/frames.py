"""Fit a map to a decoded picture, and apply it to its frames."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from hjb_enhance.analysis.sample import Sample
from hjb_enhance.arrays import Array
from hjb_enhance.color_map import FittedMap, fit_sample, sample_frames
from hjb_enhance.errors import HJBError, file_error
from hjb_enhance.files import transfer
from hjb_enhance.files.orientation import as_stored
from hjb_enhance.files.picture import Frame, Picture
from hjb_enhance.files.read import read_picture
from hjb_enhance.pixels.layout import as_mask
from hjb_enhance.settings import FileOptions, Settings


def enhance_frames(
    picture: Picture,
    source: Path,
    settings: Settings,
    options: FileOptions,
    shared_map: FittedMap | None = None,
) -> FittedMap:
    """In place. Returns the map that was used; for a stack, that of its first channel."""
    maps = []
    for channel in dict.fromkeys(frame.channel for frame in picture.frames):
        part = replace(picture, frames=[f for f in picture.frames if f.channel == channel])
        fitted = shared_map or fit_sample(sample_picture(part, source, settings, options), settings)
        for frame in part.frames:
            encoded = transfer.gamma_encoded(frame, picture.data_bits)
            with encoded if _heeds_curve(settings) else nullcontext(frame.pixels) as pixels:
                fitted.apply_in_place(pixels, frame.present)
        maps.append(fitted)
    return maps[0]


def sample_picture(
    picture: Picture, source: Path, settings: Settings, options: FileOptions, share: float = 1.0
) -> Sample:
    mask = read_mask(options)
    sampled = [frame for frame in picture.frames if not frame.reduced] or picture.frames
    pairs = [_counted(frame, mask, settings, picture.data_bits) for frame in sampled]
    frames, masks = zip(*pairs, strict=True)
    try:
        return sample_frames(frames, settings, masks=masks, bits=picture.data_bits, share=share)
    except HJBError as error:
        raise file_error(source, str(error)) from error


def _counted(
    frame: Frame, mask: Array | None, settings: Settings, bits: int | None
) -> tuple[Array, Array | None]:
    """The pixels to sample, and the mask to sample them under."""
    pixels = transfer.encoded_pixels(frame, bits) if _heeds_curve(settings) else frame.pixels
    mask = None if mask is None else as_stored(mask, frame.metadata.orientation)
    # A mask that is empty or of the wrong size goes on as it is, to be refused.
    if frame.present is None or (
        mask is not None and (mask.shape != pixels.shape[:2] or not mask.any())
    ):
        return pixels, mask
    counted = frame.present if mask is None else frame.present & mask
    nothing = np.zeros((1, 1, 2), np.uint8)  # one clear pixel
    return (pixels, counted) if counted.any() else (nothing, None)


def _heeds_curve(settings: Settings) -> bool:
    """The paper's method works on the numbers as they are stored."""
    return settings.preset != "paper"


def read_mask(options: FileOptions) -> Array | None:
    """As the picture is shown."""
    if not isinstance(options.mask, Path):
        return None if options.mask is None else as_mask(options.mask)
    return as_mask(read_picture(options.mask, options.max_pixels).frames[0].shown)
