"""Pipes and terminals."""

import io
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from folder_helpers import at_terminal, posix_only
from helpers import COMMAND, contents, dull, load, save
from PIL import Image

import hjb_enhance as hjb
from hjb_enhance.batch.resemblance import is_version_of


def piped(data, *arguments):
    return subprocess.run([*COMMAND, *arguments], input=data, capture_output=True)


@pytest.mark.parametrize(("flags", "written"), [((), "PNG"), (("--format", "tif"), "TIFF")])
def test_a_pipe_gives_the_pixels_that_a_file_does(flags, written):
    finished = piped(save("a.png").read_bytes(), "-", "-", *flags)
    assert (finished.returncode, finished.stderr) == (0, b"")
    result = Image.open(io.BytesIO(finished.stdout))
    assert result.format == written
    assert np.array_equal(result, hjb.enhance(dull()))


@posix_only
def test_a_named_pipe_is_read_and_a_bad_stream_writes_nothing():
    assert piped(save("a.png").read_bytes(), "/dev/stdin", "b.png").returncode == 0
    assert np.array_equal(load("b.png"), hjb.enhance(dull()))
    finished = piped(b"", "-", "-")
    assert (finished.returncode, finished.stdout) == (1, b"")
    assert finished.stderr == b"error: -: the file is empty\n"


def test_a_file_named_dash_is_a_file(ok):
    save("-", format="PNG")
    ok("./-", "out.png")
    assert load("out.png").shape == dull().shape


def test_quiet_leaves_only_warnings_and_errors(run):
    save("in/a.jpg"), save("in/sub/b.jpg"), Path("in/empty.jpg").touch()
    run("in", "out", "--quiet").refused(1, "error:", "empty.jpg")
    assert "1 skipped" in run("in", "out").err


def test_help_is_a_command_too(ok):
    assert ok("help").out == ok("--help").out
    assert ok("help", "solve").out == ok("solve", "--help").out


@posix_only
def test_a_terminal_is_asked_before_another_picture_is_replaced():
    save("a.jpg"), save("b.jpg", np.fliplr(dull()))
    before = contents(".")
    status, shown = at_terminal("a.jpg", "b.jpg", typing="\n")
    assert (status, contents(".")) == (1, before)
    assert "[y/N]" in shown
    assert at_terminal("a.jpg", "b.jpg", typing="y\n")[0] == 0
    assert contents(".") != before
    status, shown = at_terminal("a.jpg", "b.jpg", "--alpha", "1.5", typing="\n")
    assert (status, "[y/N]" in shown) == (0, False)


@posix_only
def test_overwrite_is_not_asked_and_a_terminal_gets_the_finding_but_no_picture():
    save("a.png"), save("b.png", np.fliplr(dull()))
    status, shown = at_terminal("a.png", "b.png", "--overwrite", typing="\n")
    finding = hjb.fit(dull()).finding
    assert (status, shown.strip()) == (0, f"a.png: {finding}")
    assert at_terminal("a.png", "-")[0] == 2


@pytest.mark.parametrize("options", [{}, {"alpha": 1.02, "local": 1, "white_balance": True}])
def test_only_a_later_rendering_of_the_same_shot_is_a_version(options):
    def shot(name, second, pixels):
        exif = Image.Exif()
        exif[306] = f"2024:05:01 10:00:{second:02}"
        return save(name, pixels, exif=exif)

    scene = dull(600, 400)
    source, version = shot("a.jpg", 1, scene), Path("version.webp")
    hjb.enhance_file(source, version, **options)
    assert is_version_of(source, version, 10**8)
    Path("notes.jpg").write_text("not a picture", "ascii")
    others = shot("burst.jpg", 2, scene), shot("panned.jpg", 1, np.roll(scene, 4, axis=1))
    for other in (*others, shot("small.jpg", 1, scene[::2, ::2]), Path("notes.jpg")):
        assert not is_version_of(source, other, 10**8)
    os.utime(source, (10**9, 10**9))
    assert not is_version_of(version, source, 10**8)


def test_a_script_whose_streams_are_the_null_device_is_not_asked():
    save("a.png"), save("b.png", np.fliplr(dull()))
    nowhere = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    assert subprocess.call([*COMMAND, "a.png", "b.png"], **nowhere) == 0
    assert np.array_equal(load("b.png"), hjb.enhance(dull()))
    assert subprocess.call([*COMMAND, "a.png", "-"], **nowhere) == 0
