"""The grid that a problem gets by default."""

import numpy as np

from hjb_enhance.errors import InputError
from hjb_enhance.solver.domains import Domain
from hjb_enhance.solver.grid import MAX_NODES, Grid, finest_spacing, spacing_for
from hjb_enhance.solver.hamiltonian import noiseless_speed
from hjb_enhance.solver.problem import Problem, running_cost

# By dimension, the cells wanted along the longest side, and across the narrowest width.
_CELLS_ALONG = {1: 2400, 2: 240, 3: 52}
_CELLS_ACROSS = {1: 2400, 2: 48, 3: 36}
# By dimension, the inner nodes that a default grid may have. They take a few seconds at most.
_DEFAULT_MAX_NODES = {1: 19_200, 2: 100_000, 3: 200_000}
# A thin domain gets this many cells across, even if that takes more nodes.
_MIN_CELLS_ACROSS = 16


def shape_grid(domain: Domain, spacing: float | None) -> Grid:
    """Make a grid. The default spacing resolves the domain's length and width."""
    if spacing is not None:
        return Grid(domain, spacing)
    finest = finest_spacing(domain)
    if finest > domain._width / 3:
        raise InputError(
            f"the domain is too thin for the limit of {MAX_NODES[domain.dim]:,} grid nodes "
            "in its bounding box"
        )
    longest_side = float(np.ptp(domain.bounds, axis=0).max())
    spacing = min(
        longest_side / _CELLS_ALONG[domain.dim], domain._width / _CELLS_ACROSS[domain.dim]
    )
    spacing = max(spacing, _affordable_spacing(domain))
    spacing = min(spacing, domain._width / _MIN_CELLS_ACROSS)
    return Grid(domain, max(spacing, finest))


def problem_grid(problem: Problem, spacing: float | None) -> Grid:
    """Make a grid. The default spacing also resolves V's thinnest layer, if that is affordable.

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
    spacing = max(problem.sigma**2 / fastest, _affordable_spacing(domain), finest_spacing(domain))
    # A multiple of four cells across keeps a box's nearest walls on this grid and the next.
    cells_across = max(domain._width / spacing // 4 * 4, 1)
    spacing = domain._width / cells_across
    return Grid(domain, spacing) if spacing < grid.spacing else grid


def _affordable_spacing(domain: Domain) -> float:
    return spacing_for(domain, _DEFAULT_MAX_NODES[domain.dim] / domain._volume_fraction)
