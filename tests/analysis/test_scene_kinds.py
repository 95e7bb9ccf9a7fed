"""Graphics, documents, borders, tints and deep data each get the treatment that suits them."""

import io

import numpy as np
import pytest
from helpers import as_bytes, dull, gap
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter
from skimage import data

import hjb_enhance as hjb


def grain(shape, spread):
    return np.random.default_rng(0).normal(0, spread, shape)


def as_jpeg(picture, quality=88):
    Image.fromarray(picture).save(stream := io.BytesIO(), "JPEG", quality=quality)
    return np.array(Image.open(stream))


def write_lines(image, ink, size, left=30):
    draw = ImageDraw.Draw(image)
    for top in range(40, image.height - 40, 2 * size):
        words = f"{top} green apples and a loaf of bread .... {top / 7:.2f}"
        draw.text((left, top), words, ink, ImageFont.load_default(size))


def ink_mask(size, letters):
    write_lines(mask := Image.new("L", size), 255, letters)
    return np.array(mask) / 255


def screenshot(background, panel, ink):
    image = Image.new("RGB", (900, 600), background)
    ImageDraw.Draw(image).rectangle((0, 0, 200, 600), panel)
    ImageDraw.Draw(image).rounded_rectangle((700, 520, 870, 570), 10, (40, 110, 200))
    write_lines(image, ink, 15, left=230)
    image.paste(Image.fromarray(dull(180, 120)), (690, 40))
    return np.array(image)


def chart():
    image = Image.new("RGB", (800, 500), (234, 234, 242))
    draw = ImageDraw.Draw(image)
    for line in range(50, 500, 50):
        draw.line((0, line, 800, line), "white")
    for bar, height in enumerate((120, 310, 220, 400, 180)):
        draw.rectangle((60 + 140 * bar, 480 - height, 160 + 140 * bar, 480), (130, 160, 200))
    return np.array(image)


def cartoon():
    image = Image.new("RGB", (700, 500), (150, 190, 215))
    draw = ImageDraw.Draw(image)
    draw.rectangle((0, 350, 700, 500), (120, 165, 110))
    draw.ellipse((220, 110, 480, 400), (215, 175, 140), (80, 70, 70), 5)
    for eye in (290, 380):
        draw.ellipse((eye, 200, eye + 35, 245), (80, 70, 70))
    return np.array(image)


GRAPHICS = {
    "light theme": screenshot((245, 245, 247), (225, 228, 235), (90, 90, 95)),
    "dark theme": screenshot((32, 33, 36), (45, 47, 52), (170, 175, 180)),
    "chart": chart(),
    "cartoon": cartoon(),
}


@pytest.mark.parametrize("name", GRAPHICS)
@pytest.mark.parametrize("stored", [np.copy, as_jpeg])
@pytest.mark.parametrize("auto", [False, True])
def test_a_graphic_is_left_as_it_is_and_the_finding_says_why(name, stored, auto):
    picture = stored(GRAPHICS[name])
    color_map = hjb.fit(picture, auto=auto)
    assert gap(color_map.apply(picture), picture).max() <= 1
    assert color_map.finding.startswith("graphic")


@pytest.mark.parametrize("paper", [215, 240, 258])
def test_a_scanned_receipt_is_no_graphic_and_gains_contrast(paper):
    ink = gaussian_filter(ink_mask((480, 900), 18), 0.8)
    receipt = as_bytes(paper - 110 * ink + grain(ink.shape, 2.5))
    color_map = hjb.fit(receipt)
    result = color_map.apply(receipt).astype(float)
    old, new = (each[ink < 0.01].mean() - each[ink > 0.6].mean() for each in (receipt, result))
    assert new > 1.25 * old
    assert "graphic" not in color_map.finding


@pytest.mark.parametrize("board", [160, 190, 220])
def test_a_whiteboard_gets_clearer_writing_and_no_darker(board):
    ink = gaussian_filter(ink_mask((900, 600), 34), 1)[..., None]
    light = board * (1 - 0.18 * np.linspace(0, 1, 900)[:, None])
    photo = as_jpeg(as_bytes(light * (1 - ink * [0.6, 0.5, 0.3]) + grain((600, 900, 3), 2)))
    result = hjb.enhance(photo)
    is_board, is_ink = ink[..., 0] < 0.01, ink[..., 0] > 0.6
    assert result[is_board].mean() >= photo[is_board].mean()
    old, new = (each[is_board].mean() - each[is_ink].mean() for each in (photo, result))
    assert new > 1.2 * old


