"""Whether a file is plainly an enhanced version of a picture, and so may be replaced unasked."""

import re
from pathlib import Path

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.errors import HJBError
from hjb_enhance.files.read import read_picture
from hjb_enhance.pixels.layout import flattened, to_planes

_DATE = re.compile(rb"\d{4}:\d\d:\d\d \d\d:\d\d:\d\d")
_SIDE, _BLOCK = 64, 4
# The share of edges that run the same way. Unrelated pictures have half.
_LEAST_AGREEMENT = 0.97


def is_version_of(source: Path, other: Path, max_pixels: int) -> bool:
    """It is no older, was taken at no other time, and has the same size and the same edges."""
    try:
        if other.stat().st_mtime_ns < source.stat().st_mtime_ns:
            return False
        (shape, dates, steps), (new_shape, new_dates, new_steps) = (
            _traits(path, max_pixels) for path in (source, other)
        )
    except (HJBError, OSError):
        return False
    if shape != new_shape or not new_dates <= dates:
        return False
    weights = np.abs(steps * new_steps) ** 0.5
    return bool(weights[steps * new_steps > 0].sum() > _LEAST_AGREEMENT * weights.sum())


def _traits(path: Path, max_pixels: int) -> tuple[tuple[int, ...], set[bytes], Array]:
    """The size as shown, the dates in EXIF, and the steps of brightness across a coarse grid."""
    frame = read_picture(path, max_pixels).frames[0]
    shown = frame.shown
    rows, columns = (np.linspace(0, n - 1, _SIDE * _BLOCK).astype(int) for n in shown.shape[:2])
    grey = to_planes(flattened(shown[np.ix_(rows, columns)])).mean(axis=0)
    coarse = grey.reshape(_SIDE, _BLOCK, _SIDE, _BLOCK).mean(axis=(1, 3))
    steps = np.concatenate([np.diff(coarse, axis=axis).ravel() for axis in (0, 1)])
    return shown.shape[:2], set(_DATE.findall(frame.metadata.exif or b"")), steps
