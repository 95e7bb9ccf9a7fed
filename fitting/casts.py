"""Examples and loss for white balance: pictures in coloured light, and ones that only seem so."""

from collections.abc import Sequence

import numpy as np
import torch
from faults import Pair, as_stored, fading, underexposure
from numpy.random import Generator
from scenes import (
    LUMA,
    Y,
    crop,
    one_surface,
    page,
    sky,
    smooth_field,
    sunset,
    under_sky,
)

from hjb_enhance.analysis.sample import take_sample
from hjb_enhance.analysis.white_balance import balance_from, color_evidence
from hjb_enhance.pixels.curves import bend

_PIXELS = 64
_NEGLIGIBLE = 6 / 255
# Brightness is put right afterwards, so it counts for little here.
_BRIGHTNESS = 0.15
_HARM, _HARMLESS, _GOOD_KINDS = 12.0, 5 / 255, 2


def as_it_is(good: np.ndarray, _: Generator) -> Pair:
    return good, good


def colored_scene(good: np.ndarray, random: Generator) -> Pair:
    scene = (sunset, sunset, sky, one_surface, one_surface)[random.integers(5)](random, good)
    return scene, scene


def wrong_light(good: np.ndarray, random: Generator) -> Pair:
    """Tungsten, shade or a fluorescent tube."""
    warmth = random.uniform(0.08, 0.42) * random.choice([-1, 1])
    gains = np.exp([warmth * random.uniform(0.6, 1), random.normal(0, 0.05), -warmth])
    if random.random() < 0.35:  # before the camera's tone curve, which keeps white white
        return bend(good, (gains / gains[1]) ** random.uniform(1.2, 2)), good
    exposure = 1 if random.random() < 0.5 else (gains.max() / gains[1]) ** random.random()
    return good * (gains / gains.max() * exposure), good


def water(good: np.ndarray, random: Generator) -> Pair:
    """It absorbs red first, and veils what is far in its own colour."""
    grey = (good @ LUMA)[..., None]
    good = grey + random.uniform(0.25, 1) * (good - grey)
    green, blue = random.uniform(0.35, 0.9), random.uniform(0.45, 1.3)
    veil = green * np.array([random.uniform(0.02, 0.85), 1, blue])
    light = (veil / veil.max()) ** random.uniform(0.2, 0.6)
    depth = random.uniform(0, 0.9) * (Y[..., None] - 0.55) + 0.07 * smooth_field(random, 3)
    clear = (random.uniform(0.3, 0.75) + depth).clip(0.03, 1)
    # Open water is still blue afterwards, but less so.
    far = (veil + 2 * (veil @ LUMA)) / 3 * (1 - clear) ** 2
    return good * light * clear + veil * (1 - clear), good * clear**0.5 + far


def old_print(good: np.ndarray, random: Generator) -> Pair:
    """Each dye fades at its own rate."""
    black = random.uniform(0, 0.12) + np.array([0.16, 0.08, 0.06]) * random.random(3)
    white = random.uniform(0.85, 1) - np.array([0.05, 0.12, 0.3]) * random.random(3)
    return black + (white - black) * good ** np.exp(random.normal(0, 0.1, 3)), good


def yellowed_paper(good: np.ndarray, random: Generator) -> Pair:
    wanted = page(random, good).max(axis=-1, keepdims=True).repeat(3, axis=-1)
    age = np.array([0, random.uniform(0.2, 0.5), 1]) * random.uniform(0.08, 0.42)
    return wanted * (1 - age * (1 + 0.1 * smooth_field(random, 5))), wanted


KINDS = {
    as_it_is: 33,
    colored_scene: 7,
    wrong_light: 33,
    water: 17,
    old_print: 7,
    yellowed_paper: 3,
}
_CHANCES = np.array(list(KINDS.values())) / sum(KINDS.values())


def cast_example(photographs: Sequence[np.ndarray], random: Generator) -> dict:
    kind = random.choice(len(KINDS), p=_CHANCES)
    good = crop(photographs[random.integers(len(photographs))], random, 0.35, 1.15)
    if random.random() < 0.08:
        good = under_sky(good, random).clip(0, 1)
    # Being dull is no evidence of a cast.
    if random.random() < 0.25:
        dull = (fading, underexposure)[random.integers(2)](good, random)[0].clip(0, 1)
        good = good + random.random() * (dull - good)
    spoilt, wanted = list(KINDS)[kind](good, random)
    spoilt = as_stored(spoilt, random)
    features, darkest = color_evidence(take_sample(spoilt))
    chosen = random.integers(spoilt.size // 3, size=_PIXELS)
    return {
        "kind": kind,
        "features": np.float16([features]),
        "darkest": darkest,
        "spoilt": spoilt.reshape(-1, 3)[chosen].T,
        "wanted": wanted.reshape(-1, 3)[chosen].T.clip(0, 1).astype(np.float16),
    }


def cast_loss(answers: torch.Tensor, batch: dict[str, torch.Tensor]) -> torch.Tensor:
    balance = balance_from(answers[:, 0].T[..., None], batch["darkest"].T[..., None])
    result = balance.mixed(balance.curves.tone(batch["spoilt"].transpose(0, 1) / 255))
    error = torch.stack(result) - batch["wanted"].transpose(0, 1)
    grey = error.mean(0)
    squared = ((error - grey).square().mean(0) + _BRIGHTNESS * grey.square()).mean(1)
    harm = ((squared + 1e-6).sqrt() - _HARMLESS).clip(0) * (batch["kind"] < _GOOD_KINDS)
    return torch.log(squared + _NEGLIGIBLE**2) + _HARM * harm + 1e-4 * answers.square().mean((1, 2))
