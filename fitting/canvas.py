"""The size of an example, and random shapes and fields to make pictures of that size from.

A picture here is a (HEIGHT, WIDTH, 3) array in 0..1.
"""

import io

import numpy as np
from numpy.random import Generator
from PIL import Image

# Odd and even columns make two looks at one scene that share no pixel.
HEIGHT, WIDTH = SHAPE = 116, 232
Y, X = np.mgrid[0 : 1 : HEIGHT * 1j, 0 : 1 : WIDTH * 1j].astype(np.float32)[..., None]
LUMA = np.float32([0.299, 0.587, 0.114])
_GRAIN = np.random.default_rng(0).standard_normal((2 * HEIGHT, WIDTH, 3), np.float32)


def rgb(red: float, green: float, blue: float) -> np.ndarray:
    return np.float32([red, green, blue])


def grey_of(picture: np.ndarray) -> np.ndarray:
    return (picture @ LUMA)[..., None]


def log_uniform(random: Generator, least: float, most: float) -> float:
    return float(np.exp(random.uniform(np.log(least), np.log(most))))


def pick(random: Generator, *choices):
    return choices[random.integers(len(choices))]


def tint(random: Generator, spread: float) -> np.ndarray:
    """An offset of colour: mostly warm or cold, and a little green or magenta."""
    warm, green = random.normal(0, spread, 2)
    return rgb(warm, green / 2, -warm)


def noise(random: Generator, spread: float, colored: float) -> np.ndarray:
    """A sensor's noise. `colored`, 0..1, is how much of it differs between the channels."""
    grey, color = (_GRAIN[random.integers(HEIGHT) :][:HEIGHT] for _ in range(2))
    return spread * (grey[..., :1] + 0.6 * colored * color[:, ::-1])


def smooth_field(random: Generator, cells: int) -> np.ndarray:
    """(HEIGHT, WIDTH, 1), of about unit spread, that varies over so many cells a side."""
    coarse = Image.fromarray(random.standard_normal((cells, cells), np.float32))
    return np.array(coarse.resize((WIDTH, HEIGHT), Image.Resampling.BICUBIC))[..., None]


def billows(random: Generator) -> np.ndarray:
    """Fractal noise in 0..1, like cloud or drifted snow."""
    roughness = random.uniform(0.35, 0.7)
    field = sum(smooth_field(random, 3 << octave) * roughness**octave for octave in range(5))
    return (field - field.min()) / np.ptp(field)


def gradient(random: Generator) -> np.ndarray:
    """A slope over 0..1: downward, or in any direction."""
    angle = pick(random, 0, random.uniform(0, 2 * np.pi))
    field = float(np.cos(angle)) * Y + float(np.sin(angle)) * X
    return (field - field.min()) / np.ptp(field)


def blob(random: Generator, area: float, *, is_round: bool) -> np.ndarray:
    """(HEIGHT, WIDTH, 1): a disc or a box that covers about this share of the picture."""
    aspect = float(np.exp(random.normal(0, 0.35)))
    y, x = random.uniform(0.1, 0.9, 2).tolist()
    down, across = np.abs(Y - y) * aspect, np.abs(X - x) / aspect
    enclosed = np.pi * (down**2 + across**2) if is_round else 4 * np.maximum(down, across) ** 2
    return enclosed < area


def as_bytes(picture: np.ndarray) -> np.ndarray:
    return (picture.clip(0, 1) * 255 + 0.5).astype(np.uint8)


def as_stored(picture: np.ndarray, random: Generator) -> np.ndarray:
    """In 8 bits, as a camera might store it: with noise, smoothed by JPEG, or neither."""
    draw = random.random()
    if draw < 0.4:
        picture = picture + noise(random, log_uniform(random, 0.001, 0.008), random.random())
    stored = as_bytes(picture)
    return through_jpeg(stored, random) if 0.3 < draw < 0.45 else stored


def through_jpeg(pixels: np.ndarray, random: Generator) -> np.ndarray:
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, "JPEG", quality=int(random.integers(80, 97)))
    return np.array(Image.open(stream))
