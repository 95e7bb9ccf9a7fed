"""Make a grainy photograph of any size, in the format that its name asks for.

    python benchmarks/make_photo.py WIDTH HEIGHT FILE [dull|good|hard] [QUALITY]

A good one needs none of --auto's options. A hard one is dim, backlit, noisy and hazy, and has a
colour cast.
"""

import math
import sys

import numpy as np
from PIL import Image
from skimage import data

_LARGEST_SHEET = (6000, 4000)
_GRAIN = 2.5


def photo(width: int, height: int, kind: str = "dull") -> np.ndarray:
    """Four enlarged photographs, with the grain that makes a camera's file slow to code."""
    sheet = _sheet(min(width, _LARGEST_SHEET[0]), min(height, _LARGEST_SHEET[1]))
    random = np.random.default_rng(0)
    grain = _GRAIN * random.standard_normal((*sheet.shape[:2], 1), np.float32)
    if kind == "dull":
        levels = 40 + np.float32(0.6) * sheet + grain
    elif kind == "good":
        levels = sheet + grain / 2
    elif kind == "hard":
        levels = _spoilt(sheet) + grain + _GRAIN * random.standard_normal(sheet.shape, np.float32)
    else:
        sys.exit(__doc__)
    pixels = levels.clip(0, 255).astype(np.uint8)
    repeats = math.ceil(height / pixels.shape[0]), math.ceil(width / pixels.shape[1]), 1
    return np.tile(pixels, repeats)[:height, :width]


def _sheet(width: int, height: int) -> np.ndarray:
    quarter = math.ceil(width / 2), math.ceil(height / 2)
    parts = [
        np.array(Image.fromarray(load()).resize(quarter, Image.Resampling.BICUBIC))
        for load in (data.astronaut, data.coffee, data.chelsea, data.rocket)
    ]
    return np.vstack([np.hstack(parts[:2]), np.hstack(parts[2:])])


def _spoilt(sheet: np.ndarray) -> np.ndarray:
    """A hazy upper half, over a lower half in deep shade, in dim green light."""
    levels = sheet.astype(np.float32)
    horizon = len(sheet) // 2
    levels[:horizon] = 150 + 0.25 * levels[:horizon]
    levels[horizon:] *= 0.2
    return levels * np.float32([0.3, 0.5, 0.4])


def save(pixels: np.ndarray, name: str, quality: int) -> None:
    if name.endswith(".heic"):
        import pillow_heif

        pillow_heif.register_heif_opener()
    options = {"compression": "tiff_lzw"} if name.endswith(".tif") else {"quality": quality}
    Image.fromarray(pixels).save(name, **options)


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    width, height, name = sys.argv[1:4]
    kind = sys.argv[4] if len(sys.argv) > 4 else "dull"
    quality = int(sys.argv[5]) if len(sys.argv) > 5 else 90
    save(photo(int(width), int(height), kind), name, quality)
