"""The finished picture of a Photoshop document, PSD or PSB. Its layers are not read.

Pillow reads only 8 bits, and takes any fourth channel for transparency.
"""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import imagecodecs
import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import ink
from hjb_enhance.files.metadata import photoshop
from hjb_enhance.files.picture import (
    TRUNCATED,
    Frame,
    Metadata,
    Picture,
    SizeCheck,
    UnsupportedError,
)
from hjb_enhance.pixels.layout import store_planes, to_planes
from hjb_enhance.pixels.strips import row_strips

SIGNATURES = (b"8BPS\0\1", b"8BPS\0\2")
# Colour modes.
_BITMAP = 0
_GREY = 1
_INDEXED = 2
_RGB = 3
_CMYK = 4
_MULTICHANNEL = 7
_DUOTONE = 8
_LAB = 9
_COLOR_CHANNELS = {_BITMAP: 1, _GREY: 1, _INDEXED: 1, _RGB: 3, _CMYK: 4, _DUOTONE: 1}
_UNCOMPRESSED, _PACKBITS = 0, 1
# Image resources.
_RESOLUTION = 0x03ED
_IPTC = 0x0404
_ICC = 0x040F
_CLEAR_INDEX = 0x0417
_VERSION_INFO, _EXIF, _XMP = 0x0421, 0x0422, 0x0424
_HAS_FINISHED_PICTURE = slice(4, 5)  # a flag in the version info
_DEEP_LAYERS, _MERGED_TRANSPARENCY = b"Lr16", (b"Mtrn", b"Mt16")
# In a PSB, these blocks state their length in 8 bytes.
_LONG_BLOCKS = (
    *(b"LMsk", b"Lr16", b"Lr32", b"Layr", b"Mt16", b"Mt32", b"Mtrn"),
    *(b"Alph", b"FMsk", b"lnk2", b"FEid", b"FXid", b"PxSD"),
)


class _Header(NamedTuple):
    version: int
    """1 for PSD; 2 for PSB, in which lengths take twice the bytes."""
    channels: int
    height: int
    width: int
    bits: int
    mode: int


def decode(stream: BinaryIO, check_size: SizeCheck) -> Picture:
    header = _Header(*struct.unpack(">4xH6xHIIHH", _read_exactly(stream, 26)))
    _check_supported(header)
    check_size(header.width * header.height)
    palette = _read_exactly(stream, _read_number(stream, 4))
    resources = dict(_resources(_read_exactly(stream, _read_number(stream, 4))))
    if resources.get(_VERSION_INFO, b"")[_HAS_FINISHED_PICTURE] == b"\0":  # only a placeholder
        raise UnsupportedError("it holds no finished picture; save it with Maximize Compatibility")
    colors = _COLOR_CHANNELS[header.mode]
    has_alpha = _skip_layers(stream, header.version) and header.channels > colors
    used_channels = colors + 1 if has_alpha else colors
    stored = _read_channels(stream, header, used_channels)

    picture = Picture("PSD", [])
    picture.note("only its finished picture was read; any layers were left out")
    picture.lose(photoshop.NAME)
    if header.channels > used_channels:
        picture.note("its saved selections and spot colours were left out")
    if header.mode == _DUOTONE:
        picture.note("its duotone was read as grey")
    if header.mode == _BITMAP:
        frame = Frame((1 - stored[..., :1]) * 255, bilevel=True)
    elif header.mode == _INDEXED:
        frame = _indexed_frame(stored[..., 0], palette, resources.get(_CLEAR_INDEX))
    elif header.mode == _CMYK:
        # Inks are stored inverted. Transparent parts are left as white paper.
        inks = ~stored[..., :colors]
        frame = Frame(ink.ink_to_rgb(inks), ink=inks)
    else:
        if has_alpha:
            _remove_white_matte(stored)
        frame = Frame(stored)
    frame.metadata = _metadata(resources)
    picture.frames.append(frame)
    return picture


def _check_supported(header: _Header) -> None:
    if header.mode not in _COLOR_CHANNELS:
        mode = {_LAB: "Lab", _MULTICHANNEL: "multichannel"}.get(header.mode, "an unknown")
        raise UnsupportedError(f"PSD in {mode} mode is not supported; convert it to RGB")
    if header.bits not in {_BITMAP: (1,), _INDEXED: (8,)}.get(header.mode, (8, 16)):
        raise UnsupportedError(f"{header.bits}-bit PSD is not supported; convert it to 16 bits")
    if header.channels < _COLOR_CHANNELS[header.mode] or not (header.width and header.height):
        raise UnsupportedError(TRUNCATED)


