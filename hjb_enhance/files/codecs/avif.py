"""AVIF. Pillow handles metadata and animation at 8 bits; imagecodecs, more bits and lossless."""

import io
import re
import struct
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image
from PIL.AvifImagePlugin import AvifImageFile

from hjb_enhance.arrays import Array
from hjb_enhance.files import profiles, samples
from hjb_enhance.files.metadata import exif
from hjb_enhance.files.picture import EXTRA_PICTURES, Metadata, Picture, SizeCheck
from hjb_enhance.files.quality import choose_quality, take_specimen
from hjb_enhance.pixels.layout import as_rgb, with_depth
from hjb_enhance.pixels.pillow_images import image_of

_LOSSLESS = 100
_BT709, _SRGB_CURVE, _IDENTITY_MATRIX = 1, 13, 0
# Fixed, so that a file's bytes do not depend on the machine.
_THREADS = 2
_LOCATION = struct.Struct(">6xII")


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    data = stream.read()
    head = _head(data)
    for size in re.findall(rb"\0\0\0\x14ispe\0{4}(.{8})", head, re.DOTALL):
        check_size(int.from_bytes(size[:4]) * int.from_bytes(size[4:]))
    image = AvifImageFile(io.BytesIO(data))
    check_size(image.width * image.height * image.n_frames)
    codes = re.search(rb"colrnclx(.{6})", head, re.DOTALL)
    primaries, transfer, matrix = struct.unpack(">3H", codes[1]) if codes else (2, 2, 2)
    wide_gamut = profiles.profile_for_codes(primaries, transfer)
    info = image.info
    metadata = Metadata(info.get("icc_profile") or wide_gamut, info.get("exif"), info.get("xmp"))
    picture = Picture("AVIF", samples.frames_of(image), lossy=matrix != _IDENTITY_MATRIX)
    picture.frames[0].metadata = metadata
    flags = data[data.index(b"av1C") + 6]
    picture.subsampling = {0b1100: "420", 0b1000: "422", 0: "444"}.get(flags & 0b1100)
    if flags & 0x40:
        picture.stored_bits, picture.data_bits = 12 if flags & 0x20 else 10, 16
        deep = samples.rescaled(imagecodecs.avif_decode(data), 2**picture.stored_bits - 1, 65535)
        deep = deep.reshape(len(picture.frames), image.height, image.width, -1)
        for frame, pixels in zip(picture.frames, deep, strict=True):
            frame.pixels = pixels
    if b"tmap" in head:
        picture.note(EXTRA_PICTURES)
    take_specimen(picture, len(data))
    return picture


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
    options = _metadata_options(first.metadata)
    if len(picture.frames) > 1 or (bits == 8 and quality < _LOSSLESS):
        if bits > 8 or not picture.lossy:
            picture.note("an AVIF animation is written with 8 bits a channel, and not losslessly")
        images = [image_of(with_depth(frame.pixels, np.uint8)) for frame in picture.frames]
        options["duration"] = [max(round(frame.duration or 0), 1) for frame in picture.frames]
        stream.write(_through_pillow(images, quality, subsampling, **options))
        return
    if bits > 8 and (picture.stored_bits or 16) > 12:
        picture.note("AVIF holds 12 bits a channel: the depth was reduced")
    stream.write(_with_metadata(compress(first.pixels, quality), first.pixels, options))


def _metadata_options(metadata: Metadata) -> dict[str, Any]:
    block = metadata.exif
    if block and metadata.orientation == 1:  # Pillow rebuilds any block that has the tag
        block = exif.without_orientation(block)
    options = {"icc_profile": metadata.icc, "exif": block, "xmp": metadata.xmp}
    return {name: value for name, value in options.items() if value}


def _through_pillow(
    images: list[Image.Image], quality: int, subsampling: str, **options: Any
) -> bytes:
    images[0].save(
        coded := io.BytesIO(),
        "AVIF",
        save_all=True,
        append_images=images[1:],
        quality=quality,
        subsampling="4:0:0" if images[0].mode == "L" else ":".join(subsampling),
        max_threads=_THREADS,
        advanced={"alpha:lossless": "1"} if images[0].has_transparency_data else None,
        **options,
    )
    return coded.getvalue()


def _through_imagecodecs(pixels: Array, quality: int, subsampling: str, bits: int) -> bytes:
    pixels = pixels[..., 0] if pixels.shape[2] == 1 else as_rgb(pixels)
    return bytes(
        imagecodecs.avif_encode(
            np.ascontiguousarray(
                pixels if bits == 8 else samples.rescaled(pixels, 65535, 2**bits - 1)
            ),
            quality,
            speed=6,
            bitspersample=bits,
            pixelformat=None if quality == _LOSSLESS else f"yuv{subsampling}",
            primaries=_BT709,
            transfer=_SRGB_CURVE,
            numthreads=_THREADS,
        )
    )


def _with_metadata(coded: bytes, pixels: Array, options: dict[str, Any]) -> bytes:
    """Put imagecodecs' picture into the container that Pillow writes for a blank one.

    Both come from libavif, so their boxes match in order and size: colour first, then any alpha.
    """
    if not options:
        return coded
    head = _head(coded)
    table = head.index(b"iloc") + 12
    items = int.from_bytes(head[table - 2 : table])
    mode = "L" if pixels.shape[2] == 1 else "RGB" if items == 1 else "RGBA"
    blank = Image.new(mode, pixels.shape[1::-1])
    shell = bytearray(_through_pillow([blank], 0, "444", speed=10, **options))
    shell[:40] = re.sub(rb"MA1[AB]", b"miaf", shell[:40])  # the blank's profile no longer applies
    shell_head = _head(bytes(shell))
    # A profile's own bytes could pass for a box.
    shell_head = shell_head.replace(icc := options.get("icc_profile", b"\0"), bytes(len(icc)))
    for pattern in (rb"av1C.{4}", rb"pixi\0{4}(?:\x01.|\x03...)"):
        old, new = (list(re.finditer(pattern, part, re.DOTALL)) for part in (shell_head, head))
        for place, box in zip(old, new, strict=True):
            shell[place.start() : place.end()] = box[0]
    matrix, new_matrix = shell_head.index(b"colrnclx") + 12, head.index(b"colrnclx") + 12
    shell[matrix : matrix + 3] = head[new_matrix : new_matrix + 3]
    payload, shell_table = b"", shell_head.index(b"iloc") + 12
    for row in range(0, items * _LOCATION.size, _LOCATION.size):
        start, size = _LOCATION.unpack_from(head, table + row)
        struct.pack_into(">II", shell, shell_table + row + 6, len(shell) + 8 + len(payload), size)
        payload += coded[start : start + size]
    return bytes(shell) + struct.pack(">I4s", 8 + len(payload), b"mdat") + payload


def _head(data: bytes) -> bytes:
    """The top-level boxes up to the end of `meta`, which describes the pictures."""
    position = 0
    while (size := int.from_bytes(data[position : position + 4])) >= 8:
        position += size
        if data[position - size + 4 : position - size + 8] == b"meta":
            break
    return data[:position]
