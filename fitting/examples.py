"""Spoilt pictures as the package surveys them, each with some pixels and what they should be."""

from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import faults
import numpy as np
from numpy.random import Generator
from scenes import LUMA, MADE_SCENES, SHAPE, crop, under_sky

from hjb_enhance.analysis.sample import take_sample
from hjb_enhance.analysis.statistics import take_survey

PIXELS, _SHARDS = 80, 4
Maker = Callable[[Sequence[np.ndarray], Generator], dict | None]


def photograph_as_it_is(good: np.ndarray, _: Generator) -> faults.Pair:
    return good, good


def made_scene(good: np.ndarray, random: Generator) -> faults.Pair:
    scene = MADE_SCENES[random.integers(len(MADE_SCENES))](random, good)
    scene = np.broadcast_to(scene, good.shape).clip(0, 1)
    return scene, scene


# How often each kind is met: the model's idea of a library.
KINDS = {
    photograph_as_it_is: 27,
    made_scene: 13,
    faults.fading: 14,
    faults.flat_rendering: 11,
    faults.underexposure: 7,
    faults.overexposure: 6,
    faults.burnt_highlights: 4,
    faults.low_light: 10,
    faults.haze: 9,
    faults.fog: 1.5,
    faults.backlight: 3,
    faults.faint_ink: 1,
}
_CHANCES = np.array(list(KINDS.values())) / sum(KINDS.values())


def tone_example(photographs: Sequence[np.ndarray], random: Generator) -> dict | None:
    kind = random.choice(len(KINDS), p=_CHANCES)
    # Close crops are the scenes that rightly lack a black or a white.
    scales = (0.15, 0.5) if kind == 0 and random.random() < 0.12 else (0.55, 1.15)
    good = crop(photographs[random.integers(len(photographs))], random, *scales)
    if random.random() < 0.25:
        good = good[..., random.permutation(3)]
    if random.random() < (0.35 if list(KINDS)[kind] in (faults.haze, faults.fog) else 0.08):
        good = under_sky(good, random).clip(0, 1)
    if list(KINDS)[kind] in (photograph_as_it_is, faults.fading):
        if (style := random.random()) < 0.25:  # prints and film are none the worse for a soft black
            good = good + random.uniform(0.02, 0.12) * (1 - good) ** 2
        elif style < 0.42:
            good = faults.keyed(good, random)
    pair, intruder = list(KINDS)[kind](good, random), np.zeros(SHAPE, bool)
    spoilt, wanted = faults.as_stored(pair[0], random), pair[1].clip(0, 1)
    alone = spoilt
    if random.random() < (0.2 if kind > 1 else 0.06):
        (marked, wanted), intruder = faults.with_intruder((spoilt / 255, wanted), random)
        spoilt = np.where(intruder[..., None], faults.as_stored(marked, random), spoilt)
        wanted = wanted.clip(0, 1)
    if random.random() < 0.08:
        spoilt, alone = (np.rint(_grey(side)).astype(np.uint8) for side in (spoilt, alone))
        wanted = _grey(wanted)
    # A second look, slightly cropped and with no intruder, which should be judged as the first is.
    looks = spoilt[:, ::2], alone[2:-2, 5:-4:2]
    surveys = [take_survey(take_sample(look)) for look in looks]
    if None in surveys:
        return None
    spoilt, wanted = (side[:, ::2].reshape(-1, 3) for side in (spoilt, wanted))
    # Evenly by brightness, from the darkest pixels to the brightest, so a small subject counts.
    order = np.argsort(sum(spoilt.T.astype(np.uint16)), kind="stable")
    ranks = (np.arange(PIXELS) + random.random(PIXELS)) * (len(order) / PIXELS)
    ranks[[0, -1]] = ranks[0] / 8, len(order) - 1 - ranks[0] / 8
    chosen = order[ranks.astype(int)]
    channels = np.argsort(spoilt[chosen] + random.random((PIXELS, 3)) / 2, axis=1)
    weights = np.where(intruder[:, ::2].ravel()[chosen], 0.15, 1)
    weights[[0, -1]] *= 0.3
    return {
        "kind": kind,
        "intruded": intruder.any(),
        "features": np.float16([survey.features for survey in surveys]),
        "blacks": np.float32([survey.blacks for survey in surveys]),
        "whites": np.float32([survey.whites for survey in surveys]),
        "veil": np.float32([survey.veil for survey in surveys]),
        "spoilt": np.take_along_axis(spoilt[chosen], channels, axis=1).T,
        "wanted": np.take_along_axis(wanted[chosen], channels, axis=1).T.astype(np.float16),
        "weights": np.float16(weights / weights.mean()),
    }


def _grey(picture: np.ndarray) -> np.ndarray:
    return (picture @ LUMA)[..., None].repeat(3, axis=-1)


def make_examples(make: Maker, photographs: Sequence[np.ndarray], count: int, seed: int) -> dict:
    """In seeded shards, so the number of cores does not matter."""
    seeds = [(seed, shard) for shard in range(_SHARDS)]
    with ProcessPoolExecutor() as pool:
        shards = list(pool.map(partial(_shard, make, photographs, count // _SHARDS), seeds))
    return {key: np.concatenate([shard[key] for shard in shards]) for key in shards[0]}


def _shard(make: Maker, photographs: Sequence[np.ndarray], count: int, seed: tuple) -> dict:
    random = np.random.default_rng(seed)
    examples = list(filter(None, (make(photographs, random) for _ in range(count))))
    return {key: np.array([example[key] for example in examples]) for key in examples[0]}
