"""The paper preset, against what the paper's own program measures on three public photos."""

import csv

import numpy as np
import pytest
from helpers import ROOT, dull, gap, load, rows_of, save
from skimage import data

import hjb_enhance as hjb
from hjb_enhance.solver import Ball, Problem, solve

TOLERANCES = {"original": 0.001, "histogram_equalization": 0.001, "hjb": 0.01, "hjb+tv": 0.06}
FIGURES = list(
    csv.DictReader((ROOT / "tests/flow/paper_figures.csv").read_text("utf-8").splitlines())
)


@pytest.mark.parametrize("photo", ["astronaut", "coffee", "chelsea"])
def test_sweep_matches_the_papers_program(ok, photo):
    ok("sweep", save("photo.png", getattr(data, photo)()), "--report", "table.json")
    rows = {(row["method"], row["alpha"]): row for row in rows_of("table.json")}
    expected_rows = [row for row in FIGURES if row["photo"] == photo]
    assert (len(rows), len(expected_rows)) == (22, 16)
    for expected in expected_rows:
        row = rows[expected["method"], float(expected["alpha"]) if expected["alpha"] else None]
        for key in ("eme", "tenengrad", "std"):
            assert row[key] == pytest.approx(float(expected[key]), rel=TOLERANCES[row["method"]])


def test_plateau_ends_where_the_speed_falls_below_its_cap():
    """(2/α)^(1/(α-1)) passes 80 near α = 1.13."""
    results = [hjb.enhance(dull(), alpha, preset="paper") for alpha in (1.02, 1.10, 1.125, 1.14)]
    assert gap(results[0], results[1]).mean() < 0.1
    assert gap(results[0], results[2]).mean() < 0.1
    assert gap(results[0], results[3]).mean() > 1


@pytest.mark.parametrize("alpha", [1.05, 1.15, 1.5])
def test_advection_matches_a_plain_loop(alpha):
    picture = dull()
    solution = solve(Problem(Ball(60), alpha, 0.05, 0.5, "r^p"), method="radial")
    cap = min(80, (2 / alpha) ** (1 / (alpha - 1)))
    mean = picture.mean(axis=(0, 1))
    scale = 40 / np.abs(picture - mean).max()
    x = (picture - mean) * scale
    for _ in range(20):
        speed = np.interp(np.hypot(x[..., 0], x[..., 1]), solution.axes[0], solution.drift)
        x += 0.01 * np.minimum(speed, cap)[..., None] * x / np.linalg.norm(x, axis=-1)[..., None]
    expected = np.clip(x / scale + mean, 0, 255).astype(np.uint8)
    assert np.mean(gap(hjb.enhance(picture, alpha, preset="paper"), expected) <= 1) > 0.995


def test_figure_is_drawn(ok):
    ok("sweep", save("a.png"), "--alphas", "1.15", "--clahe", "--figure", "four.png")
    figure = load("four.png", "RGB")
    for half in np.array_split(figure, 2):
        for panel in np.array_split(half, 2, axis=1):
            assert np.mean(np.ptp(panel, axis=-1) > 20) > 0.4
