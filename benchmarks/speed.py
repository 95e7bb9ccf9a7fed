"""Time and peak memory of whole processes, as ratios to peers that run in turn with them.

    python benchmarks/speed.py [single] [folder] [large] [scaling] [kernels]

Needs Linux or macOS, the bench extra, ImageMagick and the vips command. This script imports no
numpy, since a child's peak memory starts from its parent's.
"""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import hjb_enhance

HERE = Path(__file__).resolve().parent
OURS = [sys.executable, "-m", "hjb_enhance"]
PEERS = [sys.executable, str(HERE / "peers.py")]
WORKERS = str(os.cpu_count())


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """Of the largest process."""


def run(command: list[str]) -> Cost:
    for old in Path().glob("out*"):
        shutil.rmtree(old) if old.is_dir() else old.unlink()
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed: {log.read().decode()}")
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def compare(title: str, commands: dict[str, list[str]], rounds: int, bases: list[str]) -> None:
    """Print each command's median, and its time as a multiple of each of `bases`."""
    results = [[run(command) for command in commands.values()] for _ in range(rounds)]
    costs = {
        name: Cost(*map(statistics.median, zip(*runs, strict=True)))
        for name, runs in zip(commands, zip(*results, strict=True), strict=True)
    }
    print(f"\n| {title} | s | {' | '.join(f'× {base}' for base in bases)} | MB | × {bases[-1]} |")
    print("|:--" + "|--:" * (len(bases) + 3) + "|")
    for name, cost in costs.items():
        times = " | ".join(f"{cost.seconds / costs[base].seconds:.2f}" for base in bases)
        memory = f"{cost.megabytes:.0f} | {cost.megabytes / costs[bases[-1]].megabytes:.2f}"
        print(f"| {name} | {cost.seconds:.2f} | {times} | {memory} |", flush=True)


def photo(width: int, height: int) -> str:
    if not Path(name := f"{width}x{height}.jpg").exists():
        run([sys.executable, str(HERE / "make_photo.py"), str(width), str(height), name])
    return name


def copies(source: str, count: int) -> str:
    (folder := Path(f"{count}-of-{Path(source).stem}")).mkdir()
    for number in range(count):
        os.link(source, folder / f"{number}.jpg")
    return str(folder)


def single() -> None:
    files = [photo(6000, 4000), "out.jpg"]
    magick = shutil.which("magick") or "convert"
    commands = {
        "vips copy": ["vips", "copy", files[0], "out.jpg[Q=90,subsample-mode=on]"],
        "Pillow": [*PEERS, "pillow", *files],
        "OpenCV": [*PEERS, "opencv", *files],
        "ImageMagick": [magick, files[0], "-normalize", files[1]],
        "hjb-enhance": [*OURS, *files],
        "`--preset paper`": [*OURS, *files, "--preset", "paper"],
        "`--local 1`": [*OURS, *files, "--local", "1"],
        "`--detail 1`": [*OURS, *files, "--detail", "1"],
        "`--report`": [*OURS, *files, "--report", "out.html"],
    }
    compare("One 24 MP JPEG", commands, 9, ["hjb-enhance", "Pillow", "OpenCV", "ImageMagick"])


def folder() -> None:
    for size, count in (((6000, 4000), 24), ((1920, 1080), 200), ((500, 375), 600)):
        folders = [copies(photo(*size), count), "out"]
        commands = {
            "Pillow, threads": [*PEERS, "pillow", *folders, WORKERS, "threads"],
            "Pillow, processes": [*PEERS, "pillow", *folders, WORKERS, "processes"],
            "hjb-enhance": [*OURS, *folders, "--jobs", WORKERS],
        }
        title = "{} JPEGs of {}×{}, {} workers".format(count, *size, WORKERS)
        compare(title, commands, 9, ["Pillow, threads", "Pillow, processes"])


def large() -> None:
    ours = [*OURS, photo(20000, 12000), "out.jpg"]
    commands = {
        "24 MP": [*OURS, photo(6000, 4000), "out.jpg"],
        "240 MP": ours,
        "240 MP, `--detail 1`": [*ours, "--detail", "1"],
        "240 MP, `--tv`": [*ours, "--tv"],
        "240 MP, `--report`": [*ours, "--report", "out.html"],
    }
    compare("Size", commands, 1, ["24 MP"])


def scaling() -> None:
    few, many = (copies(photo(1500, 1000), count) for count in (200, 2000))
    commands = {
        "200 files, one core": [*OURS, few, "out", "--jobs", "1"],
        "200 files": [*OURS, few, "out", "--jobs", "2"],
        "2,000 files": [*OURS, many, "out", "--jobs", "2"],
    }
    compare("1.5 MP JPEGs, two workers", commands, 1, ["200 files"])


def kernels() -> None:
    print(flush=True)
    subprocess.run([sys.executable, HERE / "kernels.py"], check=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (single, folder, large, scaling, kernels)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    compileall.compile_dir(hjb_enhance.__path__[0], quiet=1)  # as an installed package is
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in sys.argv[1:] or parts:
            parts[name]()
        os.chdir(HERE)
