"""People come out looking like themselves, whatever their skin and their backdrop."""

import numpy as np
import pytest
from helpers import as_bytes
from scipy.ndimage import gaussian_filter
from skimage import data
from skimage.color import rgb2gray

import hjb_enhance as hjb

FACE = np.s_[90:160, 190:260]
SKINS = {"light": (1, 1, 1), "medium": (0.75, 0.68, 0.62), "dark": (0.5, 0.42, 0.38)}
DOWN, ACROSS = np.mgrid[:512, :512][..., None]
HEAD = np.hypot((ACROSS - 228) / 80, (DOWN - 110) / 100) < 1
BODY = np.hypot((ACROSS - 200) / 170, (DOWN - 480) / 270) < 1
every_skin = pytest.mark.parametrize("skin", SKINS)


def portrait(skin):
    head = gaussian_filter(HEAD.astype(float), (5, 5, 0))
    return as_bytes(data.astronaut() * (1 - head * np.subtract(1, SKINS[skin])))


def face_move(before, after):
    return 255 * (rgb2gray(after[FACE]).mean() - rgb2gray(before[FACE]).mean())


def backdrop(name):
    random = np.random.default_rng(0)
    drifts = gaussian_filter(random.normal(size=(512, 512)), 14)[..., None]
    return {
        "white": 252 + random.normal(0, 1, (512, 512, 3)),
        "snow": [228, 232, 240] + 9 * drifts / drifts.std(),
        "window": np.where(ACROSS % 170 < 12, 120, 215 + 0.3 * data.camera()[..., None]),
        "foliage": data.grass()[..., None] * [0.16, 0.27, 0.12],
    }[name]


@every_skin
@pytest.mark.parametrize("frame", [np.s_[:, :], np.s_[:300, 80:400], np.s_[30:200, 150:300]])
def test_a_well_lit_face_keeps_its_tone_however_it_is_framed(skin, frame):
    picture = portrait(skin)
    assert abs(face_move(picture, hjb.fit(picture[frame]).apply(picture))) < 8


@every_skin
@pytest.mark.parametrize("behind", ["white", "snow", "window", "foliage"])
@pytest.mark.parametrize("auto", [False, True])
def test_a_backdrop_neither_darkens_nor_bleaches_a_face(skin, behind, auto):
    picture = as_bytes(np.where(HEAD | BODY, portrait(skin), backdrop(behind)))
    assert abs(face_move(picture, hjb.enhance(picture, auto=auto))) < 10


@every_skin
@pytest.mark.parametrize("stops", [2, 3])
def test_a_dimmed_face_comes_back_to_its_own_tone(skin, stops):
    picture = portrait(skin)[:300, :400]
    dimmed = as_bytes(picture * 2 ** (-stops / 2.2))
    assert abs(face_move(picture, hjb.enhance(dimmed))) < 10
