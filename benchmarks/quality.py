"""Mean PSNR against references, beside other tools.

    python benchmarks/quality.py FOLDER...

A folder holds `input/` and `reference/`, whose files pair up in order of name. A folder of plain
photographs is scored twice: as it is, to show the harm done to good pictures, and faded.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from methods import METHODS
from PIL import Image, ImageOps

from hjb_enhance import metrics

LONGEST_SIDE = 400
# So that one nearly exact picture cannot carry a mean.
HIGHEST_PSNR = 40

Pairs = list[tuple[np.ndarray, np.ndarray]]


def load_reduced(path: Path) -> np.ndarray:
    with Image.open(path) as image:
        shown = ImageOps.exif_transpose(image).convert("RGB")
    shown.thumbnail((LONGEST_SIDE, LONGEST_SIDE), Image.Resampling.LANCZOS)
    return np.array(shown)


def pictures_in(folder: Path) -> Iterator[np.ndarray]:
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in Image.registered_extensions():
            yield load_reduced(path)


def faded(rgb: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """With flatter mid-tones, a raised black and a lowered white."""
    flattening, black, white = random.uniform([0.1, 15, 180], [0.4, 75, 240])
    tone = rgb / 255 + flattening * np.sin(2 * np.pi * (rgb / 255)) / (2 * np.pi)
    return np.rint(black + (white - black) * tone).astype(np.uint8)


def newly_clipped(before: np.ndarray, after: np.ndarray) -> float:
    """Percent of pixels with a channel driven from over 8 levels off an end to within one."""
    old, new = (np.minimum(rgb, 255 - rgb) for rgb in (before, after))
    return 100 * float(np.any((new <= 1) & (old > 8), axis=-1).mean())


def sets_in(folder: Path) -> dict[str, Pairs]:
    if (folder / "input").is_dir():
        sides = (pictures_in(folder / side) for side in ("input", "reference"))
        return {folder.name: list(zip(*sides, strict=True))}
    photos, random = list(pictures_in(folder)), np.random.default_rng(0)
    return {
        f"{folder.name} faded": [(faded(photo, random), photo) for photo in photos],
        f"{folder.name} as is": [(photo, photo) for photo in photos],
    }


def main(folders: list[Path]) -> None:
    sets = {name: pairs for folder in folders for name, pairs in sets_in(folder).items()}
    headings = [f"{name} ({len(pairs)})" for name, pairs in sets.items()]
    print(f"| Method | {' | '.join(headings)} | Newly clipped % | Hue drift ° |")
    print("|:--" + "|--:" * (len(sets) + 2) + "|")
    for label, method in METHODS.items():
        scores, harm = [], []
        for pairs in sets.values():
            psnrs = []
            for source, reference in pairs:
                result = method(source)
                psnrs.append(min(metrics.psnr(result, reference), HIGHEST_PSNR))
                harm.append((newly_clipped(source, result), metrics.hue_drift(source, result)))
            scores.append(np.mean(psnrs))
        cells = (f"{value:.2f}" for value in (*scores, *np.mean(harm, axis=0)))
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main([Path(name) for name in sys.argv[1:]])
