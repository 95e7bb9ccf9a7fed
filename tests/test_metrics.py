import numpy as np
import pytest
from helpers import dull, gap, hue_gap, rows_of, save
from hypothesis import given
from hypothesis import strategies as st
from skimage import data, exposure
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import hjb_enhance as hjb
from hjb_enhance import baselines, metrics

PHOTO = data.coffee()[:397, :595]  # more than one strip, and no whole number of blocks
GRAY = PHOTO @ [0.2989, 0.587, 0.114]


@pytest.mark.parametrize("picture", [PHOTO, PHOTO.astype("u2") * 257, PHOTO / 255])
def test_the_papers_three_match_their_definitions_at_every_depth(picture):
    blocks = [GRAY[y : y + 8, x : x + 8] for y in range(0, 390, 8) for x in range(0, 588, 8)]
    eme = np.mean([20 * np.log(b.max() / b.min()) if b.min() else 0 for b in blocks])
    assert metrics.eme(picture) == pytest.approx(eme)
    assert metrics.tenengrad(picture) == pytest.approx(np.square(np.gradient(GRAY)).sum(0).mean())
    assert metrics.luminance_std(picture) == pytest.approx(GRAY.std())


def textbook(picture):
    """EME, Tenengrad, std and the clipped share, on the whole picture at once."""
    levels = picture * (255 / (1 if picture.dtype.kind == "f" else np.iinfo(picture.dtype).max))
    if levels.shape[2] % 2 == 0:
        levels = np.where(levels[..., -1:] > 0, levels[..., :-1], np.nan)
    gray = levels @ ([0.2989, 0.587, 0.114] if levels.shape[2] == 3 else [1])
    rows, columns = len(gray) // 8, gray.shape[1] // 8
    blocks = gray[: 8 * rows, : 8 * columns].reshape(rows, 8, columns, 8)
    low, high = blocks.min((1, 3)), blocks.max((1, 3))
    energy = 0 * gray + sum(np.gradient(gray, axis=n) ** 2 for n in (0, 1) if gray.shape[n] > 1)
    clipped = 0 * gray + (np.abs(levels - 127.5) > 126.5 - 1e-6).any(axis=2)

    def mean(values):
        return np.nansum(values) / max(np.isfinite(values).sum(), 1)

    eme = mean(20 * np.log(high.clip(1e-9) / np.where(low == 0, high, low).clip(1e-9)))
    return eme, mean(energy), np.sqrt(mean((gray - mean(gray)) ** 2)), mean(clipped)


@given(
    height=st.sampled_from([1, 2, 3, 8, 9, 10, 17]),
    width=st.sampled_from([1, 2, 3, 4, 21, 8200]),  # the widest is cut into strips of 8 rows
    depth=st.integers(1, 4),
    dtype=st.sampled_from(["u1", "u2", "f8"]),
    span=st.sampled_from([(0, 1), (0, 0.02), (0.5, 0.51), (0.98, 1)]),
    turned=st.booleans(),
)
def test_the_quick_sums_match_the_definitions(height, width, depth, dtype, span, turned):
    values = np.random.default_rng(height).uniform(*span, (height, width, depth))
    picture = values if dtype == "f8" else np.rint(values * np.iinfo(dtype).max).astype(dtype)
    picture = picture[::-1, ::-1] if turned else picture
    quick = (metrics.eme, metrics.tenengrad, metrics.luminance_std, metrics.clipped_share)
    assert [measure(picture) for measure in quick] == pytest.approx(textbook(picture), abs=1e-8)


def test_a_block_with_a_black_pixel_counts_as_zero():
    picture = np.full((8, 16), 100, np.uint8)
    picture[0, 0], picture[0, 8] = 0, 50
    assert metrics.eme(picture) == pytest.approx(10 * np.log(2))


def test_clipped_share_counts_pixels_within_a_level_of_an_end():
    assert metrics.clipped_share(np.uint8([[0, 1, 2, 128, 253, 254, 255, 9]])) == 0.5


def test_comparisons_match_scikit_image():
    other = hjb.enhance(PHOTO, preset="paper")
    assert metrics.psnr(other, PHOTO) == pytest.approx(peak_signal_noise_ratio(PHOTO, other))
    similarity = structural_similarity(other, PHOTO, channel_axis=-1)
    assert metrics.ssim(other, PHOTO) == pytest.approx(similarity)
    colored = (np.ptp(PHOTO, axis=-1) > 20) & (np.ptp(other, axis=-1) > 20)
    assert metrics.hue_drift(PHOTO, other) == pytest.approx(hue_gap(PHOTO, other)[colored].mean())
    assert metrics.brightness_shift(dull(), dull() + 10) == pytest.approx(10, abs=0.01)


@pytest.mark.filterwarnings("ignore:This might be a color image")
def test_baselines_match_scikit_image():
    equalized = (exposure.equalize_hist(PHOTO) * 255).astype(np.uint8)
    assert gap(baselines.equalize_histogram(PHOTO), equalized).mean() < 0.01
    assert gap(baselines.clahe(PHOTO), exposure.equalize_adapthist(PHOTO) * 255).mean() < 0.5


@pytest.mark.parametrize("shape", [(1, 1), (1, 500), (5, 7, 3), (16, 16, 4)])
@pytest.mark.parametrize("value", [0, 77, 255])
def test_tiny_and_constant_pictures_give_valid_reports(ok, shape, value):
    picture = save("a.png", np.full(shape, value, np.uint8))
    ok("metrics", picture, "--reference", picture, "--report", "metrics.json")
    ok("sweep", picture, "--alphas", "1.15", "--report", "sweep.json", "--report", "sweep.html")
    ok(picture, "b.png", "--report", "run.json")
    assert rows_of("metrics.json")[0]["psnr"] is None
    assert rows_of("run.json")[0]["std_after"] == 0
    assert all(row["eme"] == row["tenengrad"] == 0 for row in rows_of("sweep.json"))


def test_metrics_command_pairs_folders_by_name_and_lists_failures(run):
    save("new/a.png", dull() + 5)
    save("old/a.tif")
    save("new/b.png", dull(20, 20))
    save("old/b.png")
    finished = run("metrics", "new", "--reference", "old", "--report", "m.json")
    finished.refused(1, "b.png", "differ in size")
    first, second = rows_of("m.json")
    assert first["psnr"] == pytest.approx(20 * np.log10(255 / 5))
    assert second["status"] == "failed"
    assert f"{first['eme']:.2f}" in finished.out
