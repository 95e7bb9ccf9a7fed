"""What HEIC and AVIF do for large pictures, alpha and damaged tags."""

import logging
import warnings
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
from files.builders import coded, exif_with_maker_note, put
from files.phone_builders import heif_file, picture_item
from helpers import dull, gap, load, load_deep, save, tags, with_alpha
from PIL import Image

import hjb_enhance as hjb


def test_a_large_heic_is_a_grid_that_other_readers_put_together(ok):
    ok(save("in.bmp", dull(1100, 1030)), "out.heic", "--quality", 50)
    tiling = pillow_heif.open_heif("out.heic").info["tiling"]
    assert (tiling["num_columns"], tiling["num_rows"]) == (3, 3)
    expected = hjb.enhance(dull(1100, 1030))
    assert gap(load("out.heic"), expected).mean() < 3
    assert gap(load_deep("out.heic") / 257, expected.reshape(-1, 3)).mean() < 3


@pytest.mark.parametrize("size", [(96, 64), (95, 33)])
@pytest.mark.parametrize("extension", ["heic", "avif"])
def test_alpha_stays_exactly_as_it_was(ok, extension, size):
    ok(source := save(f"in.{extension}", with_alpha(dull(*size)), quality=50), f"out.{extension}")
    assert np.array_equal(load(f"out.{extension}")[..., 3], load(source)[..., 3])


@pytest.mark.parametrize("kind", ["HEIF", "AVIF"])
def test_lossy_alpha_does_not_make_the_file_grow(kind):
    noise = np.random.default_rng(0).integers(100, 140, (128, 192), "u1")
    source = coded(kind, np.dstack([dull(192, 128), noise]), quality=30)
    hjb.enhance_file(put(name := f"in.{kind}", source), f"out-{name}", strip=True)
    assert Path(f"out-{name}").stat().st_size < 1.5 * len(source)


@pytest.mark.parametrize("kind", ["HEIF", "AVIF"])
def test_quality_is_matched_in_a_file_of_several_pictures(kind):
    views = [picture_item(kind, dull(320, 200), quality=45, hidden=False) for _ in range(2)]
    hjb.enhance_file(put(name := f"in.{kind}", source := heif_file(views)), f"out-{name}")
    assert 0.9 < Path(f"out-{name}").stat().st_size / len(source) < 1.5


def test_an_animations_maker_note_reads_true(ok):
    later = [Image.fromarray(dull() + 20)]
    save("in.webp", save_all=True, append_images=later, exif=exif_with_maker_note())
    ok("in.webp", "one.avif")
    ok("one.avif", "two.avif")
    assert tags("two.avif")["OwnerName"] == "The studio's camera"


def test_damaged_exif_in_an_animation_leaves_the_callers_process_alone(monkeypatch):
    later = [Image.fromarray(dull() + 20)]
    block = exif_with_maker_note()
    data = coded("AVIF", save_all=True, append_images=later, exif=b"Exif\0\0" + block)
    start = data.index(b"II*\0")
    put("in.avif", data[: start + 8] + b"\xff\0" + data[start + 10 :])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # Swapping the filters, even for a moment, would affect the caller's other threads.
        with monkeypatch.context() as patch:
            patch.setattr(warnings, "catch_warnings", None)
            hjb.enhance_file("in.avif", "out.avif")
    assert {each.category for each in caught} <= {hjb.FileWarning}
    assert not any(logging.getLogger(name).handlers for name in ("imagecodecs", "tifffile"))
