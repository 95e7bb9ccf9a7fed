import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from folder_helpers import outputs, posix_only, start
from helpers import COMMAND, dull, load, many_pictures, rows_of, save, wait_for


def test_bad_files_do_not_stop_the_good_ones(run):
    _, half, empty, _ = many_pictures("in", 4)
    half.write_bytes(half.read_bytes()[:900])
    empty.write_bytes(b"")
    finished = run("in", "out", "--report", "report.json")
    assert finished.status == 1
    assert list(outputs("out")) == ["000.jpg", "003.jpg"]
    for words in (
        f"{half}: the file is cut",
        f"{empty}: the file is empty",
        "2 written",
        "2 failed",
    ):
        assert words in finished.err
    statuses = [row["status"] for row in rows_of("report.json")]
    assert statuses == ["written", "failed", "failed", "written"]


def test_a_file_that_kills_its_worker_fails_alone(run, monkeypatch, tmp_path):
    many_pictures("in", 5)
    Path("sitecustomize.py").write_text(
        "import os, sys\n"
        "sys.addaudithook(lambda e, a: e == 'open' and '001.jpg' in str(a[0]) and os._exit(9))",
        "ascii",
    )
    monkeypatch.syspath_prepend(tmp_path)  # ahead of the sitecustomize that Debian ships
    finished = run("in", "out")
    assert finished.status == 1
    assert "001.jpg: its worker crashed" in finished.err
    assert len(outputs("out")) == 4


def test_a_clash_is_named_before_anything_is_written(run):
    save("in/a.jpg"), save("in/a.png"), save("in/0.png")
    run("in", "out", "--format", "webp").refused(2, "a.jpg", "a.png", "a.webp")
    assert not Path("out").exists()


def test_the_tree_is_mirrored_with_its_formats_and_times(ok):
    names = ["a.PNG", "trip/day 1/b.webp", "trip/c.jpeg"]
    for name in names:
        os.utime(save(f"in/{name}"), (10**9, 10**9))
    ok("in", "flat")
    assert list(outputs("flat")) == ["a.PNG"]
    ok("in", "out", "--recursive")
    before, after = outputs("in"), outputs("out")
    assert {name: data[:4] for name, data in before.items()} == {n: d[:4] for n, d in after.items()}
    assert {Path("out", name).stat().st_mtime for name in names} == {10**9}


def test_several_inputs_go_into_a_folder_as_with_cp(ok):
    ok(save("a.jpg"), save("trip/b.jpg").parent, "out", "--format", "png")
    assert list(outputs("out")) == ["a.png", "trip/b.png"]


def test_an_output_folder_inside_the_input_is_never_read(ok):
    save("in/sub/a.jpg")
    for _ in range(2):
        ok("in", "in/out", "--recursive", "--overwrite")
    assert list(outputs("in")) == ["out/sub/a.jpg", "sub/a.jpg"]


def test_other_files_are_left_alone(ok):
    save("in/a.jpg")
    for name in (".DS_Store", "._a.jpg", "Thumbs.db", "a.xmp", "a.jpg.json", "b.mov"):
        Path("in", name).write_bytes(b"\0\5\x16\7")
    *_, left_out, summary = ok("in", "out").err.splitlines()  # a slow run shows progress first
    assert "4 files of other kinds" in left_out and "2 hidden" in left_out
    assert summary == "1 written, 0 skipped, 0 failed"
    assert list(outputs("out")) == ["a.jpg"]


def test_existing_outputs_are_skipped_reported_and_can_be_redone(ok):
    many_pictures("in", 2)
    save("out/000.jpg")
    earlier = outputs("out")
    assert "exists: skipped" in ok("in", "out", "--dry-run").out
    assert outputs("out") == earlier
    finished = ok("in", "out", "--report", "report.json")
    assert "1 written, 1 skipped, 0 failed; add --overwrite" in finished.err
    assert [row["status"] for row in rows_of("report.json")] == ["skipped", "written"]
    assert outputs("out")["000.jpg"] == earlier["000.jpg"]
    ok("in", "out", "--overwrite")
    assert outputs("out")["000.jpg"] != earlier["000.jpg"]


