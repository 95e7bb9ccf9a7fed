"""However it is stopped, shared or repeated, work in place enhances each picture once."""

import os
import random
import re
import shutil
import signal
import sys
import time
from pathlib import Path

import pytest
from folder_helpers import kill, outputs, posix_only, start
from helpers import dull, many_pictures, save, wait_for

import hjb_enhance as hjb
from hjb_enhance.pipeline import commit
from hjb_enhance.pipeline.job import Job, Task
from hjb_enhance.pipeline.one_file import enhance_to_file
from hjb_enhance.pipeline.rules import Mode
from hjb_enhance.settings import FileOptions, Settings

IN_PLACE = ("in", "in", "--overwrite", "--preset", "paper")


def library(ok, count, *flags):
    """Returns it enhanced once. A BMP has no room for a mark, so only the record tells."""
    for path in many_pictures("in", count)[::3]:
        save(path.with_suffix(".bmp"))
        path.unlink()
    ok("in", "once", *IN_PLACE[3:], *flags)
    return outputs("once")


def replaced():
    return {(entry.name, entry.inode()) for entry in os.scandir("in") if entry.name[0] != "."}


@pytest.mark.parametrize("flags", [(), ("--same-map",)])
def test_runs_killed_at_random_moments_enhance_each_picture_once(ok, flags):
    once, moments = library(ok, 90, *flags), random.Random(14)
    originals = outputs("in")
    flags = (*flags, "--backup", "backup")
    for _ in range(4):
        if once.items() <= outputs("in").items():
            break
        before, process = replaced(), start(*IN_PLACE, "--jobs", "2", *flags)
        wait_for(lambda: replaced() != before or process.poll() is not None)  # noqa: B023
        time.sleep(moments.uniform(0, 0.03))
        kill(process, with_workers=moments.random() < 0.5)
        process.communicate()
    assert "0 failed; the skipped ones were already enhanced" in ok(*IN_PLACE, *flags).err
    assert outputs("in") == once
    assert outputs("backup") == originals | {".hjb-backup": b"backup"}


def test_two_runs_at_once_share_the_work(ok):
    once = library(ok, 60)
    processes = [start(*IN_PLACE), start("in", str(Path("in").absolute()), *IN_PLACE[2:])]
    said = [process.communicate()[1].decode() for process in processes]
    assert [process.returncode for process in processes] == [0, 0], said
    assert sum(int(re.search(r"(\d+) written", text)[1]) for text in said) == 60
    assert outputs("in") == once


@posix_only
def test_the_advice_after_ctrl_c_resumes(ok):
    once = library(ok, 60)
    before, process = replaced(), start(*IN_PLACE, "--jobs", "1")
    wait_for(lambda: replaced() != before)
    os.killpg(process.pid, signal.SIGINT)
    assert b"run the command again as it is" in process.communicate()[1]
    ok(*IN_PLACE)
    assert outputs("in") == once


@pytest.fixture
def task():
    """Does one file as a worker would."""
    settings, stored = Settings(preset="paper"), {"preset": "paper"}
    job = Job(settings, FileOptions(), stored, into_folder=True, starts_record=True)
    path = save("in/a.bmp")
    return lambda: enhance_to_file(Task(path, path, Mode.OVERWRITE, in_place=True), job).status


def test_a_task_that_a_cluster_repeats_is_done_once(task):
    assert [task(), task()] == ["written", "skipped"]


def test_a_death_between_the_record_and_the_rename_loses_nothing(task, monkeypatch):
    original = outputs("in")
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(os, "replace", lambda *paths: exit(9))
        task()
    assert outputs("in") == original
    assert [task(), task()] == ["written", "skipped"]


def test_an_edit_made_during_the_work_is_not_lost(task, monkeypatch):
    edits, locked = [dull(30, 20)], commit.locked

    def edit_first(*arguments, **options):
        if edits:
            save("in/a.bmp", edits.pop())
        return locked(*arguments, **options)

    monkeypatch.setattr(commit, "locked", edit_first)
    assert task() == "written"
    hjb.enhance_file(save("edit.bmp", dull(30, 20)), "once.bmp", preset="paper")
    assert outputs("in") == {"a.bmp": Path("once.bmp").read_bytes()}


def test_the_original_and_its_record_are_flushed_before_the_rename(task, monkeypatch):
    steps, replace = [], os.replace
    if sys.platform == "darwin":  # which flushes in another way
        monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(os, "fsync", lambda descriptor: steps.append("flush"))
    monkeypatch.setattr(os, "replace", lambda *paths: steps.append("rename") or replace(*paths))
    task()
    assert steps == ["flush", "flush", "rename"]


def test_other_settings_warn_and_earlier_ones_are_never_repeated(ok):
    save("in/a.png")
    ok(*IN_PLACE)
    assert "already enhanced with other settings" in ok(*IN_PLACE, "--alpha", 2).err
    twice = outputs("in")
    for flags in ((), ("--alpha", 2), ("--quality", 80), ("--update",)):
        assert "0 written, 1 skipped" in ok(*IN_PLACE, *flags).err
    assert "already enhanced" in ok("in/a.png", "in/a.png", *IN_PLACE[2:]).err
    assert outputs("in") == twice


def test_moved_and_tagged_pictures_are_known_and_restored_ones_redone(ok):
    moved, tagged, restored = many_pictures("in", 3)
    shutil.copy(restored, "backup.jpg")
    ok(*IN_PLACE)
    once = restored.read_bytes()
    Path("in/best").mkdir(), moved.rename("in/best/sunset.jpg")
    tagged.write_bytes(tagged.read_bytes() + b"a tag")
    shutil.copy("backup.jpg", restored)
    said = ok(*IN_PLACE, "-r").err
    assert "001.jpg: edited since" in said and "1 written, 2 skipped" in said
    assert restored.read_bytes() == once
    assert "0 written" in ok("in/best", "in/best", *IN_PLACE[2:]).err


def test_pictures_that_all_left_their_folder_are_known(ok):
    save("in/a.jpg")
    ok(*IN_PLACE)
    Path("in/2024").mkdir(), Path("in/a.jpg").rename("in/2024/a.jpg")
    assert "0 written, 1 skipped" in ok(*IN_PLACE, "-r").err


@posix_only
def test_a_picture_reached_through_a_link_is_not_enhanced_again(ok):
    save("real/a.jpg"), Path("in").mkdir()
    Path("in/link.jpg").symlink_to("../real/a.jpg")
    ok(*IN_PLACE)
    assert Path("in/link.jpg").is_symlink()
    assert "0 written, 1 skipped" in ok("real", "real", *IN_PLACE[2:]).err


def test_converting_within_a_folder_resumes(ok):
    save("in/a.jpg")
    ok(*IN_PLACE, "--format", "png")
    first = outputs("in")
    save("in/b.jpg")
    assert "1 written, 1 skipped" in ok(*IN_PLACE, "--format", "png").err
    assert outputs("in").items() > first.items()
