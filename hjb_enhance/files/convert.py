"""Change a picture into what a format can hold, and note whatever is lost."""

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import ink, profiles
from hjb_enhance.files.formats import Format
from hjb_enhance.files.metadata import exif, xmp
from hjb_enhance.files.orientation import upright
from hjb_enhance.files.picture import Frame, Metadata, Picture, UnsupportedError
from hjb_enhance.pixels.layout import LUMA, as_rgb, flattened, full_scale, has_alpha, with_depth

_PAGE_DURATION = 100.0
_LABELS = {"exif": "EXIF", "xmp": "XMP", "iptc": "IPTC", "dpi": "the resolution"}


def convert_for(picture: Picture, target: Format, extension: str, *, strip: bool) -> None:
    foreign = picture.format != target.name
    if foreign:
        _fit_frames(picture, target)
    for frame in picture.frames:
        if max(frame.pixels.shape[:2]) > target.longest_side:
            raise UnsupportedError(f"it holds at most {target.longest_side:,} pixels a side")
        # Viewers honour an orientation tag in some formats only, so a new one gets it applied.
        if foreign or strip:
            _turn_upright(frame)
        _fit_colors(frame, picture, target)
        _fit_samples(frame, picture, target)
        if extension in (".ppm", ".pgm", ".pbm"):
            _fit_pnm_kind(frame, picture, extension)
        if foreign:
            frame.layout = None
    for frame in picture.frames:
        if strip:
            frame.metadata.exif = frame.metadata.xmp = frame.metadata.iptc = None
            frame.metadata.remarks = []
        if foreign:
            _fit_metadata(frame.metadata, picture, target, strip)


def as_displayed(frame: Frame) -> Array:
    """Upright 8-bit sRGB or grey, over white."""
    pixels = frame.shown
    if frame.metadata.icc and frame.ink is None:
        pixels = profiles.to_srgb(pixels, frame.metadata.icc)
    return flattened(with_depth(pixels, np.uint8))


def _fit_frames(picture: Picture, target: Format) -> None:
    frames = picture.frames
    if len(frames) == 1:
        return
    timed = [frame for frame in frames if frame.duration is not None]
    shapes = {(frame.shown.shape, frame.pixels.dtype) for frame in frames}
    if target.can_hold("pages"):
        if timed:
            picture.note(f"{target.name} holds no timing: the frames became pages")
    elif target.can_hold("animation") and len(shapes) == 1:
        picture.frames = timed or frames
        for frame in picture.frames:
            frame.duration = frame.duration if timed else _PAGE_DURATION
    else:
        picture.note(
            f"only the first of {len(frames)} frames was written; TIFF would hold them all"
        )
        picture.frames = frames[:1]


def _turn_upright(frame: Frame) -> None:
    metadata, orientation = frame.metadata, frame.metadata.orientation
    if orientation == 1:
        return
    frame.pixels = np.ascontiguousarray(frame.shown)
    frame.ink = None if frame.ink is None else upright(frame.ink, orientation)
    frame.indices = None if frame.indices is None else upright(frame.indices, orientation)
    if frame.layout is not None:
        frame.layout = frame.layout.turned(orientation)
    metadata.exif = metadata.exif and exif.set_upright(metadata.exif)
    metadata.xmp = metadata.xmp and xmp.set_upright(metadata.xmp)
    if metadata.dpi and orientation > 4:
        metadata.dpi = metadata.dpi[::-1]
    metadata.orientation = 1


def _fit_colors(frame: Frame, picture: Picture, target: Format) -> None:
    metadata = frame.metadata
    if frame.ink is not None and not (target.can_hold("ink") and not has_alpha(frame.pixels)):
        if metadata.icc:
            frame.pixels[..., :3] = profiles.ink_to_srgb(ink.reinked(frame), metadata.icc)
        frame.ink = metadata.icc = None
        picture.note("CMYK was converted to sRGB")
    if not metadata.icc:
        return
    # Where grey is stored as RGB, a grey profile would be invalid.
    mismatched = profiles.is_grey(metadata.icc) and not target.can_hold("grey")
    if not target.can_hold("icc") or (mismatched and picture.format != target.name):
        frame.pixels = profiles.to_srgb(frame.pixels, metadata.icc)
        metadata.icc = None
        picture.note(f"{target.name} cannot hold its colour profile: converted to sRGB")


def _fit_samples(frame: Frame, picture: Picture, target: Format) -> None:
    pixels = frame.pixels
    if has_alpha(pixels) and not target.can_hold("alpha"):
        if pixels[..., -1].min() < full_scale(pixels.dtype):
            picture.note(f"{target.name} holds no transparency: flattened on white")
        pixels = flattened(pixels)
    if pixels.dtype.kind == "f" and not target.can_hold("float"):
        pixels = with_depth(pixels, np.uint16)
        if target.can_hold("deep"):
            picture.note(f"{target.name} holds no floating-point samples: written as integers")
    if pixels.dtype == np.uint16 and not target.can_hold("deep"):
        pixels = with_depth(pixels, np.uint8)
        picture.note(f"{target.name} holds 8 bits a channel: the depth was reduced")
    frame.pixels = pixels


def _fit_pnm_kind(frame: Frame, picture: Picture, extension: str) -> None:
    if extension == ".ppm":
        frame.pixels, frame.bilevel = as_rgb(frame.pixels), False
        return
    if frame.pixels.shape[2] == 3:
        grey = np.rint(frame.pixels @ LUMA / LUMA.sum())
        frame.pixels = grey.astype(frame.pixels.dtype)[..., None]
        picture.note(f"{extension} holds no colour: written as grey")
    if extension == ".pbm" and not frame.bilevel:
        picture.note(".pbm holds only black and white")
    frame.bilevel = extension == ".pbm"


def _fit_metadata(metadata: Metadata, picture: Picture, target: Format, strip: bool) -> None:
    lost = []
    for name, label in _LABELS.items():
        if getattr(metadata, name) and not target.can_hold(name):
            setattr(metadata, name, None)
            lost.append(label)
    if metadata.remarks:
        lost.append(f"{picture.format}'s own comments and tags")
    if lost:
        picture.note(f"{target.name} cannot hold {', '.join(lost)}: left out")
    metadata.remarks, metadata.technical = [], []
    if metadata.dpi and target.name in ("WebP", "AVIF", "HEIC") and not strip:
        metadata.exif = exif.set_resolution(metadata.exif, metadata.dpi)
