"""Ways to vary a good picture so that it is still a good one. They widen the few photographs."""

import numpy as np
from canvas import (
    X,
    Y,
    billows,
    blob,
    gradient,
    grey_of,
    log_uniform,
    pick,
    rgb,
    smooth_field,
    tint,
)
from numpy.random import Generator
from photographs import Crop

from hjb_enhance.pixels.curves import bend


def saturated(picture: np.ndarray, factor: float) -> np.ndarray:
    grey = grey_of(picture)
    return grey + factor * (picture - grey)


def with_black(picture: np.ndarray, most: float) -> np.ndarray:
    """With its darkest tones taken to black, if they are no lighter than `most`."""
    black = min(float(np.quantile(picture[::4, ::4], 0.002)), most)
    return ((picture - black) / (1 - black)).clip(0, 1)


def with_white(picture: np.ndarray, least: float) -> np.ndarray:
    """With its lightest tones taken to white, if they are no darker than `least`."""
    return (picture / max(float(np.quantile(picture[::4, ::4], 0.996)), least)).clip(0, 1)


def retouched(picture: np.ndarray) -> np.ndarray:
    """A snapshot with the black and white that a retoucher would give it."""
    return with_black(with_white(picture, 0.8), 0.12)


def at_least_as_light(picture: np.ndarray, mean: float) -> np.ndarray:
    now = max(float(picture[::4, ::4].mean()), 0.05)
    return bend(picture, float(np.clip(mean / (1 - mean) * (1 - now) / now, 1, 3)))


def graded(picture: np.ndarray, random: Generator) -> np.ndarray:
    """Often as it is; else as a photographer or a printer might finish it."""
    style = random.random()
    if style < 0.26:  # prints and film are none the worse for a soft black and white
        black, white = random.uniform(0.02, 0.15), min(random.uniform(0.82, 1.12), 1)
        return white * picture + black * (1 - picture) ** 2
    if style < 0.32:  # high key: light, but it still has its black
        return with_black(bend(retouched(picture), random.uniform(1.3, 2.2)), 0.3)
    if style < 0.44:
        return saturated(retouched(picture), random.uniform(0.8, 1.2)).clip(0, 1)
    return picture


def relit(portrait: np.ndarray, random: Generator) -> np.ndarray:
    """The same sitter, in a somewhat higher or lower key and another light."""
    key = log_uniform(random, 0.65, 1.9) * np.exp(tint(random, 0.12))
    return bend(saturated(portrait, random.uniform(0.7, 1.15)).clip(0, 1), key)


def subdued(portrait: np.ndarray, random: Generator) -> np.ndarray:
    """With no white in it, as a portrait of dark skin and clothes may well have none."""
    return np.minimum(portrait, bend(portrait, random.uniform(1, 1.5)) * random.uniform(0.7, 0.92))


def under_sky(picture: np.ndarray, random: Generator) -> np.ndarray:
    """A landscape, of which collections of snapshots have few."""
    horizon = random.uniform(0.3, 0.7) + 0.08 * smooth_field(random, 14)[:1]
    blue = rgb(1, 0.6, 0.1) * random.uniform(0, 0.45) * (1.2 - Y)
    cloud = random.uniform(0, 0.05) * smooth_field(random, 6)
    return np.where(horizon > Y, random.uniform(0.7, 0.97) - blue + cloud, picture).clip(0, 1)


def backlit(picture: np.ndarray, random: Generator) -> np.ndarray:
    """In daylight shade, under a bright sky or beside a window."""
    shaded = bend(picture, random.uniform(0.7, 1.5)) * random.uniform(0.12, 0.4)
    if random.random() < 0.5:
        return under_sky(shaded, random)
    is_lit = blob(random, random.uniform(0.1, 0.5), is_round=False)
    return np.where(is_lit, _window(picture, random), shaded).clip(0, 1)


def before_backdrop(portrait: Crop, scene: np.ndarray, random: Generator) -> np.ndarray:
    """The head and shoulders before snow, a window, a studio's paper or dark foliage."""
    face = max(portrait.faces, key=lambda box: box.right - box.left)
    head = random.uniform(1.05, 1.6) - face.distance()
    beside = np.abs(2 * X - face.left - face.right) / (face.right - face.left)
    shoulders = 4 * (Y - face.bottom) - 0.25 * beside**2 + 0.2
    is_person = (8 * np.maximum(head, shoulders) + 0.5 * smooth_field(random, 12)).clip(0, 1)
    backdrop = pick(random, _white, _white, _window, _paper, _black, _foliage)(scene, random)
    return (backdrop + is_person * (portrait.picture - backdrop)).clip(0, 1)


def _white(_: np.ndarray, random: Generator) -> np.ndarray:
    shade = random.uniform(0, 0.15) * pick(random, gradient, billows)(random)
    return random.uniform(0.9, 1.1) - shade + tint(random, 0.015)


def _window(scene: np.ndarray, random: Generator) -> np.ndarray:
    return bend(scene, random.uniform(3, 9)) * random.uniform(1, 1.3)


def _paper(_: np.ndarray, random: Generator) -> np.ndarray:
    color = random.uniform(0.15, 0.85) * (1 + tint(random, 0.2))
    return color * (1 - random.uniform(0, 0.4) * gradient(random))


def _black(_: np.ndarray, random: Generator) -> np.ndarray:
    return random.uniform(0, 0.14) * (1 + tint(random, 0.2)) * (0.5 + gradient(random))


def _foliage(scene: np.ndarray, random: Generator) -> np.ndarray:
    leaves = pick(random, grey_of(scene), billows(random) ** 2)
    return leaves * rgb(0.7, 1, 0.5) * random.uniform(0.15, 0.5)
