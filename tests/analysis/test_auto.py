"""`auto` gives each picture the options that it needs, and no others."""

import io
import pickle

import numpy as np
import pytest
from helpers import as_bytes, dull, gap
from PIL import Image
from scipy.ndimage import gaussian_filter
from skimage import data
from skimage.color import rgb2lab
from skimage.metrics import structural_similarity

import hjb_enhance as hjb


def chosen(picture, **options):
    return hjb.fit(picture, auto=True, **options)._fitted.strengths


def low_light(photograph=data.astronaut):
    clean = photograph()
    return as_bytes(clean * 0.12 + np.random.default_rng(0).normal(0, 1.5, clean.shape))


def backlit(shade=0.16):
    """A bright sky over land that is in shade."""
    scene = np.tile(np.linspace([170, 200, 245], [235, 240, 250], 400)[:, None], (1, 600, 1))
    skyline = 150 + 60 * np.sin(np.arange(600) / 70)
    is_land = np.arange(400)[:, None] > skyline
    land = np.array(Image.fromarray(data.immunohistochemistry()).resize((600, 400))) * shade
    return as_bytes(np.where(is_land[..., None], land, scene))


def hazy():
    clear = np.linspace(0.06, 0.7, 400)[:, None, None]
    return as_bytes(
        data.coffee()[..., ::-1].mean(-1, keepdims=True) * clear + [190, 193, 198] * (1 - clear)
    )


def tungsten():
    return as_bytes(data.astronaut() * [1, 0.78, 0.52])


NEEDS = {"denoise": low_light, "local": backlit, "detail": hazy, "white_balance": tungsten}
FLAGS = {
    "denoise": "--tv",
    "local": "--local",
    "detail": "--detail",
    "white_balance": "--white-balance",
}


@pytest.mark.parametrize("option", NEEDS)
def test_each_fault_gets_its_option_and_the_findings_say_so(option):
    picture = NEEDS[option]()
    assert [name for name, value in chosen(picture)._asdict().items() if value] == [option]
    assert f"auto: {option.replace('_', ' ')} " in hjb.fit(picture, auto=True).finding
    assert f"try {FLAGS[option]}" in hjb.fit(picture).finding


@pytest.mark.parametrize("photograph", [data.astronaut, data.brick, data.immunohistochemistry])
def test_a_good_picture_gets_no_option_and_no_hint(photograph):
    assert np.array_equal(hjb.enhance(photograph(), auto=True), hjb.enhance(photograph()))
    assert "try" not in hjb.fit(photograph()).finding


@pytest.mark.parametrize("option", NEEDS)
def test_an_option_that_is_given_wins_and_so_does_zero(option):
    picture, keyword = NEEDS[option](), "tv" if option == "denoise" else option
    on = {"tv": 0.04, "white_balance": True}.get(keyword, 0.3)
    for value in (on, type(on)(0)):
        given = {keyword: value}
        assert np.array_equal(
            hjb.enhance(picture, auto=True, **given), hjb.enhance(picture, **given)
        )


@pytest.mark.parametrize("option", NEEDS)
def test_alpha_scales_the_choice(option):
    full, gentle, least = (
        getattr(chosen(NEEDS[option](), alpha=a), option) for a in (1.15, 1.3, 2)
    )
    assert least < gentle < 0.7 * full


def test_the_choice_changes_smoothly_with_the_evidence():
    strengths = [chosen(backlit(shade)).local for shade in np.linspace(0.16, 0.7, 55)]
    assert strengths[0] > 0.6
    assert strengths[-1] == 0
    assert np.abs(np.diff(strengths)).max() < 0.3


def test_lifted_noise_is_cleaned():
    truth, dark = data.astronaut(), low_light()
    plain, cleaned = (
        structural_similarity(hjb.enhance(dark, auto=auto), truth, channel_axis=-1)
        for auto in (False, True)
    )
    assert cleaned > plain + 0.1


def test_the_colour_blotches_of_a_lifted_jpeg_go():
    grey = np.dstack([data.camera()] * 3)
    blotches = gaussian_filter(np.random.default_rng(0).normal(0, 5, grey.shape), (1.5, 1.5, 0))
    Image.fromarray(as_bytes(grey * 0.12 + blotches)).save(
        stream := io.BytesIO(), "JPEG", quality=90
    )
    dark = np.array(Image.open(stream))
    plain, cleaned = (
        rgb2lab(hjb.enhance(dark, auto=auto))[..., 1:].std() for auto in (False, True)
    )
    assert cleaned < 0.7 * plain


@pytest.mark.parametrize("option", NEEDS)
def test_deep_and_masked_pictures_get_the_same(option):
    picture = NEEDS[option]()
    result = hjb.enhance(picture, auto=True)
    assert gap(hjb.enhance(picture.astype(np.uint16) * 257, auto=True) / 257, result).mean() < 0.6
    framed = np.pad(picture, ((0, 64), (0, 90), (0, 0)), constant_values=255)
    inside = np.s_[: len(picture), : picture.shape[1]]
    (mask := np.zeros(framed.shape[:2], bool))[inside] = True
    assert gap(hjb.enhance(framed, mask=mask, auto=True)[inside], result).mean() < 0.6


def test_a_grey_picture_is_denoised_too():
    assert chosen(low_light(data.camera)).denoise > 0


def test_one_map_makes_the_choice_once():
    color_map = pickle.loads(pickle.dumps(hjb.fit_series([backlit(), backlit(0.2)], auto=True)))
    strength = color_map._fitted.strengths.local
    by_hand = hjb.fit_series([backlit(), backlit(0.2)], local=strength)
    assert strength > 0.5
    assert np.array_equal(color_map.apply(dull()), by_hand.apply(dull()))


def test_a_silhouette_stays_one():
    scene = backlit(0.01)
    assert gap(hjb.enhance(scene, auto=True), scene)[300:].mean() < 4


def test_a_night_stays_night():
    night = data.hubble_deep_field()
    assert np.median(hjb.enhance(night, auto=True)) < np.median(night) + 12
