"""The equation, against closed forms and against values from independent solves."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import i0, spherical_in

from hjb_enhance import ConvergenceError, InputError
from hjb_enhance.solver import (
    Ball,
    Box,
    Ellipse,
    Interval,
    Polygon,
    Problem,
    barriers,
    simulate,
    solve,
    torsion,
)

pytestmark = pytest.mark.filterwarnings("ignore::hjb_enhance.solver.AccuracyWarning")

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


def exact_on_ball(radius, sigma, dim):
    """V for α = 2 and h = 1, where a logarithm makes the equation linear."""
    u = {1: np.cosh, 2: i0, 3: partial(spherical_in, 0)}[dim]
    return 0.5 + 2 * sigma**2 * np.log(u(1 / sigma**2) / u(radius / sigma**2))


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


@pytest.mark.parametrize(("dim", "coarsest"), [(1, 0.04), (2, 0.04), (3, 0.16)])
def test_second_order_up_to_the_boundary(dim, coarsest):
    errors, problem = [], Problem(Ball(1, dim), 2, 0.3 if dim < 3 else 0.5, potential=1)
    for spacing in coarsest / np.array([1, 2, 4]):
        solution = solve(problem, method="policy", spacing=spacing, tol=1e-9)
        radius = np.linalg.norm(np.meshgrid(*solution.axes), axis=0)
        exact = exact_on_ball(radius, problem.sigma, dim)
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
    st.sampled_from([Ellipse(1.5, 1), Box(1, 2), TRIANGLE, Interval(-1, 2), Box(1, 0.6, 0.5)]),
    st.floats(1.02, 2),
    st.floats(0.02, 2),
    st.sampled_from(["1", "1e-6", "r^3", "exp(x)", "abs(sin(4*x*r))", "100*(x > 0)", "r < 0.2"]),
)
def test_value_lies_between_the_barriers(domain, alpha, sigma, potential):
    problem = Problem(domain, alpha, sigma, potential=potential)
    (lower, upper), value = barriers(problem, spacing=0.08), solve(problem, spacing=0.08).value
    assert np.nanmin(value - lower) >= 0
    assert np.nanmin(upper - value) >= 0


@pytest.mark.parametrize("alpha", [1.02, 1.15, 2])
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
    with pytest.raises(ConvergenceError, match="after 1 steps; allow more"):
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
    ("potential", "area"),
    [("x < 0.3", 0.3), ("0.2 <= x < 0.7", 0.5), ("2*(x > 0.9) + (x >= 2)", 0.2)],
)
def test_a_comparison_is_one_or_zero(potential, area):
    """With much noise nobody steers, and the slopes at both ends add up to ∫ 2h/σ²."""
    solution = solve(Problem(Interval(0, 1), sigma=100, boundary=0, potential=potential))
    slopes = solution.value_at([0.01, 0.99]) / 0.01
    assert slopes.sum() * 100**2 / 2 == pytest.approx(area, abs=0.011)


def test_every_form_of_potential_has_its_axes_in_order_in_three_dimensions():
    z, y, x = np.meshgrid([-0.5, 0.5], [-0.75, 0.75], [-1, 1], indexing="ij")
    forms = ["3 + x - y + 2*z", lambda x, y, z: 3 + x - y + 2 * z, 3 + x - y + 2 * z]
    solutions = [solve(Problem(Box(2, 1.5, 1), potential=h), spacing=0.125) for h in forms]
    assert np.nanmax(np.ptp([solution.value for solution in solutions], axis=0)) < 1e-6
    assert solutions[0].drift.shape == (9, 13, 17, 3)
    dearer = np.diag([0.25, -0.25, 0.25])
    assert (solutions[0].value_at(dearer) > solutions[0].value_at(-dearer)).all()


@pytest.mark.parametrize(
    ("domain", "potential", "spacing"),
    [(Interval(1, 2), "x", None), (Ball(1, 3), "x^2 + y^2 + (z > 0)", 0.06)],
)
def test_simulation_agrees_on_a_line_and_in_space(domain, potential, spacing):
    solution = solve(Problem(domain, sigma=0.5, potential=potential), spacing=spacing)
    run = simulate(solution, 400)
    gap = run.mean_cost - solution.value_at(run.paths[0][0, 1:])
    assert abs(gap) < 3 * run.standard_error + solution.error_estimate


def test_only_a_radial_potential_is_solved_as_one():
    def solved(potential, dim=3):
        return solve(Problem(Ball(1, dim), potential=potential), spacing=0.1)

    assert solved("x^2 + y^2 + z^2").max_value == pytest.approx(solved("r^2").max_value)
    cylinder = solved("x^2 + y^2")
    assert cylinder.value_at([0.7, 0, 0]) > cylinder.value_at([0, 0, 0.7]) + 0.1
    with pytest.raises(InputError, match="r alone"):
        solved("x^2 + y^2 + z^2", dim=4)
    with pytest.warns(UserWarning, match="2 of 3"):
        assert solved(lambda x, y: x * x + y * y).max_value == pytest.approx(
            solved("r^2").max_value
        )
    with pytest.raises(InputError, match="3 coordinate"):
        solved(lambda x, y: 1 + x)


@pytest.mark.parametrize("dim", [3, 4])
def test_on_a_ball_a_default_argument_keeps_its_value(dim):
    with pytest.warns(UserWarning, match=f"2 of {dim}") as heard:
        problem = Problem(Ball(1, dim), potential=lambda x, y, k=2, power=2: k**power + 0 * x)
    assert heard[0].filename == __file__
    assert solve(problem).max_value == solve(Problem(Ball(1, dim), potential=4)).max_value
    with pytest.raises(InputError, match="if k is one, give it no default"):
        Problem(Ball(1, dim), potential=lambda x, y, k=2, power=2: k + x)


@pytest.mark.parametrize("domain", [Ball(1, 3), Box(2, 2, 2)])
def test_an_optional_z_is_a_coordinate(domain, recwarn):
    given = Problem(domain, potential=lambda x, y, z=0, *, k=3: 1 + k * z * z)
    assert not recwarn.list
    written = Problem(domain, potential="1 + 3*z*z")
    values = [solve(problem, spacing=0.2).value for problem in (given, written)]
    assert values[0] == pytest.approx(values[1], nan_ok=True)


@pytest.mark.parametrize(
    ("domain", "potential"),
    [(Box(1, 1), lambda x, k=2: k * k), (Box(1, 1, 1), lambda x, y, k=2: k * k)],
)
def test_a_coordinate_never_replaces_a_default_silently(domain, potential):
    with pytest.warns(UserWarning, match="k gets a coordinate"):
        Problem(domain, potential=potential)


@pytest.mark.parametrize("text", ["1if x else 2", "0x1for x", "1.e3or 2", r"'\d'"])
def test_python_s_parser_has_nothing_to_warn_of(text, recwarn):
    with pytest.raises(InputError, match="cannot read"):
        Problem(potential=text)
    assert not recwarn.list


@pytest.mark.parametrize("domain", [Interval(-0.5, 0.5), Box(4, 1), Box(1.2, 1.2, 1)])
def test_the_control_is_odd_across_a_ridge(domain):
    solution = solve(Problem(domain, 2, 0.05, potential=1), spacing=0.05)
    across = np.outer([-0.2, -0.002, 0, 0.002, 0.2], np.eye(domain.dim)[-1])
    control = solution.control(across)[:, -1]
    assert control == pytest.approx(-control[::-1], abs=1e-4)
    assert control[3] > 0
    assert control[4] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("method", ["policy", "monotone", "radial"])
@pytest.mark.parametrize(("length", "worth"), [(100, 1e-4), (0.01, 1e5)])
def test_units_change_neither_the_answer_nor_the_work(method, length, worth):
    """With α = 2, scaling x by L and V by W scales σ² by W, and h by (W/L)²."""

    def solved(length, worth):
        problem = Problem(Ball(length), 2, 0.5 * worth**0.5, 0, (worth / length) ** 2)
        return solve(problem, method=method, spacing=length / 10)

    plain, scaled = solved(1, 1), solved(length, worth)
    assert scaled.max_value / worth == pytest.approx(plain.max_value, rel=1e-9)
    assert scaled.iterations == plain.iterations


def test_a_breakdown_is_noticed_at_once_and_every_iteration_counts():
    problem, steps = Problem(Box(2, 1), 2, 0.05, potential="100*(x > 0)"), []
    solution = solve(problem, spacing=0.02, progress=lambda step, _: steps.append(step))
    assert steps == list(range(1, solution.iterations + 1))
    assert solution.iterations <= 15
    assert solution.other_iterations >= 2
    assert solution.max_value == pytest.approx(0.5 + 2 * 10 * 0.5, rel=0.02)


def test_a_tolerance_near_rounding_is_met():
    assert solve(Problem(Interval(0, 1)), tol=1e-13).residual <= 1e-13


def test_a_cold_start_needs_no_more_than_the_papers_nine(production):
    cold = solve(cold_start=True)
    assert production.iterations < cold.iterations <= 9
    assert np.nanmax(np.abs(cold.value - production.value)) < 1e-6


def test_monotone_iterates_fall_from_the_upper_barrier_under_enough_weight():
    problem = Problem(sigma=1)
    solution = solve(problem, method="monotone", weight=200, spacing=0.04)
    iterates = np.array([*solution._iterates.values(), solution._excess])
    assert iterates[0].max() + 0.5 == np.nanmax(barriers(problem, spacing=0.04)[1])
    assert len(iterates) > 8
    assert np.diff(iterates, axis=0).max() <= 0


def test_objects_print_as_what_they_are(production):
    for domain in (Interval(-1, 2), Box(2, 1), Box(1, 2, 3), Ball(2, 3), Ellipse(2, 1), TRIANGLE):
        problem = Problem(domain, 1.2, potential="1 + x")
        again = eval(repr(problem))
        assert (again.domain.bounds == domain.bounds).all()
        assert (type(again.domain), again.alpha, again.potential) == (type(domain), 1.2, "1 + x")
    assert "<9×9 array>" in repr(Problem(potential=np.ones((9, 9))))
    assert "max_value=1.657," in repr(production)
    run = simulate(production, 20)
    assert f"20 path(s): mean_cost={run.mean_cost:.4g}" in repr(run)
