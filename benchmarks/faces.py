"""How far faces move, by skin tone: in good portraits, and in ones that were dimmed by two stops.

    python benchmarks/faces.py FOLDER

FOLDER holds `portraits/dark`, `portraits/medium` and `portraits/light`, and a faces.tsv that lists
each face's file, left, top, right and bottom, as shares of the picture.
"""

import csv
import sys
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from methods import METHODS
from quality import load_reduced

TONES = ("dark", "medium", "light")
COMPARED = ("Pillow autocontrast", "hjb-enhance", "--auto")
NOTICEABLE_MOVE = 15
TWO_STOPS_DOWN = 0.25 ** (1 / 2.2)

Portrait = tuple[np.ndarray, np.ndarray]
"""A picture, and a mask of the middle of its faces."""


def portraits_of(folder: Path, tone: str) -> list[Portrait]:
    boxes = defaultdict(list)
    with open(folder / "faces.tsv", encoding="utf-8", newline="") as listing:
        for name, *box in csv.reader(listing, delimiter="\t"):
            if name.startswith(f"portraits/{tone}/") and (folder / name).exists():
                boxes[name].append([float(side) for side in box])
    portraits = []
    for name, faces in boxes.items():
        picture = load_reduced(folder / name)
        down = np.linspace(0, 1, picture.shape[0])[:, None]
        across = np.linspace(0, 1, picture.shape[1])
        mask = np.zeros(picture.shape[:2], bool)
        for left, top, right, bottom in faces:
            x, y = (across - left) / (right - left), (down - top) / (bottom - top)
            mask |= np.hypot(x - 0.5, y - 0.5) < 0.4
        portraits.append((picture, mask))
    return portraits


def face_moves(method: Callable, portraits: list[Portrait], gain: float) -> np.ndarray:
    """For each portrait, how many levels lighter its face ends up than it really is."""
    moves = []
    for picture, mask in portraits:
        result = method(np.rint(picture * gain).astype(np.uint8))
        moves.append(
            (result[mask].astype(float) - picture[mask]).mean(axis=0) @ (0.299, 0.587, 0.114)
        )
    return np.array(moves)


def main(folder: Path) -> None:
    good_columns = "Good: moved over 15 levels | Good: mean move"
    dimmed_columns = "Dimmed: median error | Dimmed: median size of error"
    print(f"| Method | Skin | Portraits | {good_columns} | {dimmed_columns} |")
    print("|:--|:--|--:|--:|--:|--:|--:|")
    by_tone = {tone: portraits_of(folder, tone) for tone in TONES}
    for label in COMPARED:
        for tone, portraits in by_tone.items():
            good = face_moves(METHODS[label], portraits, 1)
            dimmed = face_moves(METHODS[label], portraits, TWO_STOPS_DOWN)
            moved = np.count_nonzero(np.abs(good) > NOTICEABLE_MOVE)
            errors = f"{np.median(dimmed):+.1f} | {np.median(np.abs(dimmed)):.1f}"
            print(f"| {label} | {tone} | {len(good)} | {moved} | {good.mean():+.1f} | {errors} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
