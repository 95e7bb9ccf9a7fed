"""A radial potential on a ball in any dimension.

The slope w = -dV/dr solves a stiff initial-value problem, and for a frozen speed s a linear one:

    w' = (2/σ²)(h + s^α - s w) - (N-1) w/r,    w(0) = 0

So policy iteration applies here too, on all intervals of a Radau collocation mesh at once. Unlike
a step-by-step integrator, that copes with h = r^51, and the picture path need not import scipy.
"""

from itertools import accumulate

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.errors import ConvergenceError, InputError
from hjb_enhance.solver.domains import Ball
from hjb_enhance.solver.hamiltonian import next_speed, noiseless_speed, relative_defect
from hjb_enhance.solver.problem import Problem, is_radial, running_cost
from hjb_enhance.solver.solution import RadialSolution
from hjb_enhance.solver.stopping import Stopping

MAX_ITERATIONS = 500
_MAX_INTERVALS = 200_000
_SEARCHED_PLACES, _MOST_ROUGH_PLACES = 100_000, 5000
_CHECK_TOLERANCE = 1e-6

_KNOTS = np.array([0, (4 - np.sqrt(6)) / 10, (4 + np.sqrt(6)) / 10, 1])
_STAGES = _KNOTS[1:]
_PROBES = np.array([0.02, 0.4, 0.88])


def _cubic(at: Array) -> tuple[Array, Array]:
    """Matrices from a cubic's values at the knots to its values and derivatives `at`."""
    coefficients = np.linalg.inv(np.vander(_KNOTS, increasing=True))
    powers = np.vander(at, 4, increasing=True)
    return (powers @ coefficients).T, (powers[:, :3] * [1, 2, 3] @ coefficients[1:]).T


_INTEGRATION = np.linalg.inv(_cubic(_STAGES)[1][1:].T)


def solve_radial(
    problem: Problem, stopping: Stopping, *, pointwise: bool = False
) -> RadialSolution:
    """Unless `pointwise`, h is first searched for steps and spikes that the mesh might miss."""
    ball = problem.domain
    if not isinstance(ball, Ball):
        raise InputError("the radial method needs a ball: give --domain ball:R")
    if not is_radial(problem):
        raise InputError("the radial method needs a potential that depends on r alone")
    # The slope rises from 0 in a thin layer at the centre.
    edges = ball.radius * np.r_[0, np.geomspace(1e-7, 1 / 200, 40)[:-1], np.arange(1, 201) / 200]
    if not pointwise:
        edges = _merged(edges, _rough_places(problem, ball.radius))
    return _iterate(problem, edges, stopping)


def _rough_places(problem: Problem, radius: float) -> Array:
    radii = np.linspace(0, radius, _SEARCHED_PLACES + 1)[1:]
    cost = running_cost(problem, radii)
    bend = np.abs(np.diff(cost, 2))
    (rough,) = np.nonzero(bend > np.maximum(0.01 * cost[1:-1], 1e-9 * cost.max()))
    return radii[1 + rough[np.argsort(-bend[rough])[:_MOST_ROUGH_PLACES]]]


def _merged(edges: Array, more: Array) -> Array:
    """Without the slivers between edges that differ by rounding alone."""
    both = np.union1d(edges, more)
    return both[np.diff(both, append=np.inf) > 1e-12 * edges[-1]]


def estimate_error(solution: RadialSolution) -> None:
    """Fills in the estimate, from a second solve on a finer mesh.

    The meshes share no inner edge, so a step that hides beside an edge of one shows on the other.
    """
    (edges,) = solution.axes
    quarters = np.interp(np.arange(0.25, len(edges) - 1, 0.5), np.arange(len(edges)), edges)
    stopping = Stopping(_CHECK_TOLERANCE, MAX_ITERATIONS)
    try:
        finer = _iterate(solution.problem, np.r_[0, quarters, edges[-1]], stopping)
        change = np.abs(finer._excess - solution._excess_at(finer.axes[0][:, None])).max()
        solution._set_error(2 * change, finer)
    except ConvergenceError:  # nothing vouches for any digit
        solution._set_error(solution._rise, None)
    solution.other_iterations = stopping.iterations


