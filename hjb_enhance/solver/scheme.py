"""The equation in finite differences. Its unknown is the excess V - g, 0 on the boundary."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.cell_cost import cell_cost
from hjb_enhance.solver.grid import Grid, lengths, unit_vectors
from hjb_enhance.solver.hamiltonian import noiseless_speed, relative_defect
from hjb_enhance.solver.problem import Problem, running_cost

# Central differences stay accurate and stable up to this cell Péclet number, |v|·spacing/σ².
_CENTRAL_PECLET = 2.5
_EPSILON = np.finfo(float).eps


class Derivatives(NamedTuple):
    slope: Array
    downhill: Array
    """Unit vectors, [axis, node]; 0 where V is flat. On a ridge they take the steeper side."""
    laplacian: Array


class Scheme:
    """Central differences, blended towards upwind ones at each node where drift dominates.

    The blend depends on h alone, so it does not move while a solve iterates. A `pointwise` scheme
    reads h at the nodes only.
    """

    def __init__(self, problem: Problem, grid: Grid, *, pointwise: bool = False) -> None:
        self.problem, self.grid, self._pointwise = problem, grid, pointwise
        self.cost = running_cost(problem, *grid.points.T) if pointwise else cell_cost(problem, grid)
        self.upwind = False
        # Second differences magnify the rounding of V, which no iteration can remove.
        self._rounding = 2 * _EPSILON * problem.sigma**2 * grid.laplacian_rates().sum(axis=(0, 1))
        self._blend(_CENTRAL_PECLET / np.maximum(self._peclet(), _CENTRAL_PECLET))

    def with_spacing(self, spacing: float) -> Scheme:
        return Scheme(self.problem, Grid(self.problem.domain, spacing), pointwise=self._pointwise)

    def upwinded(self) -> Scheme:
        """Upwind everywhere: of first order only, but monotone, so policy iteration converges."""
        scheme = copy(self)
        scheme.upwind = True
        scheme._blend(0.0)
        return scheme

    def _blend(self, central: Array | float) -> None:
        # The forward difference's share in the derivative seen when moving down or up an axis.
        self._share_down = central * self.grid.arms[0] / self.grid.span
        self._share_up = self._share_down + (1 - central)

    def _peclet(self) -> Array:
        problem, grid = self.problem, self.grid
        # A central difference reaches the neighbours, so it inherits their drift.
        nearby = np.maximum(self.cost, grid.greatest_neighbour(self.cost))
        return noiseless_speed(problem, nearby) * grid.spacing / problem.sigma**2

    def _falls(self, excess: Array) -> tuple[Array, Array, Array]:
        """How steeply V falls down and up each axis, and ΔV."""
        backward, forward = self.grid.differences(excess)
        bend = forward - backward
        down = np.maximum(backward + self._share_down * bend, 0)
        up = np.maximum(-backward - self._share_up * bend, 0)
        return down, up, (2 * bend / self.grid.span).sum(axis=0)

    def derivatives(self, excess: Array) -> Derivatives:
        down, up, laplacian = self._falls(excess)
        descent = np.where(up >= down, up, -down)
        return Derivatives(lengths(descent), unit_vectors(descent), laplacian)

    def lean(self, excess: Array) -> Array:
        """How far each axis favours its steeper side: 1 on a slope, 0 on a symmetric ridge."""
        down, up, _ = self._falls(excess)
        steeper = np.maximum(down, up)
        return np.abs(up - down) / np.where(steeper > 0, steeper, 1)

    def residual(self, excess: Array, derivatives: Derivatives, floor: float) -> float:
        slope, _, laplacian = derivatives
        rounding = self._rounding * np.abs(excess)
        defect = relative_defect(self.problem, slope, laplacian, self.cost, floor, rounding)
        return float(defect.max() + _EPSILON)

    def rates(self, drift: Array) -> Array:
        """The generator (σ²/2)Δ + drift·∇, in the form that `factorise` takes."""
        share = np.where(drift > 0, self._share_up, self._share_down)
        transport = np.array([share - 1, share]) * drift / self.grid.arms
        return self.problem.sigma**2 / 2 * self.grid.laplacian_rates() + transport
