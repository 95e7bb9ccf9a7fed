"""The pointwise part of the equation. `slope` is |∇V|, `cost` is h, `laplacian` is ΔV."""

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.problem import Problem


def hamiltonian(problem: Problem, slope: Array) -> Array:
    """Return H = (α-1) (|∇V|/α)^p. Far from a solution it may overflow to infinity."""
    with np.errstate(over="ignore"):
        return (problem.alpha - 1) * (slope / problem.alpha) ** problem.p


def optimal_speed(problem: Problem, slope: Array) -> Array:
    """Return |v| for the control that is best at this slope."""
    return (slope / problem.alpha) ** (problem.p - 1)


def noiseless_speed(problem: Problem, cost: Array) -> Array:
    """Return the optimal speed as σ → 0. It is close to the true one wherever drift dominates."""
    return (cost / (problem.alpha - 1)) ** (1 / problem.alpha)


def relative_residual(
    problem: Problem,
    slope: Array,
    laplacian: Array,
    cost: Array,
    cost_floor: float = 1.0,
    rounding: Array | float = 0.0,
) -> Array:
    """Return |left side - h| / (`cost_floor` + h), leaving out the part that is `rounding`."""
    left_side = hamiltonian(problem, slope) - problem.sigma**2 / 2 * laplacian
    with np.errstate(over="ignore"):
        return np.maximum(np.abs(left_side - cost) - rounding, 0) / (cost_floor + cost)


def next_speed(problem: Problem, slope: Array, laplacian: Array, cost: Array) -> Array:
    """Return the speed for the next step of policy iteration.

    The textbook choice, `optimal_speed`, raises any error in the slope to the power p-1, and so
    crawls or overflows near α = 1. This one first moves the slope to where the equation would
    hold, H(s) + κs = h + (σ²/2)ΔV + κ·slope, where κ is how strongly diffusion damps a slope.
    That is Newton's method on the p-th root where drift dominates, and the textbook step where it
    does not. The two agree at a solution.
    """
    alpha, p = problem.alpha, problem.p
    kappa = problem.sigma**2 / problem.domain._width * 8
    target = np.maximum(cost + problem.sigma**2 / 2 * laplacian + kappa * slope, 0)
    # The unknown is s/α. Either term of the left side alone gives a bound from above, from where
    # Newton's method converges, since the left side is convex.
    scaled = np.minimum((target / (alpha - 1)) ** (1 / p), target / (kappa * alpha))
    for _ in range(30):
        speed = scaled ** (p - 1)
        left_side = scaled * ((alpha - 1) * speed + kappa * alpha)
        step = (left_side - target) / (alpha * (speed + kappa))
        scaled = np.maximum(scaled - step, 0)
        if (step <= 1e-7 / p * scaled).all():
            break
    return scaled ** (p - 1)
