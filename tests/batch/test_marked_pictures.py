"""What the mark does in runs."""

import io
import json
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
from folder_helpers import RECORD, add_comment, other_picture, outputs, statuses
from helpers import dull, load, magick, save, set_tags, tags
from PIL import Image

import hjb_enhance as hjb

pytestmark = pytest.mark.usefixtures("in_process")
IN_PLACE = ("in", "in", "--overwrite")


def mark(path):
    return json.loads(tags(path)["Mark"])


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".webp", ".avif", ".heic", ".gif"])
def test_exiftool_reads_the_mark_and_it_outlasts_tagging_and_renaming(ok, suffix):
    source = save("a.png").read_bytes()
    Path("in").mkdir()
    ok("a.png", output := Path(f"in/a{suffix}"), "--local", 1, "--quality", 90)
    assert mark(output) == {
        "format": 1,
        "version": hjb.__version__,
        "source": [len(source), zlib.crc32(source)],
        "applied": [{"alpha": 1.15, "preset": "natural", "local": 1.0}],
    }
    set_tags(output, "-XMP:Title=Breakfast")
    output.rename(output.with_stem("breakfast"))
    assert "0 written, 1 skipped" in ok(*IN_PLACE, "--local", 1).err


def test_a_mark_that_another_program_has_compressed_still_counts(ok):
    ok(save("a.png"), "b.jpg"), Path("in").mkdir()
    magick("b.jpg", "-flop", "in/c.png")
    assert "0 written, 1 skipped" in ok(*IN_PLACE).err


def test_outputs_are_reproducible_from_any_place_and_by_any_way(ok):
    save("in/a.jpg"), shutil.copy("in/a.jpg", "other name.jpg")
    ok("in", "out", "--local", 1, "--white-balance")
    hjb.enhance_file("other name.jpg", "b.jpg", local=1, white_balance=1)
    piped = io.BytesIO(Path("in/a.jpg").read_bytes())
    hjb.enhance_file(piped, stream := io.BytesIO(), local=1.0, white_balance=True)
    assert stream.getvalue() == Path("b.jpg").read_bytes() == Path("out/a.jpg").read_bytes()


def test_a_copy_of_a_marked_picture_is_warned_of_and_lists_both_steps():
    hjb.enhance_file(save("a.png"), "b.png", 1.3)
    with pytest.warns(hjb.FileWarning, match="already been enhanced") as warned:
        hjb.enhance_file("b.png", "c.png", 1.3)
    assert warned[0].filename == __file__
    assert [step["alpha"] for step in mark("c.png")["applied"]] == [1.3, 1.3]
    assert np.array_equal(load("c.png"), hjb.enhance(load("b.png"), 1.3))


@pytest.mark.parametrize("arguments", [("c.jpg", "--strip"), ("c.bmp",)])
def test_the_mark_goes_quietly_with_strip_or_where_there_is_no_room(ok, arguments):
    ok(save("a.png"), "b.png")
    assert "XMP" not in ok("b.png", *arguments).err
    assert b"hjb" not in Path(arguments[0]).read_bytes()


def test_converting_in_place_does_not_repeat_the_settings(ok):
    save("in/a.png")
    ok(*IN_PLACE)
    assert "only converted" in ok(*IN_PLACE, "--format", "tif").err
    assert np.array_equal(load("in/a.tif"), load("in/a.png"))
    assert len(mark("in/a.tif")["applied"]) == 1


def test_other_settings_go_on_top_of_a_tagged_picture_once(ok):
    path = save("in/a.jpg")
    ok(*IN_PLACE), add_comment(path)
    assert "1 written" in ok(*IN_PLACE, "--alpha", 1.3).err
    Path("in", RECORD).unlink()
    for alpha in (1.15, 1.3):
        assert "0 written" in ok(*IN_PLACE, "--alpha", alpha).err


@pytest.mark.parametrize(
    ("old", "new", "kept"),
    [("10:00:01", "10:00:01", False), ("10:00:01", "10:00:02", True), ("00:00:00",) * 2 + (True,)],
)
def test_a_changed_sources_result_is_set_aside_unless_it_is_the_same_shot(ok, old, new, kept):
    def shoot(time, pixels):
        exif = Image.Exif()
        exif.get_ifd(0x8769)[36867] = f"2024:05:01 {time}"
        save("in/a.jpg", pixels, exif=exif)

    shoot(old, dull())
    ok("in", "out")
    first = outputs("out")["a.jpg"]
    shoot(new, other_picture())
    assert "1 written" in ok("in", "out", "--update").err
    assert (first in outputs("out").values()) == kept


def test_a_damaged_record_stops_only_the_work_that_depends_on_it(ok, run):
    save("in/a.jpg"), save("in/b.bmp")
    ok(*IN_PLACE)
    once, record = outputs("in"), Path("in", RECORD)
    record.chmod(0o666), record.unlink(), record.write_bytes(b"\1\2\3\n")
    for _ in range(2):
        run(*IN_PLACE).refused(1, RECORD, "b.bmp may already be enhanced")
    assert outputs("in") == once
    Path("in/b.bmp").unlink()
    assert "is damaged" in ok(*IN_PLACE).err
    assert "is damaged" not in ok(*IN_PLACE).err
    assert statuses("in", "in", overwrite=True) == ["skipped"]
