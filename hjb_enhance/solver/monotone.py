"""The paper's weighted monotone iteration, projected between the barriers."""

from typing import Literal

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.checks import check_positive
from hjb_enhance.errors import InputError
from hjb_enhance.solver.bounds import largest_excess
from hjb_enhance.solver.hamiltonian import hamiltonian, noiseless_speed, optimal_speed
from hjb_enhance.solver.linear import factorise
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.solution import GridSolution
from hjb_enhance.solver.stopping import Stopping

MAX_ITERATIONS = 100_000
# Progress is judged once in this many steps.
_PATIENCE = 100

Weight = float | Literal["auto", "paper"]


def solve_monotone(scheme: Scheme, weight: Weight, stopping: Stopping) -> GridSolution:
    """Repeat -(σ²/2)ΔV' + ΛV' = h + ΛV - H(∇V) from the upper barrier.

    A step is an implicit time step of 1/Λ, so a small weight Λ is quick but may never settle.
    The automatic weight starts small and doubles whenever the iterates swing to and fro.
    """
    problem, grid = scheme.problem, scheme.grid
    excess = ceiling = largest_excess(scheme)
    diffusion = problem.sigma**2 / 2 * grid.laplacian_rates()
    derivatives = scheme.derivatives(excess)
    # Von Neumann's bound for explicit drift beside implicit diffusion.
    with np.errstate(over="ignore"):
        stable = float((noiseless_speed(problem, scheme.cost).max() / problem.sigma) ** 2)
        shift = _first_weight(scheme, weight, stable, derivatives.slope)
    inverse = factorise(grid, diffusion, shift)
    iterates, earlier, travelled = {0: ceiling}, excess, np.zeros(grid.size)
    best = earlier_best = np.inf
    while not stopping.spent:
        loss = np.minimum(hamiltonian(problem, derivatives.slope), 1e250)
        step = np.clip(inverse(scheme.cost + shift * excess - loss, excess, 1e-3), 0, ceiling)
        excess, travelled = step, travelled + np.abs(step - excess)
        derivatives = scheme.derivatives(excess)
        floor = stopping.floor(problem, float(excess.max()))
        stopping.record(scheme.residual(excess, derivatives, floor))
        if stopping.residual <= stopping.tol:
            solution = GridSolution(scheme, excess, stopping)
            solution._iterates = iterates
            return solution
        if stopping.iterations.bit_count() == 1:
            iterates[stopping.iterations] = excess
        best = min(best, stopping.residual)
        if stopping.iterations % _PATIENCE == 0:
            swinging = np.abs(excess - earlier).max() <= 0.2 * travelled.max()
            if swinging and best >= 0.9 * earlier_best:
                if weight != "auto" or shift >= 8 * stable:
                    break
                shift *= 2
                inverse = factorise(grid, diffusion, shift)
            earlier, travelled, best, earlier_best = excess, 0 * travelled, np.inf, best
    raise stopping.failure("the monotone iteration", "try another weight, or the policy method")


def _first_weight(scheme: Scheme, weight: Weight, stable: float, barrier_slope: Array) -> float:
    if weight == "auto":
        shift = stable / 4
    elif weight == "paper":  # C p M^(p-1) is the optimal speed at the slope M
        shift = float(optimal_speed(scheme.problem, barrier_slope.max()))
    elif isinstance(weight, str):
        raise InputError(f"the weight must be auto, paper or a number, not {weight!r}")
    else:
        check_positive("the weight", shift := weight)
    if not np.isfinite(shift):
        raise InputError("the weight overflows for this problem: use the policy method")
    return shift
