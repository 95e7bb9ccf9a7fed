"""TV, local adaptation and the model's parameters."""

import numpy as np
import pytest
from helpers import dull, gap, hue_gap
from PIL import Image
from skimage import data
from skimage.restoration import denoise_tv_chambolle

import hjb_enhance as hjb


def only_tv(picture, weight=0.04):
    """A map that was fitted to a constant picture changes no colour."""
    return hjb.fit(np.zeros((1, 1)), tv=weight).apply(picture)


def noisy_edge():
    edge = np.repeat([[0, 255]], 40, axis=1).repeat(60, axis=0)
    return np.clip(edge + np.random.default_rng(0).normal(0, 12, edge.shape), 0, 255).astype("u1")


@pytest.mark.parametrize("weight", [0.01, 0.04, 0.2])
def test_tv_matches_scikit_image_across_tile_seams(weight):
    picture = np.tile(data.astronaut(), (1, 2, 1))[:, :700]
    expected = denoise_tv_chambolle(picture, weight, channel_axis=-1) * 255
    assert gap(only_tv(picture, weight), expected).max() <= 1


def test_tv_of_a_large_picture_matches_scikit_image():
    picture = np.array(Image.fromarray(data.camera()).resize((1100, 900)))
    assert np.mean(gap(only_tv(picture), denoise_tv_chambolle(picture, 0.04) * 255) <= 1) > 0.99


def test_tv_smooths_an_edge_alike_at_both_depths():
    edge = noisy_edge()
    shallow, deep = (hjb.enhance(each, tv=0.04) for each in (edge, edge.astype("u2") * 257))
    assert gap(deep / 257, shallow).max() <= 1.5
    assert shallow[:, :38].max() < 60
    assert shallow[:, 42:].min() > 195
    assert shallow[:, :38].std() < 0.5 * hjb.enhance(edge)[:, :38].std()


def test_tv_of_weight_zero_changes_nothing():
    assert np.array_equal(hjb.enhance(noisy_edge(), tv=0), hjb.enhance(noisy_edge()))


def backlit(side=240):
    """A dark textured tower against an even sky."""
    scene = np.full((side, side, 3), (190, 205, 230), np.uint8)
    scene[side // 4 :, side // 3 : side // 2] = dull(side // 6, side - side // 4) // 3 - 20
    return scene


def test_local_lifts_the_shade_without_a_halo_or_a_change_of_hue():
    scene, tower = backlit(), np.s_[60:, 80:120]
    plain, lifted = hjb.enhance(scene), hjb.enhance(scene, local=1)
    assert lifted[tower].mean() > 1.4 * plain[tower].mean()
    assert lifted[tower].std() > 1.3 * plain[tower].std()
    assert np.ptp(lifted[scene[..., 2] == 230], axis=0).max() <= 2
    assert np.median(hue_gap(plain, lifted)[tower]) < 1.5
    assert plain[tower].mean() < hjb.enhance(scene, local=0.5)[tower].mean() < lifted[tower].mean()


def test_local_looks_the_same_at_any_resolution():
    large = Image.fromarray(data.astronaut()).resize((1536, 1536))
    small = hjb.enhance(large.reduce(4), local=1)
    assert gap(small, hjb.enhance(large, local=1).reduce(4)).mean() < 2


def test_local_evens_out_a_page_and_keeps_its_print():
    light = np.linspace(0.3, 1, 400)
    page = np.full((300, 400), 230.0)
    page[10::20] = page[11::20] = 40
    page = (page * light).astype(np.uint8)
    plain, even = hjb.enhance(page), hjb.enhance(page, local=1)
    assert np.ptp(even[140]) < 0.8 * np.ptp(plain[140])
    assert (even[140].astype(int) - even[150]).min() > (plain[140].astype(int) - plain[150]).min()
    assert gap(even[140, 1:], even[140, :-1]).max() <= 4


@pytest.mark.parametrize("preset", ["natural", "paper"])
def test_a_potential_of_zero_stops_the_flow(preset):
    picture = dull()
    still = hjb.enhance(picture, preset=preset, time=0)
    assert gap(hjb.enhance(picture, preset=preset, potential="0"), still).max() <= 1
    assert gap(hjb.enhance(picture, preset=preset, potential="5 + x^2"), still).max() > 3


def test_a_potential_may_be_text_a_function_or_an_array():
    picture = dull()
    typed = hjb.enhance(picture, potential="4 + 4*x")
    for potential in (lambda x, y: 4 + 4 * x, np.array([[2, 6], [2, 6]])):
        assert gap(hjb.enhance(picture, potential=potential), typed).max() <= 1


def test_sigma_changes_the_flow():
    assert gap(hjb.enhance(dull(), sigma=0.3), hjb.enhance(dull(), sigma=1.5)).max() > 3
