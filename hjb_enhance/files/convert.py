"""Change a picture into what a format can hold, and note whatever is lost."""

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import attachments, hdr, ink, profiles
from hjb_enhance.files.formats import RAW, Feature, Format
from hjb_enhance.files.metadata import exif, stale
from hjb_enhance.files.orientation import upright
from hjb_enhance.files.picture import Frame, Metadata, Picture, Role, UnsupportedError
from hjb_enhance.files.transfer import unusual_curve_of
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
"""In milliseconds, where pages become an animation."""
# Fields of `Metadata`, what a format needs to hold each, and what a warning calls it.
_OPTIONAL_FIELDS = (
    ("exif", Feature.EXIF, "EXIF"),
    ("xmp", Feature.XMP, "XMP"),
    ("iptc", Feature.IPTC, "IPTC"),
    ("dpi", Feature.DPI, "the resolution"),
)
_RESOLUTION_ONLY_IN_EXIF = ("WebP", "AVIF", "HEIC")
_MOST_NAMED = 12


def convert_for(picture: Picture, target: Format, extension: str, *, strip: bool) -> None:
    """Change the picture in place, so that it has only what the target's codec can write."""
    # imageio's writers are given pixels alone, even for a file of their own format.
    changes_format = picture.format != target.name or target.module == "other"
    if strip:
        attachments.strip(picture)
    if changes_format:
        _fit_frames(picture, target)
        if names := attachments.leave_out(picture):
            picture.note(f"left out on the change to {target.name}: {listed(names)}")
        if not target.can_hold(Feature.HDR):
            tone_map(picture, target.name)
    left_out: list[str] = []
    for frame in picture.frames:
        if max(frame.pixels.shape[:2]) > target.longest_side:
            raise UnsupportedError(f"it holds at most {target.longest_side:,} pixels a side")
        # Viewers honour an orientation tag in some formats only, so a new one gets it applied.
        # Attachments cannot be turned, so a picture that keeps some stays as it is stored.
        if changes_format or (strip and not picture.attachments):
            turn_upright(frame, picture)
        if changes_format:
            _fit_absent(frame, picture, target)
            _fit_colors(frame, picture, target)
            _drop_layout(frame, picture, target)
        _fit_samples(frame, picture, target)
        if extension in (".ppm", ".pgm", ".pbm"):
            _fit_pnm_kind(frame, picture, extension)
        if strip:
            _strip_metadata(frame.metadata, picture)
        if changes_format:
            left_out += _fit_metadata(frame.metadata, target, strip)
    if left_out:
        picture.note(f"{target.name} cannot hold {listed(left_out)}: left out")


