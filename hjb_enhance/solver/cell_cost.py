"""The potential h on a grid, averaged over the cells in which it is not smooth."""

import math
from itertools import product

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.grid import Grid
from hjb_enhance.solver.problem import Problem, running_cost

# By dimension, the points along each axis at which every cell is probed, corners included.
_PROBES_PER_AXIS = {1: 33, 2: 4, 3: 2}
# By dimension, the most points along each axis over which a rough cell is averaged.
_MAX_SAMPLES_PER_AXIS = {1: 16_384, 2: 32, 3: 8}
# The samples for all rough cells together, as a multiple of the number of nodes.
_SAMPLE_BUDGET = 24
_MAX_CELLS_FOLLOWED = 20
_POINTS_AT_ONCE = 100_000
# A cell is rough if the mean of h over it differs from h at its node by this fraction.
_ROUGHNESS = 0.02


def cell_cost(problem: Problem, grid: Grid) -> Array:
    """Return h at each node, or its mean over the node's cell if that holds a step or a spike.

    Read at nodes alone, a step would jump to the nearest cell wall, often the same one on a
    coarser grid, and a thin spike might fall between them. No estimate would show either.
    """
    dim = problem.domain.dim
    cost = running_cost(problem, *grid.points.T).copy()
    probes = np.linspace(-0.5, 0.5, _PROBES_PER_AXIS[dim])
    probed_means = _cell_means(problem, grid, np.arange(grid.size), probes)
    candidates = np.flatnonzero(_is_rough(probed_means, cost))

    samples_per_cell = _SAMPLE_BUDGET * grid.size / max(len(candidates), 1)
    per_axis = int(np.clip(samples_per_cell ** (1 / dim), 3, _MAX_SAMPLES_PER_AXIS[dim]))
    samples = (np.arange(per_axis) + 0.5) / per_axis - 0.5
    # The extra entry stands for the boundary, which is never a candidate.
    is_averaged = np.append(np.zeros(grid.size, bool), True)
    # A thin line slips between the probes here and there, so it is followed from cell to cell.
    for _ in range(_MAX_CELLS_FOLLOWED):
        if not len(candidates):
            break
        means = _cell_means(problem, grid, candidates, samples)
        rough = candidates[_is_rough(means, cost[candidates])]
        cost[candidates] = means
        is_averaged[candidates] = True
        neighbours = np.unique(grid.neighbours[..., rough])
        candidates = neighbours[~is_averaged[neighbours]]
    return cost


def _is_rough(cell_mean: Array, at_node: Array) -> Array:
    return np.abs(cell_mean - at_node) > _ROUGHNESS * np.maximum(cell_mean, at_node)


def _cell_means(problem: Problem, grid: Grid, nodes: Array, steps: Array) -> Array:
    """Average h over the points that lie `steps` spacings from each node along each axis."""
    domain = problem.domain
    offsets = grid.spacing * np.array(list(product(steps, repeat=domain.dim)))
    batches = math.ceil(len(nodes) * len(offsets) / _POINTS_AT_ONCE)
    means = []
    for batch in np.array_split(nodes, batches):
        centres = grid.points[batch]
        # Indexed [node, offset, axis], but stored axis by axis, as the potential reads them.
        points = np.moveaxis(centres.T[..., None] + offsets.T[:, None], 0, -1)
        # h need not be defined outside the domain, so the node stands in for such points.
        is_cut = (grid.neighbours[..., batch] == grid.size).any(axis=(0, 1))
        is_cut |= domain.clearance(centres) < grid.spacing
        is_inside = domain.clearance(points[is_cut]) > 1e-6 * grid.spacing
        points[is_cut] = np.where(is_inside[..., None], points[is_cut], centres[is_cut, None])
        coordinates = np.moveaxis(points, -1, 0).reshape(domain.dim, -1)
        cost = running_cost(problem, *coordinates).reshape(len(batch), -1)
        means.append((cost / len(offsets)).sum(axis=1))  # divided first, so as not to overflow
    return np.concatenate(means)
