"""Run whole processes in turn, and print what they cost as a Markdown table."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

# macOS counts peak memory in bytes, and Linux in units of 1024.
_BYTES_PER_MEMORY_UNIT = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    """Over all threads and workers."""
    megabytes: float
    """The peak of the largest process."""


def run(command: list[str]) -> Cost:
    """Outputs of earlier commands, whose names start with "out", are removed first."""
    for old in Path().glob("out*"):
        if old.is_dir():
            shutil.rmtree(old)
        else:
            old.unlink()
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed: {log.read().decode()}")
    megabytes = usage.ru_maxrss * _BYTES_PER_MEMORY_UNIT / 1e6
    return Cost(seconds, usage.ru_utime + usage.ru_stime, megabytes)


def median_costs(commands: dict[str, list[str]], rounds: int) -> dict[str, Cost]:
    """The commands take turns, so that a slow spell of the machine falls on all of them."""
    runs: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            runs[name].append(run(command))
    return {
        name: Cost(*(statistics.median(figures) for figures in zip(*costs, strict=True)))
        for name, costs in runs.items()
    }


def compare(
    title: str, commands: dict[str, list[str]], rounds: int, bases: list[str]
) -> dict[str, Cost]:
    """Print and return each command's cost. Its time is also shown as a multiple of `bases`."""
    costs = median_costs(commands, rounds)
    rows = []
    for name, cost in costs.items():
        ratios = [f"{cost.seconds / costs[base].seconds:.2f}" for base in bases]
        times = [f"{cost.seconds:.2f}", *ratios, f"{cost.cpu_seconds:.2f}"]
        rows.append([name, *times, f"{cost.megabytes:.0f}"])
    print_table([title, "s", *(f"× {base}" for base in bases), "CPU s", "MB"], rows)
    return costs


def print_table(heading: list[str], rows: list[list[str]]) -> None:
    print(f"\n| {' | '.join(heading)} |")
    print("|:--" + "|--:" * (len(heading) - 1) + "|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
