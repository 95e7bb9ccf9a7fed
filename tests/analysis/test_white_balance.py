"""White balance removes a cast, and leaves a scene that is really coloured."""

import numpy as np
import pytest
from helpers import as_bytes, gap
from skimage import data
from skimage.color import rgb2lab

import hjb_enhance as hjb


def cast_between(first, second):
    return np.linalg.norm((rgb2lab(first) - rgb2lab(second))[..., 1:].mean(axis=(0, 1)))


@pytest.mark.parametrize(
    "gains, veil",
    [((1, 0.8, 0.55), 0), ((0.7, 0.85, 1), 0), ((0.3, 0.6, 0.55), (10, 70, 75))],
    ids=["tungsten", "shade", "water"],
)
def test_most_of_a_cast_goes(gains, veil):
    truth = data.astronaut()[::2, ::2]
    tinted = as_bytes(truth * gains + np.array(veil))
    result = hjb.enhance(tinted, white_balance=True)
    assert cast_between(result, truth) < 0.4 * cast_between(tinted, truth)
    assert "cast reduced" in hjb.fit(tinted, white_balance=True).finding


def test_yellowed_paper_turns_white():
    page = as_bytes(data.page()[..., None] * [1, 0.92, 0.72])
    grey = np.dstack([data.page()] * 3)
    assert cast_between(hjb.enhance(page, white_balance=True), grey) < 0.3 * cast_between(
        page, grey
    )


def lawn():
    scene = as_bytes(data.grass()[::2, ::2, None] * [0.6, 0.95, 0.3])
    scene[150:190, 100:140] = data.astronaut()[360:400, 300:340]
    return scene


def red_wall():
    scene = as_bytes(data.brick()[::2, ::2, None] * [1.4, 0.55, 0.45])
    scene[60:130, 90:150] = data.camera()[:210:3, :180:3, None]
    return scene


def sunset():
    height = np.linspace(0, 1, 200)[:, None, None]
    scene = np.tile([95, 70, 95] + height * [190, 110, -50], (1, 256, 1))
    scene[160:] = data.gravel()[:40, :256, None] * [0.25, 0.17, 0.12]
    return as_bytes(scene)


def blue_sky():
    height = np.linspace(0, 1, 256)[:, None, None]
    scene = np.tile([60, 120, 215] + height * [110, 85, 25], (1, 256, 1))
    scene[215:] = data.grass()[:41, :256, None] * [0.75, 0.8, 0.5]
    return as_bytes(scene)


def blue_water():
    scene = blue_sky()
    scene[110:] = as_bytes((0.6 + data.gravel()[:146, :256, None] / 320) * [25, 95, 160])
    scene[150:162, 60:90] = 240  # a boat
    return scene


def candlelight():
    down, across = np.ogrid[-1:1:256j, -1:1:256j]
    distance = np.hypot(down - 0.3, across - 0.4)[..., None]
    lit = data.astronaut()[::2, ::2] * [1, 0.65, 0.35] / (1 + (distance / 0.5) ** 2)
    return as_bytes(np.where(distance < 0.05, [255, 245, 200], lit))


@pytest.mark.parametrize("scene", [lawn, red_wall, sunset, blue_sky, blue_water, candlelight])
@pytest.mark.parametrize("option, most", [("white_balance", 0.15), ("auto", 0.05)])
def test_a_coloured_scene_keeps_its_colour(scene, option, most):
    plain, balanced = hjb.enhance(scene()), hjb.enhance(scene(), **{option: True})
    assert cast_between(balanced, plain) < most * cast_between(plain, np.zeros_like(plain))


def test_a_grey_picture_is_not_touched():
    assert not gap(hjb.enhance(data.camera(), white_balance=True), hjb.enhance(data.camera())).any()
