"""Policy iteration: freeze the control, solve for its cost, improve the control."""

from contextlib import suppress

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.bounds import upper_barrier
from hjb_enhance.solver.grid import lengths, unit_vectors
from hjb_enhance.solver.hamiltonian import hamiltonian, next_speed, noiseless_speed
from hjb_enhance.solver.linear import factorise
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.solution import GridSolution
from hjb_enhance.solver.stopping import StoppingRule

MAX_ITERATIONS = 100
# Central differences are given up after this many steps without a new least residual.
_PATIENCE = 3


def solve_policy(
    scheme: Scheme,
    stopping: StoppingRule,
    guess: GridSolution | None = None,
    *,
    cold_start: bool = False,
) -> GridSolution:
    """Solve with the second-order scheme, or with the upwind one if that does not converge.

    `guess` is a solution on another grid, to start from.
    """
    if cold_start:
        drift, excess = np.zeros_like(scheme.grid.span), np.zeros(scheme.grid.size)
    else:
        drift, excess = _first_guess(scheme, guess)
    for attempt in (scheme, scheme.upwinded()):
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            if (found := _iterate(attempt, drift, excess, stopping)) is not None:
                return GridSolution(attempt, found, stopping)
    raise stopping.failure("policy iteration", "try a larger tolerance, alpha or sigma")


def _iterate(scheme: Scheme, drift: Array, excess: Array, stopping: StoppingRule) -> Array | None:
    """Return V - g, or None if this scheme is not going to converge."""
    problem = scheme.problem
    least_residual = np.inf
    steps_without_progress = 0
    while not stopping.out_of_iterations:
        # Evaluate the policy: what it costs to follow this control.
        previous = excess
        cost = scheme.cost + lengths(drift) ** problem.alpha
        solve_linear = factorise(scheme.grid, scheme.rates(drift))
        excess = solve_linear(cost, previous, 1e-4)

        value_range = float(excess.max())
        derivatives = scheme.derivatives(excess)
        cost_floor = stopping.cost_floor(problem, value_range)
        stopping.record(scheme.residual(excess, derivatives, cost_floor))
        if stopping.residual < least_residual:
            least_residual = stopping.residual
            steps_without_progress = 0
        else:
            steps_without_progress += 1
        is_stalled = steps_without_progress >= _PATIENCE
        # No control costs less than g, so a scheme that says otherwise has broken down.
        has_broken_down = excess.min() < -1e-3 * value_range
        if not scheme.upwind and (has_broken_down or is_stalled):
            return None
        if stopping.residual <= stopping.tol:
            return _clip_to_barriers(scheme, excess, derivatives.slope)

        # Improve the policy.
        speed = next_speed(problem, derivatives.slope, derivatives.laplacian, scheme.cost)
        drift = speed * derivatives.downhill
        is_frozen = is_stalled and np.abs(excess - previous).max() <= 1e-13 * value_range
        if is_frozen or not np.isfinite(drift).all():
            return None
    return None


def _first_guess(scheme: Scheme, guess: GridSolution | None) -> tuple[Array, Array]:
    """Return a control and V - g to start from. With no guess, head for the nearest boundary."""
    problem, grid = scheme.problem, scheme.grid
    speed = noiseless_speed(problem, scheme.cost)
    if guess is None:
        outward = unit_vectors(-grid.gradient(problem.domain.clearance(grid.points)))
        return speed * outward, np.zeros(grid.size)
    drift = guess._policy_at(grid.points)
    # Where h is too steep to interpolate, the noiseless speed is the better guess.
    steep = speed * grid.spacing > 10 * problem.sigma**2
    return np.where(steep, speed * unit_vectors(drift), drift), guess._excess_at(grid.points)


def _clip_to_barriers(scheme: Scheme, excess: Array, slope: Array) -> Array:
    """Clip V - g to its bounds, which a solve may pass by as much as its tolerance.

    V lies below the upper barrier by what steering saves, so the barrier, which costs a linear
    solve, is needed only where that is little.
    """
    saves_little = hamiltonian(scheme.problem, slope).max() < 0.01 * scheme.cost.max()
    return np.clip(excess, 0, upper_barrier(scheme) if saves_little else None)
