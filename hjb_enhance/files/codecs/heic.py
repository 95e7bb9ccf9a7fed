"""HEIC, through pillow-heif, which turns pictures upright as it reads them."""

import io
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import profiles, samples
from hjb_enhance.files.metadata import exif, xmp
from hjb_enhance.files.picture import (
    EXTRA_PICTURES,
    Frame,
    Metadata,
    Picture,
    SizeCheck,
    UnsupportedError,
)
from hjb_enhance.files.quality import choose_quality, take_specimen
from hjb_enhance.pixels.layout import has_alpha, unpremultiply

_MODES = ("L", "LA", "RGB", "RGBA")
_LOSSLESS, _IDENTITY_MATRIX = -1, 0
_PRIMARY = ("primary", True)


def _library() -> Any:
    try:
        import pillow_heif
    except ImportError:
        hint = 'HEIC needs the heif extra: run pip install ".[heif]" in the hjb-enhance folder'
        raise UnsupportedError(hint) from None
    return pillow_heif


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    heif = _library().open_heif(stream, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    check_size(sum(image.size[0] * image.size[1] for image in heif))
    picture = Picture("HEIC", [])
    for image in heif:
        info = image.info
        frame = Frame(np.array(image), _metadata(info))
        if (bits := info["bit_depth"]) > 8:
            frame.pixels = samples.rescaled(frame.pixels, 2**bits - 1, 65535)
            picture.stored_bits, picture.data_bits = bits, 16
        frame.pixels = np.atleast_3d(frame.pixels)
        if image.premultiplied_alpha and has_alpha(frame.pixels):
            unpremultiply(frame.pixels)
        if info.get("aux") or info.get("depth_images"):
            picture.note(EXTRA_PICTURES)
        picture.frames.append(frame)
    picture.lossy = heif.info.get("nclx_profile", {}).get("matrix_coefficients") != _IDENTITY_MATRIX
    picture.subsampling = str(heif.info.get("chroma", 420))
    take_specimen(picture, stream.seek(0, io.SEEK_END))
    return picture


def _metadata(info: dict[str, Any]) -> Metadata:
    codes = info.get("nclx_profile", {})
    wide_gamut = profiles.profile_for_codes(
        codes.get("color_primaries", 1), codes.get("transfer_characteristics", 13)
    )
    metadata = Metadata(info.get("icc_profile") or wide_gamut, info.get("exif"), info.get("xmp"))
    metadata.xmp = metadata.xmp and xmp.set_upright(metadata.xmp)
    if metadata.exif:
        with suppress(ValueError):  # the reader reports it
            metadata.exif = exif.set_upright(metadata.exif.removeprefix(exif.PREFIX))
    blocks = info.get("metadata", [])
    metadata.iptc = next((block["data"] for block in blocks if block["type"] == "iptc"), None)
    if info["primary"]:
        metadata.technical.append(_PRIMARY)
    return metadata


def encode(picture: Picture, stream: BinaryIO) -> None:
    chroma = picture.subsampling if picture.subsampling in ("420", "422") else "444"
    bits = 10 if (picture.stored_bits or 16) <= 10 else 12
    if picture.frames[0].pixels.dtype == np.uint16 and (picture.stored_bits or 16) > 12:
        picture.note("HEIC holds 12 bits a channel: the depth was reduced")

    def compress(pixels: Array, quality: int) -> bytes:
        _save([Frame(pixels)], coded := io.BytesIO(), bits, quality=quality, chroma=chroma)
        return coded.getvalue()

    if picture.lossy:
        quality = choose_quality(picture, "HEIC", compress)
        _save(picture.frames, stream, bits, quality=quality, chroma=chroma)
    else:
        options = {"quality": _LOSSLESS, "chroma": "444", "matrix_coefficients": _IDENTITY_MATRIX}
        _save(picture.frames, stream, bits, **options)


def _save(frames: list[Frame], stream: BinaryIO, bits: int, **options: Any) -> None:
    heif = _library().HeifFile()
    for frame in frames:
        pixels, metadata = frame.pixels, frame.metadata
        mode = _MODES[pixels.shape[2] - 1] + (";16" if pixels.dtype == np.uint16 else "")
        image = heif.add_frombytes(mode, pixels.shape[1::-1], pixels.tobytes())
        image.info |= {
            "bit_depth": bits,
            "primary": _PRIMARY in metadata.technical,
            "icc_profile": metadata.icc,
            "exif": metadata.exif and exif.PREFIX + metadata.exif,
            "xmp": metadata.xmp,
            "matrix_coefficients": options.get("matrix_coefficients", 6),
        }
        if metadata.iptc:
            image.info["metadata"] = [{"type": "iptc", "content_type": "", "data": metadata.iptc}]
    # libheif's default takes several times as long, for files a few percent smaller.
    speed = {"preset": "fast"} if "x265" in _library().libheif_info()["HEIF"] else {}
    heif.save(stream, enc_params=speed, **options)
