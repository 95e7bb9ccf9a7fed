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

_TOLERANCE = 1e-11


def torsion(domain: Domain, *, spacing: float | None = None) -> Array:
    """Compute the torsion function φ, for which -Δφ = 1 inside and φ = 0 on the boundary.

    Parameters
    ----------
    domain : Domain
        In one to three dimensions.
    spacing : float, optional
        The grid's spacing. Pass a solution's `spacing` to get φ on that solution's grid.

    Returns
    -------
    ndarray
        φ at the nodes, indexed [z, y, x] as `Solution.value` is, with NaN outside the domain.

    Examples
    --------
    On the unit disc, φ = (1 - r²)/4.

    >>> import numpy as np
    >>> from hjb_enhance import solver
    >>> print(f"{np.nanmax(solver.torsion(solver.Ball(1), spacing=0.1)):.4f}")
    0.2500
    """
    grid = shape_grid(domain, spacing)
    return grid.table(_torsion(grid), np.nan)


def barriers(problem: Problem, *, spacing: float | None = None) -> tuple[Array, Array]:
    """Compute the bounds g ≤ V ≤ g + (2 max h/σ²) φ, where φ is the `torsion` function.

    Parameters
    ----------
    problem : Problem
        In one to three dimensions.
    spacing : float, optional
        The grid's spacing. By default, the one that `solve` takes for this problem.

    Returns
    -------
    lower, upper : ndarray
        The bounds at the nodes, indexed [z, y, x] as `Solution.value` is, with NaN outside.

    Examples
    --------
    >>> import numpy as np
    >>> from hjb_enhance import solver
    >>> problem = solver.Problem(solver.Ball(1), sigma=1, boundary=0.25, potential=1)
    >>> lower, upper = solver.barriers(problem, spacing=0.1)
    >>> print(f"{np.nanmax(lower):.2f} to {np.nanmax(upper):.2f}")
    0.25 to 0.75
    """
    grid = problem_grid(problem, spacing)
    upper = problem.boundary + upper_barrier(Scheme(problem, grid))
    lower = np.full_like(upper, problem.boundary)
    return grid.table(lower, np.nan), grid.table(upper, np.nan)


def upper_barrier(scheme: Scheme) -> Array:
    """Return the upper bound on V - g at each node: the cost of not steering, at the largest h."""
    return 2 * scheme.cost.max() / scheme.problem.sigma**2 * _torsion(scheme.grid)


def _torsion(grid: Grid) -> Array:
    """Solve -Δφ = 1 for the nodes inside the domain."""
    solve_linear = factorise(grid, grid.laplacian_rates())
    right_side, first_guess = np.ones(grid.size), np.zeros(grid.size)
    return solve_linear(right_side, first_guess, _TOLERANCE)
