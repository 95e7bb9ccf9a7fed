"""The equation in finite differences. Its unknown is the excess V - g, 0 on the boundary."""

from typing import NamedTuple

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.grid import Grid
from hjb_enhance.solver.hamiltonian import noiseless_speed, relative_defect
from hjb_enhance.solver.problem import Problem, running_cost

# Central differences stay accurate and stable up to this cell Péclet number, |v|·spacing/σ².
_CENTRAL_PECLET = 2.5


class Derivatives(NamedTuple):
    slope: Array
    downhill: Array
    """Unit vectors, [axis, node]; 0 where V is flat."""
    laplacian: Array


class Scheme:
    """Central differences, blended towards upwind ones at each node where drift dominates.

    The blend depends on h alone, so it does not move while a solve iterates.
    """

    def __init__(self, problem: Problem, grid: Grid, *, upwind: bool = False) -> None:
        self.problem, self.grid = problem, grid
        self.cost = running_cost(problem, *grid.points.T)
        # A central difference reaches the neighbours, so it inherits their drift.
        nearby = np.maximum(self.cost, np.append(self.cost, 0)[grid.neighbours].max(axis=(0, 1)))
        peclet = noiseless_speed(problem, nearby) * grid.spacing / problem.sigma**2
        central = 0.0 if upwind else _CENTRAL_PECLET / np.maximum(peclet, _CENTRAL_PECLET)
        # The forward difference's share in the derivative seen when moving down or up an axis.
        self._share_down = central * grid.arms[0] / grid.span
        self._share_up = self._share_down + (1 - central)

    def derivatives(self, excess: Array) -> Derivatives:
        backward, forward = self.grid.differences(excess)
        bend = forward - backward
        fall_down = np.maximum(backward + self._share_down * bend, 0)
        fall_up = np.maximum(-backward - self._share_up * bend, 0)
        descent = np.where(fall_up >= fall_down, fall_up, -fall_down)
        laplacian = (2 * bend / self.grid.span).sum(axis=0)
        return Derivatives(np.hypot(*descent), unit_vectors(descent), laplacian)

    def residual(self, derivatives: Derivatives) -> float:
        slope, _, laplacian = derivatives
        return float(relative_defect(self.problem, slope, laplacian, self.cost).max())

    def rates(self, drift: Array) -> Array:
        """The generator (σ²/2)Δ + drift·∇, in the form that `factorise` takes."""
        share = np.where(drift > 0, self._share_up, self._share_down)
        transport = np.array([share - 1, share]) * drift / self.grid.arms
        return self.problem.sigma**2 / 2 * self.grid.laplacian_rates() + transport


def unit_vectors(vectors: Array) -> Array:
    length = np.hypot(*vectors)
    return vectors / np.where(length > 0, length, 1)
