"""Each kind of scene gets what it needs, and no more."""

import io

import numpy as np
import pytest
from helpers import as_bytes, dull, gap
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter
from skimage import data

import hjb_enhance as hjb

DOWN, ACROSS = np.mgrid[0:1:480j, 0:1:640j][..., None]
SUBJECT = np.hypot((DOWN - 0.4) * 480, (ACROSS - 0.6) * 640)[..., 0] < 9
FACE = np.s_[90:160, 190:260]


def grain(spread):
    return np.random.default_rng(1).normal(0, spread, (480, 640, 3))


def drifts(size):
    field = gaussian_filter(np.random.default_rng(2).normal(size=(480, 640)), size)
    return (field / field.std())[..., None]


def page():
    paper = Image.fromarray(as_bytes([236, 232, 224] - 20 * ACROSS + grain(2)))
    ImageDraw.Draw(paper).text((200, 100), "Part One", (30, 30, 30), ImageFont.load_default(24))
    return np.array(paper)


def snow():
    return [218, 222, 230] + 7 * drifts(30) + 3 * drifts(4) + grain(1.5)


def pale_product():
    cup = (np.abs(ACROSS - 0.5) < 0.18) & (np.abs(DOWN - 0.55) < 0.3)
    return np.where(cup, [232, 228, 222] - 200 * np.abs(ACROSS - 0.45), 249) + grain(0.8)


def dusk():
    return [45, 55, 100] + DOWN**2 * [95, 40, -10] + 2 * drifts(25) + grain(1.2)


def night():
    return [9, 13, 25] + DOWN * 18 + grain(1.5)


def artwork():
    canvas = Image.new("RGB", (640, 480), (250, 247, 240))
    ImageDraw.Draw(canvas).ellipse((60, 90, 300, 330), (190, 225, 205))
    ImageDraw.Draw(canvas).polygon((350, 400, 600, 400, 480, 120), (240, 210, 185))
    return np.array(canvas)


def finding(picture, **options):
    return hjb.fit(picture, **options).finding


@pytest.mark.parametrize("scene", [page, snow, pale_product, dusk, night, artwork])
def test_a_scene_without_black_or_white_keeps_its_key_and_its_small_subject(scene):
    picture = as_bytes(scene())
    assert gap(hjb.enhance(picture), picture).mean() < 12
    markings = np.random.default_rng(3).normal(0, 14, (SUBJECT.sum(), 1))
    picture[SUBJECT] = as_bytes((70 if picture.mean() > 128 else 185) + markings)
    result = hjb.enhance(picture)
    assert gap(result, picture).mean() < 12
    assert result[SUBJECT].std() > 0.6 * picture[SUBJECT].std()


def lamp(picture):
    picture[20:60, 40:80] = 255, 250, 235


def display(picture):
    picture[40:110, 60:170] = 150 + data.camera()[:70, :110, None] // 3


def border(picture):
    picture[:20] = picture[-20:] = picture[:, :20] = picture[:, -20:] = 248


def date_stamp(picture):
    picture[-40:-24, -150:-30:3] = 255, 160, 40


@pytest.mark.parametrize("intruder", [lamp, display, border, date_stamp])
@pytest.mark.parametrize("photograph", [data.coffee, data.chelsea])
def test_a_dark_scene_is_lifted_about_as_it_would_be_alone(intruder, photograph):
    dark = as_bytes(photograph() * 0.25)
    intruder(marked := dark.copy())
    scene = (marked == dark).all(axis=-1)
    alone, beside = (
        hjb.enhance(each)[scene].mean() - dark[scene].mean() for each in (dark, marked)
    )
    assert alone > 45
    assert beside == pytest.approx(alone, rel=0.35)


def test_an_overexposed_portrait_is_darkened_and_its_white_stays_white():
    portrait = data.astronaut()[:300, 80:400]
    blown = as_bytes(255 * ((portrait / 255) ** 2.2 * 2.6) ** (1 / 2.2))
    result = hjb.enhance(blown)
    assert result.mean() < blown.mean() - 8
    assert result[(blown == 255).all(axis=-1)].min() >= 253
    assert finding(blown).startswith("overexposed: darkened")


def test_dark_skin_in_good_light_keeps_its_tone():
    portrait = data.astronaut()
    head = np.zeros(portrait.shape[:2])
    head[20:200, 160:300] = 1
    portrait = as_bytes(portrait * (1 - gaussian_filter(head, 6)[..., None] * [0.5, 0.58, 0.62]))
    assert hjb.enhance(portrait)[FACE].mean() == pytest.approx(portrait[FACE].mean(), abs=3)


def test_a_night_scene_with_lights_stays_night():
    assert np.median(hjb.enhance(data.hubble_deep_field())) < 35
    launch = as_bytes(255 * (data.rocket() / 255) ** 1.6)
    assert np.median(hjb.enhance(launch)) < 60


@pytest.mark.parametrize("quality", [50, 75, 95])
def test_a_jpeg_sky_gets_no_bands(quality):
    sky = np.where(DOWN < 0.85, [140, 165, 200] + DOWN * [45, 30, 10], 115) + grain(0.6)
    Image.fromarray(as_bytes(sky)).save(stream := io.BytesIO(), "JPEG", quality=quality)
    before = np.array(Image.open(stream))
    old, new = (
        np.abs(np.diff(np.median(each[:390], axis=1), axis=0)).max()
        for each in (before, hjb.enhance(before))
    )
    assert new <= old + 2


def test_deep_data_too_narrow_to_see_is_shown():
    thermal = (30000 + data.camera().astype(np.uint16))[::2, ::2]
    assert np.ptp(hjb.enhance(thermal)) > 0.75 * 65535
    smooth = np.tile(np.arange(30000, 30256, dtype=np.uint16), (8, 1))
    assert np.ptp(result := hjb.enhance(smooth)) > 0.75 * 65535
    assert len(np.unique(result)) > 240


@pytest.mark.parametrize(
    "picture, start",
    [
        (data.astronaut(), ("already fine", "nearly fine")),
        (data.astronaut() // 5, "underexposed: lifted"),
        (dull(300, 200), "flat: range widened"),
        (as_bytes(100 + 0.6 * data.astronaut()), "hazy: black lowered"),
        (np.full((9, 9), 77, np.uint8), "blank"),
    ],
    ids=["good", "dark", "faded", "hazy", "constant"],
)
def test_the_finding_names_the_fault(picture, start):
    assert finding(picture).startswith(start)


def test_the_finding_counts_the_stops_that_were_given():
    dark = data.camera() // 4
    for alpha in (1.15, 1.3):
        stops = 2.2 * np.log2(np.median(hjb.enhance(dark, alpha, time=0)) / np.median(dark))
        assert float(finding(dark, alpha=alpha).split()[2]) == pytest.approx(stops, abs=0.2)
