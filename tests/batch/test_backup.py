import errno
import os
import shutil
from pathlib import Path

import pytest
from folder_helpers import other_picture, outputs, posix_only, statuses
from helpers import contents, many_pictures, save

import hjb_enhance as hjb

pytestmark = pytest.mark.usefixtures("in_process")
IN_PLACE = ("in", "in", "-r", "--overwrite")


def backups(folder="kept"):
    return {name: data for name, data in contents(folder).items() if name != ".hjb-backup"}


def test_originals_are_kept_under_their_names_and_can_be_restored(ok):
    save("in/a.jpg"), os.utime(save("in/trip/b.png"), (10**9, 10**9))
    originals = outputs("in")
    ok(*IN_PLACE, "--backup", "kept")
    once = outputs("in")
    assert backups() == originals != once
    assert Path("kept/trip/b.png").stat().st_mtime == 10**9
    shutil.copytree("kept", "in", dirs_exist_ok=True)
    assert "2 written" in ok(*IN_PLACE, "--backup", "kept").err
    assert outputs("in").items() >= once.items()
    assert backups() == originals


def test_a_backup_that_takes_the_librarys_place_is_no_backup_any_more(ok):
    save("in/trip/a.jpg")
    ok(*IN_PLACE, "--backup", "kept")
    shutil.rmtree("in"), Path("kept").rename("in")
    assert "1 written" in ok(*IN_PLACE).err


def test_an_earlier_backup_is_never_replaced(ok):
    versions = [save("a.jpg").read_bytes()]
    for alpha in (1.1, 1.2, 1.3):
        ok("a.jpg", "a.jpg", "--overwrite", "--backup", "kept", "--alpha", alpha)
        versions.append(Path("a.jpg").read_bytes())
    assert backups() == dict(zip(["a.jpg", "a.kept-1.jpg", "a.kept-2.jpg"], versions, strict=False))


def test_a_replaced_output_report_and_sidecar_are_kept_too(ok):
    save("in/a.jpg"), save("out/a.jpg", other_picture())
    for name in ("in/a.xmp", "out/a.xmp", "out/r.csv"):
        Path(name).write_text(name, "ascii")
    before = outputs("out")
    ok("in", "out", "--overwrite", "--sidecars", "--report", "out/r.csv", "--backup", "kept")
    assert backups() == before
    assert not outputs("out").items() & before.items()


def test_a_backup_is_never_taken_as_input(ok, run):
    original = save("in/a.jpg").read_bytes()
    ok(*IN_PLACE, "--backup", "in/kept")
    assert "1 backup folder" in ok(*IN_PLACE).err
    run("in/kept", "in/kept", "--overwrite").refused(2, "backup")
    assert backups("in/kept") == {"a.jpg": original}
    assert "1 written" in ok("in/kept", "elsewhere").err


@pytest.mark.parametrize("folder", ["in", ".", "in/a.jpg", ""])
def test_the_backup_needs_a_folder_of_its_own(run, folder):
    save("in/a.jpg")
    before = contents(".")
    run(*IN_PLACE, "--backup", folder).refused(2, "backup")
    assert contents(".") == before


def test_a_run_that_replaces_nothing_makes_no_backup_folder(ok):
    save("in/a.jpg")
    ok("in", "out", "--backup", "kept"), ok(*IN_PLACE, "--backup", "kept", "--dry-run")
    assert not Path("kept").exists()


def test_a_full_backup_disk_stops_the_run_and_harms_nothing(monkeypatch):
    many_pictures("in", 3)
    originals = outputs("in")

    def fill_up(source, copy):
        copy.write(source.read(100))
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copyfileobj", fill_up)
    with pytest.raises(hjb.FileError, match="the disk is full"):
        hjb.enhance_folder("in", "in", overwrite=True, backup="kept")
    assert (outputs("in"), backups()) == (originals, {})


def test_a_file_system_without_hard_links_serves(monkeypatch):
    def refuse(*paths):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    original, taken = (
        save("in/a.jpg").read_bytes(),
        save("kept/a.jpg", other_picture()).read_bytes(),
    )
    assert statuses("in", "in", overwrite=True, backup="kept") == ["written"]
    assert backups() == {"a.jpg": taken, "a.kept-1.jpg": original}


@posix_only
def test_a_backup_is_as_private_as_its_original():
    save("in/private/a.jpg").chmod(0o600), Path("in/private").chmod(0o700)
    hjb.enhance_folder("in", "in", recursive=True, overwrite=True, backup="kept")
    assert [os.stat(name).st_mode & 0o777 for name in ("kept/private", "kept/private/a.jpg")] == [
        0o700,
        0o600,
    ]