def test_inputs_are_replaced_only_with_overwrite(run, ok):
    many_pictures("in", 1)
    original = outputs("in")
    run("in", "in/.").refused(2, "--overwrite")
    run("in/000.jpg", "in").refused(2, "--overwrite")
    assert outputs("in") == original
    ok("in", "in", "--overwrite")
    assert outputs("in") != original


def test_same_map_keeps_a_time_lapse_steady_even_when_resumed(ok):
    for number in range(10):
        frame = dull()
        frame[:6, :6] = 255 if number % 2 else frame[:6, :6]
        save(f"in/{number}.png", frame)
    ok("in", "apart")
    assert not np.array_equal(load("apart/0.png")[6:], load("apart/1.png")[6:])
    ok("in", "out", "--same-map")
    for number in range(4):
        Path(f"out/{number}.png").unlink()
    ok("in", "out", "--same-map")
    backgrounds = np.array([load(f"out/{number}.png")[6:] for number in range(10)])
    assert (backgrounds == backgrounds[0]).all()
    assert backgrounds.std() > dull().std()


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_leaves_whole_files_and_resumes(ok, name):
    many_pictures("in", 60, (600, 400))
    process = start("in", "out", "--jobs", "2", "--report", "report.json")
    wait_for(lambda: len(list(Path("out").glob("*.jpg"))) > 8)
    os.killpg(process.pid, getattr(signal, name))
    assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == (130 if name == "SIGINT" else -9)
    done = len(list(Path("out").glob("*.jpg")))
    if name == "SIGINT":
        assert {row["status"] for row in rows_of("report.json")} == {"written"}
        assert len(rows_of("report.json")) <= done
    assert done < 60
    assert f"{60 - done} written, {done} skipped" in ok("in", "out").err
    ok("in", "fresh")
    assert outputs("out") == outputs("fresh")


def test_a_rerun_clears_what_a_kill_during_a_write_left(ok):
    save("in/a.jpg")
    Path("out").mkdir()
    die_writing = (
        "import os, pathlib; from hjb_enhance.files.atomic import atomic_output\n"
        "with atomic_output(pathlib.Path('out/a.jpg')): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", die_writing], check=True)
    (leftover,) = outputs("out")
    assert leftover != "a.jpg"
    ok("in", "out")
    assert list(outputs("out")) == ["a.jpg"]


@posix_only
def test_a_file_too_large_to_write_leaves_no_partial_picture(ok):
    save("in/large.png", dull(600, 400)), save("in/small.jpg")
    limited = ["sh", "-c", 'ulimit -f 40; exec "$@"', "sh", *COMMAND, "in", "out"]
    finished = subprocess.run(limited, capture_output=True, text=True)
    assert finished.returncode == 1
    assert "large.png: cannot write" in finished.stderr
    assert list(outputs("out")) == ["small.jpg"]
    assert "1 written, 1 skipped" in ok("in", "out").err


@posix_only
def test_500_files_need_the_memory_of_5():
    # Through a small process: a child's peak starts from its parent's.
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peaks = []
    for count in (5, 500):
        many_pictures(f"in{count}", count, (300, 200))
        arguments = [*COMMAND, f"in{count}", f"out{count}", "--report", "report.csv"]
        peaks.append(int(subprocess.check_output([sys.executable, "-c", script, *arguments])))
    assert peaks[1] < 1.15 * peaks[0]


@posix_only
def test_a_terminal_gets_a_progress_bar():
    many_pictures("in", 3)
    ours, theirs = os.openpty()
    subprocess.run([*COMMAND, "in", "out"], stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    with open(ours, "rb") as terminal:
        shown = b""
        while b"3 written" not in shown:
            shown += terminal.read1()
    assert b"3/3 files" in shown
    assert b"/s, 0:00 left" in shown
