"""Exported maps, applied by other programs."""

from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, call, gap, load, magick, save, tags, tool

CASES = [
    ("coffee-faded.jpg", ""),
    ("astronaut-dark.jpg", "--alpha 1.05"),
    ("rocket.jpg", "--white-balance"),
    ("cat.jpg", "--alpha 1.5"),
]


@pytest.mark.parametrize(("name", "flags"), CASES)
def test_ffmpeg_reproduces_the_result_from_a_cube(ok, name, flags):
    save("in.png", load(ROOT / "sample_images" / name))
    ok("in.png", "ours.png", "--save-lut", "map.cube", *flags.split())
    call(tool("ffmpeg"), "-i", "in.png", "-vf", "lut3d=map.cube", "theirs.png")
    assert np.mean(gap(load("ours.png"), load("theirs.png")).max(axis=-1) <= 2) >= 0.99


@pytest.mark.parametrize(("name", "flags"), [*CASES, ("cat.jpg", "--preset paper")])
def test_imagemagick_reproduces_the_result_from_a_hald_image(ok, name, flags):
    save("in.png", load(ROOT / "sample_images" / name))
    ok("in.png", "ours.png", "--save-lut", "map.png", *flags.split())
    magick("in.png", "map.png", "-hald-clut", "-depth", 8, "theirs.ppm")
    assert tags("map.png")["BitDepth"] == 16
    assert np.mean(gap(load("ours.png"), load("theirs.ppm")).max(axis=-1) <= 2) >= 0.99


def test_cube_is_plain_and_says_what_it_leaves_out(ok):
    finished = ok(save("a.png"), "b.png", "--save-lut", "map.cube", "--tv", "--local", 1)
    assert "--tv" in finished.err
    assert "--local" in finished.err
    _, size, *lines = Path("map.cube").read_text("ascii").splitlines()
    table = np.loadtxt(lines)
    assert len(table) == int(size.removeprefix("LUT_3D_SIZE ")) ** 3
    assert 0 <= table.min() < table.max() <= 1


def test_a_cube_says_when_it_cannot_follow_the_paper_presets_tear(ok):
    finished = ok(ROOT / "sample_images/cat.jpg", "b.png", "--preset=paper", "--save-lut=a.cube")
    assert "too coarse" in finished.err


def test_a_folder_has_one_lut_only_with_one_map(run, ok):
    save("in/a.png")
    run("in", "out", "--save-lut", "map.png").refused(2, "--same-map")
    ok("in", "out", "--save-lut", "map.png", "--same-map")
    assert Path("map.png").exists()
