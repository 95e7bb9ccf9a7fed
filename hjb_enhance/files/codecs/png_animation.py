"""Compose an animated PNG's frames as its specification says. Pillow and imagecodecs do not."""

import struct
from collections.abc import Iterator

import imagecodecs
import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files.codecs import png_chunks
from hjb_enhance.files.codecs.png_chunks import Chunk
from hjb_enhance.files.picture import Frame
from hjb_enhance.pixels.layout import colors_of, full_scale, has_alpha, store_planes, to_planes

_CLEAR, _RESTORE, _OVER = 1, 2, 1


def composed_frames(chunks: list[Chunk]) -> list[Frame]:
    """The poster first, if there is one."""
    header = chunks[0][1]
    width, height = struct.unpack_from(">II", header)
    shared = [chunk for chunk in chunks if chunk[0] in (b"PLTE", b"tRNS")]
    frames, canvas, had_alpha = [], None, False
    for control, data in _coded_frames(chunks):
        size = control[4:12] if control else header[:8]
        left, top, delay, per_second, disposal, blend = struct.unpack(
            ">12xIIHHBB", control or bytes(26)
        )
        right, bottom = left + int.from_bytes(size[:4]), top + int.from_bytes(size[4:])
        if right > width or bottom > height:
            raise ValueError("a frame lies outside the picture")
        still = png_chunks.join([(b"IHDR", size + header[8:]), *shared, (b"IDAT", data)])
        pixels = np.atleast_3d(imagecodecs.png_decode(still))
        if not (had_alpha := has_alpha(pixels)):
            pixels = np.dstack([pixels, np.full_like(pixels[..., 0], full_scale(pixels.dtype))])
        if not control:
            frames.append(Frame(pixels))
            continue
        if canvas is None:
            canvas = np.zeros((height, width, pixels.shape[2]), pixels.dtype)
        region = canvas[top:bottom, left:right]
        before = region.copy()
        region[:] = _over(pixels, region) if blend == _OVER else pixels
        frames.append(Frame(canvas.copy(), duration=1000 * delay / (per_second or 100)))
        if disposal in (_CLEAR, _RESTORE):
            region[:] = 0 if disposal == _CLEAR else before
    if not had_alpha and all(frame.pixels[..., -1].all() for frame in frames):
        for frame in frames:
            frame.pixels = colors_of(frame.pixels).copy()
    return frames


def _coded_frames(chunks: list[Chunk]) -> Iterator[tuple[bytes | None, bytes]]:
    """Each frame's control chunk, which a poster lacks, and its data."""
    control: bytes | None = None
    pieces: list[bytes] = []
    for kind, body in (*chunks, (b"fcTL", b"")):
        if kind == b"fcTL":
            if control or pieces:
                yield control, b"".join(pieces)
            control, pieces = body, []
        elif kind in (b"IDAT", b"fdAT"):
            pieces.append(body if kind == b"IDAT" else body[4:])


def _over(front: Array, back: Array) -> Array:
    near, far = to_planes(front), to_planes(back)
    showing = far[-1] * (1 - near[-1])
    alpha = near[-1] + showing
    colors = (near[:-1] * near[-1] + far[:-1] * showing) / np.maximum(alpha, 1e-12)
    store_planes(np.concatenate([colors, alpha[None]]), result := np.empty_like(front))
    return result
