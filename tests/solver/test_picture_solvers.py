"""The two small solvers that pictures use, against closed forms and the general solver."""

import numpy as np
import pytest

from hjb_enhance.solver import Box, Problem, solve
from hjb_enhance.solver.plane import Plane, _Stencil
from hjb_enhance.solver.tones import interval_drifts


def crowd(x, y):
    return 1.5 + 3 * np.exp(-(((x + y - 0.2) / 0.5) ** 2) - ((x - y) / 0.3) ** 2)


def solved(cells, alpha, sigma=0.6):
    plane = Plane(cells)
    return plane.solve(crowd(*np.meshgrid(plane.axis - 0.5, plane.axis - 0.5)), alpha, sigma)


@pytest.mark.parametrize("sigma", [0.7, 1])
def test_interval_drifts_converge_to_the_closed_form_at_second_order(sigma):
    heights, errors = np.array([0, 0.5, 3]), []
    for nodes in (25, 49):
        place, rate = np.linspace(-0.5, 0.5, nodes)[:, None], np.sqrt(heights) / sigma**2
        exact = sigma**2 * rate * np.tanh(rate * place)
        errors.append(np.abs(interval_drifts(np.tile(heights, (nodes, 1)), sigma) - exact).max())
    assert errors[1] < 5e-3
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.15)


def test_interval_drifts_satisfy_the_equation_for_any_cost():
    place = np.linspace(0, 1, 401)
    cost = 1 + np.sin(np.random.default_rng(0).uniform(1, 9, (2, 3)) * place[:, None, None])
    drift = interval_drifts(cost, 0.8)
    # With b = -V′/2, the equation reads σ² b′ + b² = h; and V is equal at both ends.
    assert np.abs(0.64 * np.gradient(drift, place, axis=0) + drift**2 - cost)[2:-2].max() < 1e-3
    assert np.abs(np.trapezoid(drift, place, axis=0)).max() < 1e-5


@pytest.mark.parametrize("alpha", [2, 1.15])
def test_the_plane_converges_to_the_general_solver(alpha):
    truth = solve(Problem(Box(1, 1), alpha, 0.6, 0, crowd), spacing=1 / 48)
    axis = np.linspace(-0.5, 0.5, 13)[1:-1]
    expected = truth.value_at(np.dstack(np.meshgrid(axis, axis)))
    coarse, fine = (
        np.abs(solved(12 * step, alpha).value[step:-1:step, step:-1:step] - expected).max()
        for step in (1, 2)
    )
    assert fine < 0.65 * coarse < 0.1 * expected.max()


@pytest.mark.parametrize("alpha", [2, 1.15, 1.001])
@pytest.mark.parametrize("sigma", [0.001, 0.6, 1000])
def test_mean_positions_start_along_the_drift_and_stay_inside(alpha, sigma):
    solution = solved(12, alpha, sigma)
    assert np.allclose(solution.mean_displacement(1e-15) * 1e15, solution.drift, 1e-3, 1e-6)
    arrivals = np.linspace(0, 1, 13) + solution.mean_displacement(1000)
    assert -1e-9 <= arrivals.min() <= arrivals.max() <= 1 + 1e-9


@pytest.mark.parametrize("side", [9, 10, 11], ids=["whole", "red-black, even", "red-black, odd"])
def test_a_stencils_solution_satisfies_its_equation(side):
    random = np.random.default_rng(side)
    rates, source = random.uniform(0.1, 9, (4, side**2)), random.normal(size=side**2)
    u = _Stencil(np.arange(side**2).reshape(side, side)).solve(rates, source, decay=0.5)
    padded = np.pad(u.reshape(side, side), 1)
    neighbours = padded[1:-1, :-2], padded[1:-1, 2:], padded[:-2, 1:-1], padded[2:, 1:-1]
    outflow = rates * (u - np.reshape(neighbours, (4, -1)))
    assert 0.5 * u + outflow.sum(axis=0) == pytest.approx(source, abs=1e-12)