def _resources(section: bytes) -> Iterator[tuple[int, bytes]]:
    """Each has a signature, a number, a name and a body. The last two are padded to even sizes."""
    position = 0
    while position + 12 <= len(section):
        number, name_length = struct.unpack_from(">4xHB", section, position)
        padded_name = (1 + name_length + 1) // 2 * 2
        start = position + 6 + padded_name + 4
        size = int.from_bytes(section[start - 4 : start])
        yield number, section[start : start + size]
        position = start + size + size % 2


def _skip_layers(stream: BinaryIO, version: int) -> bool:
    """Pass over the layers. Returns whether the channel after the colours is transparency.

    A negative count of layers says that it is. Otherwise it is a saved selection.
    """
    length_bytes = 4 * version
    end = _read_number(stream, length_bytes) + stream.tell()
    is_transparent = False
    if stream.tell() < end:
        layers_length = _read_number(stream, length_bytes)
        is_transparent = _skip_layer_list(stream, layers_length)
    if stream.tell() + 4 <= end:
        stream.seek(_read_number(stream, 4), io.SEEK_CUR)  # the global mask
    # A 16-bit document has its layers in one of the blocks that follow.
    while stream.tell() + 12 <= end and stream.read(4) in (b"8BIM", b"8B64"):
        kind = stream.read(4)
        length = _read_number(stream, length_bytes if kind in _LONG_BLOCKS else 4)
        has_negative_count = _skip_layer_list(stream, length + -length % 4)
        is_transparent |= kind in _MERGED_TRANSPARENCY
        is_transparent |= kind == _DEEP_LAYERS and has_negative_count
    stream.seek(end)
    return is_transparent


def _skip_layer_list(stream: BinaryIO, length: int) -> bool:
    """Pass over `length` bytes. Returns whether they start with a negative number."""
    end = stream.tell() + length
    count = int.from_bytes(stream.read(min(length, 2)), signed=True)
    stream.seek(end)
    return count < 0


def _read_channels(stream: BinaryIO, header: _Header, count: int) -> Array:
    """The first `count` channels, as (H, W, count)."""
    row_bytes = (header.width * header.bits + 7) // 8
    compression = _read_number(stream, 2)
    if compression == _PACKBITS:  # a table of every row's packed size comes first
        entry = np.dtype(f">u{2 * header.version}")
        table = _read_exactly(stream, header.channels * header.height * entry.itemsize)
        sizes = np.frombuffer(table, entry).reshape(header.channels, -1).sum(axis=1).tolist()
    elif compression == _UNCOMPRESSED:
        sizes = [header.height * row_bytes] * header.channels
    else:
        raise UnsupportedError("this PSD's compression is not supported; save it again")
    dtype = np.dtype(np.uint16 if header.bits == 16 else np.uint8)
    stored = np.empty((header.height, header.width, count), dtype)
    for channel in range(count):
        data = _read_exactly(stream, sizes[channel])
        if compression == _PACKBITS:
            data = imagecodecs.packbits_decode(data)
        rows = np.frombuffer(data, dtype.newbyteorder(">")).reshape(header.height, -1)
        if header.bits == 1:
            rows = np.unpackbits(rows, axis=1, count=header.width)
        stored[..., channel] = rows
    return stored


def _indexed_frame(indices: Array, palette: bytes, clear_index: bytes | None) -> Frame:
    colors = np.frombuffer(palette, np.uint8).reshape(3, -1).T
    if clear_index:
        is_opaque = np.arange(len(colors)) != int.from_bytes(clear_index)
        colors = np.column_stack([colors, np.where(is_opaque, 255, 0).astype(np.uint8)])
    return Frame(colors[indices])


def _remove_white_matte(pixels: Array) -> None:
    """Photoshop stores transparent colours as they look on white. Undo that, in place."""
    for rows in row_strips(pixels.shape):
        planes = to_planes(pixels[rows])
        colors, alpha = planes[:-1], planes[-1]
        store_planes(1 - (1 - colors) / np.maximum(alpha, 1e-9), pixels[rows, :, :-1])


def _metadata(resources: dict[int, bytes]) -> Metadata:
    icc, tags, xmp, iptc = map(resources.get, (_ICC, _EXIF, _XMP, _IPTC))
    metadata = Metadata(icc=icc, exif=tags, xmp=xmp, iptc=iptc)
    if len(resolution := resources.get(_RESOLUTION, b"")) == 16:
        x, y = struct.unpack(">I4xI4x", resolution)  # pixels an inch, in 16.16 fixed point
        metadata.dpi = (x / 65536, y / 65536) if x and y else None
    return metadata


def _read_number(stream: BinaryIO, size: int) -> int:
    return int.from_bytes(_read_exactly(stream, size))


def _read_exactly(stream: BinaryIO, size: int) -> bytes:
    """Checks first, since a damaged length could ask for any amount of memory."""
    start = stream.tell()
    if start + size > stream.seek(0, io.SEEK_END):
        raise UnsupportedError(TRUNCATED)
    stream.seek(start)
    return stream.read(size)
