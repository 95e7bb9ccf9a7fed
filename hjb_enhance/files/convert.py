"""Change a picture into what a format can hold, and note whatever is lost."""

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import ink, profiles
from hjb_enhance.files.formats import RAW, Feature, Format
from hjb_enhance.files.metadata import exif, stale
from hjb_enhance.files.orientation import upright
from hjb_enhance.files.picture import Frame, Metadata, Picture, UnsupportedError
from hjb_enhance.files.transfer import unusual_curve
from hjb_enhance.pixels.layout import (
    LUMA,
    as_rgb,
    colors_of,
    flattened,
    full_scale,
    has_alpha,
    with_depth,
)

_PAGE_DURATION = 100.0
_LABELS = {"exif": "EXIF", "xmp": "XMP", "iptc": "IPTC", "dpi": "the resolution"}
_MOST_NAMED = 12


def convert_for(picture: Picture, target: Format, extension: str, *, strip: bool) -> None:
    # imageio's writers are given pixels alone, even for a file of their own format.
    foreign = picture.format != target.name or target.module == "other"
    if foreign:
        _fit_frames(picture, target)
    unheld: list[str] = []
    for frame in picture.frames:
        metadata = frame.metadata
        if max(frame.pixels.shape[:2]) > target.longest_side:
            raise UnsupportedError(f"it holds at most {target.longest_side:,} pixels a side")
        # Viewers honour an orientation tag in some formats only, so a new one gets it applied.
        if foreign or strip:
            turn_upright(frame, picture)
        if foreign or (strip and metadata.exif):  # what declared the colour space is about to go
            metadata.icc = metadata.profile
        if foreign:
            _fit_absent(frame, picture, target)
            _fit_colors(frame, picture, target)
            _leave_layout(frame, picture, target)
        _fit_samples(frame, picture, target)
        if extension in (".ppm", ".pgm", ".pbm"):
            _fit_pnm_kind(frame, picture, extension)
        if strip:
            metadata.exif = metadata.xmp = metadata.iptc = None
            metadata.remarks = []
        if foreign:
            unheld += _fit_metadata(metadata, target, strip)
    if unheld:
        picture.note(f"{target.name} cannot hold {listed(unheld)}: left out")


