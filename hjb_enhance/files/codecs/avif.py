"""AVIF. Pillow codes 8 bits and animation; imagecodecs, more bits and lossless."""

import io
import struct
import warnings
from contextlib import suppress
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image
from PIL.AvifImagePlugin import AvifImageFile

from hjb_enhance.arrays import Array
from hjb_enhance.files import samples
from hjb_enhance.files.codecs import Codec, avif_tracks, heif_items, heif_metadata
from hjb_enhance.files.codecs.heif_items import Item
from hjb_enhance.files.convert import turn_upright
from hjb_enhance.files.metadata import exif, stale
from hjb_enhance.files.picture import Frame, Picture, SizeCheck
from hjb_enhance.files.quality import choose_quality, take_specimen
from hjb_enhance.pixels.layout import as_rgb, with_depth
from hjb_enhance.pixels.pillow_images import image_of

_LOSSLESS = 100
_BT709, _SRGB_CURVE = 1, 13
# Fixed, so that a file's bytes do not depend on the machine.
_THREADS = 2
# From 9 on, libaom loses about 1 dB at the same size.
_SPEED = 8
_DEEP, _TWELVE_BITS, _GREY, _HALVED_CHROMA = 0x40, 0x20, 0x10, 0b1100


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    data = stream.read()
    items = heif_items.parse(data)
    for size in filter(None, (item.find(b"ispe") for item in items.all)):
        check_size(int.from_bytes(size[4:8]) * int.from_bytes(size[8:12]))
    track = avif_tracks.as_item(data)
    main = items.primary or track
    coded = next((item for item in (track, main, *items.all) if item and item.find(b"av1C")), None)
    if main is None or coded is None:
        raise ValueError("it holds no picture")
    flags = (coded.find(b"av1C") or b"")[2]
    picture = Picture("AVIF", [], lossy=heif_metadata.is_lossy(main))
    picture.subsampling = {0b1100: "420", 0b1000: "422", 0: "444"}.get(flags & _HALVED_CHROMA)
    if flags & _DEEP:
        picture.stored_bits, picture.data_bits = 12 if flags & _TWELVE_BITS else 10, 16
    metadata = heif_metadata.read_metadata(items, main, picture, grey=bool(flags & _GREY))
    picture.frames = _frames(data, picture.stored_bits, track is not None, check_size)
    picture.frames[0].metadata = metadata
    picture.plays = avif_tracks.plays_of(data)
    picture.lost += avif_tracks.unread_parts(data, items.primary is not None)
    heif_metadata.name_the_rest(data, items, picture)
    take_specimen(picture, len(data))
    if flags & _GREY and picture.lossy and picture.specimen:
        # Nothing marks lossless grey, but it is as large as lossless coding makes it.
        pixels, spent = picture.specimen
        exact = _through_imagecodecs(pixels, _LOSSLESS, "400", picture.stored_bits or 8)
        picture.lossy = spent < 0.9 * len(exact)
    _crop(picture, main)
    return picture


def _frames(data: bytes, bits: int | None, animated: bool, check_size: SizeCheck) -> list[Frame]:
    def through_imagecodecs() -> Array:
        pixels = imagecodecs.avif_decode(data)
        return samples.rescaled(pixels, 2**bits - 1, 65535) if bits else pixels

    if not animated:  # Pillow forgives more in the container, but not damaged EXIF
        with suppress(*() if bits else (imagecodecs.AvifError,)):
            return [Frame(np.atleast_3d(through_imagecodecs()))]
    with warnings.catch_warnings(action="ignore"):  # on EXIF, which is read elsewhere
        image = AvifImageFile(io.BytesIO(data))
    check_size(image.width * image.height * image.n_frames)
    frames = samples.frames_of(image)
    if bits:
        deep = through_imagecodecs().reshape(len(frames), image.height, image.width, -1)
        for frame, pixels in zip(frames, deep, strict=True):
            frame.pixels = pixels
    return frames


