"""AVIF through Pillow, which has only 8 bits, but can animate and passes options on to libaom.

Pillow is never shown a file's EXIF. It would warn of damage, which only a filter on the whole
process could silence, and it would rebuild the block, which breaks maker notes.
"""

import io
from typing import TYPE_CHECKING, Any

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import attachments, convert
from hjb_enhance.files.codecs import avif_tracks, boxes
from hjb_enhance.files.picture import Cicp, Picture
from hjb_enhance.pixels.layout import with_depth

if TYPE_CHECKING:
    from PIL.AvifImagePlugin import AvifImageFile

# A TIFF header, an empty directory, and filler that makes the whole easy to find again.
_EMPTY_EXIF = b"II*\0\x08\0\0\0" + bytes(6) + b"the place of the EXIF block"
_EXACT_ALPHA = {"alpha:lossless": "1"}
# These leave out the searches that gain least. They halve libaom's time, for about 0.5 dB.
_QUICK_COLORS = {
    "color:tune": "ssim",
    "color:disable-trellis-quant": "1",
    "color:min-partition-size": "16",
}
# Pillow has no BT.2020 matrix, and libaom's options refuse reserved codes. These codes of ITU-T
# H.273 are those of sRGB, Display P3 and video, and "unspecified", which stands beside a profile.
_EVERYDAY_PRIMARIES, _EVERYDAY_TRANSFERS = (1, 2, 5, 6, 12), (1, 2, 6, 13)


def open_image(data: bytes) -> "AvifImageFile":
    from PIL.AvifImagePlugin import AvifImageFile

    edited = bytearray(data)
    for meta in (*boxes.find(edited, b"meta"), *boxes.find(edited, b"moov", b"trak", b"meta")):
        for item_list in boxes.find(boxes.Fields(meta).rest, b"iinf"):
            # Readers skip an item of an unknown kind.
            item_list[:] = bytes(item_list).replace(b"Exif", b"skip")
    return AvifImageFile(io.BytesIO(edited))


def can_encode_still(codes: Cicp) -> bool:
    """Pillow can be built without AVIF, and suits only some colour codes."""
    from PIL.AvifImagePlugin import SUPPORTED

    is_everyday = codes.primaries in _EVERYDAY_PRIMARIES and codes.transfer in _EVERYDAY_TRANSFERS
    return is_everyday and SUPPORTED


def encode_still(pixels: Array, subsampling: str, codes: Cicp, options: dict[str, Any]) -> bytes:
    """A lossy 8-bit picture, without metadata. `options` are passed on to Pillow."""
    from hjb_enhance.pixels.pillow_images import image_of

    # The coded data states the colours too, and must agree with the container.
    colors = {
        "color:color-primaries": str(codes.primaries),
        "color:transfer-characteristics": str(codes.transfer),
    }
    image_of(pixels).save(
        coded := io.BytesIO(),
        "AVIF",
        subsampling=_subsampling_for(pixels, subsampling),
        advanced=_QUICK_COLORS | colors | _EXACT_ALPHA,
        **options,
    )
    return coded.getvalue()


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
        subsampling=_subsampling_for(picture.frames[0].pixels, subsampling),
        advanced=_EXACT_ALPHA,
        **{name: value for name, value in tags.items() if value},
        **options,
    )
    return avif_tracks.with_plays(coded.getvalue().replace(placeholder, exif), picture.plays)


def _subsampling_for(pixels: Array, subsampling: str) -> str:
    """In Pillow's spelling, in which grey is a subsampling too."""
    return "4:0:0" if pixels.shape[2] < 3 else ":".join(subsampling)
