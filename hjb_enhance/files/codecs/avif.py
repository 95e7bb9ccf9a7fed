"""AVIF's pictures, through imagecodecs and `avif_pillow`. `heif` has the container."""

from typing import BinaryIO, NamedTuple

import imagecodecs
import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import samples
from hjb_enhance.files.codecs import (
    Codec,
    avif_pillow,
    avif_tracks,
    heif,
    heif_attachments,
    heif_items,
    heif_metadata,
)
from hjb_enhance.files.codecs.heif_items import Item, Items
from hjb_enhance.files.picture import Cicp, Metadata, Picture, SizeCheck
from hjb_enhance.files.quality import choose_quality, sample_for_quality
from hjb_enhance.pixels.layout import as_rgb, colors_of
from hjb_enhance.pixels.strips import allowed_threads

_LOSSLESS = 100
# From speed 7 on, libaom no longer searches for the best block sizes. On a picture from an AVIF
# file that loses 1 to 3 dB at the same size, since it misses the blocks that the source had.
_STILL_SPEED, _ANIMATION_SPEED = 6, 8
_SUBSAMPLINGS = {0b11: "420", 0b10: "422", 0b00: "444"}


class _Coding(NamedTuple):
    """What an `av1C` property says."""

    bits: int
    is_grey: bool
    subsampling: str | None


def _coding_of(item: Item) -> _Coding:
    bodies = (part.find(b"av1C") for part in heif_items.with_parts([item]))
    if not (body := next(filter(None, bodies), None)):
        raise ValueError("it holds no picture")
    flags = body[2]
    is_deep, is_twelve_bit, is_grey = (bool(flags & bit) for bit in (0x40, 0x20, 0x10))
    bits = (12 if is_twelve_bit else 10) if is_deep else 8
    return _Coding(bits, is_grey, _SUBSAMPLINGS.get(flags >> 2 & 0b11))


def _threads() -> int:
    """At least two threads: libaom's output is the same for any number but 1."""
    return max(allowed_threads(), 2)


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    data = stream.read()
    items = heif_items.parse(data)
    heif.check_sizes(items, check_size)
    track = avif_tracks.as_item(data)
    if not (main := track or heif.main_item(items)):
        raise ValueError("it holds no picture")
    coding = _coding_of(main)
    picture = Picture("AVIF", [], subsampling=coding.subsampling)
    if coding.bits > 8:
        picture.stored_bits, picture.data_bits = coding.bits, 16
    if track:
        _read_animation(data, items, track, picture, check_size)
    else:
        heif.read_stills(data, items, picture, _decode_still)
    if coding.is_grey and picture.lossy and picture.quality_sample and not track:
        # Nothing marks lossless grey, but it is as large as lossless coding makes it.
        pixels, spent = picture.quality_sample
        codes = heif_metadata.codes_for(picture.frames[0].metadata)
        exact = _encode_still(colors_of(pixels), _LOSSLESS, "400", coding.bits, codes)
        assert exact.primary
        picture.lossy = spent < 0.9 * len(heif.coded_colors(exact.primary))
    return picture


def _decode_still(file: bytes, item: Item) -> Array:
    bits = _coding_of(item).bits
    try:
        return np.atleast_3d(_decoded(file, bits))
    except imagecodecs.AvifError:
        if bits > 8:
            raise
    # Pillow forgives more in the container, as viewers do.
    return samples.frames_of(avif_pillow.open_image(file))[0].pixels


def _decoded(file: bytes, bits: int) -> Array:
    pixels = imagecodecs.avif_decode(file, numthreads=_threads())
    return samples.rescaled(pixels, 2**bits - 1, 65535) if bits > 8 else pixels


