"""Fit a map to a decoded picture, and apply it to its frames."""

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
    """Enhance all frames in place, and return the map that was used.

    Each channel of a microscope stack gets a map of its own, and the first one's is returned.
    """
    maps = []
    for channel in dict.fromkeys(frame.channel for frame in picture.frames):
        part = replace(picture, frames=[each for each in picture.frames if each.channel == channel])
        fitted = shared_map or fit_sample(sample_picture(part, source, settings, options), settings)
        for frame in part.frames:
            if _needs_srgb_curve(frame, settings):
                with transfer.gamma_encoded(frame, picture.data_bits) as pixels:
                    fitted.apply_in_place(pixels, frame.present)
            else:
                fitted.apply_in_place(frame.pixels, frame.present)
        maps.append(fitted)
    return maps[0]


def sample_picture(
    picture: Picture, source: Path, settings: Settings, options: FileOptions, share: float = 1.0
) -> Sample:
    """One sample over the picture's frames, leaving out those that are small copies of another."""
    mask = read_mask(options)
    sampled = [frame for frame in picture.frames if not frame.reduced] or picture.frames
    pairs = [_pixels_and_mask(frame, mask, settings, picture.data_bits) for frame in sampled]
    frames, masks = zip(*pairs, strict=True)
    try:
        return sample_frames(frames, settings, masks=masks, bits=picture.data_bits, share=share)
    except HJBError as error:
        raise file_error(source, str(error)) from error


def _pixels_and_mask(
    frame: Frame, mask: Array | None, settings: Settings, bits: int | None
) -> tuple[Array, Array | None]:
    """The pixels to sample, and the user's mask without the pixels that the file calls absent."""
    pixels = frame.pixels
    if _needs_srgb_curve(frame, settings):
        pixels = transfer.encoded_pixels(frame, bits)
    if mask is not None:
        mask = as_stored(mask, frame.metadata.orientation)
        if mask.shape != pixels.shape[:2] or not mask.any():
            return pixels, mask  # sampling refuses it, and says why
    if frame.present is None:
        return pixels, mask
    counted = frame.present if mask is None else frame.present & mask
    if not counted.any():
        return np.zeros((1, 1, 2), np.uint8), None  # one transparent pixel gives an empty sample
    return pixels, counted


def _needs_srgb_curve(frame: Frame, settings: Settings) -> bool:
    """The paper preset works on the numbers as they are stored, unless those are PQ or HLG."""
    return settings.preset != "paper" or frame.metadata.is_hdr


def read_mask(options: FileOptions) -> Array | None:
    """The user's mask, laid out as the picture is shown."""
    if not isinstance(options.mask, Path):
        return None if options.mask is None else as_mask(options.mask)
    return as_mask(read_picture(options.mask, options.max_pixels).frames[0].shown)
