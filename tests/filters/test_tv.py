"""TV in tiles, against scikit-image's on the whole picture."""

import numpy as np
import pytest
from helpers import gap
from PIL import Image
from skimage import data
from skimage.restoration import denoise_tv_chambolle

from hjb_enhance.filters import tv


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    """So that every picture here has seams."""
    monkeypatch.setattr(tv, "_TILE_SIDE", 400)


def large_and_grainy(load, deviation=4):
    enlarged = np.array(Image.fromarray(load()).convert("L").resize((1000, 800)))
    grain = np.random.default_rng(0).normal(0, deviation, enlarged.shape)
    return (enlarged + grain).clip(0, 255).astype("u1")[..., None]


@pytest.mark.parametrize("steps", [1, 6, 8, 10, 15, 24, 31, 47])
@pytest.mark.parametrize(("weight", "noise"), [(0.01, 4), (0.04, 4), (0.04, 12), (0.3, 25)])
def test_strides_end_where_scikit_images_plain_steps_do(monkeypatch, weight, noise, steps):
    picture = large_and_grainy(data.coffee, noise)
    # It counts the source as its first iterate.
    expected = denoise_tv_chambolle(picture[..., 0], weight, eps=0, max_num_iter=steps + 1) * 255
    monkeypatch.setattr(tv, "_predict_steps", lambda *_: [tv._Prediction([], steps, steps)])
    tv.smooth(picture, weight)
    assert np.mean(gap(picture[..., 0], expected) <= 1) > 0.99


def test_the_paper_preset_takes_no_strides(monkeypatch):
    picture = large_and_grainy(data.astronaut).astype("u2") * 257
    expected = denoise_tv_chambolle(picture[..., 0], 0.04, eps=0, max_num_iter=15) * 255
    monkeypatch.setattr(tv, "_predict_steps", lambda *_: [tv._Prediction([], 14, 14)])
    tv.smooth(picture, 0.04, as_paper=True)
    assert gap(picture[..., 0] / 257, expected).max() < 0.1


@pytest.mark.parametrize("likeliest", [2, 5, 40])
def test_the_whole_picture_decides_among_doubtful_steps(monkeypatch, likeliest):
    picture = data.camera()[:450, :450, None].copy()
    expected = denoise_tv_chambolle(picture[..., 0], 0.04) * 255
    prediction = tv._Prediction(list(range(1, 40)), 40, likeliest)
    monkeypatch.setattr(tv, "_predict_steps", lambda *_: [prediction])
    tv.smooth(picture, 0.04)
    assert gap(picture[..., 0], expected).max() < 0.6


def test_hidden_pixels_keep_their_values_and_sway_no_neighbour():
    colors = np.random.default_rng(0).random((30, 420, 3), np.float32)
    alpha = np.ones((30, 420, 1), np.float32)
    alpha[:, 370:390] = 0
    first, second = np.dstack([colors, alpha]), np.dstack([colors * alpha, alpha])
    tv.smooth(first, 0.1), tv.smooth(second, 0.1)
    assert np.array_equal(first[:, 370:390, :3], colors[:, 370:390])
    assert np.array_equal(first[..., :3] * alpha, second[..., :3])
