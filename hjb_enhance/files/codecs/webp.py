"""WebP. Stills go through imagecodecs, which needs least memory, and Pillow reads animations.

Animations are assembled here, since libwebp would merge similar frames.
"""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs

from hjb_enhance.arrays import Array
from hjb_enhance.files import samples
from hjb_enhance.files.codecs import Codec
from hjb_enhance.files.metadata import exif
from hjb_enhance.files.picture import (
    CREDENTIALS,
    TRUNCATED,
    Frame,
    Metadata,
    NativeBlock,
    Picture,
    SizeCheck,
    UnsupportedError,
    label_text,
)
from hjb_enhance.files.quality import choose_quality, sample_for_quality
from hjb_enhance.pixels.layout import as_rgb, colors_of, has_alpha
from hjb_enhance.pixels.strips import allowed_threads

# The flags of the VP8X chunk.
_HAS_ICC = 0x20
_HAS_ALPHA = 0x10
_HAS_EXIF = 0x08
_HAS_XMP = 0x04
_ANIMATED = 0x02
_NO_BLENDING = b"\x02"
_HEADER_BYTES, _FRAME_HEADER_BYTES = 12, 16
_CHUNK_START = struct.Struct("<4sI")
# libwebp's methods run from 0, the quickest, to 6. At equal size, method 3 gives the quality of the
# default, 4. Method 2 is over twice as fast, but loses about 1 dB on a picture from a WebP file.
_METHOD = 3
# Without loss, libwebp takes its quality to mean effort. This halves the time for the same size.
_LOSSLESS_EFFORT = 50
_PIXEL_CHUNKS = (b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANIM", b"ANMF")
# Some writers end the name with a zero.
_BLOCKS = {"profile": (b"ICCP",), "EXIF": (b"EXIF",), "XMP": (b"XMP ", b"XMP\0")}


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    data = stream.read()
    end = _CHUNK_START.size + _CHUNK_START.unpack_from(data)[1]
    if len(data) < end:
        raise UnsupportedError(TRUNCATED)
    chunks = list(_split(data[:end], _HEADER_BYTES))
    by_kind = dict(chunks)
    frame_chunks = [
        dict(_split(body, _FRAME_HEADER_BYTES)) for kind, body in chunks if kind == b"ANMF"
    ]
    width, height = _declared_size(*chunks[0])
    check_size(width * height * max(len(frame_chunks), 1))
    if frame_chunks:
        from PIL.WebPImagePlugin import WebPImageFile

        image = WebPImageFile(io.BytesIO(data))
        picture = Picture("WebP", samples.frames_of(image), plays=image.info.get("loop", 0))
    else:
        picture = Picture("WebP", [Frame(imagecodecs.webp_decode(data))])
    picture.lossy = any(b"VP8 " in kinds for kinds in (by_kind, *frame_chunks))
    picture.frames[0].metadata = _metadata(chunks, picture)
    if any(kinds.keys() - _PIXEL_CHUNKS for kinds in frame_chunks):
        picture.lose("the chunks inside its frames")
    if data[end:].strip(b"\0"):
        picture.lose("the data after the picture")
    first_colors = (frame_chunks[0] if frame_chunks else by_kind).get(b"VP8 ")
    # An animation's first frame need not cover the canvas, and then says nothing of its quality.
    if first_colors and _declared_size(b"VP8 ", first_colors) == (width, height):
        sample_for_quality(picture, len(first_colors))
    return picture


def _declared_size(kind: bytes, body: bytes) -> tuple[int, int]:
    """The width and height that a chunk declares. A file's first chunk has those of the canvas."""
    if kind == b"VP8X":  # extended: each less one, in 24 bits
        return int.from_bytes(body[4:7], "little") + 1, int.from_bytes(body[7:10], "little") + 1
    if kind == b"VP8L":  # lossless: each less one, in 14 bits
        both = int.from_bytes(body[1:5], "little")
        return both % 2**14 + 1, (both >> 14) % 2**14 + 1
    if kind == b"VP8 ":  # lossy: each in the low 14 bits of a word
        width, height = struct.unpack_from("<HH", body, 6)
        return width % 2**14, height % 2**14
    raise ValueError("it does not start with a picture")


def _metadata(chunks: list[tuple[bytes, bytes]], picture: Picture) -> Metadata:
    icc, tags, xmp = (
        picture.one_of([body for kind, body in chunks if kind in kinds], name)
        for name, kinds in _BLOCKS.items()
    )
    metadata = Metadata(icc, tags, xmp)
    # Some readers heed the orientation only with JPEG's prefix, and others only without it.
    if tags and tags.startswith(exif.PREFIX):
        metadata.technical.append(NativeBlock(b"EXIF", exif.PREFIX, ""))
    for kind, body in chunks:
        if kind == b"C2PA":
            picture.note(CREDENTIALS)
        elif kind == b"ANIM":  # its background colour is a hint that viewers ignore
            metadata.technical.append(NativeBlock(kind, body[:4], ""))
        elif not any(kind in kinds for kinds in (_PIXEL_CHUNKS, *_BLOCKS.values())):
            metadata.remarks.append(NativeBlock(kind, body, f"the {label_text(kind)} chunk"))
    return metadata


def encode(picture: Picture, stream: BinaryIO) -> None:
    quality = choose_quality(picture, "WebP", _compress_colors) if picture.lossy else None
    first = picture.frames[0]
    metadata, animated = first.metadata, len(picture.frames) > 1
    body = b"".join(_animation(picture, quality)) if animated else _compress(first.pixels, quality)
    features = {
        _HAS_ICC: metadata.icc,
        _HAS_ALPHA: has_alpha(first.pixels),
        _HAS_EXIF: metadata.exif,
        _HAS_XMP: metadata.xmp,
        _ANIMATED: animated,
    }
    flags = sum(flag for flag, present in features.items() if present)
    if flags or metadata.remarks:
        height, width = first.pixels.shape[:2]
        canvas = struct.pack("<I", flags) + _uint24s(width - 1, height - 1)
        body = _chunk(b"VP8X", canvas) + _chunk(b"ICCP", metadata.icc) + body
        prefix = metadata.technical_value(b"EXIF") or b""
        body += _chunk(b"EXIF", metadata.exif and prefix + metadata.exif)
        body += _chunk(b"XMP ", metadata.xmp)
        body += b"".join(_chunk(kind, value) for kind, value, _ in metadata.remarks)
    stream.write(_chunk(b"RIFF", b"WEBP" + body))


def _compress(pixels: Array, quality: int | None) -> bytes:
    """The chunks of one picture; lossless without a quality."""
    coded = imagecodecs.webp_encode(
        samples.with_plain_strides(as_rgb(pixels)),
        quality or _LOSSLESS_EFFORT,
        lossless=not quality,
        method=_METHOD,
        numthreads=allowed_threads(),
    )
    chunks = _split(coded, _HEADER_BYTES)
    return b"".join(_chunk(kind, body) for kind, body in chunks if kind != b"VP8X")


def _compress_colors(pixels: Array, quality: int) -> bytes:
    return _compress(colors_of(pixels), quality)


def _animation(picture: Picture, quality: int | None) -> Iterator[bytes]:
    background = picture.frames[0].metadata.technical_value(b"ANIM") or b""
    yield _chunk(b"ANIM", struct.pack("<4sH", background, min(picture.plays, 65535)))
    for frame, left, top, region in samples.changed_regions(picture.frames):
        height, width = region.shape[:2]
        header = _uint24s(left // 2, top // 2, width - 1, height - 1, round(frame.duration or 0))
        yield _chunk(b"ANMF", header + _NO_BLENDING + _compress(region, quality))


def _split(data: bytes, position: int) -> Iterator[tuple[bytes, bytes]]:
    """The kind and body of each chunk from `position` on. Bodies are padded to even sizes."""
    while position + _CHUNK_START.size <= len(data):
        kind, size = _CHUNK_START.unpack_from(data, position)
        start = position + _CHUNK_START.size
        yield kind, data[start : start + size]
        position = start + size + size % 2


def _chunk(kind: bytes, body: bytes | None) -> bytes:
    """Nothing, if there is no body."""
    if not body:
        return b""
    return _CHUNK_START.pack(kind, len(body)) + body + bytes(len(body) % 2)


def _uint24s(*values: int) -> bytes:
    return b"".join(value.to_bytes(3, "little") for value in values)


CODEC = Codec(decode, encode)
