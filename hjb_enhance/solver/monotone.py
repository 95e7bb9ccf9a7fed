"""The paper's weighted monotone iteration, projected between the barriers."""

from typing import Literal

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.checks import check_positive
from hjb_enhance.errors import InputError
from hjb_enhance.solver.bounds import upper_barrier
from hjb_enhance.solver.hamiltonian import hamiltonian, noiseless_speed, optimal_speed
from hjb_enhance.solver.linear import factorise
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.solution import GridSolution
from hjb_enhance.solver.stopping import StoppingRule

MAX_ITERATIONS = 100_000
# Progress is judged once in this many steps.
_STEPS_PER_REVIEW = 100

Weight = float | Literal["auto", "paper"]


def solve_monotone(scheme: Scheme, weight: Weight, stopping: StoppingRule) -> GridSolution:
    """Repeat -(σ²/2)ΔV' + ΛV' = h + ΛV - H(∇V) from the upper barrier.

    A step is an implicit time step of 1/Λ, so a small weight Λ is quick but may never settle.
    The automatic weight starts small and doubles whenever the iterates swing to and fro.
    """
    problem, grid = scheme.problem, scheme.grid
    ceiling = upper_barrier(scheme)
    excess = ceiling
    diffusion = problem.sigma**2 / 2 * grid.laplacian_rates()
    derivatives = scheme.derivatives(excess)
    with np.errstate(over="ignore"):
        # Von Neumann's bound for explicit drift beside implicit diffusion.
        stable_shift = float((noiseless_speed(problem, scheme.cost).max() / problem.sigma) ** 2)
        shift = _first_weight(scheme, weight, stable_shift, derivatives.slope)
    solve_linear = factorise(grid, diffusion, shift)
    iterates = {0: ceiling}
    watch = _OscillationWatch(excess)
    while not stopping.out_of_iterations:
        finite_hamiltonian = np.minimum(hamiltonian(problem, derivatives.slope), 1e250)
        source = scheme.cost + shift * excess - finite_hamiltonian
        excess = np.clip(solve_linear(source, excess, 1e-3), 0, ceiling)
        derivatives = scheme.derivatives(excess)
        cost_floor = stopping.cost_floor(problem, float(excess.max()))
        stopping.record(scheme.residual(excess, derivatives, cost_floor))
        if stopping.residual <= stopping.tol:
            solution = GridSolution(scheme, excess, stopping)
            solution._iterates = iterates
            return solution
        is_power_of_two = stopping.iterations.bit_count() == 1
        if is_power_of_two:  # kept for the figure
            iterates[stopping.iterations] = excess
        watch.add(excess, stopping.residual)
        if stopping.iterations % _STEPS_PER_REVIEW == 0 and watch.review():
            if weight != "auto" or shift >= 8 * stable_shift:
                break
            shift *= 2
            solve_linear = factorise(grid, diffusion, shift)
    raise stopping.failure("the monotone iteration", "try another weight, or the policy method")


class _OscillationWatch:
    """Tells whether the iterates swing to and fro, without progress, between two reviews."""

    def __init__(self, start: Array) -> None:
        self._latest = start
        self._least_residual = np.inf
        self._start_period()

    def add(self, iterate: Array, residual: float) -> None:
        self._travelled += np.abs(iterate - self._latest)
        self._latest = iterate
        self._least_residual = min(self._least_residual, residual)

    def review(self) -> bool:
        """Return whether they have oscillated since the last review."""
        net_change = np.abs(self._latest - self._first).max()
        is_swinging = net_change <= 0.2 * self._travelled.max()
        is_stuck = self._least_residual >= 0.9 * self._earlier_least_residual
        self._start_period()
        return bool(is_swinging and is_stuck)

    def _start_period(self) -> None:
        self._first = self._latest
        self._travelled = np.zeros_like(self._latest)
        self._earlier_least_residual = self._least_residual
        self._least_residual = np.inf


def _first_weight(
    scheme: Scheme, weight: Weight, stable_shift: float, barrier_slope: Array
) -> float:
    if weight == "auto":
        shift = stable_shift / 4
    elif weight == "paper":  # the paper's C p M^(p-1) is the optimal speed at the slope M
        shift = float(optimal_speed(scheme.problem, barrier_slope.max()))
    elif isinstance(weight, str):
        raise InputError(f"the weight must be auto, paper or a number, not {weight!r}")
    else:
        check_positive("the weight", weight)
        shift = weight
    if not np.isfinite(shift):
        raise InputError("the weight overflows for this problem: use the policy method")
    return shift
