"""The tone model's examples: a picture's features, some of its pixels, and what they should be."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import faults
import looks
import made_scenes
import numpy as np
from canvas import LUMA, SHAPE, as_bytes, as_stored, grey_of, pick
from made_graphics import graphic
from numpy.random import Generator
from photographs import Box, Crop, Library, crop, face_mask
from training import Example

import hjb_enhance
from hjb_enhance.analysis.network import as_vector
from hjb_enhance.analysis.sample import take_sample
from hjb_enhance.analysis.statistics import compute_statistics
from hjb_enhance.analysis.tone_features import tone_features
from hjb_enhance.analysis.tone_model import candidates

SCENE_PIXELS, FACE_PIXELS = 48, 12
_PORTRAIT_FACE_AREA = 0.03
Fault = Callable[[np.ndarray, Generator], faults.Pair]


class Case(NamedTuple):
    """A picture as the package would get it, in 8 bits, and as it should come out, in 0..1."""

    given: np.ndarray
    wanted: np.ndarray
    faces: list[Box]


@dataclass(frozen=True)
class Kind:
    make: Callable[[Library, Generator], Case | None]
    frequency: float
    """How often it is met: the model's idea of a library."""
    stake: float
    """How much its error counts."""
    tolerance: float
    """The error, in levels, that hardly counts. A large one makes the fit hedge between kinds that
    look alike, and so keeps it from jumping between them."""
    lift: float = 1.0
    """A bend of the wanted tones, above 1 for lighter. Snapshots run darker than finished work."""
    is_good: bool = False
    scene: str = ""
    """Which of the model's `SCENE_KINDS` it shows, if any."""
    intruder_share: float = 0.12

    def example(self, library: Library, random: Generator) -> Example | None:
        case = self.make(library, random)
        return case and _example(case, self, random)


def _scene(library: Library, random: Generator, *, outdoors: float = 0.08) -> Crop:
    picture, faces = library.scene(random)
    if random.random() < outdoors:
        return Crop(looks.under_sky(picture, random), [])
    if not faces and random.random() < 0.25:  # for scenes of other colours
        picture = picture[..., random.permutation(3)]
    return Crop(picture, faces)


def _portrait(library: Library, random: Generator) -> Crop:
    portrait = library.portrait(random)
    if random.random() < 0.6:
        portrait = portrait._replace(picture=looks.relit(portrait.picture, random))
    if random.random() < 0.35:
        backdrop = library.scene(random).picture
        return portrait._replace(picture=looks.before_backdrop(portrait, backdrop, random))
    return portrait


def _good_scene(library: Library, random: Generator) -> Case:
    # Close crops are the scenes that rightly lack a black or a white.
    picture, faces = (
        library.scene(random, 0.25, 0.6) if random.random() < 0.06 else _scene(library, random)
    )
    return _as_it_is(looks.graded(picture, random), faces, random)


def _good_portrait(library: Library, random: Generator) -> Case:
    picture, faces = _portrait(library, random)
    if random.random() < 0.25:
        return _as_it_is(looks.subdued(picture, random), faces, random)
    return _as_it_is(looks.graded(picture, random), faces, random)


def _before_backdrop(library: Library, random: Generator) -> Case:
    """Someone seen from farther off, so that the backdrop fills most of the picture."""
    person = library.person(random)
    person = person._replace(picture=looks.relit(person.picture, random))
    picture = looks.before_backdrop(person, library.scene(random).picture, random)
    return _as_it_is(picture, person.faces, random)


def _backlit(library: Library, random: Generator) -> Case:
    """It has its black and its white, so one curve would only bleach it. Its shade is `local`'s."""
    picture, _ = library.scene(random)
    return _as_it_is(looks.backlit(picture, random), [], random)


def _made(scenes: tuple[Callable, ...], library: Library, random: Generator) -> Case:
    picture = pick(random, *scenes)(library.scene(random).picture, random)
    return _as_it_is(np.broadcast_to(picture, (*SHAPE, 3)), [], random)


