"""Local contrast from a flow for each region."""

import numpy as np
import pytest
from helpers import as_bytes, dull, gap, hue_gap
from PIL import Image
from skimage import data

import hjb_enhance as hjb


def texture(picture):
    return np.abs(np.diff(picture.astype(float), axis=1)).mean()


def two_lights():
    """Faint texture in the shade and in the sun: no single curve can spread both far."""
    light = np.interp(np.arange(512), (180, 330), (45, 195))
    return as_bytes(light + 0.12 * (data.gravel()[:340] - 128.0))


@pytest.mark.parametrize("scale, dtype", [(1, np.uint8), (257, np.uint16), (1 / 255, float)])
def test_faint_texture_grows_with_the_strength(scale, dtype):
    picture = (two_lights().astype(float) * scale).astype(dtype)
    plain, half, full = (hjb.enhance(picture, detail=each) for each in (0, 0.5, 1))
    for side in (np.s_[:, :150], np.s_[:, 360:]):
        assert 1.2 * texture(plain[side]) < texture(half[side]) < texture(full[side])
        assert texture(full[side]) > 1.7 * texture(plain[side])
        assert full[side].mean() / scale == pytest.approx(plain[side].mean() / scale, abs=4)


@pytest.mark.parametrize("sides", [(60, 190), (110, 140), (10, 245)])
@pytest.mark.parametrize("noise", [0, 1.5])
def test_a_step_edge_gets_no_halo(sides, noise):
    step = np.repeat(sides, 300) + np.random.default_rng(0).normal(0, noise, (400, 600))
    profile = hjb.enhance(as_bytes(step), detail=1).mean(axis=0)
    assert max(np.ptp(profile[:300]), np.ptp(profile[300:])) <= 3


def test_a_smooth_sky_stays_smooth_above_a_textured_land():
    scene = np.linspace(200, 170, 400)[:, None] + np.random.default_rng(0).normal(0, 1, (400, 512))
    scene[280:] = 60 + 0.3 * data.grass()[:120]
    plain, full = (hjb.enhance(as_bytes(scene), detail=each) for each in (0, 1))
    assert texture(full[:260]) < 1.15 * texture(plain[:260])
    assert gap(full[:278], plain[:278]).mean(axis=1).max() <= 3
    assert texture(full[290:]) > 1.4 * texture(plain[290:])


@pytest.mark.parametrize("turn", [np.fliplr, np.flipud, np.rot90])
def test_a_flipped_picture_gives_the_flipped_result(turn):
    color_map = hjb.fit(picture := dull(450, 300), detail=1)
    assert gap(color_map.apply(turn(picture)), turn(color_map.apply(picture))).max() <= 2
    assert gap(hjb.enhance(turn(picture), detail=1), turn(color_map.apply(picture))).mean() < 2


def test_it_looks_the_same_at_two_sizes():
    large = Image.fromarray(dull(600, 400)).resize((2400, 1600))
    small = hjb.enhance(large.reduce(4), detail=1)
    assert gap(small, hjb.enhance(large, detail=1).reduce(4)).mean() < 2


@pytest.mark.parametrize("photograph", [data.coffee, data.astronaut, data.chelsea])
def test_hue_and_colourfulness_stay_and_nothing_clips(photograph):
    before = photograph()
    plain, after = hjb.enhance(before), hjb.enhance(before, detail=1)
    assert hue_gap(before, after)[np.ptp(after, axis=-1) > 20].mean() < 0.7
    assert np.ptp(after, axis=-1).mean() == pytest.approx(np.ptp(plain, axis=-1).mean(), rel=0.08)
    assert not (((after <= 1) & (before > 8)) | ((after >= 254) & (before < 247))).any()


def test_with_a_mask_the_inside_is_the_cropped_result():
    inner = dull(450, 300)
    framed = np.pad(inner, ((31, 9), (17, 140), (0, 0)))
    result = hjb.enhance(framed, mask=framed.any(axis=-1), detail=1, local=0.5)
    assert gap(result[31:-9, 17:-140], hjb.enhance(inner, detail=1, local=0.5)).max() <= 1


def test_it_combines_with_local():
    shade = np.s_[:, :150]
    lifted, both = (hjb.enhance(two_lights(), local=1, detail=each) for each in (0, 1))
    assert both[shade].mean() > 1.2 * hjb.enhance(two_lights(), detail=1)[shade].mean()
    assert texture(both[shade]) > 1.4 * texture(lifted[shade])


@pytest.mark.parametrize("options", [{"local": 1}, {"detail": 1}, {"local": 0.6, "detail": 0.6}])
def test_a_panorama_gets_no_seam_where_its_edges_meet(options):
    angle = (np.arange(800) + 0.5) * 2 * np.pi / 800
    wall = np.hstack([data.gravel()[:400, :400], data.gravel()[:400, 399::-1]])
    panorama = as_bytes((120 + 85 * np.tanh(5 * np.sin(angle))) * (0.85 + wall / 850))
    color_map = hjb.fit(panorama, **options)
    # Turned by half, the join lies in the middle, where there can be no seam.
    turned = np.roll(color_map.apply(np.roll(panorama, 400, axis=1)), 400, axis=1)
    assert gap(color_map.apply(panorama), turned).max() <= 1


def test_a_wide_picture_that_is_no_panorama_does_not_wrap():
    wide = two_lights()[:200]
    other = wide.copy()
    other[:, -40:] = 225
    color_map = hjb.fit(wide, local=1, detail=1)
    assert gap(color_map.apply(wide), color_map.apply(other))[:, :60].max() <= 1
