"""The grid that a problem gets by default."""

import numpy as np

from hjb_enhance.errors import InputError
from hjb_enhance.solver.domains import Domain
from hjb_enhance.solver.grid import MAX_NODES, Grid, finest_spacing, spacing_for
from hjb_enhance.solver.hamiltonian import noiseless_speed
from hjb_enhance.solver.problem import Problem, running_cost

# By dimension: the cells along the longest side, the cells across the narrowest width, and the
# inner nodes that may be spent unasked, which take a few seconds at most.
_ALONG = {1: 2400, 2: 240, 3: 52}
_ACROSS = {1: 2400, 2: 48, 3: 36}
_AFFORDABLE = {1: 19_200, 2: 100_000, 3: 200_000}
_FEWEST_ACROSS = 16


def shape_grid(domain: Domain, spacing: float | None) -> Grid:
    """Without a spacing, one that resolves the domain's length and width."""
    if spacing is not None:
        return Grid(domain, spacing)
    finest = finest_spacing(domain)
    if finest > domain._width / 3:
        raise InputError(
            f"the domain is too thin for the limit of {MAX_NODES[domain.dim]:,} grid nodes "
            "in its bounding box"
        )
    along = float(np.ptp(domain.bounds, axis=0).max()) / _ALONG[domain.dim]
    spacing = max(min(along, domain._width / _ACROSS[domain.dim]), _affordable(domain))
    return Grid(domain, max(min(spacing, domain._width / _FEWEST_ACROSS), finest))


def problem_grid(problem: Problem, spacing: float | None) -> Grid:
    """Without a spacing, one that also resolves the thinnest layer, as far as that is affordable.

    V bends, at its ridges and along the boundary, within the distance σ²/|v| over which noise
    outruns the control.
    """
    domain = problem.domain
    grid = shape_grid(domain, spacing)
    if spacing is not None:
        return grid
    fastest = float(noiseless_speed(problem, running_cost(problem, *grid.points.T).max()))
    if fastest * grid.spacing <= problem.sigma**2:
        return grid
    spacing = max(problem.sigma**2 / fastest, _affordable(domain), finest_spacing(domain))
    # A multiple of four cells across keeps a box's nearest walls on this grid and the next.
    spacing = domain._width / max(domain._width / spacing // 4 * 4, 1)
    return Grid(domain, spacing) if spacing < grid.spacing else grid


def _affordable(domain: Domain) -> float:
    return spacing_for(domain, _AFFORDABLE[domain.dim] / domain._fill)
