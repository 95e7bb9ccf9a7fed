"""A short run of fuzz.py, in a process of its own because it caps its memory."""

import os
import re
import subprocess
import sys

import pytest
from helpers import ROOT


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")
def test_damaged_files_give_a_picture_or_one_error():
    command = [sys.executable, "-m", "files.fuzz", "1500"]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests"), "OPENBLAS_NUM_THREADS": "1"}
    finished = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert not finished.stderr  # no library speaks to the user past us
    read, refused, _ = map(int, re.findall(r"\d+", finished.stdout))
    assert min(read, refused) > 300  # the damage is neither always fatal nor always harmless
