"""TV in tiles, against scikit-image's on the whole picture."""

import numpy as np
import pytest
from helpers import gap
from skimage import data
from skimage.restoration import denoise_tv_chambolle

from hjb_enhance.filters import tv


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
