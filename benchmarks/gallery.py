"""Redraw the pictures in docs/images from the sample images."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from methods import METHODS
from PIL import Image, ImageDraw, ImageFont, ImageOps

ROOT = Path(__file__).parents[1]
IMAGES = ROOT / "docs/images"
_GAP, _CAPTION = 6, 28


def sample(name: str) -> np.ndarray:
    return np.array(Image.open(ROOT / "sample_images" / name).convert("RGB"))


def sheet(rows: list[list[tuple[np.ndarray, str]]], size: tuple[int, int], name: str) -> None:
    """Each cell is a picture and the method to show on it."""
    across, down = size[0] + _GAP, size[1] + _CAPTION
    page = Image.new("RGB", (across * len(rows[0]) - _GAP, down * len(rows)), "white")
    for row, cells in enumerate(rows):
        for column, (source, method) in enumerate(cells):
            result = Image.fromarray(METHODS[method](source))
            left, top = column * across, row * down
            page.paste(ImageOps.fit(result, size, centering=(0.5, 0.1)), (left, top + _CAPTION))
            middle = left + size[0] / 2, top + _CAPTION / 2
            ImageDraw.Draw(page).text(middle, method, "black", ImageFont.load_default(15), "mm")
    page.save(IMAGES / name, quality=86)


def spoilt(
    name: str, gain: np.ndarray | tuple[float, ...], veil: np.ndarray | int = 0
) -> np.ndarray:
    return np.rint(sample(name) * gain + veil).clip(0, 255).astype(np.uint8)


def half_shaded() -> np.ndarray:
    rightward = np.linspace(0, 1, sample("cat.jpg").shape[1])[:, None]
    return spoilt("cat.jpg", np.interp(rightward, (0.3, 0.6), (1.3, 0.22)))


def hazy() -> np.ndarray:
    veil = np.linspace(0.8, 0.1, len(sample("rocket.jpg")))[:, None, None]
    return spoilt("rocket.jpg", 1 - veil, 215 * veil)


def under_tungsten() -> np.ndarray:
    return spoilt("astronaut-dark.jpg", (3.6, 2.9, 2.0))


def dark_and_noisy() -> np.ndarray:
    """A part of the picture, so that its noise shows at the size of the sheet."""
    noise = np.random.default_rng(0).normal(0, 1.6, sample("astronaut-dark.jpg").shape)
    return spoilt("astronaut-dark.jpg", (0.5, 0.5, 0.5), noise)[:260, 50:440]


def option_rows() -> list[list[tuple[np.ndarray, str]]]:
    """Each option on a fault that it is for, beside the peer that people use for that."""
    cases = [
        (half_shaded(), "--local 1", "OpenCV CLAHE"),
        (hazy(), "--detail 1", "OpenCV CLAHE"),
        (sample("handwriting.png"), "--detail 1", "OpenCV CLAHE"),
        (under_tungsten(), "--white-balance", "Pillow autocontrast"),
    ]
    return [
        [(source, method) for method in ("Unchanged", "hjb-enhance", option, peer)]
        for source, option, peer in cases
    ]


def auto_rows() -> list[list[tuple[np.ndarray, str]]]:
    """What --auto adds to the default, on a picture that needs each option."""
    sources = [half_shaded(), hazy(), under_tungsten(), dark_and_noisy()]
    return [
        [(each, method) for each in sources] for method in ("Unchanged", "hjb-enhance", "--auto")
    ]


if __name__ == "__main__":
    dull = [sample(name) for name in ("coffee-faded.jpg", "astronaut-dark.jpg")]
    pairs = [(source, method) for source in dull for method in ("Unchanged", "hjb-enhance")]
    sheet([pairs], (300, 240), "before-after.jpg")
    compared = [name for name in METHODS if not name.startswith("--")]
    sources = [*dull, *map(sample, ("rocket.jpg", "cat.jpg", "handwriting.png"))]
    sheet([[(each, method) for method in compared] for each in sources], (230, 160), "gallery.jpg")
    sheet(option_rows(), (300, 200), "options.jpg")
    sheet(auto_rows(), (300, 200), "auto.jpg")
    plot = ["solve", "--plot", str(IMAGES / "production.png")]
    subprocess.run([sys.executable, "-m", "hjb_enhance", *plot], check=True)
