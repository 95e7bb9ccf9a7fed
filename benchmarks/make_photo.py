"""`make_photo.py WIDTH HEIGHT FILE`: a dull, grainy photograph of any size, at JPEG quality 90."""

import sys

import numpy as np
from PIL import Image
from skimage import data

_LARGEST_TILE = (6000, 4000)


def photo(width: int, height: int) -> np.ndarray:
    """Four enlarged photographs, with the grain that makes a camera's file slow to code."""
    size = [
        -(-min(side, most) // 2) for side, most in zip((width, height), _LARGEST_TILE, strict=True)
    ]
    parts = [
        np.array(Image.fromarray(load()).resize(size, Image.Resampling.BICUBIC))
        for load in (data.astronaut, data.coffee, data.chelsea, data.rocket)
    ]
    sheet = np.vstack([np.hstack(parts[:2]), np.hstack(parts[2:])])
    grain = np.random.default_rng(0).standard_normal((*sheet.shape[:2], 1), np.float32)
    dull = (40 + np.float32(0.6) * sheet + 2.5 * grain).astype(np.uint8)
    repeats = -(-height // len(dull)), -(-width // dull.shape[1]), 1
    return np.tile(dull, repeats)[:height, :width]


if __name__ == "__main__":
    Image.fromarray(photo(int(sys.argv[1]), int(sys.argv[2]))).save(sys.argv[3], quality=90)
