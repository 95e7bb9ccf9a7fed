"""The equation, against closed forms and against values from independent solves."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import i0

from hjb_enhance import ConvergenceError, InputError
from hjb_enhance.settings import PAPER_ALPHAS
from hjb_enhance.solver import (
    Ball,
    Box,
    Ellipse,
    Polygon,
    Problem,
    barriers,
    simulate,
    solve,
    torsion,
)

# Dimension, α, h and V(0) on the unit ball, with σ = 0.3 and g = 0.5.
BALLS = [
    (1, 2, "1", 2.37523351),
    (2, 2, "1", 2.12000212),
    (3, 2, "1", 1.94180330),
    (2, 2, "r^2", 1.18477658),
    (2, 1.5, "r^3", 1.05743572),
    (2, 1.05, "1", 1.63673305),
    (3, 1.2, "ln(1+r)", 1.35460405),
]
TRIANGLE = Polygon([(-1, -1), (1.3, -0.7), (0.1, 1.1)])


@pytest.fixture(scope="module")
def production():
    return solve()


def exact_on_disc(radius, sigma=0.3):
    """V for α = 2 and h = 1, where a logarithm makes the equation linear."""
    return 0.5 + 2 * sigma**2 * np.log(i0(1 / sigma**2) / i0(radius / sigma**2))


@pytest.mark.parametrize(("dim", "alpha", "potential", "expected"), BALLS)
def test_radial_reference_values(dim, alpha, potential, expected):
    solution = solve(Problem(Ball(1, dim), alpha, potential=potential), method="radial")
    assert solution.value_at(np.zeros(dim)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("alpha", "potential", "expected"), [b[1:] for b in BALLS if b[0] == 2])
def test_grid_reference_values(alpha, potential, expected):
    solution = solve(Problem(Ball(1), alpha, potential=potential), spacing=0.01)
    assert solution.value_at([0, 0]) == pytest.approx(expected, abs=2e-3 if alpha < 1.1 else 5e-4)


@pytest.mark.parametrize("seed", range(5))
def test_radial_method_agrees_with_a_stiff_integrator(seed):
    random = np.random.default_rng(seed)
    dim, (alpha, sigma, power) = random.integers(1, 6), random.uniform([1.1, 0.2, 1], [2, 1, 4])

    def slopes(r, state):
        loss = (alpha - 1) * abs(state[0] / alpha) ** (alpha / (alpha - 1))
        return 2 / sigma**2 * (r**power - loss) - (dim - 1) * state[0] / r, state[0]

    expected = solve_ivp(slopes, (1e-9, 1), (0, 0), "LSODA", rtol=1e-10, atol=1e-12).y[1, -1]
    problem = Problem(Ball(1, dim), alpha, sigma, 0, f"r^{power}")
    assert solve(problem, method="radial").max_value == pytest.approx(expected, abs=1e-7)


def test_second_order_on_a_curved_boundary():
    errors = []
    for spacing in (0.04, 0.02, 0.01):
        solution = solve(Problem(Ball(1), 2, potential=1), spacing=spacing, tol=1e-9)
        exact = exact_on_disc(np.hypot(*np.meshgrid(*solution.axes)))
        errors.append(np.nanmax(np.abs(solution.value - exact)))
    assert np.log2(np.divide(errors[:-1], errors[1:])).min() > 1.85


@pytest.mark.parametrize("domain", [Ellipse(1, 0.6), Box(2, 1), TRIANGLE])
def test_a_manufactured_solution_is_recovered(domain):
    """V = g + 3φ solves the equation for the h that it gives."""
    spacing, alpha, sigma = 0.02, 1.5, 0.5
    expected = 3 * torsion(domain, spacing=spacing)
    filled = np.nan_to_num(expected)
    slope = np.hypot(*np.gradient(filled, spacing))
    x, y = solve(Problem(domain), spacing=spacing).axes

    def potential(px, py):
        at = np.rint((py - y[0]) / spacing).astype(int), np.rint((px - x[0]) / spacing).astype(int)
        return 3 * sigma**2 / 2 + (alpha - 1) * (slope[at] / alpha) ** 3

    solution = solve(Problem(domain, alpha, sigma, 0, potential), spacing=spacing)
    assert np.nanmax(np.abs(solution.value - expected)) < 0.01 * np.nanmax(expected)


def test_torsion_of_an_ellipse_is_exact():
    x, y = np.meshgrid(*solve(spacing=0.1).axes)
    exact = (1 - (x / 1.5) ** 2 - y**2) / (2 / 1.5**2 + 2)
    assert np.nanmax(np.abs(torsion(Ellipse(1.5, 1), spacing=0.1) - exact)) < 1e-12


def test_production_has_a_saddle_between_two_peaks(production):
    assert production.iterations <= 12
    assert production.residual <= 1e-6
    assert production.value_at([0, 0]) == pytest.approx(1.31335, abs=5e-4)
    assert production.max_value == pytest.approx(1.6569, abs=5e-4)
    assert production.value_at([[-0.84, 0], [0.84, 0]]) == pytest.approx(1.6569, abs=5e-4)


def test_the_three_methods_agree():
    problem = Problem(Ball(1))
    policy, monotone = (solve(problem, method=m, spacing=0.04) for m in ("policy", "monotone"))
    assert np.nanmax(np.abs(policy.value - monotone.value)) < 1e-5
    radial, points = solve(problem, method="radial"), [[0, 0], [0.31, 0.42], [-0.7, 0.5]]
    assert policy.value_at(points) == pytest.approx(radial.value_at(points), abs=2e-3)
    assert policy.control(points) == pytest.approx(radial.control(points), abs=1e-2)


def test_the_papers_weight_gets_there_too_but_slowly():
    problem = Problem(Ball(1), sigma=0.35)
    slow, quick = (
        solve(problem, method="monotone", spacing=0.1, weight=w) for w in ("paper", "auto")
    )
    assert slow.max_value == pytest.approx(quick.max_value, abs=1e-5)
    assert slow.iterations > 2 * quick.iterations


@given(
    st.sampled_from([Ellipse(1.5, 1), Box(1, 2), TRIANGLE]),
    st.floats(1.02, 2),
    st.floats(0.02, 2),
    st.sampled_from(["1", "r^3", "exp(x)", "abs(sin(4*x*y))"]),
)
def test_value_lies_between_the_barriers(domain, alpha, sigma, potential):
    problem = Problem(domain, alpha, sigma, potential=potential)
    (lower, upper), value = barriers(problem, spacing=0.08), solve(problem, spacing=0.08).value
    assert np.nanmin(value - lower) >= -1e-9
    assert np.nanmin(upper - value) >= -1e-9


@pytest.mark.parametrize("alpha", PAPER_ALPHAS)
def test_the_papers_disc_takes_few_solves(alpha):
    problem, solves = Problem(Ball(60), alpha, 0.05, potential="r^p"), []
    solution = solve(problem, spacing=0.5, progress=lambda *step: solves.append(step))
    assert solution.value.shape == (241, 241)
    assert len(solves) <= 40
    assert solution.max_value == pytest.approx(solve(problem, method="radial").max_value, rel=0.03)


def test_simulated_cost_agrees_with_the_value_and_no_other_control_beats_it(production):
    best = simulate(production, 1500, start=[0.84, 0], seed=1)
    assert abs(best.mean_cost - 1.6569) < 3 * best.standard_error + 0.005
    worse = simulate(production, 500, start=[0.84, 0], control=lambda x: 2 * production.control(x))
    assert worse.mean_cost > best.mean_cost + 3 * worse.standard_error


def test_simulation_in_three_dimensions_is_seeded():
    solution = solve(Problem(Ball(1, 3), 2, potential=1))
    first, again, other = (simulate(solution, 300, seed=seed) for seed in (1, 1, 2))
    assert first.mean_cost == again.mean_cost != other.mean_cost
    assert abs(first.mean_cost - 1.9418033) < 3 * first.standard_error + 0.005


def test_a_potential_may_be_text_a_function_or_an_array():
    forms = ["2 + x - y/2", lambda x, y: 2 + x - y / 2, np.array([[1.5, 3.5], [0.5, 2.5]])]
    values = [solve(Problem(Box(2, 2), potential=h), spacing=0.1).value for h in forms]
    assert np.nanmax(np.ptp(values, axis=0)) < 1e-6


@pytest.mark.parametrize("method", ["policy", "monotone", "radial"])
def test_an_unfinished_solve_is_an_error(method):
    with pytest.raises(ConvergenceError):
        solve(Problem(Ball(1)), method=method, spacing=0.1, max_iterations=1)


@given(st.text() | st.text("xyrp0129.e+-*/^%(), _[]'sinlogmax"))
def test_any_text_is_a_potential_or_is_refused(text):
    try:
        solution = solve(Problem(Box(1, 1), potential=text), spacing=0.25)
    except (InputError, ConvergenceError) as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert np.isfinite(solution.max_value)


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
