"""Compose an animated PNG's frames as its specification says. Pillow and imagecodecs do not."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import imagecodecs
import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files.codecs import png_chunks
from hjb_enhance.files.codecs.png_chunks import Chunk
from hjb_enhance.files.picture import Frame
from hjb_enhance.pixels.layout import colors_of, full_scale, has_alpha, store_planes, to_planes

_DISPOSE_CLEAR, _DISPOSE_RESTORE = 1, 2
_BLEND_OVER = 1


class _Control(NamedTuple):
    """The fields of a frame's fcTL chunk. The defaults describe a poster, which has none."""

    width: int
    height: int
    left: int = 0
    top: int = 0
    delay: int = 0
    delay_units_per_second: int = 0
    """0 stands for 100."""
    disposal: int = 0
    blend: int = 0


def composed_frames(chunks: list[Chunk]) -> list[Frame]:
    """Every frame as it is shown, after the poster if there is one."""
    header = chunks[0][1]
    width, height = struct.unpack_from(">II", header)
    shared = [chunk for chunk in chunks if chunk[0] in (b"PLTE", b"tRNS")]
    frames, canvas, had_alpha = [], None, False
    for control_chunk, data in _coded_frames(chunks):
        control = _Control(width, height)
        if control_chunk:
            control = _Control(*struct.unpack(">4x4I2H2B", control_chunk))
        right, bottom = control.left + control.width, control.top + control.height
        if right > width or bottom > height:
            raise ValueError("a frame lies outside the picture")
        size = struct.pack(">II", control.width, control.height)
        still = png_chunks.join([(b"IHDR", size + header[len(size) :]), *shared, (b"IDAT", data)])
        pixels = np.atleast_3d(imagecodecs.png_decode(still))
        had_alpha = has_alpha(pixels)
        if not had_alpha:
            pixels = np.dstack([pixels, np.full_like(pixels[..., 0], full_scale(pixels.dtype))])
        if not control_chunk:
            frames.append(Frame(pixels))
            continue
        if canvas is None:
            canvas = np.zeros((height, width, pixels.shape[2]), pixels.dtype)
        region = canvas[control.top : bottom, control.left : right]
        before = region.copy()
        region[:] = _over(pixels, region) if control.blend == _BLEND_OVER else pixels
        milliseconds = 1000 * control.delay / (control.delay_units_per_second or 100)
        frames.append(Frame(canvas.copy(), duration=milliseconds))
        if control.disposal == _DISPOSE_CLEAR:
            region[:] = 0
        elif control.disposal == _DISPOSE_RESTORE:
            region[:] = before
    if not had_alpha and all(frame.pixels[..., -1].all() for frame in frames):
        for frame in frames:
            frame.pixels = colors_of(frame.pixels).copy()
    return frames


def _coded_frames(chunks: list[Chunk]) -> Iterator[tuple[bytes | None, bytes]]:
    """Each frame's control chunk, which a poster lacks, and its data."""
    control: bytes | None = None
    pieces: list[bytes] = []
    for kind, body in (*chunks, (b"fcTL", b"")):  # one more, to close the last frame
        if kind == b"fcTL":
            if control or pieces:
                yield control, b"".join(pieces)
            control, pieces = body, []
        elif kind == b"IDAT":
            pieces.append(body)
        elif kind == b"fdAT":
            pieces.append(body[4:])  # after its sequence number


def _over(front: Array, back: Array) -> Array:
    """Porter and Duff's "over", for colours that are not premultiplied."""
    near, far = to_planes(front), to_planes(back)
    showing = far[-1] * (1 - near[-1])
    alpha = near[-1] + showing
    colors = (near[:-1] * near[-1] + far[:-1] * showing) / np.maximum(alpha, 1e-12)
    result = np.empty_like(front)
    store_planes(np.concatenate([colors, alpha[None]]), result)
    return result
