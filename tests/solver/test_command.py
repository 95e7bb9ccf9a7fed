"""`hjb-enhance solve`."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from hjb_enhance.report.solution_figure import solution_figure
from hjb_enhance.solver import Ball, Box, Interval, Problem, simulate, solve


def printed(finished):
    pairs = (
        re.match(r"(.*? at \S+|[a-z ]+?) +([-\dTN].*)", line) for line in finished.out.splitlines()
    )
    return dict(pair.groups() for pair in pairs)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--potential x", "negative"),
        ("--potential 1/r", "finite"),
        ("--potential 9^9^9^9", "finite"),
        ("--potential open('a','w')", "may use only"),
        ("--potential r.real", "may use only"),
        ("--potential " + "1+" * 300 + "1", "longer"),
        ("--potential " + "abs(" * 50 + "1" + ")" * 50, "nested"),
        ("--domain polygon:0,0;2,0;1,0.2;1,2", "convex"),
        ("--domain circle", "ball:R"),
        ("--simulate 5 --start 2,0", "not inside"),
        ("--domain ball:1 --method radial --potential 1+x", "r alone"),
        ("--method radial", "ball"),
        ("--spacing 1e-5", "1,500,000"),
        ("--plot plan.doc", ".png"),
        ("--potential z", "2-D"),
        ("--potential r==1", "< <= > >="),
        ("--potential sqrt(x)<1", "finite"),
        ("--domain interval:2,1", "low to high"),
        ("--domain box:2,1 --dim 3", "box:W,H,D"),
        ("--domain box:1,1,1 --spacing 0.001", "1,500,000"),
        ("--domain interval:0,1 --spacing 1e-6", "20,000"),
        ("--domain box:1e7,1", "too thin"),
        ("--at 1", "2 finite"),
        ("--at nan,0", "2 finite"),
        ("--at 1.4,0.9", "outside"),
        ("--at 1e300,0", "outside"),
        ("--max-iterations 0", "--max-iterations"),
        ("--method monotone --cold-start", "policy"),
    ],
)
def test_refusals(run, arguments, cause):
    run("solve", *arguments.split()).refused(2, cause)


def test_the_command_reports_a_tolerance_out_of_reach(run):
    finished = run("solve", "--spacing", 0.2, "--tol", 1e-30, "--json")
    finished.refused(1, "did not converge")
    assert not finished.out


def test_the_command_saves_what_it_summarises(ok, tmp_path):
    arguments = "solve --spacing 0.05 --json --simulate 200 --save v.npz --plot plan.png"
    summary = json.loads(ok(*arguments.split()).out)
    assert summary["converged"] is True
    assert summary["value_at_origin"] == pytest.approx(1.31335, abs=2e-3)
    assert abs(summary["mean_cost"] - 1.31335) < 4 * summary["standard_error"]
    with np.load("v.npz") as saved:
        assert saved["drift"].shape == (len(saved["y"]), len(saved["x"]), 2)
        assert np.nanmax(saved["value"]) == summary["max_value"]
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_gives_up_when_told_to(run):
    run("solve", "--spacing", 0.1, "--cold-start", "--max-iterations", 2).refused(1, "after 2")


def test_digits_follow_the_error_and_a_large_one_is_a_warning(ok):
    coarse, fine = ok("solve", "--spacing", 0.2, "--quiet"), ok("solve")
    assert printed(coarse)["max value"] in ("1.6", "1.7")
    assert printed(fine)["max value"] == "1.657"
    assert re.fullmatch(r"warning: V may be off by .* spacing below 0.2.*\n", coarse.err)
    assert "warning" not in fine.err


def test_value_and_control_at_points(ok):
    """V = g + 2σ² ln(cosh(1/σ²) / cosh(x/σ²)), and the control is tanh(x/σ²)."""
    words = "solve --domain interval:-1,1 --alpha 2 --sigma 0.5 --potential 1 --at -0.3 --at 0"
    summary = json.loads(ok(*words.split(), "--json").out)
    row, exact = summary["points"][0], 0.5 + 0.5 * np.log(np.cosh(4) / np.cosh(1.2))
    assert row["point"] == [-0.3]
    assert abs(row["value"] - exact) < summary["error_estimate"] < 1e-5
    assert row["control"] == pytest.approx([-np.tanh(1.2)], abs=1e-5)
    assert summary["spacing"] == pytest.approx(2 / 2400)
    lines = printed(ok(*words.split()))
    assert (lines["control at -0.3"], lines["control at 0"]) == ("-0.8337", "0")


@pytest.mark.parametrize(
    ("arguments", "axes"),
    [
        ("--domain interval:1,2 --method monotone", "x"),
        ("--domain ball:1 --dim 4", "r"),
        ("--domain box:2,1,1 --potential 0", "xyz"),
        ("--domain ball:1 --dim 3 --potential z>0", "xyz"),
    ],
)
def test_saving_and_plotting_in_other_dimensions(ok, arguments, axes):
    ok("solve", *arguments.split(), *["--spacing", 0.1, "--save", "v.npz", "--plot", "v.svg"])
    with np.load("v.npz") as saved:
        assert set(saved) == {"value", "drift", *axes}
        assert saved["value"].shape == tuple(len(saved[axis]) for axis in reversed(axes))
    assert b"<svg" in Path("v.svg").read_bytes()


@pytest.mark.filterwarnings("ignore::hjb_enhance.solver.AccuracyWarning")
@pytest.mark.parametrize(
    ("domain", "method", "panels"),
    [
        (Interval(0, 1), "policy", ["Optimal control"]),
        (Box(2, 1), "monotone", ["V as a surface", "Monotone iterates"]),
        (Ball(1, 3), "policy", ["at x =", "at y =", "at z ="]),
    ],
)
def test_the_figure_suits_the_problem(domain, method, panels):
    solution = solve(Problem(domain), method=method, spacing=0.1)
    figure = solution_figure(solution, simulate(solution, 2))
    titles = "|".join(axes.get_title() for axes in figure.axes)
    assert all(panel in titles for panel in panels)
    assert ("Monotone" in titles) == (method == "monotone")
