"""The white balance model's examples: pictures in coloured light, and ones that only seem so."""

from collections.abc import Callable
from dataclasses import dataclass

import made_scenes
import numpy as np
from canvas import Y, as_stored, grey_of, pick, rgb, smooth_field
from faults import Pair, deep_haze, dimming, fading, haze, low_light, underexposure
from looks import before_backdrop, saturated, under_sky
from numpy.random import Generator
from photographs import Library
from training import Example

from hjb_enhance.analysis.color_features import color_features
from hjb_enhance.analysis.network import as_vector
from hjb_enhance.analysis.sample import take_sample
from hjb_enhance.pixels.curves import bend

_PIXELS = 48
_COLORED_SCENES = (
    *3 * [made_scenes.sunset],
    *2 * [made_scenes.blue_day, made_scenes.one_surface],
    made_scenes.sky,
    made_scenes.candlelight,
    made_scenes.night,
)


def as_it_is(good: np.ndarray, _: Generator) -> Pair:
    return good, good


def colored_scene(good: np.ndarray, random: Generator) -> Pair:
    scene = pick(random, *_COLORED_SCENES)(good, random)
    return scene, scene


def wrong_light(good: np.ndarray, random: Generator) -> Pair:
    """Tungsten, shade or a fluorescent tube."""
    warmth = random.uniform(0.1, 0.42) * pick(random, -1, 1)
    gains = np.exp(rgb(warmth * random.uniform(0.6, 1.1), random.normal(0, 0.05), -warmth))
    if random.random() < 0.3:  # before the camera's tone curve, which keeps white white
        return bend(good, (gains / gains[1]) ** random.uniform(1.2, 2)), good
    exposure = pick(random, 1, (gains.max() / gains[1]) ** random.random())
    return good * (gains / gains.max() * exposure), good


def water(good: np.ndarray, random: Generator) -> Pair:
    """It absorbs red first, and veils what is far in its own colour."""
    good = saturated(good, random.uniform(0.25, 1))
    veil = random.uniform(0.35, 0.9) * rgb(random.uniform(0.02, 0.85), 1, random.uniform(0.45, 1.3))
    light = (veil / veil.max()) ** random.uniform(0.2, 0.6)
    depth = random.uniform(0, 0.9) * (Y - 0.55) + 0.07 * smooth_field(random, 3)
    clear = (random.uniform(0.3, 0.75) + depth).clip(0.03, 1)
    # Open water is still blue afterwards, but less so.
    open_water = (veil + 2 * grey_of(veil)) / 3 * (1 - clear) ** 2
    return good * light * clear + veil * (1 - clear), good * clear**0.5 + open_water


def old_print(good: np.ndarray, random: Generator) -> Pair:
    """Each dye fades at its own rate."""
    black = random.uniform(0, 0.12) + rgb(*random.uniform(0, (0.16, 0.08, 0.06)))
    white = random.uniform(0.85, 1) - rgb(*random.uniform(0, (0.05, 0.12, 0.3)))
    return black + (white - black) * good ** np.exp(rgb(*random.normal(0, 0.1, 3))), good


def yellowed_paper(good: np.ndarray, random: Generator) -> Pair:
    wanted = made_scenes.page(good, random)[..., :1].repeat(3, axis=-1)
    age = rgb(0, random.uniform(0.2, 0.5), 1) * random.uniform(0.08, 0.42)
    return wanted * (1 - age * (1 + 0.1 * smooth_field(random, 5))), wanted


@dataclass(frozen=True)
class Kind:
    cast: Callable[[np.ndarray, Generator], Pair]
    frequency: float
    has_cast: bool = True

    def example(self, library: Library, random: Generator) -> Example:
        given, wanted = self.cast(_uncast_picture(library, random), random)
        given = as_stored(given, random)
        features, darkest = color_features(take_sample(given).lattices)
        chosen = random.integers(given.size // 3, size=_PIXELS)
        return {
            "features": np.float16([as_vector(features)]),
            "darkest": darkest,
            "given": given.reshape(-1, 3)[chosen].T,
            "wanted": np.float16(wanted.reshape(-1, 3)[chosen].T.clip(0, 1)),
            "has_cast": self.has_cast,
        }


KINDS = {
    "no cast": Kind(as_it_is, 50, has_cast=False),
    "coloured scene": Kind(colored_scene, 13, has_cast=False),
    "wrong light": Kind(wrong_light, 33),
    "water": Kind(water, 15),
    "old print": Kind(old_print, 6),
    "yellowed paper": Kind(yellowed_paper, 2),
}


def _uncast_picture(library: Library, random: Generator) -> np.ndarray:
    picture = library.scene(random, 0.45, 1.25).picture
    draw = random.random()
    if draw < 0.08:
        picture = under_sky(picture, random)
    elif draw < 0.16:
        picture = library.portrait(random).picture
    elif draw < 0.2:
        picture = before_backdrop(library.portrait(random), picture, random)
    if random.random() < 0.3:  # being dull is no evidence of a cast
        fault = pick(random, fading, fading, dimming, underexposure, haze, deep_haze, low_light)
        dull = fault(picture, random)[0].clip(0, 1)
        picture = picture + min(2 * random.random(), 1) * (dull - picture)
    return picture
