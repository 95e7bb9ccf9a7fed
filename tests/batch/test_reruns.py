"""What a second run makes of a first one's outputs."""

import json
import os
import shutil
import subprocess
import sys
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from folder_helpers import RECORD, add_comment, outputs, statuses, unprivileged
from helpers import contents, dull, load, many_pictures, rows_of, save

import hjb_enhance as hjb

SAMPLE = Path(__file__).with_name("record_1.1.0.jsonl")


def test_a_changed_source_is_named_and_redone_only_with_update(ok):
    first, second, _ = many_pictures("in", 3)
    ok("in", "out")
    before = outputs("out")
    save(first, dull(50, 40))
    os.utime(second, (10**9, 10**9))
    said = ok("in", "out").err
    assert f"{Path('out/000.jpg')}: stale, as the source has changed" in said
    assert "add --update to redo the 1 stale" in said
    assert outputs("out") == before
    assert "1 written, 2 skipped" in ok("in", "out", "--update").err
    assert load("out/000.jpg").shape[:2] == (40, 50)
    assert "stale" not in ok("in", "out").err


@pytest.mark.parametrize(
    "flags", ["--alpha 1.5", "--time 0", "--quality 50", "--strip", "--same-map", "--mask m.png"]
)
def test_each_setting_makes_an_output_stale(ok, flags):
    save("in/a.jpg"), save("m.png", dull()[..., 0] > 120)
    ok("in", "out")
    assert "other settings: skipped" in ok("in", "out", "--dry-run", *flags.split()).out
    assert "(exists: skipped)" in ok("in", "out", "--dry-run", "--max-pixels", 10**6).out


def test_a_mask_is_known_by_what_it_selects(ok):
    save("in/a.jpg"), save("m.png", dull()[..., 0] > 120)
    ok("in", "out", "--mask", "m.png")
    assert "stale" not in ok("in", "out", "--mask", shutil.copy("m.png", "other.png")).err
    save("m.png", dull()[..., 0] > 140)
    assert "stale" in ok("in", "out", "--mask", "m.png").err


