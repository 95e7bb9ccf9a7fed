"""An unexpected error is one line, and --debug adds its traceback."""

import os
import subprocess
from pathlib import Path

import pytest
from helpers import COMMAND, save

# Every Python that the command starts runs this, so the fault is in its workers too.
PLANT = """
import hjb_enhance.files.picture
import hjb_enhance.solver

def planted_fault(*arguments, **options):
    {fault}

hjb_enhance.files.picture.Picture.__init__ = hjb_enhance.solver.solve = planted_fault
"""


def run_with_fault(arguments, fault="raise ZeroDivisionError('planted')"):
    save("in/a.png"), save("in/b.png")
    Path("site").mkdir(exist_ok=True)
    Path("site/sitecustomize.py").write_text(PLANT.format(fault=fault), "ascii")
    paths = [os.path.abspath("site"), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    environment.pop("PYTHONFAULTHANDLER", None)
    command = [*COMMAND, *arguments.split()]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    "arguments",
    ["in/a.png out.png", "in out --jobs 2", "metrics in --jobs 2", "sweep in/a.png", "solve"],
)
def test_only_debug_shows_the_traceback(arguments):
    plain, debugged = run_with_fault(arguments), run_with_fault(f"{arguments} --debug")
    assert plain.returncode == debugged.returncode == 1
    assert "error: " in plain.stderr
    assert "planted" in plain.stderr
    assert "Traceback" not in plain.stderr
    assert "in planted_fault" in debugged.stderr
    assert set(plain.stderr.splitlines()) < set(debugged.stderr.splitlines())


def test_debug_shows_where_a_worker_crashed():
    crash = "import faulthandler; faulthandler._sigabrt()"
    assert "planted_fault" not in run_with_fault("in out --jobs 2", crash).stderr
    assert "in planted_fault" in run_with_fault("in out --jobs 2 --debug", crash).stderr


def test_debug_adds_nothing_to_a_good_run(ok):
    assert ok(save("in.png"), "out.png", "--debug").err == ""
