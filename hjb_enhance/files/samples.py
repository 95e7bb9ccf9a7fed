"""Ways of storing samples that several formats share: odd depths, palettes and animation."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files.picture import Frame
from hjb_enhance.pixels.layout import full_scale
from hjb_enhance.pixels.strips import row_strips

if TYPE_CHECKING:
    from PIL.Image import Image


def rescaled(samples: Array, old_top: int, new_top: int) -> Array:
    """Samples in 0..old_top as 0..new_top, in the smallest type that holds them."""
    table = np.rint(np.arange(old_top + 1) * (new_top / old_top))
    table = table.astype(np.min_scalar_type(new_top))
    result = np.empty(samples.shape, table.dtype)
    # In strips, since `take` first widens its indices to 8 bytes each.
    for rows in row_strips(samples.shape):
        table.take(samples[rows], mode="clip", out=result[rows])
    return result


def with_plain_strides(pixels: Array) -> Array:
    """Contiguous, and with the usual stride even along an axis of one, as imagecodecs demands."""
    return pixels.ravel().reshape(pixels.shape)


def bits_of(frame: Frame) -> Array:
    """A bilevel frame as (H, W) booleans, set where it is white."""
    return frame.pixels[..., 0] > full_scale(frame.pixels.dtype) // 2


def palette_of(frame: Frame) -> Array | None:
    """The new palette, if each of the source's indices still stands for one colour."""
    if frame.indices is None:
        return None
    palette = np.zeros((int(frame.indices.max()) + 1, frame.pixels.shape[2]), frame.pixels.dtype)
    palette[frame.indices] = frame.pixels
    return palette if np.array_equal(palette[frame.indices], frame.pixels) else None


def changed_regions(frames: list[Frame]) -> Iterator[tuple[Frame, int, int, Array]]:
    """Each frame with the left, top and pixels of the box that differs from the one before.

    Offsets are even, as WebP needs; a repeated frame is one pixel.
    """
    previous = None
    for frame in frames:
        left = top = 0
        region = frame.pixels
        if previous is not None:
            changed = (region != previous).any(axis=-1)
            if not changed.any():
                changed[0, 0] = True
            rows = np.flatnonzero(changed.any(axis=1))
            columns = np.flatnonzero(changed.any(axis=0))
            left, top = int(columns[0]) // 2 * 2, int(rows[0]) // 2 * 2
            region = np.ascontiguousarray(region[top : rows[-1] + 1, left : columns[-1] + 1])
        yield frame, left, top, region
        previous = frame.pixels


def frames_of(image: "Image") -> list[Frame]:
    """Every frame that Pillow shows, composed, with the same channels in all."""
    from hjb_enhance.pixels.pillow_images import pixels_of

    count = getattr(image, "n_frames", 1)
    frames = []
    for number in range(count):
        image.seek(number)
        frame = Frame(pixels_of(image), bilevel=image.mode == "1")
        if count > 1:
            frame.duration = float(image.info.get("duration", 0))
        elif image.mode == "P":
            frame.indices = np.array(image)
        frames.append(frame)
    if len({frame.pixels.shape[2] for frame in frames}) > 1:
        for frame in frames:
            frame.pixels = np.array(image_in_mode(frame.pixels, "RGBA"))
    return frames


def image_in_mode(pixels: Array, mode: str) -> "Image":
    from hjb_enhance.pixels.pillow_images import image_of

    return image_of(pixels).convert(mode)


def indexed_image(indices: Array, palette: Array) -> "Image":
    """A Pillow image from indices and an (n, 3|4) palette."""
    from PIL import Image

    image = Image.fromarray(np.ascontiguousarray(indices, np.uint8))
    image.putpalette(palette.tobytes(), "RGBA" if palette.shape[1] == 4 else "RGB")
    return image
