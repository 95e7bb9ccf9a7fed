"""The potential as a grid sees it."""

from itertools import product

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.grid import Grid
from hjb_enhance.solver.problem import Problem, running_cost

# By dimension: the points along each axis at which every cell is probed, its corners among them;
# and the most at which a rough cell is averaged.
_PROBES = {1: 33, 2: 4, 3: 2}
_SAMPLES = {1: 16_384, 2: 32, 3: 8}
# For all rough cells together, as a multiple of the grid's size.
_SAMPLE_BUDGET = 24
_FURTHEST_FOLLOWED = 20
_POINTS_AT_ONCE = 100_000
# A cell is rough if its probes' mean and its node differ by this share.
_ROUGH = 0.02


def cell_cost(problem: Problem, grid: Grid) -> Array:
    """h at each node; or its mean over the node's cell, where that holds a step or a spike.

    Read at nodes alone, a step would jump to the nearest cell wall, often the same one on a
    coarser grid, and a thin spike might fall between them. No estimate would show either.
    """
    dim, cost = problem.domain.dim, running_cost(problem, *grid.points.T).copy()
    probed = _cell_means(problem, grid, np.arange(grid.size), np.linspace(-0.5, 0.5, _PROBES[dim]))
    (suspects,) = np.nonzero(_differ(probed, cost))
    each = _SAMPLE_BUDGET * grid.size / max(len(suspects), 1)
    count = int(np.clip(each ** (1 / dim), 3, _SAMPLES[dim]))
    seen = np.append(np.zeros(grid.size, bool), True)
    # A thin line slips between the probes here and there, so it is followed from cell to cell.
    for _ in range(_FURTHEST_FOLLOWED):
        if not len(suspects):
            break
        means = _cell_means(problem, grid, suspects, (np.arange(count) + 0.5) / count - 0.5)
        rough = suspects[_differ(means, cost[suspects])]
        cost[suspects], seen[suspects] = means, True
        beside = np.unique(grid.neighbours[..., rough])
        suspects = beside[~seen[beside]]
    return cost


def _differ(mean: Array, node: Array) -> Array:
    return np.abs(mean - node) > _ROUGH * np.maximum(mean, node)


def _cell_means(problem: Problem, grid: Grid, nodes: Array, steps: Array) -> Array:
    """Over the points that lie `steps` spacings from the nodes along each axis."""
    domain = problem.domain
    offsets = grid.spacing * np.array(list(product(steps, repeat=domain.dim)))
    means = []
    for some in np.array_split(nodes, -(-len(nodes) * len(offsets) // _POINTS_AT_ONCE)):
        centres = grid.points[some]
        points = np.moveaxis(centres.T[..., None] + offsets.T[:, None], 0, -1)
        # h need not be defined outside the domain, so the node stands in for such points.
        cut = (grid.neighbours[..., some] == grid.size).any(axis=(0, 1))
        cut |= domain.clearance(centres) < grid.spacing
        inside = domain.clearance(points[cut]) > 1e-6 * grid.spacing
        points[cut] = np.where(inside[..., None], points[cut], centres[cut, None])
        cost = running_cost(problem, *np.moveaxis(points, -1, 0).reshape(domain.dim, -1))
        means.append((cost.reshape(len(some), -1) / len(offsets)).sum(axis=1))
    return np.concatenate(means)
