"""The torsion function, and the bounds on V that come from it."""

from __future__ import annotations

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.domains import Domain
from hjb_enhance.solver.grid import Grid
from hjb_enhance.solver.linear import factorise
from hjb_enhance.solver.problem import Problem
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.spacing import problem_grid, shape_grid


def torsion(domain: Domain, *, spacing: float | None = None) -> Array:
    """φ with -Δφ = 1 and φ = 0 on the boundary, laid out as `Solution.value` at this spacing."""
    grid = shape_grid(domain, spacing)
    return grid.table(_torsion(grid), np.nan)


def barriers(problem: Problem, *, spacing: float | None = None) -> tuple[Array, Array]:
    """The bounds g ≤ V ≤ g + (2 max h/σ²) φ, laid out as `Solution.value` at this spacing."""
    grid = problem_grid(problem, spacing)
    upper = problem.boundary + largest_excess(Scheme(problem, grid))
    return grid.table(np.full_like(upper, problem.boundary), np.nan), grid.table(upper, np.nan)


def largest_excess(scheme: Scheme) -> Array:
    return 2 * scheme.cost.max() / scheme.problem.sigma**2 * _torsion(scheme.grid)


def _torsion(grid: Grid) -> Array:
    field = np.zeros(grid.size)
    return factorise(grid, grid.laplacian_rates())(field + 1, field, 1e-11)
