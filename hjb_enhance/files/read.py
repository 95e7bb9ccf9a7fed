"""Read any supported file, by its content."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from hjb_enhance.errors import cause_of, file_error
from hjb_enhance.files import attachments, color_spaces, library_logs
from hjb_enhance.files.formats import RAW, UNLISTED, Feature, Format, format_of_content
from hjb_enhance.files.metadata import exif, stale, xmp
from hjb_enhance.files.picture import (
    HLG,
    PQ,
    TRUNCATED,
    Frame,
    Picture,
    SizeCheck,
    UnsupportedError,
)
from hjb_enhance.files.raw_files import has_raw_name, holds_raw
from hjb_enhance.settings import DEFAULT_MAX_PIXELS


def read_picture(path: Path, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    """Decode a file. Any failure is a `FileError` that names it."""
    try:
        stream = path.open("rb")
    except (OSError, ValueError) as error:
        raise file_error(path, f"cannot read: {cause_of(error)}") from error
    with stream:
        return read_stream(stream, path, max_pixels)


def read_stream(
    stream: BinaryIO, name: str | Path, max_pixels: int = DEFAULT_MAX_PIXELS
) -> Picture:
    """`read_picture`, from a seekable stream at its start. `name` stands for it in messages."""
    source = None
    try:
        with library_logs.unprinted():
            source = _recognise(stream, Path(name))
            stream.seek(0)
            picture = source.codec.decode(stream, SizeCheck(max_pixels))
        if not picture.frames or not all(frame.pixels.size for frame in picture.frames):
            raise UnsupportedError(TRUNCATED)
        _reconcile(picture, source)
    except (UnsupportedError, MemoryError) as error:
        raise file_error(name, cause_of(error)) from error
    except Exception as error:  # codecs raise all sorts for damaged data
        from hjb_enhance.files.memory_need import failed_for_memory

        if source and failed_for_memory(error, stream, source):
            raise file_error(name, cause_of(MemoryError())) from error
        problem = f"damaged or unsupported {source.name}" if source else "cannot read"
        raise file_error(name, f"{problem}: {cause_of(error)}") from error
    return picture


def _recognise(stream: BinaryIO, name: Path) -> Format:
    if not (head := stream.read(1024)):
        raise UnsupportedError("the file is empty")
    found = format_of_content(head)
    # Some raw files have no signature, and some look like a TIFF of their preview.
    could_be_raw = found is None or found.name == "TIFF"
    if could_be_raw and (has_raw_name(name) or holds_raw(stream, head)):
        return RAW
    return found or UNLISTED


def _reconcile(picture: Picture, source: Format) -> None:
    """Make the metadata agree with itself, and drop what new pixels would make false."""
    main = picture.frames[0].metadata
    is_animated = picture.is_animated
    for frame in picture.frames:
        frame.pixels = np.require(np.atleast_3d(frame.pixels), requirements=["C", "W"])
        metadata = frame.metadata
        _read_hdr_profile(frame)
        exif_has_orientation = bool(metadata.exif) and _read_exif(frame, picture, source)
        if metadata.xmp:
            metadata.xmp = stale.after_enhancing(metadata.xmp, picture)
            if exif_has_orientation or source.can_hold(Feature.ROTATION):
                metadata.xmp = xmp.with_orientation(metadata.xmp, metadata.orientation)
        if is_animated:  # its metadata stands once, for all frames
            metadata.icc, metadata.implied_icc = main.icc, main.implied_icc
            metadata.cicp = main.cicp
            metadata.orientation = main.orientation
    attachments.after_reading(picture)


def _read_hdr_profile(frame: Frame) -> None:
    """A profile can declare PQ or HLG, where the container does not."""
    metadata = frame.metadata
    if metadata.icc and not metadata.is_hdr and frame.ink is None:
        codes = color_spaces.codes_in_profile(metadata.icc)
        if codes and codes.transfer in (PQ, HLG):
            metadata.cicp = codes


def _read_exif(frame: Frame, picture: Picture, source: Format) -> bool:
    """Take from EXIF how to show the frame. Returns whether it states an orientation."""
    metadata = frame.metadata
    try:
        block, tags, first = exif.without_thumbnails(metadata.exif or b"")
    except ValueError:
        metadata.exif = None
        picture.note(exif.DAMAGED)
        return False
    if tags.damaged:
        picture.note("its EXIF is partly damaged; what could be read was kept")
    metadata.dpi = metadata.dpi or exif.resolution_in(tags, first)
    if frame.ink is None and not (metadata.profile or metadata.declares_color_space):
        metadata.implied_icc = color_spaces.from_tags(tags, first, grey=frame.pixels.shape[2] < 3)
    stated = tags.integer(first.get(exif.ORIENTATION))
    if stated is not None and not source.can_hold(Feature.ROTATION):
        if 1 <= stated <= 8:
            metadata.orientation = stated
        else:
            picture.note(f"EXIF orientation {stated} is not valid; taken as upright")
    agrees = stated in (None, metadata.orientation)
    metadata.exif = block if agrees else exif.with_orientation(block, metadata.orientation)
    return stated is not None
