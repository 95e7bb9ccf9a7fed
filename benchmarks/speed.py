"""Time and peak memory of whole processes, as ratios to peers that run in turn with them.

It ends with a table of the goals, and which are met. Needs Linux or macOS, the bench and heif
extras, and ImageMagick. It imports no numpy, since a child's peak memory starts from its parent's.
"""

import argparse
import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

from timing import compare, median_costs, print_table, run

import hjb_enhance

HERE = Path(__file__).resolve().parent
OURS = [sys.executable, "-m", "hjb_enhance"]
PEERS = [sys.executable, str(HERE / "peers.py")]
MAGICK = shutil.which("magick") or "convert"
WORKERS = str(os.cpu_count())
SIZE_12_MP, SIZE_24_MP = (4000, 3000), (6000, 4000)
MOST_LOSS_DB = 0.5
# A command of about a second varies more, and costs less, so it is run this many times as often.
QUICK_COMMAND_FACTOR = 2


class Goal(NamedTuple):
    name: str
    measured: float
    limit: float


class FormatCase(NamedTuple):
    name: str
    extension: str
    quality: int | None
    """Of the source; None if it is lossless."""
    most_time: float | None
    """The goal, as a share of ImageMagick's time."""
    is_quick: bool = False


FORMAT_CASES = (
    FormatCase("HEIC", "heic", 60, 0.4),
    FormatCase("AVIF", "avif", 75, 0.8),
    FormatCase("WebP", "webp", 90, 0.9, is_quick=True),
    FormatCase("PNG", "png", None, 0.35),
    FormatCase("TIFF, LZW", "tif", None, None),
)


def photo(
    size: tuple[int, int], extension: str = "jpg", kind: str = "dull", quality: int | None = None
) -> str:
    """The name of a test picture, which is made on first use."""
    width, height = map(str, size)
    name = f"{kind}-{width}x{height}-{quality or 90}.{extension}"
    if not Path(name).exists():
        script = str(HERE / "make_photo.py")
        run([sys.executable, script, width, height, name, kind, str(quality or 90)])
    return name


def folder_of_copies(source: str, count: int) -> str:
    folder = Path(f"{count}-of-{Path(source).stem}")
    folder.mkdir()
    for number in range(count):
        os.link(source, folder / f"{number}.jpg")
    return str(folder)


def coding_losses(source: str) -> list[float]:
    """In dB at equal size: against ImageMagick, and against our library's default settings."""
    results = ["exact.png", f"coded{Path(source).suffix}"]
    for result in results:
        run([*OURS, source, result, "--overwrite"])
    printed = subprocess.check_output([sys.executable, HERE / "coding_loss.py", *results])
    return [float(word) for word in printed.split()]


def formats(rounds: int) -> Iterator[Goal]:
    rows = []
    for case in FORMAT_CASES:
        source, output = (
            photo(SIZE_12_MP, case.extension, quality=case.quality),
            f"out.{case.extension}",
        )
        commands = {
            "theirs": [MAGICK, source, "-normalize", output],
            "ours": [*OURS, source, output],
        }
        costs = median_costs(commands, rounds * QUICK_COMMAND_FACTOR if case.is_quick else rounds)
        ours, theirs = costs["ours"], costs["theirs"]
        ratio = ours.seconds / theirs.seconds
        if case.most_time:
            yield Goal(f"12 MP {case.name}: × ImageMagick", ratio, case.most_time)
        losses = ["0", "0"]
        if case.quality:
            against_magick, against_defaults = coding_losses(source)
            losses = [f"{against_magick:.2f}", f"{against_defaults:.2f}"]
            yield Goal(f"{case.name}: dB lost to ImageMagick", against_magick, MOST_LOSS_DB)
        times = [f"{value:.2f}" for value in (ours.seconds, theirs.seconds, ratio)]
        rows.append(
            [case.name, *times, *losses, f"{ours.megabytes:.0f}", f"{theirs.megabytes:.0f}"]
        )
    heading = ["One 12 MP picture", "s", "ImageMagick's s", "× ImageMagick"]
    heading += ["dB lost to ImageMagick", "dB lost to the defaults", "MB", "ImageMagick's MB"]
    print_table(heading, rows)


def tv(rounds: int) -> Iterator[Goal]:
    plain = [*OURS, photo(SIZE_12_MP), "out.jpg"]
    commands = {"Plain": plain, "`--tv`": [*plain, "--tv"]}
    costs = compare("One 12 MP JPEG", commands, rounds * QUICK_COMMAND_FACTOR, ["Plain"])
    yield Goal("12 MP JPEG, `--tv`: × plain", costs["`--tv`"].seconds / costs["Plain"].seconds, 3)


