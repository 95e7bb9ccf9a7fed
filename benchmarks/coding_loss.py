"""How much our quicker encoder settings cost, in dB of PSNR at equal file size.

    python benchmarks/coding_loss.py EXACT.png OURS.webp|.avif|.heic

EXACT is the enhanced picture without loss. Prints two losses: against ImageMagick, and against the
default settings of the library that we use. A negative one is a gain.
"""

import math
import shutil
import subprocess
import sys
import tempfile
from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pillow_heif
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

_QUALITIES = (10, 20, 30, 40, 50, 55, 60, 65, 70, 75, 80, 85, 90, 93, 96, 99)

Encoder = Callable[[Path, Path, int], None]


def imagemagick(source: Path, destination: Path, quality: int) -> None:
    program = shutil.which("magick") or "convert"
    subprocess.run([program, source, "-quality", str(quality), destination], check=True)


def library_defaults(source: Path, destination: Path, quality: int) -> None:
    Image.open(source).save(destination, quality=quality)


def psnr(exact: Path, coded: Path) -> float:
    true, read = (np.asarray(Image.open(path).convert("RGB")) for path in (exact, coded))
    return peak_signal_noise_ratio(true, read)


def loss_at_equal_size(exact: Path, ours: Path, encode: Encoder) -> float:
    """The peer's PSNR is interpolated between its two files that are nearest ours in size."""

    @cache
    def log_size_and_psnr(quality: int) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as scratch:
            theirs = Path(scratch, ours.name)
            encode(exact, theirs, quality)
            return math.log(theirs.stat().st_size), psnr(exact, theirs)

    our_size = math.log(ours.stat().st_size)
    above = bisect_left(
        _QUALITIES, our_size, 1, len(_QUALITIES) - 1, key=lambda q: log_size_and_psnr(q)[0]
    )
    sizes, psnrs = zip(*map(log_size_and_psnr, _QUALITIES[above - 1 : above + 1]), strict=True)
    their_psnr = np.interp(our_size, sizes, psnrs, left=math.nan, right=math.nan)
    return float(their_psnr) - psnr(exact, ours)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    pillow_heif.register_heif_opener()
    exact, ours = map(Path, sys.argv[1:])
    print(*(loss_at_equal_size(exact, ours, peer) for peer in (imagemagick, library_defaults)))
