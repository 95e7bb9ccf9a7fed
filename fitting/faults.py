"""Ways in which tones go wrong. Each takes a good picture and gives (spoilt, wanted)."""

import numpy as np
from canvas import (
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
from looks import at_least_as_light, saturated, with_black
from made_scenes import paper, writing
from numpy.random import Generator

from hjb_enhance.pixels.curves import bend

Pair = tuple[np.ndarray, np.ndarray]


def fading(good: np.ndarray, random: Generator) -> Pair:
    span = random.uniform(0.35, 0.82) if random.random() < 0.87 else log_uniform(random, 0.1, 0.35)
    black = (1 - span) * random.uniform(0.15, 0.85)
    flat = _flattened(good, random.uniform(0.03, 0.3))
    if random.random() < 0.2:
        flat = saturated(flat, random.uniform(0.8, 1)) + tint(random, 0.03)
    return black + span * flat, good


def tinted_fading(good: np.ndarray, random: Generator) -> Pair:
    """A toned or discoloured print, or a view under water. Its tint is to get no stronger."""
    dull = saturated(good, pick(random, 0, random.uniform(0, 0.5)))
    spoilt, _ = fading(dull, random)
    sepia, water = rgb(1, 0.1, -1), rgb(-1, 0.5, random.uniform(0, 0.8))
    hue = pick(random, sepia, sepia, water, rgb(1, -0.5, -0.3)) + tint(random, 0.15)
    color = (hue - grey_of(hue)) * random.uniform(0.03, 0.14)
    # Near black and white there is no room for the tint.
    return spoilt + color, 0.04 + 0.92 * dull + 0.9 * color * (5 * dull * (1 - dull)).clip(0, 1)


def flat_rendering(good: np.ndarray, random: Generator) -> Pair:
    """A raw file with no tone curve, exposed to protect its highlights."""
    wanted = at_least_as_light(with_black(good, 0.15), 0.3) * random.uniform(0.9, 1)
    flat = saturated(_flattened(wanted, random.uniform(0.05, 0.35)), random.uniform(0.55, 0.9))
    black = random.uniform(0, 0.08)
    flat = black + (1 - black) * bend(flat.clip(0, 1), log_uniform(random, 0.75, 1.25))
    # What the retouch blew out is still there in the raw file.
    flat = flat + random.uniform(0, 2) * (flat - 0.8).clip(0, None) * (1 + smooth_field(random, 6))
    return flat * random.uniform(0.55, 1), wanted


def dimming(good: np.ndarray, random: Generator) -> Pair:
    """Too little light and nothing else, which a plain gain undoes."""
    return good * random.uniform(0.3, 0.64), good


def underexposure(good: np.ndarray, random: Generator) -> Pair:
    """Through a camera's tone curve, whose shoulder keeps some highlights bright."""
    wanted = at_least_as_light(good, random.uniform(0.2, 0.33))
    return _exposed(wanted, -random.uniform(0.9, 2.2), random), wanted


def overexposure(good: np.ndarray, random: Generator) -> Pair:
    """It lifts the shadows too, which tells it from a picture that is light on purpose."""
    flare = random.uniform(0, 0.07) * (1 - good) ** 2
    return _exposed(good + flare, random.uniform(1, 2), random), good + flare / 2


def burnt_highlights(good: np.ndarray, random: Generator) -> Pair:
    """Overexposure that keeps its black, and shows in how much it clips."""
    return _exposed(good, random.uniform(0.4, 1.5), random) * random.uniform(1.05, 1.45), good


def low_light(good: np.ndarray, random: Generator) -> Pair:
    """Of a room, as a rule, which has no deep black and little that is white."""
    wanted = at_least_as_light(saturated(good, random.uniform(0.3, 1)), random.uniform(0.5, 0.63))
    black, white = random.uniform(0.03, 0.15), random.uniform(0.8, 0.98)
    wanted = black + (white - black) * wanted
    light = bend(wanted, log_uniform(random, 0.3, 0.95)) ** random.uniform(0.95, 1.2)
    dark = saturated(light, random.uniform(0.8, 1.1)) * (1 + tint(random, 0.08))
    # A sensor's channels are a little off at black, which shows as a cast once it is lifted.
    dark = dark * log_uniform(random, 0.05, 0.42) + 0.002 * random.standard_normal(3, np.float32)
    return dark + noise(random, random.uniform(0.001, 0.006), random.uniform(0.3, 1)), wanted


def haze(good: np.ndarray, random: Generator) -> Pair:
    good = with_black(good, 0.15)
    paleness = np.minimum(np.minimum(good[..., :1], good[..., 1:2]), good[..., 2:])
    depth = 1 + random.uniform(0, 0.6) * (0.5 - Y) + random.uniform(0, 0.5) * paleness
    depth = depth + random.uniform(0, 0.12) * smooth_field(random, 4)
    clear = np.exp(-log_uniform(random, 0.2, 1.15) * depth.clip(0.2, None))
    air = random.uniform(0.68, 1) + tint(random, 0.03) * (random.random() < 0.6)
    return good * clear + air * (1 - clear), good


def deep_haze(good: np.ndarray, random: Generator) -> Pair:
    """Outdoors: thin over what is near, and so thick over what is far that no curve undoes it."""
    distance = (1 - Y + 0.15 * smooth_field(random, 5)).clip(0, 1) ** random.uniform(0.7, 1.5)
    clear = np.exp(-random.uniform(0.05, 0.5) - random.uniform(1.2, 3.5) * distance)
    air = random.uniform(0.55, 0.92) * (1 + 0.1 * distance) + tint(random, 0.03)
    spoilt = air + clear * (good * random.uniform(0.5, 1) - air)
    grey = grey_of(spoilt)
    black, white = np.quantile(grey[::4, ::4], (0.002, 0.998)).tolist()
    new_white = white + 0.4 * (1 - white)
    return spoilt, spoilt - grey + 0.03 + (grey - black) * (new_white - 0.03) / (white - black)


def fog(good: np.ndarray, random: Generator) -> Pair:
    """So thick that the only colour left is the light's, which must not grow."""
    grey, color = saturated(good, random.uniform(0, 0.3)), tint(random, 0.025)
    span = random.uniform(0.15, 0.6)
    return (1 - span) * random.uniform(0.5, 0.9) + span * grey + color, grey + 0.5 * color


def faint_ink(_: np.ndarray, random: Generator) -> Pair:
    """A receipt or a faded page. A scanner may have clipped its paper to white."""
    sheet, ink = paper(random) + pick(random, 0, 0, 0.15), writing(random)
    spoilt = (sheet - ink * random.uniform(0.2, 0.55)) * pick(random, 1, random.uniform(0.7, 1))
    sheet = sheet.clip(0, 1)
    return spoilt + noise(random, 0.006, 0.3), sheet + ink * (random.uniform(0.05, 0.25) - sheet)


def whiteboard(photograph: np.ndarray, random: Generator) -> Pair:
    """A camera takes the board for grey. It is to get lighter, and its writing darker."""
    light = 1 - random.uniform(0.05, 0.3) * gradient(random) - 0.06 * billows(random)
    marker = pick(random, rgb(1, 1, 1), rgb(1, 0.8, 0.4), rgb(0.3, 1, 1), rgb(1, 0.5, 0.9))
    ink = marker * writing(random) * (smooth_field(random, 20) > random.uniform(-1, 0.5))
    exposure, color = random.uniform(0.6, 0.88), tint(random, 0.02)
    spoilt = exposure * light * (1 - random.uniform(0.35, 0.7) * ink) + color
    wanted = (exposure + 0.6 * (1 - exposure)) * light * (1 - 0.85 * ink) + color
    is_room = (random.uniform(0.75, 1.4) < Y) | (random.uniform(-0.4, 0.15) > X)
    return np.where(is_room, photograph * exposure, spoilt), np.where(is_room, photograph, wanted)


def intruder(random: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Where something that is no part of the scene's lighting lies, and its colour."""
    color = random.uniform(0.9, 1.05) - rgb(0, 0.3, 1) * random.uniform(0, 0.1)
    match pick(random, "frame", "date stamp", "lamp", "display"):
        case "frame":  # uneven, or along some sides only, so that the sample does not pass over it
            top, bottom, left, right = random.uniform(0.015, 0.13, 4) * (random.random(4) < 0.7)
            where = (top > Y) | (1 - bottom < Y) | (left > X) | (1 - right < X)
            return where, pick(random, color, color, color * 0.03) * (1 - 0.15 * gradient(random))
        case "date stamp":
            where = (np.abs(Y - 0.92) < 0.025) & (np.abs(X - 0.8) < random.uniform(0.05, 0.14))
            where &= random.random(where.shape) < 0.4
            return where, color * pick(random, rgb(1, 0.6, 0.15), rgb(1, 0.6, 0.15), 1)
        case "lamp":
            return blob(random, log_uniform(random, 0.001, 0.04), is_round=True), color
    content = random.uniform(0, 0.12) * (1 + smooth_field(random, 20))
    return blob(random, log_uniform(random, 0.002, 0.06), is_round=False), color - content


def _flattened(picture: np.ndarray, amount: float) -> np.ndarray:
    """Mid-tones lose this share of their slope, and the ends gain it."""
    centred = 2 * picture - 1
    square = centred * centred
    return picture + amount / 2 * centred * (square * (0.6 + 0.4 * square * square) - 1)


def _exposed(picture: np.ndarray, stops: float, random: Generator) -> np.ndarray:
    """Through a camera's tone curve, which has a toe and a shoulder."""
    contrast, sharpness = random.uniform(0.5, 0.8), random.uniform(1, 2.6)
    top = random.uniform(0.7, 0.99)
    light = (picture.clip(0, 1) + np.float32(1e-4)) ** sharpness * top
    light = bend(light, 2 ** (stops * contrast * sharpness))
    return (light / top) ** (1 / sharpness)
