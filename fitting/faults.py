"""Ways in which pictures go wrong. Each takes a good picture and gives (spoilt, wanted)."""

import numpy as np
from numpy.random import Generator
from scenes import LUMA, SHAPE, X, Y, blob, log_uniform, page, smooth_field

from hjb_enhance.pixels.curves import bend

Pair = tuple[np.ndarray, np.ndarray]
_GRAIN = np.random.default_rng(0).standard_normal((2 * SHAPE[0], SHAPE[1], 3), np.float32)


def fading(good: np.ndarray, random: Generator) -> Pair:
    span = random.uniform(0.35, 0.88) if random.random() < 0.85 else log_uniform(random, 0.1, 0.35)
    black = (1 - span) * random.uniform(0.12, 0.85)
    flat = _flattened(good, random.uniform(0.05, 0.3))
    if random.random() < 0.25:
        flat = _saturated(flat, random.uniform(0.8, 1)) + _tint(random, 0.03)
    return black + span * flat, good


def flat_rendering(good: np.ndarray, random: Generator) -> Pair:
    """A raw file with no tone curve, exposed to protect its highlights."""
    wanted = _retouched(good, random)
    flat = _saturated(_flattened(wanted, random.uniform(0.05, 0.35)), random.uniform(0.6, 0.95))
    black = random.uniform(0, 0.06)
    flat = black + (1 - black) * bend(flat.clip(0, 1), log_uniform(random, 0.75, 1.25))
    # What the retouch blew out is still there in the raw file.
    flat = flat + random.uniform(0, 2) * (flat - 0.8).clip(0, None) * (1 + smooth_field(random, 6))
    return flat * random.uniform(0.55, 1), wanted


def underexposure(good: np.ndarray, random: Generator) -> Pair:
    wanted = _well_lit(good, random, 0.3)
    return _exposed(wanted, -random.uniform(0.7, 2.2), random), wanted


def overexposure(good: np.ndarray, random: Generator) -> Pair:
    """It lifts the shadows too, which tells it from a picture that is light on purpose."""
    flare = random.uniform(0.02, 0.08) * (1 - good) ** 2
    return _exposed(good + flare, random.uniform(0.9, 2), random), good + flare / 2


def burnt_highlights(good: np.ndarray, random: Generator) -> Pair:
    """Overexposure that keeps its black, and shows in how much it clips."""
    curved = _exposed(good, random.uniform(0.3, 1.3), random)
    return curved * random.uniform(1.1, 1.45), good


def keyed(good: np.ndarray, random: Generator) -> np.ndarray:
    """Light or dark on purpose: it still has its black and its white."""
    key = log_uniform(random, 1.3, 2.8) if random.random() < 0.75 else random.uniform(0.5, 0.8)
    return _with_black(bend(_retouched(good, random).clip(0, 1), key), 0.3)


def low_light(good: np.ndarray, random: Generator) -> Pair:
    """Of a room, as a rule, which has no deep black and little that is white."""
    wanted = _well_lit(_saturated(good, random.uniform(0.3, 1)), random, random.uniform(0.45, 0.58))
    black, white = random.uniform(0.02, 0.16), random.uniform(0.82, 1)
    wanted = black + (white - black) * wanted
    light = bend(wanted, log_uniform(random, 0.25, 0.9)) ** random.uniform(0.95, 1.2)
    dark = _saturated(light, random.uniform(0.8, 1.1)) * (1 + _tint(random, 0.08))
    # A sensor's channels are a little off at black, which shows as a cast once it is lifted.
    dark = dark * log_uniform(random, 0.06, 0.5) + 0.002 * random.standard_normal(3, np.float32)
    return dark + _noise(random, random.uniform(0.001, 0.006), random.uniform(0.3, 1)), wanted


def haze(good: np.ndarray, random: Generator) -> Pair:
    good = _with_black(good, 0.15)
    pale = good.min(axis=-1, keepdims=True)
    depth = 1 + random.uniform(0, 0.6) * (0.5 - Y[..., None]) + random.uniform(0, 0.5) * pale
    depth = depth + random.uniform(0, 0.12) * smooth_field(random, 4)
    clear = np.exp(-log_uniform(random, 0.13, 1.15) * depth.clip(0.2, None))
    air = random.uniform(0.68, 1) + _tint(random, 0.03) * (random.random() < 0.6)
    return good * clear + air * (1 - clear), good


def fog(good: np.ndarray, random: Generator) -> Pair:
    """So thick that the only colour left is the light's, which must not grow."""
    grey, tint = _saturated(good, random.uniform(0, 0.3)), _tint(random, 0.025)
    span = random.uniform(0.15, 0.6)
    return (1 - span) * random.uniform(0.5, 0.9) + span * grey + tint, grey + 0.5 * tint