def single(rounds: int) -> Iterator[Goal]:
    source = photo(SIZE_24_MP)
    files = [source, "out.jpg"]
    commands = {
        "Pillow": [*PEERS, "pillow", *files],
        "OpenCV": [*PEERS, "opencv", *files],
        "ImageMagick": [MAGICK, source, "-normalize", "out.jpg"],
        "hjb-enhance": [*OURS, *files],
        "`--preset paper`": [*OURS, *files, "--preset", "paper"],
        "`--local 1`": [*OURS, *files, "--local", "1"],
        "`--detail 1`": [*OURS, *files, "--detail", "1"],
        "`--report`": [*OURS, *files, "--report", "out.html"],
    }
    if shutil.which("vips"):
        commands["vips copy"] = ["vips", "copy", source, "out.jpg[Q=90,subsample-mode=on]"]
    bases = ["hjb-enhance", "Pillow", "OpenCV", "ImageMagick"]
    costs = compare("One 24 MP JPEG", commands, rounds, bases)
    yield Goal("24 MP JPEG: × OpenCV", costs["hjb-enhance"].seconds / costs["OpenCV"].seconds, 1)


def auto(rounds: int) -> Iterator[Goal]:
    # --auto finds deep shade or haze in a picture, but hardly both. So --detail is given by hand.
    cases = (("good", "no option", [], 1.2), ("hard", "every option", ["--detail", "0.5"], 5))
    for kind, needs, given, limit in cases:
        plain = [*OURS, photo(SIZE_24_MP, kind=kind), "out.jpg"]
        commands = {"Default": plain, "`--auto`": [*plain, "--auto", *given]}
        title = f"24 MP JPEG that needs {needs}"
        costs = compare(title, commands, rounds * QUICK_COMMAND_FACTOR, ["Default"])
        ratio = costs["`--auto`"].seconds / costs["Default"].seconds
        yield Goal(f"{title}, `--auto`: × default", ratio, limit)
        # The ratio means what its title says only if --auto agrees about the picture.
        run([*plain, "--auto", *given, "--report", "out.json"])
        (row,) = json.loads(Path("out.json").read_bytes())["rows"]
        chosen = [
            f"{key.removeprefix('chosen_')} {value}"
            for key, value in row.items()
            if key.startswith("chosen_") and value
        ]
        print(f"\n`--auto` chose: {', '.join(chosen) or 'nothing'}.")


def folder(rounds: int) -> Iterator[Goal]:
    for size, count, limit in (
        (SIZE_24_MP, 24, 1),
        ((1920, 1080), 200, 1.25),
        ((500, 375), 600, 2.5),
    ):
        folders = [folder_of_copies(photo(size), count), "out"]
        peers = {
            f"Pillow, {kind}": [*PEERS, "pillow", *folders, WORKERS, kind]
            for kind in ("threads", "processes")
        }
        commands = {**peers, "hjb-enhance": [*OURS, *folders, "--jobs", WORKERS]}
        title = f"{count} JPEGs of {size[0]}×{size[1]}"
        costs = compare(f"{title}, {WORKERS} workers", commands, rounds, list(peers))
        quickest = min(costs[peer].seconds for peer in peers)
        yield Goal(f"{title}: × the quicker Pillow", costs["hjb-enhance"].seconds / quickest, limit)


def large() -> None:
    ours = [*OURS, photo((20000, 12000)), "out.jpg"]
    commands = {
        "24 MP": [*OURS, photo(SIZE_24_MP), "out.jpg"],
        "240 MP": ours,
        "240 MP, `--detail 1`": [*ours, "--detail", "1"],
        "240 MP, `--tv`": [*ours, "--tv"],
        "240 MP, `--report`": [*ours, "--report", "out.html"],
    }
    compare("Size", commands, 1, ["24 MP"])


def scaling() -> None:
    few, many = (folder_of_copies(photo((1500, 1000)), count) for count in (200, 2000))
    commands = {
        "200 files, one core": [*OURS, few, "out", "--jobs", "1"],
        "200 files": [*OURS, few, "out", "--jobs", "2"],
        "2,000 files": [*OURS, many, "out", "--jobs", "2"],
    }
    compare("1.5 MP JPEGs, two workers", commands, 1, ["200 files"])


def kernels() -> None:
    print(flush=True)
    subprocess.run([sys.executable, HERE / "kernels.py"], check=True)


WITH_GOALS = {section.__name__: section for section in (formats, tv, single, auto, folder)}
RUN_ONCE = {section.__name__: section for section in (large, scaling, kernels)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    known = [*WITH_GOALS, *RUN_ONCE]
    advice = f"any of {', '.join(known)}; or goals, for the first five. Default: all"
    parser.add_argument("sections", nargs="*", help=advice)
    parser.add_argument("--rounds", type=int, default=3, help="runs of each command (default 3)")
    arguments = parser.parse_args()
    chosen = set(arguments.sections or known)
    if "goals" in chosen:
        chosen = chosen - {"goals"} | set(WITH_GOALS)
    if unknown := chosen - set(known):
        parser.error(f"no section {', '.join(unknown)}")
    compileall.compile_dir(hjb_enhance.__path__[0], quiet=1)  # as an installed package is
    goals: list[Goal] = []
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for name in sorted(chosen, key=known.index):
            if name in WITH_GOALS:
                goals += WITH_GOALS[name](arguments.rounds)
            else:
                RUN_ONCE[name]()
    if goals:
        rows = [
            [name, f"{measured:.2f}", f"{limit:g}", "met" if measured <= limit else "**missed**"]
            for name, measured, limit in goals
        ]
        print_table(["Goal", "Measured", "At most", "Result"], rows)


if __name__ == "__main__":
    main()
