"""What differs on Windows. Where the system allows, the same tests run elsewhere too."""

import os
import stat
import sys
import threading
import time
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest
from folder_helpers import outputs, statuses
from helpers import save

import hjb_enhance as hjb
from hjb_enhance.pipeline.record_writing import locked

pytestmark = pytest.mark.usefixtures("in_process")
ON_WINDOWS = sys.platform == "win32"


def test_a_lock_is_waited_for():
    events, held = [], threading.Event()

    def hold():
        with locked(Path()):
            held.set()
            time.sleep(0.3)
            events.append("released")

    holder = threading.Thread(target=hold)
    holder.start(), held.wait()
    with locked(Path()):
        events.append("taken")
    holder.join()
    assert events == ["released", "taken"]


def test_a_share_that_numbers_a_file_anew_each_time_does_not_hang(monkeypatch):
    fstat, numbers = os.fstat, count(1)

    def renumbered(descriptor):
        number = next(numbers)
        assert number < 1000
        return SimpleNamespace(st_mode=fstat(descriptor).st_mode, st_size=1, st_ino=-number)

    monkeypatch.setattr(os, "fstat", renumbered)
    with locked(Path()) as descriptor:
        assert os.write(descriptor, b"\n") == 1


def test_a_picture_whose_path_just_fits_is_enhanced():
    folder = Path("d" * (250 - len(str(Path.cwd()))))
    before = save(folder / "a.bmp").read_bytes()
    assert statuses(folder, folder, overwrite=True) == ["written"]
    assert statuses(folder, folder, overwrite=True) == ["skipped"]
    assert Path(folder, "a.bmp").read_bytes() != before


if ON_WINDOWS:
    import ctypes

    def set_attributes(path, attributes):
        assert ctypes.windll.kernel32.SetFileAttributesW(str(path), attributes)

    def test_hidden_and_system_files_are_left_out(ok):
        save("in/a.jpg"), save("in/with icon/b.jpg")
        set_attributes("in/with icon", stat.FILE_ATTRIBUTE_SYSTEM)
        set_attributes(save("in/hidden/c.jpg").parent, stat.FILE_ATTRIBUTE_HIDDEN)
        set_attributes(save("in/Folder.jpg"), stat.FILE_ATTRIBUTE_HIDDEN)
        assert "2 hidden" in ok("in", "out", "-r").err
        assert list(outputs("out")) == ["a.jpg", "with icon/b.jpg"]

    def test_a_replaced_picture_stays_hidden():
        set_attributes(save("a.jpg"), stat.FILE_ATTRIBUTE_HIDDEN)
        assert hjb.enhance_file("a.jpg", "a.jpg", overwrite=True).status == "written"
        assert os.stat("a.jpg").st_file_attributes & stat.FILE_ATTRIBUTE_HIDDEN

    def test_a_picture_that_is_held_open_is_named_as_such(run):
        before = save("in/a.jpg").read_bytes()
        with open("in/a.jpg", "rb"):
            finished = run("in", "in", "--overwrite")
        assert finished.status == 1 and "another program has it open" in finished.err
        assert outputs("in") == {"a.jpg": before}
        assert statuses("in", "in", overwrite=True) == ["written"]
