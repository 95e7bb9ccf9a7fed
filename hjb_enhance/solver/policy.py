"""Policy iteration: freeze the control, solve for its cost, improve the control."""

from contextlib import suppress

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.bounds import largest_excess
from hjb_enhance.solver.grid import lengths, unit_vectors
from hjb_enhance.solver.hamiltonian import hamiltonian, next_speed, noiseless_speed
from hjb_enhance.solver.linear import factorise
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.solution import GridSolution
from hjb_enhance.solver.stopping import Stopping

MAX_ITERATIONS = 100
# Central differences are given up after this many steps without a new least residual.
_PATIENCE = 3


def solve_policy(
    scheme: Scheme,
    stopping: Stopping,
    guide: GridSolution | None = None,
    *,
    cold_start: bool = False,
) -> GridSolution:
    """Second order where that converges; otherwise upwind. `guide` is from another grid."""
    if cold_start:
        drift, excess = np.zeros_like(scheme.grid.span), np.zeros(scheme.grid.size)
    else:
        drift, excess = _first_guess(scheme, guide)
    for attempt in (scheme, scheme.upwinded()):
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            if (found := _iterate(attempt, drift, excess, stopping)) is not None:
                return GridSolution(attempt, found, stopping)
    raise stopping.failure("policy iteration", "try a larger tolerance, alpha or sigma")


def _iterate(scheme: Scheme, drift: Array, excess: Array, stopping: Stopping) -> Array | None:
    """V - g, or None once there is no hope of it."""
    problem, best, idle = scheme.problem, np.inf, 0
    while not stopping.spent:
        cost = scheme.cost + lengths(drift) ** problem.alpha
        previous, excess = excess, factorise(scheme.grid, scheme.rates(drift))(cost, excess, 1e-4)
        rise = float(excess.max())
        slope, downhill, laplacian = derivatives = scheme.derivatives(excess)
        stopping.record(scheme.residual(excess, derivatives, stopping.floor(problem, rise)))
        best, idle = (stopping.residual, 0) if stopping.residual < best else (best, idle + 1)
        # No control costs less than g, so a scheme that says otherwise has broken down.
        if not scheme.upwind and (excess.min() < -1e-3 * rise or idle >= _PATIENCE):
            return None
        if stopping.residual <= stopping.tol:
            return _between_barriers(scheme, excess, slope)
        drift = next_speed(problem, slope, laplacian, scheme.cost) * downhill
        settled = idle >= _PATIENCE and np.abs(excess - previous).max() <= 1e-13 * rise
        if settled or not np.isfinite(drift).all():
            return None
    return None


def _first_guess(scheme: Scheme, guide: GridSolution | None) -> tuple[Array, Array]:
    """A control and V - g: the guide's, or else a run for the nearest boundary."""
    problem, grid = scheme.problem, scheme.grid
    speed = noiseless_speed(problem, scheme.cost)
    if guide is None:
        outward = unit_vectors(-grid.gradient(problem.domain.clearance(grid.points)))
        return speed * outward, np.zeros(grid.size)
    drift = guide._policy_at(grid.points)
    # Where h is too steep to interpolate, the noiseless speed is the better guess.
    steep = speed * grid.spacing > 10 * problem.sigma**2
    return np.where(steep, speed * unit_vectors(drift), drift), guide._excess_at(grid.points)


def _between_barriers(scheme: Scheme, excess: Array, slope: Array) -> Array:
    """Cuts off what the tolerance lets through.

    V lies below the upper barrier by what steering saves, so the barrier, which costs a linear
    solve, is needed only where that is little.
    """
    saves_little = hamiltonian(scheme.problem, slope).max() < 0.01 * scheme.cost.max()
    return np.clip(excess, 0, largest_excess(scheme) if saves_little else None)
