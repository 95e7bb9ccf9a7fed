"""AVIF through Pillow, which is needed for animation.

Pillow is never shown a file's EXIF. It would warn of damage, which only a filter on the whole
process could silence, and it would rebuild the block, which breaks maker notes.
"""

import io
from typing import TYPE_CHECKING, Any

import numpy as np

from hjb_enhance.files import attachments, convert
from hjb_enhance.files.codecs import avif_tracks, boxes
from hjb_enhance.files.picture import Picture
from hjb_enhance.pixels.layout import with_depth

if TYPE_CHECKING:
    from PIL.AvifImagePlugin import AvifImageFile

# A TIFF header, an empty directory, and filler that makes the whole easy to find again.
_EMPTY_EXIF = b"II*\0\x08\0\0\0" + bytes(6) + b"the place of the EXIF block"


def open_image(data: bytes) -> "AvifImageFile":
    from PIL.AvifImagePlugin import AvifImageFile

    edited = bytearray(data)
    for meta in (*boxes.find(edited, b"meta"), *boxes.find(edited, b"moov", b"trak", b"meta")):
        for item_list in boxes.find(boxes.Fields(meta).rest, b"iinf"):
            # Readers skip an item of an unknown kind.
            item_list[:] = bytes(item_list).replace(b"Exif", b"skip")
    return AvifImageFile(io.BytesIO(edited))


def encode_animation(picture: Picture, subsampling: str, options: dict[str, Any]) -> bytes:
    """An 8-bit animation. `options` are passed on to Pillow."""
    from hjb_enhance.pixels.pillow_images import image_of

    # Pillow has no way to state a turn without EXIF, or an HDR curve, or to add other items.
    picture.lost += attachments.leave_out(picture)
    convert.tone_map(picture, "an AVIF animation")
    for frame in picture.frames:
        convert.turn_upright(frame, picture)
    metadata = picture.frames[0].metadata
    picture.lost += [block.name for block in metadata.technical + metadata.remarks if block.name]
    exif = (metadata.exif or b"").ljust(len(_EMPTY_EXIF), b"\0")
    placeholder = _EMPTY_EXIF.ljust(len(exif), b".")
    tags = {
        "icc_profile": metadata.profile,
        "exif": metadata.exif and placeholder,
        "xmp": metadata.xmp,
    }
    first, *later = (image_of(with_depth(frame.pixels, np.uint8)) for frame in picture.frames)
    first.save(
        coded := io.BytesIO(),
        "AVIF",
        save_all=True,
        append_images=later,
        duration=[max(round(frame.duration or 0), 1) for frame in picture.frames],
        subsampling="4:0:0" if first.mode in ("L", "LA") else ":".join(subsampling),
        advanced={"alpha:lossless": "1"} if first.has_transparency_data else None,
        **{name: value for name, value in tags.items() if value},
        **options,
    )
    return avif_tracks.with_plays(coded.getvalue().replace(placeholder, exif), picture.plays)
