"""Policy iteration: freeze the control, solve for its cost, improve the control."""

from contextlib import suppress

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.errors import ConvergenceError, InputError
from hjb_enhance.solver.grid import Grid
from hjb_enhance.solver.hamiltonian import next_speed, noiseless_speed
from hjb_enhance.solver.linear import factorise
from hjb_enhance.solver.problem import Problem
from hjb_enhance.solver.scheme import Scheme, unit_vectors
from hjb_enhance.solver.solution import GridSolution, Progress, not_converged

MAX_ITERATIONS = 100
_COARSEST_SIZE = 1500
_COARSE_TOLERANCE = 1e-2


def solve_policy(
    problem: Problem,
    grid: Grid,
    tol: float,
    max_iterations: int = MAX_ITERATIONS,
    progress: Progress | None = None,
) -> GridSolution:
    """Second order where that converges; otherwise the monotone scheme, which always does."""
    with suppress(ConvergenceError):
        return iterate_policy(Scheme(problem, grid), tol, max_iterations, progress)
    return iterate_policy(Scheme(problem, grid, upwind=True), tol, max_iterations, progress)


def iterate_policy(
    scheme: Scheme,
    tol: float,
    max_iterations: int = MAX_ITERATIONS,
    progress: Progress | None = None,
) -> GridSolution:
    problem, residual = scheme.problem, np.inf
    drift = _first_policy(scheme)
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for iteration in range(1, max_iterations + 1):
            cost = scheme.cost + np.hypot(*drift) ** problem.alpha
            excess = factorise(scheme.grid, scheme.rates(drift))(cost)
            slope, downhill, laplacian = derivatives = scheme.derivatives(excess)
            residual = scheme.residual(derivatives)
            if progress:
                progress(iteration, residual)
            if residual <= tol:
                return GridSolution(scheme, excess, iteration)
            drift = next_speed(problem, slope, laplacian, scheme.cost) * downhill
            if not np.isfinite(drift).all():
                break
    advice = "try a larger tolerance, alpha or sigma"
    raise not_converged("policy iteration", iteration, residual, advice)


def _first_policy(scheme: Scheme) -> Array:
    """The best policy of a coarser grid; on the coarsest, a run for the nearest boundary."""
    problem, grid = scheme.problem, scheme.grid
    speed = noiseless_speed(problem, scheme.cost)
    if grid.size > _COARSEST_SIZE:
        with suppress(ConvergenceError, InputError):
            coarse = Scheme(problem, Grid(problem.domain, 2 * grid.spacing))
            solution = iterate_policy(coarse, _COARSE_TOLERANCE, 30)
            drift = solution.control(grid.points).T
            # Where h is too steep to interpolate, the noiseless speed is the better guess.
            steep = speed * grid.spacing > 10 * problem.sigma**2
            return np.where(steep, speed * unit_vectors(drift), drift)
    return speed * unit_vectors(-grid.gradient(problem.domain.clearance(grid.points)))
