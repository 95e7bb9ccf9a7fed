"""What a folder run passes over, and when it stops."""

import errno
import os
import sys
from pathlib import Path

import pytest
from files.builders import dng
from folder_helpers import outputs, posix_only, unprivileged
from helpers import dull, many_pictures, rows_of, save

import hjb_enhance as hjb

RESERVED = ("#recycle", "@Recently-Snapshot", "$Recycle.Bin", ".Trash-1000", "My.photoslibrary")


def test_the_summary_counts_what_was_left_out_and_why(ok):
    for folder in ("in", "in/2024", *(f"in/{name}" for name in RESERVED)):
        save(f"{folder}/a.jpg")
    Path("in/d.CR2").write_bytes(b"II*\0" + bytes(99))
    Path("in/e.TIF").write_bytes(b"II*\0\0\0\0\0IIII" + bytes(99))
    assert "1 subfolder (add --recursive)" in ok("in", "flat").err
    said = ok("in", "out", "-r").err
    for words in ("2 raw files (add --raw)", "5 bins, snapshots"):
        assert words in said
    assert "subfolder" not in said
    assert list(outputs("out")) == ["2024/a.jpg", "a.jpg"]


@posix_only
def test_a_linked_folder_is_named_and_not_entered(ok):
    save("in/a.jpg"), save("elsewhere/b.jpg"), Path("in/linked").symlink_to("../elsewhere")
    assert "1 linked folder (in/linked)" in ok("in", "out", "-r").err
    assert list(outputs("out")) == ["a.jpg"]


def test_a_reserved_folder_is_enhanced_if_it_is_named(ok):
    save("#recycle/a.jpg")
    assert "1 written" in ok("#recycle", "out").err


def test_a_folder_with_only_subfolders_says_so(ok):
    save("in/2024/a.jpg")
    assert ok("in", "out").err == "no pictures in in; left out: 1 subfolder (add --recursive)\n"


def test_a_raw_file_beside_its_jpeg_gets_a_name_of_its_own(ok):
    save("in/a.JPG"), Path("in/a.NEF").write_bytes(b"raw"), Path("in/b.NEF").write_bytes(b"raw")
    planned = hjb.enhance_folder("in", "out", raw=True, dry_run=True)
    assert [each.destination.name for each in planned] == ["a.JPG", "a.NEF.jpg", "b.jpg"]
    planned = hjb.enhance_folder("in", "in", raw=True, overwrite=True, format="tif", dry_run=True)
    assert [each.destination.name for each in planned] == ["a.tif", "a.NEF.tif", "b.tif"]
    save("in/b.jpg")
    (planned,) = hjb.enhance_folder(["in/b.NEF"], "in", overwrite=True, dry_run=True)
    assert planned.destination.name == "b.NEF.jpg"


def test_raw_files_are_developed_once_and_never_changed(ok):
    original = dng(dull(192, 128))
    save("in/a.jpg"), Path("in/a.dng").write_bytes(original), Path("in/b.tif").write_bytes(original)
    assert "3 written" in ok("in", "in", "--overwrite", "--raw").err
    first = outputs("in")
    assert sorted(first) == ["a.dng", "a.dng.jpg", "a.jpg", "b.jpg", "b.tif"]
    assert first["a.dng"] == first["b.tif"] == original
    assert first["b.jpg"].startswith(b"\xff\xd8")
    for flags in (["--raw"], []):
        assert "0 written, 3 skipped" in ok("in", "in", "--overwrite", *flags).err
    assert outputs("in") == first


def test_without_the_raw_extra_the_run_says_so_once(run, monkeypatch):
    save("in/a.jpg"), Path("in/b.nef").touch()
    monkeypatch.setitem(sys.modules, "rawpy", None)
    run("in", "out", "--raw").refused(2, 'pip install ".[raw]"')


def test_a_full_disk_stops_the_run_and_its_report_is_written(monkeypatch):
    many_pictures("in", 5)
    replace = os.replace

    def fill_up(temporary, target):
        if target.name == "001.jpg":
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(temporary, target)

    monkeypatch.setattr(os, "replace", fill_up)
    with pytest.raises(hjb.FileError, match="stopped: the disk is full"):
        # With a function for a potential, the work is done in this process.
        hjb.enhance_folder("in", "out", report="report.json", potential=lambda x, y: 1 + x * x)
    assert [row["status"] for row in rows_of("report.json")] == ["written", "failed"]
    assert list(outputs("out")) == ["000.jpg"]


@posix_only
@pytest.mark.parametrize(
    "arguments",
    ["in locked", "in locked/new", "in out --report locked/r.csv", "in out --report r.md"],
)
def test_what_cannot_be_written_is_found_before_the_work(arguments):
    many_pictures("in", 3), Path("locked").mkdir(0o555), Path("r.md").touch(0o444)
    before = outputs(".")
    finished = unprivileged(*arguments.split())
    assert (finished.returncode, finished.stderr.count("\n")) == (1, 1)
    assert "cannot write" in finished.stderr
    assert outputs(".") == before


def test_programs_data_is_left_out_but_not_a_folder_of_that_name(ok):
    for folder in ("Library/Caches", "AppData/Local", "trips/Library"):
        save(f"home/{folder}/a.jpg")
    assert "2 bins, snapshots or libraries" in ok("home", "out", "-r").err
    assert list(outputs("out")) == ["trips/Library/a.jpg"]


def test_what_is_only_in_icloud_is_named_as_such():
    save("in/a.jpg"), Path("in/.b.jpg.icloud").write_bytes(b"bplist00")
    with pytest.warns(hjb.FileWarning, match="1 file that is only in iCloud"):
        hjb.enhance_folder("in", "out", dry_run=True)


def test_a_format_that_is_only_read_gets_a_name_that_can_be_written(ok):
    Path("a.pfm").write_bytes(b"Pf\n96 64\n-1.0\n" + (dull()[..., 0] / 255).astype("<f4").tobytes())
    ok("a.pfm", save("b.jpg_large", format="JPEG"), "out")
    assert list(outputs("out")) == ["a.png", "b.jpg"]


def test_debug_shows_where_a_picture_failed(in_process, run, monkeypatch):
    save("in/a.jpg")
    monkeypatch.setattr("hjb_enhance.pipeline.enhancement.enhance_frames", lambda *arguments: 1 / 0)
    assert "Traceback" not in run("in", "out").err
    assert "in <lambda>" in run("in", "out", "--debug").err