def _as_it_is(picture: np.ndarray, faces: list[Box], random: Generator) -> Case:
    stored = as_stored(picture, random)
    return Case(stored, stored / np.float32(255), faces)


def _graphic(library: Library, random: Generator) -> Case:
    if library.graphics and random.random() < 0.12:
        pixels = as_bytes(crop(pick(random, *library.graphics), random, 1).picture)
    else:
        pixels = graphic(library.scene(random).picture, random)
    return Case(pixels, pixels / np.float32(255), [])


def _spoilt(
    fault: Fault,
    library: Library,
    random: Generator,
    *,
    portraits: float = 0,
    outdoors: float = 0.08,
) -> Case:
    """`portraits` and `outdoors` are the shares of such pictures among those that are spoilt."""
    if random.random() < portraits:
        picture, faces = _portrait(library, random)
    else:
        picture, faces = _scene(library, random, outdoors=outdoors)
    if fault in (faults.fading, faults.dimming):  # these undo to any look; others have their own
        picture = looks.graded(picture, random)
    spoilt, wanted = fault(picture, random)
    return Case(as_stored(spoilt, random), wanted.clip(0, 1), faces)


def _page(fault: Fault, library: Library, random: Generator) -> Case:
    return _spoilt(fault, library, random)._replace(faces=[])


def _own_result(library: Library, random: Generator) -> Case | None:
    """What the model made of a spoilt picture counts as good, so that a second run leaves it."""
    kind = pick(
        random,
        *2 * ["low light", "dimming"],
        "fading",
        "flat rendering",
        "underexposure",
        "deep haze",
    )
    given, _, faces = SPOILT[kind].make(library, random)
    result = hjb_enhance.enhance(given)
    if np.abs(result[::4, ::4] - given[::4, ::4].astype(float)).mean() < 12:
        return None
    return Case(result, result / np.float32(255), faces)


_LIGHT_SCENES = (
    made_scenes.page,
    made_scenes.snow,
    made_scenes.pale_product,
    made_scenes.sky,
    made_scenes.sky,
    made_scenes.blue_day,
)
_DARK_SCENES = (
    made_scenes.night,
    made_scenes.night,
    made_scenes.sunset,
    made_scenes.sunset,
    made_scenes.candlelight,
)
_good = partial(Kind, is_good=True, intruder_share=0.04)
GOOD = {
    "scene": _good(_good_scene, 29, 1.2, 14),
    "portrait": _good(_good_portrait, 10, 1.2, 10),
    "before a backdrop": _good(_before_backdrop, 1.5, 1.2, 10),
    "backlit": _good(_backlit, 2, 1, 16),
    "made scene": _good(partial(_made, _LIGHT_SCENES), 6, 1, 8),
    "dark scene": _good(partial(_made, _DARK_SCENES), 3.5, 1, 8, scene="dark_on_purpose"),
    "graphic": _good(_graphic, 6, 1, 8, scene="graphic", intruder_share=0),
}
SPOILT = {
    "fading": Kind(partial(_spoilt, faults.fading, portraits=0.1), 16, 2.5, 4, lift=1.08),
    "tinted fading": Kind(partial(_spoilt, faults.tinted_fading, portraits=0.2), 2, 1.5, 10),
    "flat rendering": Kind(partial(_spoilt, faults.flat_rendering), 13, 3, 12, lift=1.2),
    "dimming": Kind(partial(_spoilt, faults.dimming, portraits=0.6), 5, 1, 8, lift=1.1),
    "underexposure": Kind(partial(_spoilt, faults.underexposure), 8, 3.3, 14),
    "overexposure": Kind(partial(_spoilt, faults.overexposure, portraits=0.05), 7, 5, 16),
    "burnt highlights": Kind(partial(_spoilt, faults.burnt_highlights, portraits=0.1), 4, 4.8, 16),
    "low light": Kind(partial(_spoilt, faults.low_light), 11, 3, 12, lift=1.2, intruder_share=0.2),
    "haze": Kind(partial(_spoilt, faults.haze, outdoors=0.45), 11, 3.4, 7, scene="hazy"),
    "deep haze": Kind(partial(_spoilt, faults.deep_haze, outdoors=0.3), 3, 2, 10, scene="hazy"),
    "fog": Kind(partial(_spoilt, faults.fog, outdoors=0.35), 1.5, 1, 8, scene="hazy"),
    "faint ink": Kind(partial(_page, faults.faint_ink), 1.5, 1.5, 6),
    "whiteboard": Kind(partial(_page, faults.whiteboard), 1, 1.5, 8),
}
FIRST_KINDS = GOOD | SPOILT
LATER_KINDS = {"own result": _good(_own_result, 4, 1, 10, intruder_share=0)}
"""These take a model to make, so they join the others for a second round of fitting."""
KINDS = FIRST_KINDS | LATER_KINDS


