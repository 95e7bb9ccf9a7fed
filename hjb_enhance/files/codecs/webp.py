"""WebP, through Pillow. Animations are assembled here, since libwebp merges similar frames."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

from PIL.WebPImagePlugin import WebPImageFile

from hjb_enhance.arrays import Array
from hjb_enhance.files import samples
from hjb_enhance.files.codecs import Codec
from hjb_enhance.files.metadata import exif
from hjb_enhance.files.picture import (
    CREDENTIALS,
    TRUNCATED,
    Metadata,
    NativeBlock,
    Picture,
    SizeCheck,
    UnsupportedError,
    printable,
)
from hjb_enhance.files.quality import choose_quality, take_specimen
from hjb_enhance.pixels.layout import as_rgb, has_alpha
from hjb_enhance.pixels.pillow_images import image_of

_HAS_ICC, _HAS_ALPHA, _HAS_EXIF, _HAS_XMP, _ANIMATED = 0x20, 0x10, 0x08, 0x04, 0x02
_NO_BLENDING = b"\x02"
_HEADER, _FRAME_HEADER = 12, 16
_PIXEL_CHUNKS = (b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANIM", b"ANMF")
# Some writers end the name with a zero.
_BLOCKS = {"profile": (b"ICCP",), "EXIF": (b"EXIF",), "XMP": (b"XMP ", b"XMP\0")}


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    data = stream.read()
    if len(data) < (end := 8 + int.from_bytes(data[4:8], "little")):
        raise UnsupportedError(TRUNCATED)
    chunks = list(_split(data[:end], _HEADER))
    by_kind = dict(chunks)
    if canvas := by_kind.get(b"VP8X"):  # libwebp allocates the canvas as soon as it opens a file
        width, height = (int.from_bytes(canvas[at : at + 3], "little") + 1 for at in (4, 7))
        check_size(width * height)
    image = WebPImageFile(io.BytesIO(data))
    check_size(image.width * image.height * image.n_frames)
    picture = Picture("WebP", samples.frames_of(image), plays=image.info.get("loop", 0))
    inner = [dict(_split(body, _FRAME_HEADER)) for kind, body in chunks if kind == b"ANMF"]
    picture.lossy = any(b"VP8 " in kinds for kinds in (by_kind, *inner))
    picture.frames[0].metadata = _metadata(chunks, picture)
    if any(kinds.keys() - _PIXEL_CHUNKS for kinds in inner):
        picture.lose("the chunks inside its frames")
    if data[end:].strip(b"\0"):
        picture.lose("the data after the picture")
    if picture.lossy:
        take_specimen(picture, len(data))
    return picture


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
            metadata.remarks.append(NativeBlock(kind, body, f"the {printable(kind)} chunk"))
    return metadata


def encode(picture: Picture, stream: BinaryIO) -> None:
    quality = choose_quality(picture, "WebP", _compress) if picture.lossy else None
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
        canvas = struct.pack("<I", flags) + _triples(width - 1, height - 1)
        body = _chunk(b"VP8X", canvas) + _chunk(b"ICCP", metadata.icc) + body
        prefix = metadata.technical_value(b"EXIF") or b""
        body += _chunk(b"EXIF", metadata.exif and prefix + metadata.exif)
        body += _chunk(b"XMP ", metadata.xmp)
        body += b"".join(_chunk(kind, value) for kind, value, _ in metadata.remarks)
    stream.write(_chunk(b"RIFF", b"WEBP" + body))


def _compress(pixels: Array, quality: int | None) -> bytes:
    """The chunks of one picture; lossless without a quality."""
    options = {"quality": quality} if quality else {"lossless": True}
    image_of(as_rgb(pixels)).save(coded := io.BytesIO(), "WEBP", exact=True, **options)
    chunks = _split(coded.getvalue(), _HEADER)
    return b"".join(_chunk(kind, body) for kind, body in chunks if kind != b"VP8X")


def _animation(picture: Picture, quality: int | None) -> Iterator[bytes]:
    background = picture.frames[0].metadata.technical_value(b"ANIM") or b""
    yield _chunk(b"ANIM", struct.pack("<4sH", background, min(picture.plays, 65535)))
    for frame, left, top, region in samples.changed_regions(picture.frames):
        height, width = region.shape[:2]
        header = _triples(left // 2, top // 2, width - 1, height - 1, round(frame.duration or 0))
        yield _chunk(b"ANMF", header + _NO_BLENDING + _compress(region, quality))


def _split(data: bytes, position: int) -> Iterator[tuple[bytes, bytes]]:
    while position + 8 <= len(data):
        kind, size = struct.unpack_from("<4sI", data, position)
        yield kind, data[position + 8 : position + 8 + size]
        position += 8 + size + size % 2


def _chunk(kind: bytes, body: bytes | None) -> bytes:
    return struct.pack("<4sI", kind, len(body)) + body + bytes(len(body) % 2) if body else b""


def _triples(*values: int) -> bytes:
    return b"".join(value.to_bytes(3, "little") for value in values)


CODEC = Codec(decode, encode)
