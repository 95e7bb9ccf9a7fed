"""Pipes and terminals."""

import io
import subprocess
from pathlib import Path

import numpy as np
import pytest
from folder_helpers import at_terminal, posix_only
from helpers import COMMAND, contents, dull, load, save
from PIL import Image

import hjb_enhance as hjb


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
def test_a_named_pipe_is_read():
    assert piped(save("a.png").read_bytes(), "/dev/stdin", "b.png").returncode == 0
    assert np.array_equal(load("b.png"), hjb.enhance(dull()))


def test_a_bad_stream_writes_nothing():
    finished = piped(b"", "-", "-")
    assert (finished.returncode, finished.stdout) == (1, b"")
    assert finished.stderr.splitlines() == [b"error: -: the file is empty"]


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


def test_a_script_whose_streams_are_the_null_device_is_not_asked():
    save("a.png"), save("b.png", np.fliplr(dull()))
    nowhere = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    assert subprocess.call([*COMMAND, "a.png", "b.png"], **nowhere) == 0
    assert np.array_equal(load("b.png"), hjb.enhance(dull()))
    assert subprocess.call([*COMMAND, "a.png", "-"], **nowhere) == 0