@pytest.mark.parametrize("color", [(0, 0, 0), (255, 255, 255), (128, 128, 128), (30, 60, 160)])
@pytest.mark.parametrize(
    "margins",
    [((0, 0), (400, 400)), ((90, 90), (0, 0)), ((12, 12), (12, 12)), ((150, 300), (200, 200))],
    ids=["pillars", "letterbox", "thin", "mount"],
)
@pytest.mark.parametrize("inner", [dull(450, 300), data.chelsea() // 4], ids=["faded", "dark"])
def test_the_inside_of_a_border_comes_out_as_it_does_alone(color, margins, inner):
    planes = [np.pad(inner[..., n], margins, constant_values=color[n]) for n in range(3)]
    framed = as_jpeg(np.dstack(planes), 95)
    (top, _), (left, _) = margins
    inside = np.s_[top : top + len(inner), left : left + inner.shape[1]]
    assert gap(hjb.enhance(framed)[inside], hjb.enhance(as_jpeg(inner, 95))).mean() < 7


def test_a_scanned_border_may_be_noisy():
    inner = dull(450, 300)
    scan = as_bytes(238 + grain((500, 650, 3), 3))
    scan[100:-100, 100:-100] = inner
    assert gap(hjb.fit(scan).apply(inner), hjb.enhance(inner)).mean() < 4


@pytest.mark.parametrize("tint", [(28, 4, -26), (-30, 10, 14), (22, -12, 0), (-60, 35, -15)])
@pytest.mark.parametrize("photograph", [data.camera(), data.astronaut()[..., 1]], ids=["a", "b"])
def test_a_toned_print_gains_contrast_and_no_tint(tint, photograph):
    toned = as_bytes(85 + 0.4 * photograph[..., None] + tint)
    result = hjb.enhance(toned)
    assert result[..., 1].std() > 1.6 * toned[..., 1].std()
    assert np.ptp(result, axis=-1).mean() <= 1.05 * np.ptp(toned, axis=-1).mean()


@pytest.mark.parametrize("photograph", [data.coffee, data.astronaut, data.rocket, data.camera])
@pytest.mark.parametrize("black, gain", [(0, 0.12), (0, 0.35), (90, 0.45)])
def test_a_second_run_changes_little(photograph, black, gain):
    once = hjb.enhance(as_bytes(black + gain * photograph()))
    assert gap(hjb.enhance(once), once).mean() < 10


def star_field(nebula_height):
    """Linear 16-bit data, and where its nebula and its empty sky are."""
    random = np.random.default_rng(4)
    down, across = np.mgrid[-1:1:400j, -1.5:1.5:600j]
    distance = np.hypot(down, across / 1.3)
    stars = np.zeros(down.shape)
    stars[random.integers(400, size=300), random.integers(600, size=300)] = 10 ** random.uniform(
        3, 5.7, 300
    )
    light = 2000 + nebula_height * np.exp(-5 * distance**2) + gaussian_filter(stars, 1.1)
    counts = (light + random.normal(0, 25, light.shape)).clip(0, 65535).astype(np.uint16)
    return counts, distance < 0.2, distance > 1


@pytest.mark.parametrize("height", [250, 1200])
@pytest.mark.parametrize("form", ["grey", "colour", "float"])
def test_a_faint_nebula_becomes_visible_and_its_stars_stay_apart(height, form):
    counts, nebula, sky = star_field(height)
    picture = {"grey": counts, "colour": np.dstack([counts] * 3), "float": counts / 65535}[form]
    result = np.atleast_3d(hjb.enhance(picture))[..., 0] * (255 if form == "float" else 1 / 257)
    assert np.median(result[nebula]) - np.median(result[sky]) > 30
    assert np.median(result[sky]) < 70
    assert np.median(result[(counts > 8000) & (counts < 16000)]) < result.max() - 2


def test_the_noise_of_an_empty_sky_is_not_stretched_as_a_nebula_is():
    counts, _, sky = star_field(0)
    assert np.percentile(hjb.enhance(counts)[sky], 90) / 257 < 40
