"""Made screenshots, charts, maps and cartoons, which are to be left as they are."""

from functools import cache

import numpy as np
from canvas import HEIGHT, WIDTH, as_bytes, log_uniform, pick, through_jpeg
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFilter, ImageFont

_SIDE = 348
Color = tuple[int, int, int]


class _Palette:
    """A light, dark or middling theme, whose colours keep near its background."""

    def __init__(self, random: Generator) -> None:
        self._random = random
        self._key = pick(random, *random.uniform((0.85, 0.85, 0, 0.08, 0), (1.1, 1.1, 0.1, 0.2, 1)))
        self._spread, self._chroma = log_uniform(random, 0.03, 0.4), random.uniform(0, 0.15)

    def color(self, boldness: float) -> Color:
        offset = self._random.normal(0, self._spread) + self._random.normal(0, self._chroma, 3)
        return tuple(as_bytes(min(self._key, 1) + boldness * offset).tolist())

    def ink(self) -> Color:
        return (
            self.color(2) if self._random.random() < 0.4 else (30 if self._key > 0.5 else 220,) * 3
        )


def graphic(photograph: np.ndarray, random: Generator) -> np.ndarray:
    """(HEIGHT, WIDTH, 3) in 8 bits. The photograph may be shown in it, or traced."""
    palette, photo = _Palette(random), Image.fromarray(as_bytes(photograph))
    image = Image.new("RGB", (_SIDE, _SIDE), palette.color(pick(random, 0, 0.5)))
    pick(random, _screenshot, _screenshot, _shapes, _lines, _cartoon)(image, photo, palette, random)
    for _ in range(random.integers(8)):
        _write(image, palette.ink(), random)
    resampling = pick(
        random, *Image.Resampling.__members__.values(), *3 * [Image.Resampling.NEAREST]
    )
    pixels = np.array(image.resize((WIDTH, HEIGHT), resampling))
    return through_jpeg(pixels, random) if random.random() < 0.2 else pixels


def _screenshot(
    image: Image.Image, photo: Image.Image, palette: _Palette, random: Generator
) -> None:
    draw = ImageDraw.Draw(image)
    bar = int(random.uniform(0.03, 0.3) * _SIDE)
    draw.rectangle(pick(random, (0, 0, _SIDE, bar), (0, 0, bar, _SIDE)), palette.color(1))
    for _ in range(int(log_uniform(random, 1, 12))):
        draw.rounded_rectangle(_box(random, 0.03, 0.6), 4, palette.color(pick(random, 0.3, 2)))
    for _ in range(pick(random, 0, 0, 1, 1, 3)):
        left, top, right, bottom = _box(random, 0.1, 0.75)
        opacity = Image.new("L", (right - left, bottom - top), pick(random, 255, 255, 160, 100))
        image.paste(photo.resize(opacity.size), (left, top), opacity)


def _shapes(image: Image.Image, _: Image.Image, palette: _Palette, random: Generator) -> None:
    draw = ImageDraw.Draw(image)
    for _ in range(int(log_uniform(random, 1, 14))):
        pick(random, draw.ellipse, draw.rectangle)(_box(random, 0.05, 0.6), palette.color(1))


def _lines(image: Image.Image, _: Image.Image, palette: _Palette, random: Generator) -> None:
    """A chart's curves, or a map's areas and roads."""
    draw = ImageDraw.Draw(image)

    def path(step: float) -> list[float]:
        steps = random.normal(0, step, (12, 2)) + random.normal(0, step, 2)
        return (random.uniform(0, _SIDE, 2) + steps.cumsum(axis=0)).ravel().tolist()

    for _ in range(random.integers(8)):
        draw.polygon(path(40), palette.color(1))
    inks = [palette.color(boldness) for boldness in (0.5, 1, 2)]
    for _ in range(int(log_uniform(random, 2, 150))):
        draw.line(path(15), pick(random, *inks), int(random.integers(1, 4)))


def _cartoon(image: Image.Image, photo: Image.Image, palette: _Palette, random: Generator) -> None:
    outline = photo.resize((64, 64)).filter(ImageFilter.BoxBlur(1)).resize(image.size)
    traced = outline.quantize(int(random.integers(3, 12)), Image.Quantize.FASTOCTREE)
    if random.random() < 0.5:
        traced.putpalette([value for _ in range(12) for value in palette.color(1.5)])
    image.paste(traced.convert("RGB"))


def _box(random: Generator, least: float, most: float) -> tuple[int, int, int, int]:
    size = random.uniform(least, most, 2) * _SIDE
    corner = random.uniform(0, _SIDE - size)
    return tuple(np.concatenate([corner, corner + size]).astype(int).tolist())


def _write(image: Image.Image, ink: Color, random: Generator) -> None:
    box = _box(random, 0.05, 0.95)
    image.paste(ink, box, _text(pick(random, 7, 9, 12, 18, 40), pick(random, 0.4, 1.5)).crop(box))


@cache
def _text(size: int, leading: float) -> Image.Image:
    """A mask of a page full of letters."""
    random, mask = np.random.default_rng(size), Image.new("L", (_SIDE, _SIDE))
    letters = random.choice(
        list("abcdefghijklmnopqrstuvwxyz     "), (_SIDE // size, 3 * _SIDE // size)
    )
    lines = "\n".join("".join(line) for line in letters)
    ImageDraw.Draw(mask).text(
        (0, 0), lines, 255, ImageFont.load_default(size), spacing=size * leading
    )
    return mask