def listed(names: list[str]) -> str:
    """The distinct names for a warning, with commas. A long list is cut off."""
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_NAMED
    return ", ".join(distinct[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def as_displayed(frame: Frame) -> Array:
    """Upright 8-bit sRGB or grey, over white."""
    metadata, pixels = frame.metadata, frame.shown
    if metadata.is_hdr:
        pixels = upright(hdr.tone_mapped(frame, hdr.peak_light([frame])), metadata.orientation)
    elif metadata.profile and frame.ink is None:
        pixels = profiles.to_srgb(pixels, metadata.profile)
    return flattened(with_depth(pixels, np.uint8))


def turn_upright(frame: Frame, picture: Picture) -> None:
    """Apply the frame's orientation to its pixels, and update its metadata."""
    orientation = frame.metadata.orientation
    if orientation == 1:
        return

    def turned(plane: Array | None) -> Array | None:
        return None if plane is None else upright(plane, orientation)

    frame.pixels = np.ascontiguousarray(frame.shown)
    frame.ink = turned(frame.ink)
    frame.indices = turned(frame.indices)
    frame.present = turned(frame.present)
    if frame.layout is not None:
        frame.layout = frame.layout.turned(orientation)
    stale.after_turning(frame.metadata, orientation, frame.pixels.shape, picture)


def tone_map(picture: Picture, output: str) -> None:
    """Turn any PQ or HLG frames into sRGB. `output` names what cannot hold them."""
    if not (frames := [frame for frame in picture.frames if frame.metadata.is_hdr]):
        return
    peak = hdr.peak_light(frames)  # one for all, or an animation would flicker
    for frame in frames:
        frame.pixels = hdr.tone_mapped(frame, peak)
        stale.after_conversion_to_srgb(frame.metadata)
    picture.note(f"{output} holds no HDR: tone-mapped to sRGB")


def _fit_frames(picture: Picture, target: Format) -> None:
    """Make several frames into pages, an animation or one picture, as the target allows."""
    if any(frame.reduced for frame in picture.frames):
        picture.lose("its reduced copies")
    frames = picture.frames = [frame for frame in picture.frames if not frame.reduced]
    picture.main_place = 0
    if len(frames) == 1:
        return
    kinds = {(frame.shown.shape, frame.pixels.dtype, frame.metadata.profile) for frame in frames}
    # As an animation, the views of a stereo picture would only flicker.
    are_views = picture.format == "JPEG" or Role.STEREO in picture.roles
    if target.can_hold(Feature.PAGES):
        if picture.is_animated:
            picture.note(f"{target.name} holds no timing: the frames became pages")
    elif target.can_hold(Feature.ANIMATION) and len(kinds) == 1 and not are_views:
        _make_animation(picture)
    else:
        kind = "stereo or multi-angle views" if are_views else "frames"
        picture.note(
            f"only the first of {len(frames)} {kind} was written; TIFF would hold them all"
        )
        picture.frames = frames[:1]


def _make_animation(picture: Picture) -> None:
    frames = picture.frames
    main = frames[0].metadata
    tags = {(frame.metadata.exif, frame.metadata.xmp, frame.metadata.iptc) for frame in frames}
    if tags - {(main.exif, main.xmp, main.iptc), (None, None, None)}:
        picture.lose("the tags of later pages")
    if not picture.is_animated:
        for frame in frames:
            frame.duration = _PAGE_DURATION
        return
    picture.frames = [frame for frame in frames if frame.duration is not None]
    if frames[0].duration is None:
        picture.note("the still picture that stands in for its animation was left out")
        picture.frames[0].metadata = main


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
    frame.pixels = np.dstack([colors_of(pixels), alpha])
    frame.bilevel = False


def _fit_colors(frame: Frame, picture: Picture, target: Format) -> None:
    """Declare the colour space in a way that the target can hold, or else convert to sRGB."""
    metadata = frame.metadata
    if metadata.is_hdr:  # the target holds its codes, which say all
        metadata.icc = metadata.implied_icc = None
        return
    metadata.icc, metadata.cicp = metadata.profile, None
    can_stay_cmyk = target.can_hold(Feature.CMYK) and not has_alpha(frame.pixels)
    if frame.ink is not None and not can_stay_cmyk:
        if metadata.icc:
            frame.pixels[..., :3] = profiles.ink_to_srgb(ink.reinked(frame), metadata.icc)
        frame.ink = None
        stale.after_conversion_to_srgb(metadata)
        picture.note("CMYK was converted to sRGB")
    if not metadata.icc:
        return
    # Where grey is stored as RGB, a grey profile would be invalid.
    suits_pixels = target.can_hold(Feature.GREY) or not profiles.is_grey(metadata.icc)
    if not (target.can_hold(Feature.ICC) and suits_pixels):
        picture.note(f"{target.name} cannot hold its colour profile: converted to sRGB")
    elif unusual_curve_of(frame) and not target.can_hold(Feature.DEEP):
        picture.note(f"{target.name}'s 8 bits are too few for its tone curve: converted to sRGB")
    else:
        return
    frame.pixels = profiles.to_srgb(frame.pixels, metadata.icc)
    stale.after_conversion_to_srgb(metadata)


def _drop_layout(frame: Frame, picture: Picture, target: Format) -> None:
    if frame.layout is not None and frame.layout.extras is not None:
        picture.note(f"{target.name} holds no channels beyond colour and alpha: left out")
    frame.layout = None


def _fit_samples(frame: Frame, picture: Picture, target: Format) -> None:
    """Flatten alpha and reduce the depth, where the target needs that."""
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
    """Each of PNM's extensions stands for one kind of pixel: colour, grey, or black and white."""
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


def _strip_metadata(metadata: Metadata, picture: Picture) -> None:
    if metadata.exif and not (metadata.declares_color_space or metadata.is_hdr):
        # EXIF may be what declares the colour space.
        metadata.icc = metadata.profile
    metadata.exif, metadata.xmp = attachments.needed_tags(picture, metadata)
    metadata.iptc = None
    metadata.remarks = []


def _fit_metadata(metadata: Metadata, target: Format, strip: bool) -> list[str]:
    """Drop what the target cannot hold, and return its names."""
    left_out = []
    for field, feature, name in _OPTIONAL_FIELDS:
        if getattr(metadata, field) and not target.can_hold(feature):
            setattr(metadata, field, None)
            left_out.append(name)
    left_out += [block.name for block in metadata.technical + metadata.remarks if block.name]
    metadata.remarks, metadata.technical = [], []
    if metadata.dpi and target.name in _RESOLUTION_ONLY_IN_EXIF and not strip:
        metadata.exif = exif.set_resolution(metadata.exif, metadata.dpi)
    return left_out
