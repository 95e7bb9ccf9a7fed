"""What the record costs for 100,000 files, in CPU time: `python benchmarks/record.py [COUNT]`.

The files hold a few bytes, since a rerun does not decode them. Checksums are timed apart.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import hjb_enhance as hjb
from hjb_enhance.pipeline.record import RECORD_NAME, Entry, Fingerprint
from hjb_enhance.pipeline.record_writing import append, locked

SETTINGS = {"alpha": 1.15, "preset": "natural"}
FINDING = "underexposed: lifted 1.8 stops"


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def write_record(names: list[str]) -> None:
    for name in names:
        before, after = (Fingerprint.of(Path(folder, name)) for folder in ("in", "out"))
        with locked(Path("out")) as record:
            append(record, [Entry(name, f"../in/{name}", before, after, SETTINGS, FINDING)])


def main(count: int) -> None:
    names = [f"IMG_{number:06}.jpg" for number in range(count)]
    for folder in ("in", "out"):
        os.mkdir(folder)
        for name in names:
            Path(folder, name).write_bytes(f"{folder}/{name}".encode())
    without = seconds(lambda: hjb.enhance_folder("in", "out"))
    print(f"writing {count:,} lines: {seconds(lambda: write_record(names)):.1f} s")
    print(f"size: {Path('out', RECORD_NAME).stat().st_size / 1e6:.1f} MB")
    rerun = seconds(lambda: hjb.enhance_folder("in", "out"))
    print(f"a rerun with nothing to do: {rerun:.1f} s, against {without:.1f} s without the record")
    Path("large").write_bytes(os.urandom(100_000_000))
    print(f"checksums: {seconds(lambda: Fingerprint.of(Path('large'))) * 10:.2f} ms a megabyte")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
        os.chdir(Path(__file__).resolve().parent)
