import os
from pathlib import Path

import pytest
from folder_helpers import outputs, statuses
from helpers import dull, rows_of, save

import hjb_enhance as hjb
from hjb_enhance.report.table import CHOSEN

pytestmark = pytest.mark.usefixtures("in_process")
IN_PLACE = ("in", "in", "--overwrite")


@pytest.fixture(autouse=True)
def good():
    """The content of a picture that needs nothing, beside a dull one."""
    save("in/dull.jpg")
    return save("in/good.jpg", dull() * 0 + 77, quality=50, progressive=True).read_bytes()


def test_a_good_picture_is_copied_counted_and_known_to_a_rerun(ok, good):
    said = ok("in", "out", "--keep-good", "--report", "r.json", "--report", "r.html").err
    assert "1 written, 1 kept as already good, 0 skipped" in said
    assert [row["status"] for row in rows_of("r.json")] == ["written", "kept"]
    assert outputs("out")["good.jpg"] == good
    assert ok("in", "out", "--keep-good").err.endswith("0 written, 2 skipped, 0 failed\n")
    assert statuses("in", "out", update=True) == ["skipped", "written"]
    assert statuses("in", "out", update=True, keep_good=True) == ["skipped", "skipped"]


def test_in_place_it_is_not_touched_and_does_not_count_as_enhanced(ok):
    before = os.stat("in/good.jpg")
    ok(*IN_PLACE, "--keep-good", "--backup", "kept")
    after = os.stat("in/good.jpg")
    assert (after.st_ino, after.st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert not Path("kept/good.jpg").exists()
    assert "0 written, 2 skipped" in ok(*IN_PLACE, "--keep-good").err
    said = ok(*IN_PLACE).err
    assert "1 written, 1 skipped" in said and "warning" not in said


@pytest.mark.parametrize("options", [{"format": "jpg"}, {"quality": 50}, {"strip": True}])
def test_it_is_still_converted_on_request(options, good):
    assert statuses("in", "out", keep_good=True, **options) == ["written", "written"]
    assert good not in outputs("out").values()


def test_one_picture_is_copied_unless_its_name_asks_for_another_format(good):
    assert hjb.enhance_file("in/good.jpg", "a.jpeg", keep_good=True).status == "kept"
    assert hjb.enhance_file("in/good.jpg", "a.png", keep_good=True).status == "written"
    assert Path("a.jpeg").read_bytes() == good
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_what_auto_chose_is_in_the_report_and_in_a_reruns(ok):
    for name in ("first.json", "second.json"):
        ok("in/dull.jpg", "in/good.jpg", "out", "--auto", "--local", 0.25, "--report", name)
    first, second = (
        [rows_of(name)[0][key] for key in CHOSEN] for name in ("first.json", "second.json")
    )
    assert first == second and first[0] == 0.25 and None not in first
    ok("in", "plain", "--report", "plain.json")
    assert {rows_of("plain.json")[0][key] for key in CHOSEN} == {None}
