"""Fit a map to a decoded picture, and apply it to its frames."""

from pathlib import Path

from hjb_enhance.arrays import Array
from hjb_enhance.errors import HJBError, file_error
from hjb_enhance.files.orientation import as_stored
from hjb_enhance.files.picture import Picture
from hjb_enhance.files.read import read_picture
from hjb_enhance.flow.color_map import FittedMap, fit_sample, sample_frames
from hjb_enhance.flow.sample import Sample
from hjb_enhance.pixels.layout import as_mask
from hjb_enhance.settings import FileOptions, Settings


def enhance_frames(
    picture: Picture,
    source: Path,
    settings: Settings,
    options: FileOptions,
    shared_map: FittedMap | None = None,
) -> FittedMap:
    """In place. Returns the map that was used."""
    fitted = shared_map or fit_sample(sample_picture(picture, source, settings, options), settings)
    for frame in picture.frames:
        fitted.apply_in_place(frame.pixels)
    return fitted


def sample_picture(
    picture: Picture, source: Path, settings: Settings, options: FileOptions, share: float = 1.0
) -> Sample:
    masks = []
    if (mask := read_mask(options)) is not None:
        masks = [as_stored(mask, frame.metadata.orientation) for frame in picture.frames]
    frames = [frame.pixels for frame in picture.frames]
    try:
        return sample_frames(frames, settings, masks=masks, bits=picture.data_bits, share=share)
    except HJBError as error:
        raise file_error(source, str(error)) from error


def read_mask(options: FileOptions) -> Array | None:
    """As the picture is shown."""
    if not isinstance(options.mask, Path):
        return None if options.mask is None else as_mask(options.mask)
    return as_mask(read_picture(options.mask, options.max_pixels).frames[0].shown)
