"""What a TIFF's pages are to each other: pictures, smaller copies, masks, a stack's channels."""

import math
import re
from typing import Any

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC

from hjb_enhance.files.metadata.ifd import TagFile
from hjb_enhance.files.picture import TRUNCATED, Frame, Picture, SizeCheck, UnsupportedError

# The flags in a page's NewSubfileType tag.
IS_REDUCED, IS_PAGE, IS_MASK = 1, 2, 4


def chain_of(tiff: Any, tags: TagFile) -> list[Any]:
    """The pages in the main chain. Refuses one that breaks off."""
    pages: dict[int, Any] = {}
    for page in tiff.pages:
        if page.offset in pages:  # the chain loops
            break
        pages[page.offset] = page.aspage()
    if not pages:
        raise UnsupportedError(TRUNCATED)
    _, last_link = tags.read_directory(next(reversed(pages)), 0)
    has_link = last_link + 4 <= tags.size
    if has_link and tags.follow(last_link) >= tags.size:
        raise UnsupportedError(TRUNCATED)
    return list(pages.values())


def full_size(page: Any) -> Any:
    """The page itself, or the picture that it is a preview of: TIFF/EP puts that in a SubIFD."""
    if page.is_reduced and page.subifds:
        beneath = (child.aspage() for child in page.pages or ())
        return next((child for child in beneath if not child.is_reduced), page)
    return page


def check_dimensions(page: Any) -> None:
    """Refuse a size that has several values: tifffile gives a tuple, which `*` would repeat."""
    tile = page.tilewidth, page.tilelength, page.tiledepth
    if any(np.ndim(side) for side in (*page.shaped, *tile)):
        raise UnsupportedError("damaged TIFF: a dimension has several values")


def check_whole(page: Any, file_size: int, check_size: SizeCheck) -> None:
    """Refuse a page that is cut short, or whose bands or tiles would exhaust the memory.

    Four samples count as a pixel, and a tile may be four times the limit.
    """
    check_size(page.imagewidth * page.imagelength * page.samplesperpixel // 4)
    if page.is_tiled:
        check_size(page.tilewidth * page.tilelength * page.tiledepth // 4)
    pieces = zip(page.dataoffsets, page.databytecounts, strict=False)
    ends = (offset + size for offset, size in pieces)
    if page.compression != COMPRESSION.NONE and max(ends) > file_size:
        raise UnsupportedError(TRUNCATED)


def masks_of(pages: list[Any], picture: Picture) -> dict[int, Any]:
    """For the number of each page that is a picture, the page that masks it, or None."""
    masks: dict[int, Any] = {}
    for number, page in enumerate(pages):
        is_mask = page.subfiletype & IS_MASK or page.photometric == PHOTOMETRIC.MASK
        if not (is_mask and masks):  # the first page is a picture, whatever it says
            masks[number] = None
            continue
        # It belongs to the latest picture that has no mask, preferably one of its size.
        free = [n for n in reversed(masks) if masks[n] is None]
        size = page.imagewidth, page.imagelength
        fitting = [n for n in free if (pages[n].imagewidth, pages[n].imagelength) == size]
        if free:
            masks[(fitting or free)[0]] = page
        else:
            picture.note("a second mask for one picture was left out")
    return masks


def put_main_first(picture: Picture) -> None:
    """Mark the reduced copies, and move the first frame that is not one to the front."""
    full = [
        n for n, frame in enumerate(picture.frames) if not frame.layout.subfile_type & IS_REDUCED
    ]
    if full:
        for frame in picture.frames:
            frame.reduced = bool(frame.layout.subfile_type & IS_REDUCED)
        picture.put_first(full[0])


def number_channels(tiff: Any, frames: list[Frame]) -> None:
    """Set each frame's `channel`, from the way ImageJ, OME or tifffile describes a stack."""
    if len(frames) == 1:
        return
    if tiff.is_imagej and not tiff.is_ome:  # its channels always change fastest
        count = re.search(r"\nchannels=([1-9]\d*)", tiff.pages.first.description)
        for number, frame in enumerate(frames):
            frame.channel = number % int(count[1]) if count else 0
    elif tiff.is_ome or tiff.is_shaped:
        for series in tiff.series:
            if "C" not in series.axes:
                continue
            axis = series.axes.index("C")
            pages_per_channel = math.prod(series.shape[axis + 1 :]) // series.keyframe.size
            for number, page in enumerate(series.pages if pages_per_channel else ()):
                if page is not None and isinstance(page.index, int) and page.index < len(frames):
                    frames[page.index].channel = number // pages_per_channel % series.shape[axis]
