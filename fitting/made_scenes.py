"""Made scenes that rightly lack contrast, a black, a white or a neutral colour.

Each takes a photograph, which it may use for texture or for a small subject.
"""

import numpy as np
from canvas import (
    SHAPE,
    X,
    Y,
    billows,
    blob,
    gradient,
    grey_of,
    log_uniform,
    noise,
    pick,
    rgb,
    smooth_field,
    tint,
)
from looks import saturated
from numpy.random import Generator
from scipy.ndimage import gaussian_filter


def writing(random: Generator, least_area: float = 0.1) -> np.ndarray:
    """(HEIGHT, WIDTH, 1): how much ink covers each pixel of a page."""
    written = blob(random, log_uniform(random, least_area, 2.5), is_round=False)
    lines = np.sin(Y * random.uniform(60, 250)) > random.uniform(-0.6, 0.3)
    strokes = random.standard_normal(written.shape, np.float32) + random.uniform(-0.8, 0.2)
    return written * lines * strokes.clip(0, 1)


def paper(random: Generator) -> np.ndarray:
    yellowing = rgb(0, 0.3, 1) * pick(random, 0, random.uniform(0, 0.2))
    shade = random.uniform(0, 0.15) * gradient(random) + random.uniform(0, 0.06) * billows(random)
    return random.uniform(0.84, 1.02) - yellowing - shade


def page(_: np.ndarray, random: Generator) -> np.ndarray:
    sheet = paper(random)
    ink = writing(random, 0.004) * (random.uniform(0.02, 0.25) - sheet)
    return sheet + ink + noise(random, log_uniform(random, 0.002, 0.01), 0.3)


def sky(photograph: np.ndarray, random: Generator) -> np.ndarray:
    """By day, at dusk or at night, perhaps with clouds, a horizon and a small subject."""
    key = pick(random, random.uniform(0.02, 0.2), random.uniform(0.15, 0.8))
    blue = key * (1 + rgb(-1, -0.2, 1) * random.uniform(0.08, 0.55))
    glow = key * random.uniform(1, 1.9) * (1 + rgb(1, 0, -1) * random.uniform(-0.35, 0.35))
    scene = blue + (glow.clip(0, 0.95) - blue) * gradient(random) ** random.uniform(1, 2)
    if random.random() < 0.5:
        cloud = ((billows(random) - random.uniform(0, 0.5)) * random.uniform(1, 2)).clip(0, 1)
        scene = scene + cloud * (min(key * random.uniform(1.2, 1.9), 0.97) - scene)
    if random.random() < 0.4:
        is_land = Y + 0.03 * smooth_field(random, 5)[:1] > random.uniform(0.75, 0.95)
        scene = np.where(is_land, blue * random.uniform(0.1, 0.8), scene)
    return _with_subject(scene, 0.45 + 0.5 * photograph if key < 0.3 else photograph, random)


def blue_day(photograph: np.ndarray, random: Generator) -> np.ndarray:
    """A deep blue sky, or sky and sea, that fills most of the picture."""
    zenith = rgb(random.uniform(0.05, 0.45), 0, random.uniform(0.65, 0.98))
    zenith[1] = zenith[0] + random.uniform(0.35, 0.65) * (zenith[2] - zenith[0])
    scene = zenith + (0.9 - zenith) * random.uniform(0.1, 0.8) * Y
    if random.random() < 0.5:
        cloud = ((billows(random) - random.uniform(0.4, 0.7)) * random.uniform(2, 5)).clip(0, 1)
        scene = scene + cloud * (random.uniform(0.85, 1) - scene)
    if random.random() < 0.4:
        waves = 0.8 + random.uniform(0.05, 0.2) * smooth_field(random, 70) + 0.1 * billows(random)
        sea = zenith * rgb(random.uniform(0.3, 1), random.uniform(0.8, 1.2), 0.8) * waves
        scene = np.where(random.uniform(0.2, 0.7) < Y, sea, scene)
    is_land = Y + 0.12 * smooth_field(random, 8)[:1] > random.uniform(0.6, 1.1)
    return _with_subject(np.where(is_land, photograph, scene), photograph, random)


