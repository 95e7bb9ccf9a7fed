"""A radial potential on a ball in any dimension.

The slope w = -dV/dr solves a stiff initial-value problem, and for a frozen speed s a linear one:

    w' = (2/σ²)(h + s^α - s w) - (N-1) w/r,    w(0) = 0

So policy iteration applies here too, on all intervals of a Radau collocation mesh at once. Unlike
a step-by-step integrator, that copes with h = r^51, and the picture path need not import scipy.
"""

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.errors import ConvergenceError, InputError
from hjb_enhance.solver.domains import Ball
from hjb_enhance.solver.hamiltonian import next_speed, noiseless_speed, relative_residual
from hjb_enhance.solver.problem import Problem, is_radial, running_cost
from hjb_enhance.solver.solution import RadialSolution
from hjb_enhance.solver.stopping import StoppingRule

MAX_ITERATIONS = 500
_MAX_INTERVALS = 200_000
# h is searched for steps and spikes at this many radii, and the roughest become edges of the mesh.
_SEARCHED_RADII = 100_000
_MAX_ROUGH_RADII = 5000
# For the second solve, which gives the error estimate.
_CHECK_TOLERANCE = 1e-6

# Positions within an interval, from 0 to 1. The slope is a cubic through its values at the knots:
# the interval's start and the three Radau IIA stages, at which the equation is imposed.
_KNOTS = np.array([0, (4 - np.sqrt(6)) / 10, (4 + np.sqrt(6)) / 10, 1])
_STAGES = _KNOTS[1:]
# Between the stages: here the residual shows whether an interval must be split.
_PROBES = np.array([0.02, 0.4, 0.88])


def _cubic_matrices(at: Array) -> tuple[Array, Array]:
    """Return the matrices from a cubic's values at the knots to its values and derivatives `at`."""
    coefficients = np.linalg.inv(np.vander(_KNOTS, increasing=True))
    powers = np.vander(at, 4, increasing=True)
    derivatives = powers[:, :3] * [1, 2, 3]  # of t, t² and t³
    return (powers @ coefficients).T, (derivatives @ coefficients[1:]).T


def _butcher_matrix() -> Array:
    """Return the matrix from a cubic's derivatives at the stages to its rise up to each stage."""
    _, to_derivatives = _cubic_matrices(_STAGES)
    return np.linalg.inv(to_derivatives[1:].T)


_INTEGRATION = _butcher_matrix()


def solve_radial(
    problem: Problem, stopping: StoppingRule, *, pointwise: bool = False
) -> RadialSolution:
    """Solve for V(r). Unless `pointwise`, first search h for steps that the mesh might miss."""
    ball = problem.domain
    if not isinstance(ball, Ball):
        raise InputError("the radial method needs a ball: give --domain ball:R")
    if not is_radial(problem):
        raise InputError("the radial method needs a potential that depends on r alone")
    # The slope rises from 0 in a thin layer at the centre.
    near_centre = np.geomspace(1e-7, 1 / 200, 40)[:-1]
    uniform = np.arange(1, 201) / 200
    edges = ball.radius * np.r_[0, near_centre, uniform]
    if not pointwise:
        edges = _merged(edges, _rough_radii(problem, ball.radius))
    return _iterate(problem, edges, stopping)


def _rough_radii(problem: Problem, radius: float) -> Array:
    radii = np.linspace(0, radius, _SEARCHED_RADII + 1)[1:]
    cost = running_cost(problem, radii)
    curvature = np.abs(np.diff(cost, 2))
    rough = np.flatnonzero(curvature > np.maximum(0.01 * cost[1:-1], 1e-9 * cost.max()))
    roughest = rough[np.argsort(-curvature[rough])[:_MAX_ROUGH_RADII]]
    return radii[1:-1][roughest]


def _merged(edges: Array, more: Array) -> Array:
    """Merge two sets of edges, without slivers between those that differ by rounding alone."""
    both = np.union1d(edges, more)
    return both[np.diff(both, append=np.inf) > 1e-12 * edges[-1]]


def estimate_error(solution: RadialSolution) -> None:
    """Set the solution's error estimate, from a second solve on a finer mesh.

    The meshes share no inner edge, so a step that hides beside an edge of one shows on the other.
    """
    (edges,) = solution.axes
    quarters = np.interp(np.arange(0.25, len(edges) - 1, 0.5), np.arange(len(edges)), edges)
    stopping = StoppingRule(_CHECK_TOLERANCE, MAX_ITERATIONS)
    try:
        finer = _iterate(solution.problem, np.r_[0, quarters, edges[-1]], stopping)
        change = np.abs(finer._excess - solution._excess_at(finer.axes[0][:, None])).max()
        solution._set_error(2 * change, finer)
    except ConvergenceError:  # with nothing to compare, no digit is trusted
        solution._set_error(solution._value_range, None)
    solution.other_iterations = stopping.iterations