def _crop(picture: Picture, item: Item) -> None:
    """libavif leaves this to its caller. Viewers ignore a crop that makes no sense."""
    if not (body := item.find(b"clap")):
        return
    numbers = struct.unpack(">4IiIiI", body)
    full_height, full_width = picture.frames[0].pixels.shape[:2]
    width, height, right_of_centre, below_centre = (
        above / below if below else 0.0
        for above, below in zip(numbers[::2], numbers[1::2], strict=True)
    )
    left = int((full_width - width) / 2 + right_of_centre)
    top = int((full_height - height) / 2 + below_centre)
    right, bottom = left + round(width), top + round(height)
    if not (0 <= left < right <= full_width and 0 <= top < bottom <= full_height):
        picture.note("its crop lies outside the picture, and was ignored")
        return
    for frame in picture.frames:
        frame.pixels = frame.pixels[top:bottom, left:right]
    with suppress(ValueError):  # damaged EXIF, which the reader reports
        stale.after_resizing(picture.frames[0].metadata, bottom - top, right - left)


def encode(picture: Picture, stream: BinaryIO) -> None:
    first = picture.frames[0]
    subsampling = picture.subsampling if picture.subsampling in ("420", "422") else "444"
    bits = 8 if first.pixels.dtype == np.uint8 else min(picture.stored_bits or 16, 12)
    bits += bits % 2

    def compress(pixels: Array, quality: int) -> bytes:
        if bits == 8 and quality < _LOSSLESS:
            return _through_pillow([image_of(pixels)], quality, subsampling)
        return _through_imagecodecs(pixels, quality, subsampling, bits)

    quality = choose_quality(picture, "AVIF", compress) if picture.lossy else _LOSSLESS
    if len(picture.frames) > 1:
        if bits > 8 or not picture.lossy:
            picture.note("an AVIF animation is written with 8 bits a channel, and not losslessly")
        stream.write(_animation(picture, quality, subsampling))
        return
    if bits > 8 and (picture.stored_bits or 16) > 12:
        picture.note("AVIF holds 12 bits a channel: the depth was reduced")
    items = heif_items.parse(compress(first.pixels, quality))
    assert items.primary
    heif_metadata.attach(items, items.primary, first.metadata)
    stream.write(heif_items.build(items))


def _animation(picture: Picture, quality: int, subsampling: str) -> bytes:
    # Pillow rebuilds an EXIF block that states an orientation, which breaks its maker note.
    for frame in picture.frames:
        turn_upright(frame, picture)
    metadata = picture.frames[0].metadata
    picture.lost += [record.name for record in metadata.technical + metadata.remarks if record.name]
    options = {
        "icc_profile": metadata.profile,
        "exif": metadata.exif and exif.without_orientation(metadata.exif),
        "xmp": metadata.xmp,
        "duration": [max(round(frame.duration or 0), 1) for frame in picture.frames],
    }
    images = [image_of(with_depth(frame.pixels, np.uint8)) for frame in picture.frames]
    given = {name: value for name, value in options.items() if value}
    with warnings.catch_warnings(action="ignore"):  # on damaged EXIF, which the user was told of
        coded = _through_pillow(images, quality, subsampling, **given)
    return avif_tracks.with_plays(coded, picture.plays)


def _through_pillow(
    images: list[Image.Image], quality: int, subsampling: str, **options: Any
) -> bytes:
    images[0].save(
        coded := io.BytesIO(),
        "AVIF",
        save_all=True,
        append_images=images[1:],
        quality=quality,
        subsampling="4:0:0" if images[0].mode in ("L", "LA") else ":".join(subsampling),
        speed=_SPEED,
        max_threads=_THREADS,
        advanced={"alpha:lossless": "1"} if images[0].has_transparency_data else None,
        **options,
    )
    return coded.getvalue()


def _through_imagecodecs(pixels: Array, quality: int, subsampling: str, bits: int) -> bytes:
    layout = None
    if quality < _LOSSLESS:  # given one channel, imagecodecs would ignore the quality
        layout, pixels = "yuv400" if pixels.shape[2] < 3 else f"yuv{subsampling}", as_rgb(pixels)
    pixels = pixels[..., 0] if pixels.shape[2] == 1 else pixels
    return bytes(
        imagecodecs.avif_encode(
            np.ascontiguousarray(
                pixels if bits == 8 else samples.rescaled(pixels, 65535, 2**bits - 1)
            ),
            quality,
            speed=6 if quality == _LOSSLESS else _SPEED,
            bitspersample=bits,
            pixelformat=layout,
            primaries=_BT709,
            transfer=_SRGB_CURVE,
            numthreads=_THREADS,
        )
    )


CODEC = Codec(decode, encode)