def sunset(photograph: np.ndarray, random: Generator) -> np.ndarray:
    """A glowing sky over dark land or a silhouette, or over water that mirrors it."""
    horizon = random.uniform(0.45, 0.9)
    glow = rgb(1, random.uniform(0.35, 0.85), random.uniform(0.05, 0.5)) * random.uniform(0.7, 1.2)
    zenith = random.uniform(0.2, 0.7) * (1 + rgb(1, 0, -1) * random.uniform(-0.4, 0.7))
    clouds = random.uniform(0, 0.9) * (billows(random) - 0.5)
    above = zenith + (glow - zenith) * (1 - np.abs(Y / horizon - 1) + clouds).clip(0, 1)
    if random.random() < 0.4:
        from_sun = np.hypot(X - random.random(), Y - horizon + 0.1)
        above = above + np.exp(-from_sun / random.uniform(0.03, 0.15)) * rgb(1, 0.9, 0.6)
    land = photograph * (0.5 + 0.5 * glow) * log_uniform(random, 0.02, 0.3)
    if random.random() < 0.3:
        land = land + above * (0.5 + 0.1 * smooth_field(random, 80))
    skyline = horizon + random.uniform(0.01, 0.1) * smooth_field(random, 12)[:1]
    return np.where(skyline > Y, above, land)


def night(photograph: np.ndarray, random: Generator) -> np.ndarray:
    """Stars or a street. Unlike a dark room, it has many small lights, and pools of light."""
    scene = random.uniform(0.005, 0.07) * (1 + tint(random, 0.15))
    if random.random() < 0.6:
        pools = np.exp(1.1 * smooth_field(random, random.integers(4, 9)))
        scene = scene + photograph * pools * random.uniform(0.08, 0.3) * rgb(1, 0.8, 0.55)
    is_light = random.random(SHAPE) < log_uniform(random, 0.001, 0.03)
    sparks = is_light * random.standard_exponential(SHAPE, np.float32)
    glow = gaussian_filter(sparks, random.uniform(0.6, 1.6)) * random.uniform(2, 9)
    colors = 1 + 0.15 * smooth_field(random, 9) * rgb(1, 0, -1)
    return scene + (0.5 * sparks + glow)[..., None] * colors


def candlelight(photograph: np.ndarray, random: Generator) -> np.ndarray:
    """A flame, and warm light that falls off quickly around it."""
    from_flame = np.hypot(X - random.uniform(0.2, 0.8), Y - random.uniform(0.3, 0.8))
    light = 0.06 + random.uniform(0.8, 1.4) / (1 + (from_flame / random.uniform(0.12, 0.3)) ** 2)
    warm = rgb(1, random.uniform(0.5, 0.75), random.uniform(0.15, 0.45))
    flame = np.exp(-((from_flame / random.uniform(0.015, 0.05)) ** 2)) * rgb(2, 1.6, 1)
    return saturated(photograph, 0.6) * light * warm + flame


def one_surface(photograph: np.ndarray, random: Generator) -> np.ndarray:
    """A lawn or a brick wall, with something small before it that shows the light to be white."""
    lawn = rgb(random.uniform(0.5, 0.9), 1, random.uniform(0.15, 0.5))
    wall = rgb(1, random.uniform(0.25, 0.6), random.uniform(0.2, 0.45))
    shade = random.uniform(0.35, 0.7) * (0.4 + grey_of(photograph[::-1]))
    surface = shade * (1 + 0.2 * smooth_field(random, 90)) * pick(random, lawn, wall)
    return np.where(
        blob(random, log_uniform(random, 0.01, 0.2), is_round=True), photograph, surface
    )


def snow(photograph: np.ndarray, random: Generator) -> np.ndarray:
    shadow = random.uniform(0.1, 0.3) * (1 + rgb(1, 0.1, -1) * random.uniform(0, 0.35))
    scene = random.uniform(0.87, 1) - shadow * billows(random)
    return _with_subject(scene, photograph, random, largest=0.3)


def pale_product(photograph: np.ndarray, random: Generator) -> np.ndarray:
    backdrop = random.uniform(0.92, 1.04) - random.uniform(0, 0.06) * gradient(random)
    surface = photograph if random.random() < 0.5 else gradient(random) * billows(random)
    product = random.uniform(0.85, 0.98) + tint(random, 0.02) - random.uniform(0.1, 0.3) * surface
    shape = blob(random, random.uniform(0.08, 0.5), is_round=random.random() < 0.5)
    return np.where(shape, product, backdrop)


def _with_subject(
    scene: np.ndarray, subject: np.ndarray, random: Generator, largest: float = 0.02
) -> np.ndarray:
    if random.random() < 0.35:
        return scene
    return np.where(blob(random, log_uniform(random, 3e-4, largest), is_round=True), subject, scene)
