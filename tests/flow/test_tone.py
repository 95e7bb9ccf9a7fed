"""What the natural preset does to tone and colour."""

import numpy as np
import pytest
from helpers import ALPHAS, ROOT, as_bytes, dull, gap, hue_gap, load
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from skimage import data

import hjb_enhance as hjb

SAMPLES = sorted((ROOT / "sample_images").glob("*.jpg"))
alphas = st.floats(1, 2, exclude_min=True)


def ramp(low, high, rows=32):
    return np.tile(np.arange(low, high + 1, dtype=np.uint8)[:, None], (rows, 1, 3))


@st.composite
def pictures(draw):
    """Up to four crowds of colours, anywhere in the cube, from tight to loose."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    crowds = random.random((draw(st.integers(1, 4)), 3)) * draw(st.sampled_from([0.1, 0.5, 1]))
    centres = crowds[random.integers(len(crowds), size=(24, 24))]
    spread = draw(st.sampled_from([0.003, 0.03, 0.1, 0.4]))
    return np.clip(centres + spread * random.normal(size=centres.shape), 0, 1)


@pytest.mark.parametrize("value", [0, 255, 77, (200, 40, 90)])
@pytest.mark.parametrize("size", [(1, 1), (1, 500), (20, 20)])
def test_constant_picture_is_unchanged(value, size):
    picture = np.full((*size, 3), value, np.uint8)
    for options in (
        {},
        {"local": 1, "detail": 1, "white_balance": True, "tv": 0.04},
        {"preset": "paper"},
    ):
        assert np.array_equal(hjb.enhance(picture, **options), picture)


@pytest.mark.parametrize("photograph", [data.coffee, data.astronaut, data.camera])
def test_squeezed_photograph_triples_whatever_two_stray_pixels_do(photograph):
    clean = as_bytes(100 + 40 * (photograph() / 255))
    strayed = clean.copy()
    strayed[0, 0], strayed[0, -1] = 0, 255
    result = hjb.enhance(clean)
    assert gap(hjb.enhance(strayed)[1:], result[1:]).max() <= 1
    assert np.ptp(result) >= 3 * 40


@pytest.mark.parametrize("alpha", ALPHAS)
def test_grey_ramp_stays_grey_ordered_and_smooth(alpha):
    result = hjb.enhance(ramp(0, 255), alpha)[0].astype(int)
    assert not np.ptp(result, axis=1).any()
    steps = np.diff(result[:, 0])
    assert steps.min() >= 0
    assert steps.max() <= 4


@pytest.mark.parametrize("alpha", [1.02, 1.15])
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("kind", ["uniform", "gaussian"])
def test_noise_on_a_flat_patch_grows_at_most_threefold(alpha, channels, kind):
    random, shape = np.random.default_rng(0), (64, 64, channels)
    noise = random.integers(-2, 3, shape) if kind == "uniform" else random.normal(0, 2, shape)
    patch = np.broadcast_to(np.rint(180 + noise), (64, 64, 3)).astype(np.uint8)
    result = hjb.enhance(patch, alpha)
    assert result.std() <= 3 * patch.std()
    assert result.mean() == pytest.approx(180, abs=3)


def test_skin_orange_and_blue_keep_their_hue():
    scene = dull()
    scene[:4, :3] = (224, 172, 140), (250, 120, 30), (30, 60, 240)
    assert hue_gap(scene, hjb.enhance(scene))[0, :3].max() <= 1


@pytest.mark.parametrize("alpha", [1.02, 1.15, 2])
@pytest.mark.parametrize("scene", [ramp(0, 255)[..., 0], data.camera()], ids=["smooth", "textured"])
def test_cast_in_fog_does_not_grow(alpha, scene):
    fog = as_bytes(150 + 50 * (scene[..., None] / 255) + [0, 0, 4])
    result = hjb.enhance(fog, alpha).astype(int)
    assert (result[..., 2] - result[..., 0]).mean() <= 4
    assert (result[..., 2] - result[..., 0]).max() <= 5


@pytest.mark.parametrize(
    "options", [{}, {"local": 1, "detail": 1, "tv": 0.04, "white_balance": True}]
)
def test_hidden_pixels_do_not_count(options):
    results = []
    for hidden in (0, 255):
        picture = np.dstack([dull(), np.full((64, 96), 200, np.uint8)])
        picture[:, :48] = hidden, hidden, hidden, 0
        results.append(hjb.enhance(picture, **options))
        assert np.array_equal(results[-1][..., 3], picture[..., 3])
    assert np.array_equal(results[0][:, 48:], results[1][:, 48:])
    for metric in (hjb.metrics.eme, hjb.metrics.tenengrad, hjb.metrics.luminance_std):
        assert metric(results[0]) == metric(results[1]) > 0


def test_nans_stay_and_do_not_count():
    picture = dull() / 255
    holed = np.concatenate([picture, np.full_like(picture, np.nan)])
    result = hjb.enhance(holed)
    assert np.isnan(result[64:]).all()
    assert np.allclose(result[:64], hjb.enhance(picture))


def test_mask_gives_the_cropped_result():
    inner = dull(450, 300)
    framed = np.pad(inner, ((31, 9), (17, 40), (0, 0)))
    result = hjb.enhance(framed, mask=framed.any(axis=-1))
    assert gap(result[31:-9, 17:-40], hjb.enhance(inner)).max() <= 1


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_every_depth_gives_the_same_picture(path):
    picture = load(path)
    result = hjb.enhance(picture)
    assert gap(hjb.enhance(picture.astype(np.uint16) * 257) / 257, result).max() <= 1
    assert gap(hjb.enhance(picture / 255) * 255, result).max() <= 1


def test_twelve_bit_data_fills_the_range_and_the_map_remembers_its_depth():
    picture = np.tile(np.arange(800, 1401, dtype=np.uint16), (8, 1))
    color_map = hjb.fit(picture)
    result = color_map.apply(picture)
    assert np.ptp(result) > 0.75 * 65535
    assert np.array_equal(color_map.apply(picture[:, :100]), result[:, :100])


def test_cube_corners_do_not_wrap_at_16_bits():
    corners = np.indices((2, 2, 2)).reshape(3, 1, 8).T.astype(np.uint16) * 65535
    for fitted_to in (corners, dull().astype(np.uint16) * 257):
        for preset in ("natural", "paper"):
            assert gap(hjb.fit(fitted_to, preset=preset).apply(corners), corners).max() < 2000


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_alpha_is_the_knob_and_the_flow_turns_it(path):
    picture = load(path)[::2, ::2]
    spreads = [hjb.metrics.luminance_std(hjb.enhance(picture, alpha)) for alpha in ALPHAS]
    assert (np.diff(spreads) > 0).all()
    assert spreads[-1] > 1.02 * spreads[0]
    assert spreads[ALPHAS.index(1.15)] > 1.01 * hjb.metrics.luminance_std(
        hjb.enhance(picture, time=0)
    )
    assert (
        gap(hjb.enhance(picture, 2), picture).mean()
        < 0.35 * gap(hjb.enhance(picture), picture).mean()
    )


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_hardly_any_pixel_is_newly_clipped(path):
    before = load(path)
    after = hjb.enhance(before, 1.02)
    clipped = ((after <= 1) & (before > 8)) | ((after >= 254) & (before < 247))
    assert clipped.any(axis=-1).mean() <= 0.001


def test_a_dull_picture_gets_more_than_a_good_one():
    def gain(picture):
        return hjb.enhance(picture).std() / picture.std()

    assert gain(dull()) > 2
    assert 0.98 < gain(data.coffee()) < 1.2


def test_a_face_before_a_dark_backdrop_is_not_bleached():
    portrait, face = data.astronaut(), np.s_[90:160, 190:260]
    restored = hjb.enhance(portrait // 4)
    assert restored[face].mean() == pytest.approx(portrait[face].mean(), rel=0.12)


@given(pictures(), alphas, st.sampled_from([0, 1]), st.sampled_from([0, 1]))
def test_any_picture_stays_in_gamut_and_keeps_its_hues(picture, alpha, local, detail):
    result = hjb.enhance(picture, alpha, local=local, detail=detail)
    assert 0 <= result.min() <= result.max() <= 1
    colored = (np.ptp(picture, axis=-1) > 0.02) & (np.ptp(result, axis=-1) > 0.002)
    assert hue_gap(picture, result)[colored].max(initial=0) < 0.1


@given(pictures(), alphas)
def test_any_map_keeps_greys_grey_and_in_order(picture, alpha):
    greys = hjb.fit(picture, alpha).apply(ramp(0, 255, 1))[0].astype(int)
    assert not np.ptp(greys, axis=1).any()
    assert (np.diff(greys[:, 0]) >= 0).all()


@given(pictures(), alphas, st.sampled_from([3, 4]))
def test_fixed_point_kernel_agrees_with_floats_on_any_colour(picture, alpha, channels):
    colors = np.random.default_rng(0).integers(256, size=(51, 37, channels), dtype=np.uint8)
    color_map = hjb.fit(picture, alpha)
    assert gap(color_map.apply(colors), color_map.apply(colors / 255) * 255).max() <= 1


@pytest.mark.parametrize("white_balance", [False, True])
@pytest.mark.parametrize("low, span", [(0, 1), (0.3, 0.3), (0, 0.1), (0.4, 0.004)])
def test_table_for_large_deep_pictures_agrees_with_floats(low, span, white_balance):
    photograph = np.array(Image.fromarray(data.coffee()).resize((700, 460)))
    grain = np.random.default_rng(0).random(photograph.shape)
    deep = ((low + span * (photograph + grain) / 256) * 65535).astype(np.uint16)
    deep[0, 0] = max(deep.max(), 1 << 14)  # or it would pass for a sensor's fewer bits
    color_map = hjb.fit(deep, white_balance=white_balance)
    error = gap(color_map.apply(deep), color_map.apply(deep / 65535) * 65535) / 257
    assert error.mean() < 0.05
    assert error.max() < 0.6


def test_a_slight_crop_hardly_moves_the_result():
    for picture in (load(path) for path in SAMPLES):
        inner = np.s_[8:-8, 8:-8]
        assert gap(hjb.enhance(picture)[inner], hjb.enhance(picture[inner])).mean() < 3


def test_the_fitted_numbers_are_few_and_plain():
    files = sorted((ROOT / "hjb_enhance/analysis").glob("*.npz"))
    assert len(files) == 2
    assert sum(path.stat().st_size for path in files) <= 400_000
    for path in files:
        with np.load(path, allow_pickle=False) as stored:
            assert all(np.isfinite(stored[name]).all() for name in stored)
