"""The paper's table for the sample images, as Markdown. Each cell is EME / Tenengrad / std."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

SAMPLES = sorted((Path(__file__).parents[1] / "sample_images").glob("*.jpg"))
NAMES = {
    "original": "Original",
    "histogram_equalization": "Equalisation",
    "hjb": "HJB",
    "hjb+tv": "HJB+TV",
}
# From arXiv:2511.06277, by α: HJB, then HJB+TV.
PUBLISHED = {
    None: ["5.59 / 106.6 / 70.9", "4.07 / 49.1 / 84.4"],
    1.02: ["7.97 / 187.2 / 85.5", "10.06 / 148.7 / 85.3"],
    1.10: ["7.97 / 187.2 / 85.5", "10.06 / 148.7 / 85.3"],
    1.15: ["9.28 / 153.4 / 79.9", "7.05 / 117.5 / 79.6"],
    1.20: ["6.84 / 123.1 / 74.2", "4.86 / 90.6 / 74.0"],
    1.30: ["6.01 / 112.1 / 72.1", "4.30 / 81.9 / 71.9"],
    1.50: ["5.81 / 109.2 / 71.5", "4.18 / 79.6 / 71.3"],
    2.0: ["5.72 / 107.7 / 71.3", "4.12 / 78.5 / 71.1"],
}


def sweep(sample: Path) -> list[dict]:
    alphas = ",".join(str(alpha) for alpha in PUBLISHED if alpha)
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "sweep.json")
        arguments = ["sweep", sample, "--alphas", alphas, "--report", report]
        subprocess.check_output([sys.executable, "-m", "hjb_enhance", *arguments])
        return json.loads(report.read_bytes())["rows"]


def print_row(cells: list[str]) -> None:
    print(f"| {' | '.join(cells)} |")


def main() -> None:
    print_row(["Method", "α", "The paper", *(sample.stem for sample in SAMPLES)])
    print("|:--" + "|--:" * (len(SAMPLES) + 2) + "|")
    published = [cell for cells in PUBLISHED.values() for cell in cells]
    tables = [sweep(sample) for sample in SAMPLES]
    for number, paper_cell in enumerate(published):
        rows = [table[number] for table in tables]
        ours = [f"{row['eme']:.2f} / {row['tenengrad']:.1f} / {row['std']:.1f}" for row in rows]
        print_row([NAMES[rows[0]["method"]], str(rows[0]["alpha"] or ""), paper_cell, *ours])


if __name__ == "__main__":
    main()