def test_a_new_frame_makes_the_same_maps_outputs_stale(ok):
    many_pictures("in", 2)
    ok("in", "out", "--same-map")
    save("in/dark.jpg", dull() // 3)
    assert "3 written" in ok("in", "out", "--same-map", "--update").err
    ok("in", "fresh", "--same-map")
    assert outputs("out") == outputs("fresh")


def test_update_spares_edits_even_of_the_same_size_and_time(ok):
    for name in "abc":
        save(f"in/{name}.bmp")
    ok("in", "out")
    save("out/a.bmp", dull(9, 9))
    status = save("out/b.bmp", np.flipud(load("out/b.bmp"))).stat()
    os.utime("out/b.bmp", ns=(status.st_atime_ns, os.stat("in/b.bmp").st_mtime_ns))
    before = outputs("out")
    said = ok("in", "out", "--update", "--alpha", 2).err
    assert "b.bmp: edited" in said and "1 written, 2 skipped" in said
    assert [name for name, data in outputs("out").items() if data != before[name]] == ["c.bmp"]


def test_an_output_without_a_record_is_done_unless_it_is_empty(ok):
    many_pictures("in", 2)
    kept = save("out/000.jpg").read_bytes()
    Path("out/001.jpg").touch()
    assert "1 written, 1 skipped" in ok("in", "out", "--update").err
    assert outputs("out")["000.jpg"] == kept
    assert load("out/001.jpg").shape == dull().shape


def test_a_report_gives_each_rows_true_settings_and_finding(ok):
    save("in/a.png")
    ok("in", "out", "--alpha", 2, "--local", 0.5, "--report", "first.json")
    save("in/b.png"), save("in/c.png"), save("out/c.png")
    ok("in", "out", "--alpha", 1.05, "--report", "second.json")
    old, new, unknown = rows_of("second.json")
    assert [row["alpha"] for row in (old, new, unknown)] == [2, 1.05, None]
    assert "local=0.5" in old["settings"] and "local" not in new["settings"]
    assert old["message"] == "stale: made with other settings"
    assert old["finding"] == hjb.fit(dull(), 2, local=0.5).finding != ""
    settings = json.loads(Path("second.json").read_bytes())["settings"]
    assert (settings["alpha"], settings["preset"]) == (None, "natural")


def test_a_library_can_be_moved_without_its_times(ok):
    many_pictures("old/in/trip", 2)
    ok("old/in", "old/out", "-r")
    assert str(Path.cwd()).encode() not in Path("old/out/trip", RECORD).read_bytes()
    shutil.copytree("old", "new", copy_function=shutil.copyfile)
    assert statuses("new/in", "new/out", recursive=True, update=True) == ["skipped"] * 2
    assert statuses("new/in", "new/out", 2, recursive=True, update=True) == ["written"] * 2


def test_one_picture_or_a_dry_run_leaves_no_record(ok):
    save("in/a.jpg")
    ok("in/a.jpg", "b.jpg"), ok("in/a.jpg", "out/"), ok("in", "in", "--overwrite", "--dry-run")
    assert list(contents(".")) == ["b.jpg", "in/a.jpg", "out/a.jpg"]


def test_the_record_of_release_1_1_0_is_understood():
    """Its sources held b"source", and its outputs b"output"."""
    for name in ("in/a.jpg", "in/café.png", "in/changed.jpg", "out/restored.jpg"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(b"source" if "changed" not in name else b"others")
    for name in ("a.jpg", "café.png", "changed.jpg", "twice.jpg"):
        Path("out", name).write_bytes(b"output")
    shutil.copy(SAMPLE, Path("out", RECORD))
    with pytest.warns(hjb.FileWarning, match="stale"):
        done, other, changed = hjb.enhance_folder("in", "out", dry_run=True)
    assert (done.notes, done.finding) == ((), "already fine")
    assert other.notes == ("stale: made with other settings",)
    assert changed.notes == ("stale: its source has changed",)
    options = {"local": 0.5, "white_balance": True, "quality": 80, "dry_run": True}
    assert hjb.enhance_folder("in/café.png", "out", 1.3, **options)[0].notes == ()
    names = ["out/restored.jpg", "out/twice.jpg"]
    for alpha in (1.15, 2):
        assert statuses(names, "out", alpha, overwrite=True, dry_run=True) == ["planned", "skipped"]


@pytest.mark.parametrize(
    "damage", [b"\0\xff\n", b"[]\n", b'{"format":1,"settings":3}\n', b'{"format":1,"outp']
)
def test_a_damaged_line_costs_only_itself(ok, damage):
    save("in/a.jpg")
    ok("in", "out")
    with Path("out", RECORD).open("ab") as record:
        record.write(damage)
    save("in/b.jpg")
    assert "1 written, 1 skipped" in ok("in", "out").err
    assert "the 2 stale" in ok("in", "out", "--alpha", 2).err
    assert len([json.loads(line) for line in Path("out", RECORD).read_bytes().splitlines()]) == 2


def test_a_later_versions_lines_are_kept(ok):
    save("in/a.jpg"), Path("out").mkdir()
    Path("out", RECORD).write_bytes(later := b'{"format":2}\nnot JSON\n')
    assert "1 written" in ok("in", "out").err
    assert Path("out", RECORD).read_bytes().startswith(later)


def test_the_record_does_not_grow_with_reruns():
    save("in/a.jpg")
    for alpha in (1.1, 1.2, 1.3, 1.4, 1.5, 1.6):
        hjb.enhance_folder("in", "out", alpha, overwrite=True, potential=lambda x, y: 1 + x * x)
    assert len(Path("out", RECORD).read_bytes().splitlines()) <= 3


def make_read_only(path):
    path.touch(), path.chmod(0o444)


# Windows has no such pipes, and Wine lets root write to a read-only file.
@pytest.mark.parametrize(
    "make", [os.mkdir, make_read_only, os.mkfifo] if os.name == "posix" else [os.mkdir]
)
def test_an_unusable_record_does_not_stop_the_work(make):
    many_pictures("in", 2), Path("out").mkdir()
    make(Path("out", RECORD))
    finished = unprivileged("in", "out")
    assert finished.returncode == 0
    assert finished.stderr.count("a later run will not know") == 1
    assert list(outputs("out")) == ["000.jpg", "001.jpg"]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.rstrip().encode(),
        lambda text: f"\n{text}\n".encode(),
    ],
)
def test_a_record_that_an_editor_has_saved_is_read_and_added_to(in_process, resave):
    save("in/a.bmp"), save("in/b.bmp", dull(40, 30))
    hjb.enhance_folder("in", "in", overwrite=True)
    record = Path("in", RECORD)
    text = record.read_text("ascii")
    record.unlink(), record.write_bytes(resave(text))
    save("in/c.bmp", dull(30, 20))
    assert statuses("in", "in", overwrite=True) == ["skipped", "skipped", "written"]
    assert statuses("in", "in", overwrite=True) == ["skipped"] * 3


@pytest.mark.parametrize("respell", [str.upper, lambda name: unicodedata.normalize("NFD", name)])
def test_a_respelt_name_is_the_same_name(in_process, respell):
    save("in/café.bmp")
    hjb.enhance_folder("in", "out")
    for folder in ("in", "out"):
        Path(folder, "café.bmp").rename(Path(folder, respell("café.bmp")))
    assert statuses("in", "out", 1.5, update=True) == ["written"]


@pytest.mark.parametrize("arguments", [("in", "out"), ("in", "in"), ("in/a.bmp", "in/a.bmp")])
def test_a_replaced_picture_is_dated_two_seconds_later(in_process, ok, arguments):
    os.utime(save("in/a.bmp"), (10**9, 10**9))
    ok("in", "out")
    ok(*arguments, "--overwrite")
    assert Path(arguments[1].removesuffix("/a.bmp"), "a.bmp").stat().st_mtime == 10**9 + 2


@pytest.mark.parametrize("flags", ["out", "out --same-map --update", "in --overwrite --keep-good"])
def test_a_rerun_with_nothing_to_do_opens_no_picture(in_process, ok, flags):
    save("in/a.jpg"), save("in/b.tif"), save("in/good.png", dull() * 0)
    ok("in", *flags.split())
    if flags.startswith("in"):  # then only its mark tells, and the next run records that
        add_comment(Path("in/a.jpg").rename("in/c.jpg"))
        ok("in", *flags.split())
    script = (
        "import sys; from hjb_enhance.cli import main\n"
        "def watch(event, arguments):\n"
        "    if event == 'open' and str(arguments[0]).endswith(('.jpg', '.tif', '.png')):\n"
        "        print(arguments[0])\n"
        "sys.addaudithook(watch); main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", script, "in", *flags.split()]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (finished.stdout, "3 skipped" in finished.stderr) == ("", True)