def _example(case: Case, kind: Kind, random: Generator) -> Example | None:
    given, wanted, faces = case
    if random.random() < 0.07:  # black and white
        given = np.rint(grey_of(given)).astype(np.uint8).repeat(3, axis=-1)
        wanted = grey_of(wanted).repeat(3, axis=-1)
    alone, is_intruder = given, np.zeros(SHAPE, bool)
    if random.random() < kind.intruder_share:
        where, color = faults.intruder(random)
        given = np.where(where, as_stored(np.broadcast_to(color, given.shape), random), given)
        wanted, is_intruder = np.where(where, given / 255, wanted), where[..., 0]

    # A second look, slightly cropped and with no intruder, should be judged as the first is.
    two_looks = given[:, ::2], alone[2:-2, 5:-4:2]
    statistics = [compute_statistics(take_sample(look)) for look in two_looks]
    if None in statistics:
        return None
    is_face = (face_mask(faces) & ~is_intruder)[:, ::2].ravel()
    given, wanted = (side[:, ::2].reshape(-1, 3) for side in (given, wanted))
    chosen = np.concatenate([_spread_by_brightness(given, random), _on_faces(is_face, random)])
    weights = np.where(is_intruder[:, ::2].ravel()[chosen[:SCENE_PIXELS]], 0.15, 1)
    weights[[0, -1]] *= 0.3
    # The map works on each pixel's least, middle and greatest channel. Ties fall at random.
    order = np.argsort(given[chosen] + random.random((len(chosen), 3)) / 2, axis=1)
    blacks, whites = zip(*map(candidates, statistics), strict=True)
    return {
        "features": np.float16([as_vector(tone_features(each)) for each in statistics]),
        "blacks": np.float32(blacks),
        "whites": np.float32(whites),
        "cast_strength": np.float32([each.cast_strength for each in statistics]),
        "given": np.take_along_axis(given[chosen], order, axis=1).T,
        "wanted": np.float16(np.take_along_axis(wanted[chosen], order, axis=1).T),
        "weights": np.float16(weights / weights.mean()),
        "face_luma_weights": np.float16(LUMA[order[SCENE_PIXELS:]].T),
        "has_face": is_face.sum() >= FACE_PIXELS,
        "is_portrait": is_face.mean() > _PORTRAIT_FACE_AREA,
        "has_intruder": is_intruder.any(),
    }


def _spread_by_brightness(pixels: np.ndarray, random: Generator) -> np.ndarray:
    """Evenly by rank, with the two ends taken from far out, so that a small subject counts."""
    brightness = pixels[:, 0].astype(np.uint16) + pixels[:, 1] + pixels[:, 2]
    order = np.argsort(brightness, kind="stable")
    ranks = (np.arange(SCENE_PIXELS) + random.random(SCENE_PIXELS)) * (len(order) / SCENE_PIXELS)
    ranks[[0, -1]] = ranks[0] / 12, len(order) - 1 - ranks[0] / 12
    return order[ranks.astype(int)]


def _on_faces(is_face: np.ndarray, random: Generator) -> np.ndarray:
    return random.choice(np.flatnonzero(is_face) if is_face.any() else 1, FACE_PIXELS)
