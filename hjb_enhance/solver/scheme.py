"""The equation in finite differences. Its unknown is the excess V - g, 0 on the boundary."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.cell_cost import cell_cost
from hjb_enhance.solver.grid import Grid, lengths, unit_vectors
from hjb_enhance.solver.hamiltonian import noiseless_speed, relative_residual
from hjb_enhance.solver.problem import Problem, running_cost

# Central differences stay accurate and stable up to this cell Péclet number, |v|·spacing/σ².
_CENTRAL_PECLET = 2.5
_EPSILON = np.finfo(float).eps


class Derivatives(NamedTuple):
    slope: Array
    """|∇V| at each node."""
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
        self._blend(central=_CENTRAL_PECLET / np.maximum(self._peclet(), _CENTRAL_PECLET))

    def with_spacing(self, spacing: float) -> Scheme:
        return Scheme(self.problem, Grid(self.problem.domain, spacing), pointwise=self._pointwise)

    def upwinded(self) -> Scheme:
        """Return a wholly upwind copy. It is of first order, but monotone, and so converges."""
        scheme = copy(self)
        scheme.upwind = True
        scheme._blend(central=0.0)
        return scheme

    def _blend(self, central: Array | float) -> None:
        """Mix central differences (1) with upwind ones (0), node by node."""
        # The forward difference's weight in the derivative, for a drift down or up an axis.
        self._forward_weight_down = central * self.grid.arms[0] / self.grid.span
        self._forward_weight_up = self._forward_weight_down + (1 - central)

    def _peclet(self) -> Array:
        problem, grid = self.problem, self.grid
        # A central difference reaches the neighbours, so it inherits their drift.
        nearby = np.maximum(self.cost, grid.greatest_neighbour(self.cost))
        return noiseless_speed(problem, nearby) * grid.spacing / problem.sigma**2

    def _descents(self, excess: Array) -> tuple[Array, Array, Array]:
        """Return how steeply V falls down each axis and up it, or 0 where it rises; and ΔV."""
        backward, forward = self.grid.differences(excess)
        change = forward - backward
        down = np.maximum(backward + self._forward_weight_down * change, 0)
        up = np.maximum(-backward - self._forward_weight_up * change, 0)
        return down, up, (2 * change / self.grid.span).sum(axis=0)

    def derivatives(self, excess: Array) -> Derivatives:
        down, up, laplacian = self._descents(excess)
        descent = np.where(up >= down, up, -down)
        return Derivatives(lengths(descent), unit_vectors(descent), laplacian)

    def ridge_factor(self, excess: Array) -> Array:
        """Return 1 on a slope, falling to 0 on a ridge whose sides are equal, [axis, node]."""
        down, up, _ = self._descents(excess)
        steeper = np.maximum(down, up)
        return np.abs(up - down) / np.where(steeper > 0, steeper, 1)

    def residual(self, excess: Array, derivatives: Derivatives, cost_floor: float) -> float:
        """Return the largest relative residual at any node."""
        slope, _, laplacian = derivatives
        rounding = self._rounding * np.abs(excess)
        residuals = relative_residual(
            self.problem, slope, laplacian, self.cost, cost_floor, rounding
        )
        return float(residuals.max() + _EPSILON)

    def rates(self, drift: Array) -> Array:
        """Return the generator (σ²/2)Δ + drift·∇, in the form that `factorise` takes."""
        forward = np.where(drift > 0, self._forward_weight_up, self._forward_weight_down)
        transport = np.array([forward - 1, forward]) * drift / self.grid.arms
        return self.problem.sigma**2 / 2 * self.grid.laplacian_rates() + transport
