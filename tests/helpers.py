"""Test pictures, and readers that share no code with the package."""

import json
import shutil
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps
from skimage import data
from skimage.color import rgb2hsv

import hjb_enhance as hjb

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "hjb_enhance"]
ALPHAS = (2.0, 1.5, 1.3, 1.2, 1.15, 1.1, 1.08, 1.06, 1.04, 1.02)
_COFFEE = Image.fromarray(data.coffee())

pillow_heif.register_heif_opener()


def package_modules():
    """The path of each of the package's source files, by its dotted name."""
    modules = {}
    for path in sorted((ROOT / "hjb_enhance").rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        modules[name.removesuffix(".__init__")] = path
    return modules


def dull(width=96, height=64):
    """A faded photograph, as 8-bit RGB."""
    return (70 + 0.45 * np.array(_COFFEE.resize((width, height)))).astype(np.uint8)


def as_bytes(values):
    return np.rint(values).clip(0, 255).astype(np.uint8)


def with_alpha(colors):
    """Clear on the left, opaque on the right."""
    ramp = np.linspace(-0.3, 1.3, colors.shape[1]).clip(0, 1) * np.iinfo(colors.dtype).max
    return np.dstack([colors, np.tile(ramp.astype(colors.dtype), (len(colors), 1))])


def save(path, pixels=None, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(dull() if pixels is None else pixels).save(path, **options)
    return Path(path)


def load(path, mode=None):
    """As a viewer shows it."""
    with Image.open(path) as image:
        shown = ImageOps.exif_transpose(image)
    return np.array(shown.convert(mode) if mode else shown)


def gap(first, second):
    return np.abs(np.asarray(first, float) - second)


def with_one_map(frames):
    color_map = hjb.fit_series(list(frames))
    return np.array([color_map.apply(frame) for frame in frames])


def hue_gap(first, second):
    """In degrees."""
    old, new = (360 * rgb2hsv(picture)[..., 0] for picture in (first, second))
    return np.abs((new - old + 180) % 360 - 180)


def tool(*names):
    """The first of these programs that is installed; without any, the test is skipped."""
    found = next(filter(None, map(shutil.which, names)), None)
    return found or pytest.skip(f"needs {names[0]} on the PATH")


def call(program, *arguments):
    return subprocess.run([program, *map(str, arguments)], check=True, capture_output=True).stdout


@cache
def _imagemagick():
    """Other programs are called convert too."""
    program = tool("magick", "convert")
    answer = subprocess.run([program, "-version"], capture_output=True).stdout
    return program if b"Version: ImageMagick" in answer else pytest.skip("needs ImageMagick")


def magick(*arguments):
    return call(_imagemagick(), *arguments)


def load_deep(path, channels="rgb"):
    """16-bit samples as ImageMagick reads them, one pixel to a row."""
    raw = magick(path, "-depth", 16, "-endian", "LSB", f"{channels}:-")
    return np.frombuffer(raw, "<u2").reshape(-1, 1 if channels == "gray" else len(channels))


def tags(path, *options):
    return json.loads(call(tool("exiftool"), "-json", "-n", *options, path))[0]


def set_tags(path, *assignments):
    call(tool("exiftool"), "-overwrite_original", "-n", *assignments, path)


def rows_of(report):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(Path(report).read_text("utf-8"), parse_constant=refuse)["rows"]


def many_pictures(folder, count, size=(96, 64)):
    """No two alike."""
    base = dull(*size)
    return [
        save(Path(folder, f"{n:03}.jpg"), np.roll(base, n, axis=1) + n % 50) for n in range(count)
    ]


def contents(folder):
    files = (path for path in sorted(Path(folder).rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