def listed(names: list[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_NAMED
    return ", ".join(distinct[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def as_displayed(frame: Frame) -> Array:
    """Upright 8-bit sRGB or grey, over white."""
    pixels = frame.shown
    if frame.metadata.profile and frame.ink is None:
        pixels = profiles.to_srgb(pixels, frame.metadata.profile)
    return flattened(with_depth(pixels, np.uint8))


def turn_upright(frame: Frame, picture: Picture) -> None:
    orientation = frame.metadata.orientation
    if orientation == 1:
        return
    frame.pixels = np.ascontiguousarray(frame.shown)
    frame.ink, frame.indices, frame.present = (
        None if plane is None else upright(plane, orientation)
        for plane in (frame.ink, frame.indices, frame.present)
    )
    if frame.layout is not None:
        frame.layout = frame.layout.turned(orientation)
    stale.after_turning(frame.metadata, orientation, frame.pixels.shape, picture)


def _fit_frames(picture: Picture, target: Format) -> None:
    if any(frame.reduced for frame in picture.frames):
        picture.lose("its reduced copies")
    frames = picture.frames = [frame for frame in picture.frames if not frame.reduced]
    picture.main_place = 0
    if len(frames) == 1:
        return
    timed = [frame for frame in frames if frame.duration is not None]
    kinds = {(frame.shown.shape, frame.pixels.dtype, frame.metadata.profile) for frame in frames}
    are_views = picture.format == "JPEG"  # of a stereo picture, which would only flicker
    if target.can_hold(Feature.PAGES):
        if timed:
            picture.note(f"{target.name} holds no timing: the frames became pages")
    elif target.can_hold(Feature.ANIMATION) and len(kinds) == 1 and not are_views:
        main = frames[0].metadata
        tags = {(frame.metadata.exif, frame.metadata.xmp, frame.metadata.iptc) for frame in frames}
        if tags - {(main.exif, main.xmp, main.iptc), (None, None, None)}:
            picture.lose("the tags of later pages")
        if timed and timed[0] is not frames[0]:
            picture.note("the still picture that stands in for its animation was left out")
            timed[0].metadata = main
        picture.frames = timed or frames
        for frame in picture.frames:
            frame.duration = frame.duration if timed else _PAGE_DURATION
    else:
        kind = "stereo or multi-angle views" if are_views else "frames"
        picture.note(
            f"only the first of {len(frames)} {kind} was written; TIFF would hold them all"
        )
        picture.frames = frames[:1]


def _fit_absent(frame: Frame, picture: Picture, target: Format) -> None:
    """Other formats can only say that a pixel is absent by making it transparent."""
    if frame.present is None:
        return
    if not target.can_hold(Feature.ALPHA):
        picture.note(f"{target.name} cannot mark pixels as absent: no-data became ordinary pixels")
        return
    pixels = frame.pixels
    alpha = pixels[..., -1] if has_alpha(pixels) else full_scale(pixels.dtype)
    alpha = np.where(frame.present, alpha, 0).astype(pixels.dtype)
    frame.pixels, frame.bilevel = np.dstack([colors_of(pixels), alpha]), False


def _fit_colors(frame: Frame, picture: Picture, target: Format) -> None:
    metadata = frame.metadata
    if frame.ink is not None and not (
        target.can_hold(Feature.CMYK) and not has_alpha(frame.pixels)
    ):
        if metadata.icc:
            frame.pixels[..., :3] = profiles.ink_to_srgb(ink.reinked(frame), metadata.icc)
        frame.ink = None
        stale.after_conversion_to_srgb(metadata)
        picture.note("CMYK was converted to sRGB")
    if not metadata.icc:
        return
    # Where grey is stored as RGB, a grey profile would be invalid.
    if not target.can_hold(Feature.ICC) or (
        profiles.is_grey(metadata.icc) and not target.can_hold(Feature.GREY)
    ):
        picture.note(f"{target.name} cannot hold its colour profile: converted to sRGB")
    elif unusual_curve(frame) and not target.can_hold(Feature.DEEP):
        picture.note(f"{target.name}'s 8 bits are too few for its tone curve: converted to sRGB")
    else:
        return
    frame.pixels = profiles.to_srgb(frame.pixels, metadata.icc)
    stale.after_conversion_to_srgb(metadata)


def _leave_layout(frame: Frame, picture: Picture, target: Format) -> None:
    if frame.layout is not None and frame.layout.extras is not None:
        picture.note(f"{target.name} holds no channels beyond colour and alpha: left out")
    frame.layout = None


def _fit_samples(frame: Frame, picture: Picture, target: Format) -> None:
    pixels = frame.pixels
    if has_alpha(pixels) and not target.can_hold(Feature.ALPHA):
        if pixels[..., -1].min() < full_scale(pixels.dtype):
            picture.note(f"{target.name} holds no transparency: flattened on white")
        pixels = flattened(pixels)
    if pixels.dtype.kind == "f" and not target.can_hold(Feature.FLOAT):
        pixels = with_depth(pixels, np.uint16)
        if target.can_hold(Feature.DEEP):
            picture.note(f"{target.name} holds no floating-point samples: written as integers")
    if pixels.dtype == np.uint16 and not target.can_hold(Feature.DEEP):
        pixels = with_depth(pixels, np.uint8)
        if picture.format != RAW.name:  # whoever develops to JPEG asks for that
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


def _fit_metadata(metadata: Metadata, target: Format, strip: bool) -> list[str]:
    """Returns the names of what the target cannot hold."""
    unheld = []
    for name, label in _LABELS.items():
        if getattr(metadata, name) and not target.can_hold(Feature[name.upper()]):
            setattr(metadata, name, None)
            unheld.append(label)
    unheld += [record.name for record in metadata.technical + metadata.remarks if record.name]
    metadata.remarks, metadata.technical = [], []
    if metadata.dpi and target.name in ("WebP", "AVIF", "HEIC") and not strip:
        metadata.exif = exif.set_resolution(metadata.exif, metadata.dpi)
    return unheld