def _iterate(problem: Problem, edges: Array, stopping: StoppingRule) -> RadialSolution:
    """Run policy iteration, and split intervals once it has nearly converged on them.

    Arrays are indexed [interval, stage].
    """
    radii, cost = _sample(problem, edges, _STAGES)
    speed, tol = noiseless_speed(problem, cost), stopping.tol
    with np.errstate(all="ignore"):
        while not stopping.out_of_iterations:
            width = np.diff(edges)
            knots = _slope_under(problem, speed, cost, radii, width)
            slope = np.maximum(knots[:, 1:], 0)
            # From the equation just solved: beside a step, differences would be all rounding.
            laplacian = (speed * knots[:, 1:] - speed**problem.alpha - cost) * 2 / problem.sigma**2
            drops = width * (slope @ _INTEGRATION[-1])  # of V, across each interval
            cost_floor = stopping.cost_floor(problem, float(drops.sum()))
            previous_residual = stopping.residual
            residuals = relative_residual(problem, slope, laplacian, cost, cost_floor)
            stopping.record(float(residuals.max()))
            speed = next_speed(problem, slope, laplacian, cost)
            if np.isnan(stopping.residual) or len(width) > _MAX_INTERVALS:
                break
            if stopping.residual > max(tol, 1e-2):
                continue
            rough = _interval_residuals(problem, knots, edges, cost_floor) > max(tol, 1e-9) * 1e-3
            if rough.any():
                midpoints = edges[:-1] + width / 2
                edges = np.sort(np.r_[edges, midpoints[rough]])
                coarse_radii = radii
                radii, cost = _sample(problem, edges, _STAGES)
                slope = np.interp(radii, coarse_radii.ravel(), slope.ravel())
                laplacian = np.interp(radii, coarse_radii.ravel(), laplacian.ravel())
                speed = next_speed(problem, slope, laplacian, cost)
            elif (
                max(previous_residual, stopping.residual) <= tol
            ):  # one more step doubles the digits
                excess = np.r_[np.cumsum(drops[::-1])[::-1], 0]
                return RadialSolution(problem, edges, excess, np.r_[0, slope[:, -1]], stopping)
    raise stopping.failure("the radial method", "try a larger tolerance")


def _sample(problem: Problem, edges: Array, at: Array) -> tuple[Array, Array]:
    """Return r and h at the positions `at` within each interval."""
    radii = edges[:-1, None] + np.diff(edges)[:, None] * at
    return radii, running_cost(problem, radii)


def _slope_under(problem: Problem, speed: Array, cost: Array, radii: Array, width: Array) -> Array:
    """Solve w' = source - decay·w for a frozen speed. Return w at each interval's knots."""
    decay = 2 / problem.sigma**2 * speed + (problem.domain.dim - 1) / radii
    source = 2 / problem.sigma**2 * (cost + speed**problem.alpha)
    derivative = np.linalg.inv(_INTEGRATION) / width[:, None, None]
    matrix = derivative + decay[:, :, None] * np.eye(3)
    # Within an interval, w = carried · (w at its start) + forced: one right side for each part.
    right_sides = np.stack([derivative.sum(axis=-1), source], axis=-1)
    row_scale = 1 / (decay + 1 / width[:, None])[..., None]
    parts = np.linalg.solve(matrix * row_scale, right_sides * row_scale)
    carried, forced = parts[..., 0], parts[..., 1]
    # Each interval starts where the one before ends, at its last stage.
    starts = [0.0]
    for factor, addend in zip(carried[:-1, -1].tolist(), forced[:-1, -1].tolist(), strict=True):
        starts.append(factor * starts[-1] + addend)
    start = np.array(starts)
    return np.column_stack([start, carried * start[:, None] + forced])


def _interval_residuals(problem: Problem, knots: Array, edges: Array, cost_floor: float) -> Array:
    """Return each interval's residual between its stages, times its fraction of the radius."""
    width = np.diff(edges)
    radii, cost = _sample(problem, edges, _PROBES)
    to_values, to_derivatives = _cubic_matrices(_PROBES)
    slope = knots @ to_values
    slope_derivative = (knots - knots[:, :1]) @ to_derivatives / width[:, None]
    laplacian = -slope_derivative - (problem.domain.dim - 1) * slope / radii
    residual = relative_residual(problem, np.maximum(slope, 0), laplacian, cost, cost_floor)
    return np.minimum(residual.max(axis=1), 1) * width / edges[-1]
