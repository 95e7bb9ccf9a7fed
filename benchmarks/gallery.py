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


def sheet(rows: list[list[tuple[str, str]]], size: tuple[int, int], name: str) -> None:
    """Each cell is a sample's file name and a method. The first row gives the captions."""
    across, down = (side + _GAP for side in size)
    page = Image.new(
        "RGB", (across * len(rows[0]) - _GAP, _CAPTION + down * len(rows) - _GAP), "white"
    )
    for row, cells in enumerate(rows):
        for column, (sample, method) in enumerate(cells):
            source = np.array(Image.open(ROOT / "sample_images" / sample).convert("RGB"))
            result = ImageOps.fit(
                Image.fromarray(METHODS[method](source)), size, centering=(0.5, 0.1)
            )
            page.paste(result, (column * across, _CAPTION + row * down))
    for column, (_, method) in enumerate(rows[0]):
        middle = (column * across + size[0] / 2, _CAPTION / 2)
        ImageDraw.Draw(page).text(middle, method, "black", ImageFont.load_default(17), "mm")
    page.save(IMAGES / name, quality=88)


if __name__ == "__main__":
    pair, dull = ("Unchanged", "hjb-enhance"), ("coffee-faded.jpg", "astronaut-dark.jpg")
    sheet(
        [[(sample, method) for sample in dull for method in pair]], (300, 240), "before-after.jpg"
    )
    compared = [
        name for name in METHODS if name not in ("--time 0", "--white-balance", "--preset paper")
    ]
    samples = [*dull, "rocket.jpg", "cat.jpg", "handwriting.png"]
    sheet(
        [[(sample, method) for method in compared] for sample in samples], (230, 160), "gallery.jpg"
    )
    plot = ["solve", "--plot", str(IMAGES / "production.png")]
    subprocess.run([sys.executable, "-m", "hjb_enhance", *plot], check=True)
