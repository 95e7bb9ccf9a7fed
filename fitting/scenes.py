"""Good pictures to spoil: crops of photographs, and made scenes that rightly lack contrast."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageOps
from scipy.ndimage import gaussian_filter

# Odd and even columns make two looks at one scene that share no pixel.
HEIGHT, WIDTH = SHAPE = 116, 232
LUMA = np.float32([0.299, 0.587, 0.114])
Y, X = np.mgrid[0 : 1 : HEIGHT * 1j, 0 : 1 : WIDTH * 1j].astype(np.float32)
_LONGEST_SIDE = 512


def load_photographs(folders: Sequence[Path]) -> list[np.ndarray]:
    photographs = []
    for path in (path for folder in folders for path in sorted(folder.iterdir())):
        if path.suffix.lower() in Image.registered_extensions():
            with Image.open(path) as image:
                shown = ImageOps.exif_transpose(image).convert("RGB")
            shown.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
            photographs.append(np.array(shown))
    return photographs


def crop(photograph: np.ndarray, random: Generator, least: float, most: float = 1) -> np.ndarray:
    """(HEIGHT, WIDTH, 3) in 0..1. Pixels are picked and not averaged, as a sample picks them."""
    scale = random.uniform(least, most)
    lines = []
    for length, count in zip(photograph.shape, SHAPE, strict=False):
        size = length * min(scale * random.uniform(0.85, 1.2), 1)
        first = random.uniform(0, length - size)
        lines.append((first + size * np.arange(count) / count).astype(int))
    return photograph[lines[0]].take(lines[1], axis=1) * np.float32(1 / 255)


def smooth_field(random: Generator, cells: int) -> np.ndarray:
    """(HEIGHT, WIDTH, 1), of about unit spread."""
    coarse = Image.fromarray(random.standard_normal((cells, cells), np.float32))
    return np.array(coarse.resize((WIDTH, HEIGHT), Image.Resampling.BICUBIC))[..., None]


def billows(random: Generator) -> np.ndarray:
    """Fractal noise in 0..1, like cloud or drifted snow."""
    roughness = random.uniform(0.35, 0.7)
    field = sum(smooth_field(random, 3 << octave) * roughness**octave for octave in range(5))
    return (field - field.min()) / np.ptp(field)


def slope(random: Generator) -> np.ndarray:
    """A gradient over 0..1 in any direction."""
    angle = random.choice([0, random.uniform(0, 2 * np.pi)])
    field = np.cos(angle) * Y + np.sin(angle) * X
    return ((field - field.min()) / np.ptp(field))[..., None]


def blob(random: Generator, area: float, *, round_: bool) -> np.ndarray:
    """(HEIGHT, WIDTH, 1): a disc or a box that covers about this share of the picture."""
    aspect = np.exp(random.normal(0, 0.35))
    y, x = random.uniform(0.1, 0.9, 2)
    down, across = np.abs(Y - y) * aspect, np.abs(X - x) / aspect
    inside = np.pi * (down**2 + across**2) if round_ else 4 * np.maximum(down, across) ** 2
    return (inside < area)[..., None]


def log_uniform(random: Generator, least: float, most: float) -> float:
    return float(np.exp(random.uniform(np.log(least), np.log(most))))


def under_sky(picture: np.ndarray, random: Generator) -> np.ndarray:
    """Landscapes, of which collections of objects have few."""
    horizon = random.uniform(0.3, 0.7) + 0.08 * smooth_field(random, 14)[:1]
    blue = np.float32([1, 0.6, 0.1]) * random.uniform(0, 0.45) * (1.2 - Y[..., None])
    cloud = random.uniform(0, 0.05) * smooth_field(random, 6)
    return np.where(Y[..., None] < horizon, random.uniform(0.7, 0.97) - blue + cloud, picture)


def page(random: Generator, _: np.ndarray) -> np.ndarray:
    tint = np.array([0, 0.3, 1]) * random.choice([0, random.uniform(0, 0.2)])
    shade = random.uniform(0, 0.15) * slope(random) + random.uniform(0, 0.06) * billows(random)
    paper = random.uniform(0.84, 1) - tint - shade
    written = blob(random, log_uniform(random, 0.004, 1.5), round_=False)
    lines = np.sin(Y * random.uniform(60, 250))[..., None] > random.uniform(-0.6, 0.3)
    strokes = random.normal(random.uniform(-0.6, 0.2), 1, written.shape).clip(0, 1)
    return paper + written * lines * strokes * (random.uniform(0.02, 0.25) - paper)


def artwork(random: Generator, _: np.ndarray) -> np.ndarray:
    key = random.choice([random.uniform(0.8, 1.1), random.uniform(0.05, 0.25), random.random()])
    spread, colorful = log_uniform(random, 0.04, 0.5), random.uniform(0, 0.2)

    def paint(away: float) -> tuple[int, ...]:
        color = key + away * (random.normal(0, spread) + random.normal(0, colorful, 3))
        return tuple((255 * color.clip(0, 1)).astype(int))

    canvas = Image.new("RGB", (WIDTH, WIDTH), paint(random.choice([0, 0.5])))
    draw = ImageDraw.Draw(canvas)
    for _ in range(int(log_uniform(random, 1, 14))):
        left, top = random.uniform(-0.1, 1.7, 2) * HEIGHT
        width, height = random.uniform(0.1, 1.1, 2) * HEIGHT
        shape = random.integers(3)
        if shape < 2:
            (draw.ellipse, draw.rectangle)[shape]((left, top, left + width, top + height), paint(1))
        else:
            letters = "".join(map(chr, random.integers(97, 123, 14)))
            draw.text((left, top), "\n".join([letters] * int(height / 14 + 1)), paint(2))
    resampling = random.choice([Image.Resampling.NEAREST, Image.Resampling.BOX])
    return np.array(canvas.resize((WIDTH, HEIGHT), resampling)) / 255


def sky(random: Generator, photograph: np.ndarray) -> np.ndarray:
    """By day, at dusk or at night, perhaps with clouds, a horizon and a small subject."""
    key = random.choice([random.uniform(0.02, 0.2), random.uniform(0.15, 0.8)])
    blue = key * (1 + np.array([-1, -0.2, 1]) * random.uniform(0.08, 0.55))
    glow = key * random.uniform(1, 1.9) * (1 + np.array([1, 0, -1]) * random.uniform(-0.35, 0.35))
    scene = blue + (glow.clip(0, 0.95) - blue) * slope(random) ** random.uniform(1, 2)
    if random.random() < 0.5:
        cloud = ((billows(random) - random.uniform(0, 0.5)) * random.uniform(1, 2)).clip(0, 1)
        scene = scene + cloud * (min(key * random.uniform(1.2, 1.9), 0.97) - scene)
    if random.random() < 0.4:
        land = Y[..., None] + 0.03 * smooth_field(random, 5)[:1] > random.uniform(0.75, 0.95)
        scene = np.where(land, blue * random.uniform(0.1, 0.8), scene)
    return _with_subject(scene, random, 0.45 + 0.5 * photograph if key < 0.3 else photograph)


def sunset(random: Generator, photograph: np.ndarray) -> np.ndarray:
    """A glowing sky over dark land."""
    height = (Y[..., None] / random.uniform(0.5, 0.9)).clip(0, 1)
    glow = np.array([1, random.uniform(0.4, 0.85), random.uniform(0.05, 0.5)])
    zenith = random.uniform(0.2, 0.7) * (1 + np.array([1, 0, -1]) * random.uniform(-0.4, 0.7))
    lit = (height + random.uniform(0, 0.8) * (billows(random) - 0.5)).clip(0, 1)
    above = zenith + (glow * random.uniform(0.7, 1.2) - zenith) * lit
    land = photograph * (0.5 + 0.5 * glow) * random.uniform(0.05, 0.5)
    return np.where(height + 0.1 * smooth_field(random, 12)[:1] < 0.95, above, land)


def night(random: Generator, photograph: np.ndarray) -> np.ndarray:
    """Stars or a street. Unlike a dark room, it has many small lights, and pools of light."""
    street = random.random() < 0.6
    pools = np.exp(1.1 * smooth_field(random, random.integers(4, 9)))
    lit = photograph * pools * random.uniform(0.08, 0.3) * (1, 0.8, 0.55) if street else 0
    sparks = (random.random(SHAPE) < log_uniform(random, 0.001, 0.03)) * random.exponential(
        1, SHAPE
    )
    glow = gaussian_filter(sparks, random.uniform(0.6, 1.6)) * random.uniform(2, 9)
    lights = (0.5 * sparks + glow)[..., None] * (1 + 0.15 * smooth_field(random, 9) * (1, 0, -1))
    return random.uniform(0.005, 0.07) * random.uniform(0.8, 1.3, 3) + lit + lights


def one_surface(random: Generator, photograph: np.ndarray) -> np.ndarray:
    """A lawn or a brick wall, with something small before it that shows the light to be white."""
    lawn = random.uniform(0.5, 0.9), 1, random.uniform(0.15, 0.5)
    wall = 1, random.uniform(0.25, 0.6), random.uniform(0.2, 0.45)
    shade = random.uniform(0.35, 0.7) * (0.4 + photograph[::-1].mean(axis=-1, keepdims=True))
    surface = shade * (1 + 0.2 * smooth_field(random, 90)) * (lawn, wall)[random.integers(2)]
    return np.where(blob(random, log_uniform(random, 0.01, 0.2), round_=True), photograph, surface)


def snow(random: Generator, photograph: np.ndarray) -> np.ndarray:
    shadow = random.uniform(0.1, 0.3) * (1 + np.array([1, 0.1, -1]) * random.uniform(0, 0.35))
    return _with_subject(random.uniform(0.87, 1) - shadow * billows(random), random, photograph)


def pale_product(random: Generator, photograph: np.ndarray) -> np.ndarray:
    backdrop = random.uniform(0.92, 1.04) - random.uniform(0, 0.06) * slope(random)
    surface = photograph if random.random() < 0.5 else slope(random) * billows(random)
    color = random.uniform(0.85, 0.98) + random.normal(0, 0.02, 3)
    product = color - random.uniform(0.1, 0.3) * surface
    shape = blob(random, random.uniform(0.08, 0.5), round_=random.random() < 0.5)
    return np.where(shape, product, backdrop)


def portrait(random: Generator, photograph: np.ndarray) -> np.ndarray:
    """A face of any tone before a plain wall, which shows the light to be good."""
    x, y, width = random.uniform([0.35, 0.35, 0.14], [0.65, 0.5, 0.36])
    radius = np.hypot((X - x) / width, (Y - y) / (width * random.uniform(1, 1.6)))[..., None]
    tint = np.array([1, 0.8, 0.7]) - random.random() * np.array([0, 0.2, 0.25])
    shading = 0.65 + 0.35 * slope(random) + 0.4 * billows(random) - 0.2 * radius**2
    sheen = (smooth_field(random, 12) - 1).clip(0) * random.uniform(0, 0.25)
    face = log_uniform(random, 0.25, 0.85) * tint * shading + sheen
    hair = random.uniform(0.03, 0.18) * (1 + 0.3 * smooth_field(random, 60)) * (1, 0.9, 0.85)
    wall = random.uniform(0.6, 1) + random.normal(0, 0.02, 3) - 0.12 * slope(random)
    shoulders = np.hypot((X - x) / (2 * width), (Y - 1.1) / 0.45)[..., None] < 1
    behind = np.where(shoulders, photograph, np.where(radius < random.uniform(1, 1.5), hair, wall))
    return np.where(radius < 1, face, behind)


def _with_subject(scene: np.ndarray, random: Generator, subject: np.ndarray) -> np.ndarray:
    if random.random() < 0.35:
        return scene
    return np.where(blob(random, log_uniform(random, 3e-4, 0.02), round_=True), subject, scene)


MADE_SCENES = (page, sunset, snow, pale_product, *2 * (artwork, sky, night, portrait))