def _iterate(problem: Problem, edges: Array, stopping: Stopping) -> RadialSolution:
    radii, cost = _sample(problem, edges, _STAGES)
    speed, tol = noiseless_speed(problem, cost), stopping.tol
    with np.errstate(all="ignore"):
        while not stopping.spent:
            width = np.diff(edges)
            knots = _slope_under(problem, speed, cost, radii, width)
            slope = np.maximum(knots[:, 1:], 0)
            # From the equation just solved: beside a step, differences would be all rounding.
            laplacian = (speed * knots[:, 1:] - speed**problem.alpha - cost) * 2 / problem.sigma**2
            rises = width * (slope @ _INTEGRATION[-1])
            floor = stopping.floor(problem, float(rises.sum()))
            previous = stopping.residual
            stopping.record(float(relative_defect(problem, slope, laplacian, cost, floor).max()))
            speed = next_speed(problem, slope, laplacian, cost)
            if np.isnan(stopping.residual) or len(width) > _MAX_INTERVALS:
                break
            if stopping.residual > max(tol, 1e-2):
                continue
            rough = _weighted_defect(problem, knots, edges, floor) > max(tol, 1e-9) * 1e-3
            if rough.any():
                edges = np.sort(np.r_[edges, (edges[:-1] + width / 2)[rough]])
                coarse_radii = radii
                radii, cost = _sample(problem, edges, _STAGES)
                slope = np.interp(radii, coarse_radii.ravel(), slope.ravel())
                laplacian = np.interp(radii, coarse_radii.ravel(), laplacian.ravel())
                speed = next_speed(problem, slope, laplacian, cost)
            elif max(previous, stopping.residual) <= tol:  # one more step doubles the digits
                excess = np.r_[np.cumsum(rises[::-1])[::-1], 0]
                return RadialSolution(problem, edges, excess, np.r_[0, slope[:, -1]], stopping)
    raise stopping.failure("the radial method", "try a larger tolerance")


def _sample(problem: Problem, edges: Array, at: Array) -> tuple[Array, Array]:
    radii = edges[:-1, None] + np.diff(edges)[:, None] * at
    return radii, running_cost(problem, radii)


def _slope_under(problem: Problem, speed: Array, cost: Array, radii: Array, width: Array) -> Array:
    """The slope at each interval's knots, for a frozen speed."""
    decay = 2 / problem.sigma**2 * speed + (problem.domain.dim - 1) / radii
    source = 2 / problem.sigma**2 * (cost + speed**problem.alpha)
    derivative = np.linalg.inv(_INTEGRATION) / width[:, None, None]
    matrix = derivative + decay[:, :, None] * np.eye(3)
    sides = np.stack([derivative.sum(axis=-1), source], axis=-1)
    scale = 1 / (decay + 1 / width[:, None])[..., None]
    carried, forced = np.moveaxis(np.linalg.solve(matrix * scale, sides * scale), -1, 0)
    steps = zip(carried[:-1, -1].tolist(), forced[:-1, -1].tolist(), strict=True)
    start = np.array(list(accumulate(steps, lambda w, step: step[0] * w + step[1], initial=0.0)))
    return np.column_stack([start, carried * start[:, None] + forced])


def _weighted_defect(problem: Problem, knots: Array, edges: Array, floor: float) -> Array:
    """How badly each interval meets the equation between its stages, times its share of R."""
    width = np.diff(edges)
    radii, cost = _sample(problem, edges, _PROBES)
    to_values, to_derivatives = _cubic(_PROBES)
    slope = knots @ to_values
    bend = (knots - knots[:, :1]) @ to_derivatives / width[:, None]
    laplacian = -bend - (problem.domain.dim - 1) * slope / radii
    defect = relative_defect(problem, np.maximum(slope, 0), laplacian, cost, floor)
    return np.minimum(defect.max(axis=1), 1) * width / edges[-1]