def backlight(good: np.ndarray, random: Generator) -> Pair:
    """Exposed for a window or a sky."""
    wanted = _well_lit(good, random, 0.35)
    field = smooth_field(random, 3) + 3 * (wanted @ LUMA)[..., None] - 2 * Y[..., None]
    lit = ((field - np.quantile(field, random.uniform(0.55, 0.92))) * 6).clip(0, 1)
    bright = bend(wanted, random.uniform(1, 3))
    shade = _exposed(wanted, -random.uniform(1.5, 3.5), random)
    return shade + lit * (bright - shade), wanted + lit * (bend(bright, 1.3) - wanted)


def faint_ink(good: np.ndarray, random: Generator) -> Pair:
    wanted = page(random, good)
    paper = np.median(wanted, axis=(0, 1))
    return (paper + (wanted - paper) * random.uniform(0.3, 0.8)) * random.uniform(0.7, 1), wanted


def with_intruder(pair: Pair, random: Generator) -> tuple[Pair, np.ndarray]:
    """A border, a lamp, a display or a date stamp. Also gives where it is."""
    kind = random.choice([0, 0, 1, 2, 3])
    color = random.uniform(0.9, 1.05) - np.array([0, 0.3, 1]) * random.uniform(0, 0.1)
    if kind == 0:
        down, across = random.uniform(0.015, 0.11) * random.choice([0, 1, 1, 1.3, 1.3], 2)
        where = ((np.abs(Y - 0.5) > 0.5 - down) | (np.abs(X - 0.5) > 0.5 - across))[..., None]
        color = color if random.random() < 0.7 else np.full(3, random.uniform(0, 0.04))
    elif kind == 1:
        where = (np.abs(Y - 0.92) < 0.025) & (np.abs(X - 0.8) < random.uniform(0.05, 0.14))
        where = (where & (random.random(where.shape) < 0.4))[..., None]
        color = color * (np.array([1, 0.6, 0.15]) if random.random() < 0.7 else 1)
    else:
        where = blob(random, log_uniform(random, 0.001, 0.06), round_=kind == 2)
        color = color - random.uniform(0, 0.12) * (1 + smooth_field(random, 20)) * (kind == 3)
    return (np.where(where, color, pair[0]), np.where(where, color, pair[1])), where[..., 0]


def as_stored(picture: np.ndarray, random: Generator) -> np.ndarray:
    """With a sensor's noise, half of the time, in 8 bits."""
    if random.random() < 0.5:
        picture = picture + _noise(random, log_uniform(random, 0.001, 0.008), random.random())
    return (picture.clip(0, 1) * 255 + 0.5).astype(np.uint8)


def _noise(random: Generator, spread: float, colored: float) -> np.ndarray:
    grey, color = (_GRAIN[random.integers(SHAPE[0]) :][: SHAPE[0]] for _ in range(2))
    return spread * (grey[..., :1] + 0.6 * colored * color[:, ::-1])


def _tint(random: Generator, spread: float) -> np.ndarray:
    warm, green = random.normal(0, spread, 2)
    return np.float32([warm, green / 2, -warm])


def _saturated(picture: np.ndarray, factor: float) -> np.ndarray:
    grey = (picture @ LUMA)[..., None]
    return grey + factor * (picture - grey)


def _flattened(picture: np.ndarray, amount: float) -> np.ndarray:
    """Mid-tones lose this share of their slope, and the ends gain it."""
    centred = 2 * picture - 1
    square = centred * centred
    return picture + amount / 2 * centred * (square * (0.6 + 0.4 * square * square) - 1)


def _with_black(picture: np.ndarray, most: float) -> np.ndarray:
    black = min(float(np.quantile(picture[::2, ::4], 0.002)), most)
    return ((picture - black) / (1 - black)).clip(0, 1)


def _retouched(picture: np.ndarray, random: Generator) -> np.ndarray:
    """A snapshot with the black and white that a retoucher would give it."""
    white = max(float(np.quantile(picture[::2, ::4], 0.996)), 0.8)
    return _well_lit(_with_black(picture / white, 0.12), random, 0.25)


def _well_lit(picture: np.ndarray, random: Generator, least_mean: float) -> np.ndarray:
    mean, goal = max(float(picture.mean()), 0.05), least_mean + random.uniform(0, 0.06)
    return bend(picture, float(np.clip(goal / (1 - goal) * (1 - mean) / mean, 1, 3)))


def _exposed(picture: np.ndarray, stops: float, random: Generator) -> np.ndarray:
    """Through a camera's tone curve, which has a toe and a shoulder."""
    contrast, sharpness = random.uniform(0.5, 0.8), random.uniform(1, 2.6)
    top = random.uniform(0.7, 0.99)
    power = (picture.clip(0, 1) + np.float32(1e-4)) ** sharpness * top
    power = bend(power, 2 ** (stops * contrast * sharpness))
    return (power / top) ** (1 / sharpness)