def _read_animation(
    data: bytes, items: Items, track: Item, picture: Picture, check_size: SizeCheck
) -> None:
    coding = _coding_of(track)
    image = avif_pillow.open_image(data)
    check_size(image.width * image.height * image.n_frames)
    picture.frames = samples.frames_of(image)
    if coding.bits > 8:  # Pillow gave the timing, but only 8 bits
        shape = len(picture.frames), image.height, image.width, -1
        deep = _decoded(data, coding.bits).reshape(shape)
        for frame, pixels in zip(picture.frames, deep, strict=True):
            frame.pixels = pixels
    # The still picture that stands in for an animation has its tags.
    main = items.primary or track
    picture.frames[0].metadata = heif_metadata.read_metadata(items, main, picture, coding.is_grey)
    heif.crop(picture.frames, main, picture)
    picture.lossy = heif_metadata.is_lossy(main)
    picture.plays = avif_tracks.plays_of(data)
    picture.lost += avif_tracks.unread_parts(data, has_items=items.primary is not None)
    picture.attachments = heif_attachments.read(data, items, [main], picture)
    if first_frame := heif.coded_colors(main):
        sample_for_quality(picture, len(first_frame))


def encode(picture: Picture, stream: BinaryIO) -> None:
    main = picture.frames[0]
    subsampling = picture.subsampling if picture.subsampling in ("420", "422") else "444"
    source_bits = picture.stored_bits or 16
    deep_bits = 10 if source_bits <= 10 else 12

    def encode_still(pixels: Array, quality: int, metadata: Metadata) -> Items:
        bits = 8 if pixels.dtype == np.uint8 else deep_bits
        return _encode_still(pixels, quality, subsampling, bits, heif_metadata.codes_for(metadata))

    def trial(pixels: Array, quality: int) -> bytes:
        items = encode_still(colors_of(pixels), quality, main.metadata)
        assert items.primary
        return heif.coded_colors(items.primary)

    quality = choose_quality(picture, "AVIF", trial) if picture.lossy else _LOSSLESS
    is_deep = main.pixels.dtype != np.uint8
    if picture.is_animated:
        if is_deep or not picture.lossy:
            picture.note("an AVIF animation is written with 8 bits a channel, and not losslessly")
        options = {"quality": quality, "speed": _ANIMATION_SPEED, "max_threads": _threads()}
        stream.write(avif_pillow.encode_animation(picture, subsampling, options))
        return
    if is_deep and source_bits > 12:
        picture.note("AVIF holds 12 bits a channel: the depth was reduced")
    heif.write_stills(
        picture, lambda pixels, metadata: encode_still(pixels, quality, metadata), stream
    )


def _encode_still(pixels: Array, quality: int, subsampling: str, bits: int, codes: Cicp) -> Items:
    """Alpha is coded losslessly, whatever the quality."""
    if quality < _LOSSLESS and bits == 8 and avif_pillow.can_encode_still(codes):
        options = {"quality": quality, "speed": _STILL_SPEED, "max_threads": _threads()}
        coded = avif_pillow.encode_still(pixels, subsampling, codes, options)
    else:
        coded = _through_imagecodecs(pixels, quality, subsampling, bits, codes)
    return heif_items.parse(coded)


def _through_imagecodecs(
    pixels: Array, quality: int, subsampling: str, bits: int, codes: Cicp
) -> bytes:
    """It can code any still, but takes twice as long as Pillow with its options for libaom."""
    options: dict[str, object] = {}
    if quality < _LOSSLESS:
        options = {
            "pixelformat": "yuv400" if pixels.shape[2] < 3 else f"yuv{subsampling}",
            "matrix": heif_metadata.lossy_matrix(codes),
        }
        pixels = as_rgb(pixels)  # given one channel, imagecodecs would ignore the quality
    if pixels.shape[2] == 1:
        pixels = pixels[..., 0]
    if bits > 8:
        pixels = samples.rescaled(pixels, 65535, 2**bits - 1)
    coded = imagecodecs.avif_encode(
        np.ascontiguousarray(pixels),
        quality,
        speed=_STILL_SPEED,
        bitspersample=bits,
        primaries=codes.primaries,
        transfer=codes.transfer,
        numthreads=_threads(),
        **options,
    )
    return bytes(coded)


CODEC = Codec(decode, encode)
