"""The paper's weighted monotone iteration, projected between the barriers."""

from typing import Literal

import numpy as np

from hjb_enhance.checks import check_positive
from hjb_enhance.errors import InputError
from hjb_enhance.solver.barriers import largest_excess
from hjb_enhance.solver.hamiltonian import hamiltonian, noiseless_speed, optimal_speed
from hjb_enhance.solver.linear import factorise
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.solution import GridSolution, Progress, not_converged

MAX_ITERATIONS = 100_000
_PATIENCE = 200

Weight = float | Literal["auto", "paper"]


def solve_monotone(
    scheme: Scheme, tol: float, weight: Weight, max_iterations: int, progress: Progress | None
) -> GridSolution:
    """Repeat -(σ²/2)ΔV' + ΛV' = h + ΛV - H(∇V) from the upper barrier.

    A step is an implicit time step of 1/Λ, so a small weight Λ is quick but may never settle.
    The automatic weight starts small and doubles whenever the iteration stalls.
    """
    problem, grid = scheme.problem, scheme.grid
    excess = ceiling = largest_excess(scheme)
    diffusion = problem.sigma**2 / 2 * grid.laplacian_rates()
    # Von Neumann's bound for explicit drift beside implicit diffusion.
    stable = max(noiseless_speed(problem, scheme.cost).max() ** 2 / problem.sigma**2, 1e-12)
    derivatives = scheme.derivatives(excess)
    if weight == "auto":
        shift = stable / 4
    elif weight == "paper":
        with np.errstate(over="ignore"):  # C p M^(p-1) is the optimal speed at the slope M
            shift = float(optimal_speed(problem, derivatives.slope.max()))
    elif isinstance(weight, str):
        raise InputError(f"the weight must be auto, paper or a number, not {weight!r}")
    else:
        check_positive("the weight", shift := weight)
    if not np.isfinite(shift):
        raise InputError("the weight overflows for this problem: use the policy method")
    inverse = factorise(grid, diffusion, shift)
    best = previous_best = np.inf
    for iteration in range(1, max_iterations + 1):
        loss = np.minimum(hamiltonian(problem, derivatives.slope), 1e250)
        excess = np.clip(inverse(scheme.cost + shift * excess - loss), 0, ceiling)
        derivatives = scheme.derivatives(excess)
        residual = scheme.residual(derivatives)
        if progress:
            progress(iteration, residual)
        if residual <= tol:
            return GridSolution(scheme, excess, iteration)
        best = min(best, residual)
        if weight == "auto" and iteration % _PATIENCE == 0:
            if best >= 0.9 * previous_best and shift < 2 * stable:
                shift *= 2
                inverse = factorise(grid, diffusion, shift)
            best, previous_best = np.inf, best
    advice = "try another weight, or the policy method"
    raise not_converged("the monotone iteration", max_iterations, residual, advice)
