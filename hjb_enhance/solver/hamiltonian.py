"""The pointwise part of the equation. `slope` is |∇V|, `cost` is h, `laplacian` is ΔV."""

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.problem import Problem


def hamiltonian(problem: Problem, slope: Array) -> Array:
    """May be infinite far from a solution."""
    with np.errstate(over="ignore"):
        return (problem.alpha - 1) * (slope / problem.alpha) ** problem.p


def optimal_speed(problem: Problem, slope: Array) -> Array:
    return (slope / problem.alpha) ** (problem.p - 1)


def noiseless_speed(problem: Problem, cost: Array) -> Array:
    """The optimal speed as σ → 0, which is close to the true one wherever drift dominates."""
    return (cost / (problem.alpha - 1)) ** (1 / problem.alpha)


def relative_defect(
    problem: Problem,
    slope: Array,
    laplacian: Array,
    cost: Array,
    floor: float = 1.0,
    rounding: Array | float = 0.0,
) -> Array:
    """|left side - h|, less what `rounding` explains, over `floor` + h."""
    left_side = hamiltonian(problem, slope) - problem.sigma**2 / 2 * laplacian
    with np.errstate(over="ignore"):
        return np.maximum(np.abs(left_side - cost) - rounding, 0) / (floor + cost)


def next_speed(problem: Problem, slope: Array, laplacian: Array, cost: Array) -> Array:
    """The speed of the next policy.

    The textbook choice, `optimal_speed`, raises any error in the slope to the power p-1, and so
    crawls or overflows near α = 1. This one first moves the slope to where the equation would
    hold, H(s) + κs = h + (σ²/2)ΔV + κ·slope, with κ the pull of diffusion on a slope. That is
    Newton's method on the p-th root where drift dominates and the textbook step where it does
    not; the two agree at a solution.
    """
    alpha, p = problem.alpha, problem.p
    pull = problem.sigma**2 / problem.domain._width * 8
    target = np.maximum(cost + problem.sigma**2 / 2 * laplacian + pull * slope, 0)
    ratio = np.minimum((target / (alpha - 1)) ** (1 / p), target / (pull * alpha))
    for _ in range(30):  # Newton on a convex function, from above
        speed = ratio ** (p - 1)
        step = (ratio * ((alpha - 1) * speed + pull * alpha) - target) / (alpha * (speed + pull))
        ratio = np.maximum(ratio - step, 0)
        if (step <= 1e-7 / p * ratio).all():
            break
    return ratio ** (p - 1)
