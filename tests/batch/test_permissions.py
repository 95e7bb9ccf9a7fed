import os
import stat
import struct
from pathlib import Path

import pytest
from folder_helpers import RECORD, posix_only, unprivileged
from helpers import save

import hjb_enhance as hjb

pytestmark = posix_only
linux_only = pytest.mark.skipif(not hasattr(os, "setxattr"), reason="needs Linux's attributes")


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@pytest.fixture(autouse=True)
def usual_umask():
    previous = os.umask(0o022)
    yield
    os.umask(previous)


@pytest.fixture
def other_group():
    groups = [2345] if os.geteuid() == 0 else sorted(set(os.getgroups()) - {os.getegid()})
    return groups[0] if groups else os.getegid()


@linux_only
def test_work_in_place_keeps_owner_group_mode_and_attributes(ok, other_group):
    path, owner = save("in/a.jpg"), os.geteuid() or 1234
    os.chown(path, owner, other_group), path.chmod(0o660)
    os.setxattr(path, "user.xdg.tags", b"holiday")
    assert "1 written" in ok("in", "in", "--overwrite").err
    assert (path.stat().st_uid, path.stat().st_gid, mode(path)) == (owner, other_group, 0o660)
    assert os.getxattr(path, "user.xdg.tags") == b"holiday"


@pytest.mark.parametrize("replacing", [False, True])
@pytest.mark.parametrize(
    ("source", "copy"), [(0o600, 0o600), (0o640, 0o640), (0o444, 0o644), (0o777, 0o644)]
)
def test_a_copy_is_no_more_readable_than_its_source(source, copy, replacing, other_group):
    os.chown(save("a.jpg"), -1, other_group), os.chmod("a.jpg", source)
    if replacing:
        save("b.jpg")
    hjb.enhance_file("a.jpg", "b.jpg")
    assert mode("b.jpg") == copy
    assert source != 0o640 or os.stat("b.jpg").st_gid == other_group


def test_those_who_share_a_folder_share_its_record(other_group):
    folder = save("in/a.jpg").parent
    os.chown(folder, -1, other_group), folder.chmod(0o770)
    hjb.enhance_folder(folder, folder, overwrite=True)
    assert (mode(folder / RECORD), (folder / RECORD).stat().st_gid) == (0o660, other_group)


def test_a_private_folders_copy_is_private():
    save("in/private/trip/a.jpg"), os.chmod("in/private", 0o700)
    hjb.enhance_folder("in", "out", recursive=True)
    hjb.enhance_folder("in/private", "new/other", recursive=True)
    assert [mode(path) for path in ("out", "new", "out/private/trip")] == [0o755] * 3
    assert [mode(path) for path in ("out/private", "new/other")] == [0o700] * 2


@linux_only
def test_a_copy_does_not_open_an_access_list_to_the_whole_group():
    # The owner may read and write, user 1234 may read, and the group and others may not.
    rules = [(1, 6, -1), (2, 4, 1234), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    access_list = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *rule) for rule in rules)
    os.setxattr(save("a.jpg"), "system.posix_acl_access", access_list)
    hjb.enhance_file("a.jpg", "b.jpg")
    hjb.enhance_file("a.jpg", "a.jpg", overwrite=True)
    assert (mode("a.jpg"), mode("b.jpg")) == (0o640, 0o600)
    assert os.getxattr("a.jpg", "system.posix_acl_access") == access_list


@pytest.mark.parametrize("arguments", ["a.jpg in/locked.jpg", "in in --overwrite"])
def test_a_write_protected_picture_is_not_replaced(arguments):
    save("a.jpg"), save("in/locked.jpg").chmod(0o444)
    before = Path("in/locked.jpg").read_bytes()
    finished = unprivileged(*arguments.split())
    assert finished.returncode == 1
    assert "locked.jpg: cannot write: it is write-protected" in finished.stderr
    assert Path("in/locked.jpg").read_bytes() == before


@pytest.mark.parametrize(
    ("picture", "folder", "report"),
    [(0o644, 0o755, 0o644), (0o600, 0o755, 0o600), (0o640, 0o755, 0o640), (0o644, 0o700, 0o600)],
)
@pytest.mark.parametrize("command", ["in out", "metrics in"])
def test_a_report_is_no_more_readable_than_its_pictures(ok, command, picture, folder, report):
    save("in/a.jpg"), save("in/b.jpg").chmod(picture), Path("in").chmod(folder)
    ok(*command.split(), "--report", "report.csv", "--jobs", 1)
    assert mode("report.csv") == report
