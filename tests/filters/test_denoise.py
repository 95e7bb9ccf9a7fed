"""The pyramid filter that `auto` cleans amplified noise with."""

import numpy as np
import pytest
from helpers import as_bytes, gap
from skimage import data
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import denoise_tv_chambolle

from hjb_enhance.filters import denoise as module


def denoised(picture, deviation):
    result = np.atleast_3d(picture).copy()
    module.denoise(result, np.broadcast_to(np.divide(deviation, 255), 2))
    return result.reshape(picture.shape)


def noisy(picture, deviation=10):
    return as_bytes(picture + np.random.default_rng(0).normal(0, deviation, picture.shape))


def test_it_is_about_as_good_as_scikit_images_tv_at_its_best_weight():
    truth = data.astronaut()
    given = noisy(truth)
    by_tv = max(
        peak_signal_noise_ratio(
            truth, as_bytes(255 * denoise_tv_chambolle(given, weight, channel_axis=-1))
        )
        for weight in (0.02, 0.04, 0.08)
    )
    assert peak_signal_noise_ratio(truth, denoised(given, 8)) > by_tv - 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (33, 17, 3), (530, 21, 3), (9, 1030, 4)])
def test_without_noise_any_picture_comes_back_exactly(shape):
    picture = np.random.default_rng(1).integers(256, size=shape, dtype=np.uint8)
    assert np.array_equal(denoised(picture, 0), picture)


def test_tiles_leave_no_seam(monkeypatch):
    given = noisy(data.astronaut())
    whole = denoised(given, 10)
    monkeypatch.setattr(module, "_TILE", 128)
    assert gap(denoised(given, 10), whole).max() <= 1


def test_it_follows_the_noise_at_each_tone():
    given = noisy(np.repeat([[25.0, 255 - 25.0]], 100, axis=1).repeat(200, axis=0), 6)
    result = denoised(given, (8, 0))
    assert result[:, :80].std() < 0.35 * given[:, :80].std()
    assert result[:, 120:].std() > 0.9 * given[:, 120:].std()


def test_hidden_pixels_neither_change_nor_count():
    results = []
    for hidden in (0, 255):
        picture = np.dstack([noisy(data.astronaut()[:90, :90]), np.full((90, 90), 255, np.uint8)])
        picture[:, :30] = hidden, hidden, hidden, 0
        results.append(denoised(picture, 10))
        assert np.array_equal(results[-1][:, :30], picture[:, :30])
    assert np.array_equal(results[0][:, 30:], results[1][:, 30:])
