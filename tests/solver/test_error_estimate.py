"""The error estimate, against true errors; and quick parts of the two seeded studies."""

import runpy
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ROOT

from hjb_enhance.solver import AccuracyWarning, Ball, Box, Interval, Polygon, Problem, solve
from hjb_enhance.solver.solution import supported_digits

studies = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "solver_studies.py")))
quiet = pytest.mark.filterwarnings("ignore::hjb_enhance.solver.AccuracyWarning")


# Every kind of problem, and every dimension.
@pytest.mark.parametrize("number", [0, 3, 4, 5, 8, 9, 13, 14, 15, 21, 27, 40])
def test_the_estimate_is_honest_and_not_wild(number):
    errors, _ = studies.measure_errors(studies.known_case(0, number))
    assert errors.error <= 3 * errors.estimate <= max(30 * errors.error, 1e-6)
    assert errors.warned or errors.error < 0.03


@quiet
def test_steps_spikes_and_free_regions_take_few_iterations_and_cost_at_least_g():
    for problem, spacing in studies.rough_problems(0, 30, coarsen=3):
        solution = solve(problem, spacing=spacing)
        assert solution.iterations <= 15, problem
        assert np.nanmin(solution.value) >= problem.boundary, problem


def slab(half_width, sigma):
    """V - g in the middle, for α = 2 and h = 1."""
    return 2 * sigma**2 * np.log(np.cosh(half_width / sigma**2))


def test_the_default_grid_resolves_a_slanted_strip_and_a_thin_layer():
    turn = np.array([[3**0.5, 1], [-1, 3**0.5]]) / 2
    strip = Polygon(np.array([(-5, -0.05), (5, -0.05), (5, 0.05), (-5, 0.05)]) @ turn)
    for domain, half_width in ((strip, 0.05), (Box(10, 1), 0.5)):
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            solution = solve(Problem(domain, 2, 0.1, 0, 1))
        error = abs(solution.value_at([0, 0]) - slab(half_width, 0.1))
        assert error < min(solution.error_estimate, 0.01 * solution.max_value)


@pytest.mark.parametrize("spacing", [0.1, 0.25])
def test_a_grid_that_is_too_coarse_warns(spacing):
    """At 0.25 there is no coarser grid to compare with."""
    with pytest.warns(AccuracyWarning, match=f"spacing below {spacing}"):
        solution = solve(Problem(Box(10, 1), 2, 0.1, 0, 1), spacing=spacing)
    error = abs(solution.value_at([0, 0]) - slab(0.5, 0.1))
    assert 0.01 < error < 3 * solution.error_estimate


def test_stopping_early_counts_as_error():
    problem = Problem(Interval(-1, 1), 2, 0.5, 0, 1)
    with pytest.warns(AccuracyWarning, match="smaller tolerance"):
        solution = solve(problem, method="monotone", weight=500, tol=0.05)
    assert 0.01 < abs(solution.max_value - slab(1, 0.5)) < 3 * solution.error_estimate


@pytest.mark.parametrize("method", ["policy", "radial"])
@pytest.mark.parametrize(("reach", "height"), [(0.50003, 1), (0.012, 1), (1e-4, 1e3)])
def test_a_step_against_its_closed_form(method, reach, height):
    """For α = 2, u = exp(-V/2σ²) is a cosh where h is constant, and straight where it is 0."""
    rate = height**0.5 / 0.3**2
    exact = 2 * 0.3**2 * np.log(np.cosh(rate * reach) + rate * np.sinh(rate * reach) * (1 - reach))
    solution = solve(Problem(Ball(1, 1), 2, 0.3, 0, f"{height}*(r < {reach})"), method=method)
    assert abs(solution.max_value - exact) < 3 * solution.error_estimate < 0.03 * exact


@quiet
@pytest.mark.parametrize("method", ["policy", "radial"])
def test_a_ring_between_the_nodes_is_found(method):
    """With much noise nobody steers, and V(0) is (2/σ²) ∫ h r ln(1/r) dr."""
    problem = Problem(Ball(1), 1.5, 30, 0, "abs(r - 0.3013) < 0.0005")
    exact = 2 / 30**2 * 0.001 * 0.3013 * np.log(1 / 0.3013)
    assert solve(problem, method=method).value_at([0, 0]) == pytest.approx(exact, rel=0.02)


@quiet
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_h_is_read_only_inside_the_domain(dim):
    problem = Problem(Ball(1, dim), potential="sqrt(1 - r^2)")
    on_grid, radial = (solve(problem, method=m, spacing=0.07) for m in ("policy", "radial"))
    assert abs(on_grid.max_value - radial.max_value) < 3 * on_grid.error_estimate


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.65698, 3e-4, "1.657"),
        (0.5, 3e-4, "0.500"),
        (1234.5, 0.7, "1234"),
        (1234.5, 30, "1.2e+03"),
        (0.5000001234, 4e-9, "0.50000012"),
        (0.26, 5, "0.3"),
        (0.0, 0.1, "0"),
    ],
)
def test_supported_digits(value, error, text):
    assert supported_digits(value, error) == text
