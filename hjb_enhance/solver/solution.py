"""A solved equation."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hjb_enhance.arrays import Array, bracket
from hjb_enhance.solver.domains import AXES, checked_points
from hjb_enhance.solver.grid import lengths, unit_vectors
from hjb_enhance.solver.hamiltonian import optimal_speed
from hjb_enhance.solver.problem import Problem
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.stopping import StoppingRule

# Across a ridge, the interpolated control reverses within no less than a cell divided by this.
_SHARPEST_TURN = 10
# Second differences on the finest grids lose about this fraction of V's range.
_ROUNDING = 1e-9


class AccuracyWarning(UserWarning):
    """The solve converged, but its error estimate is above 1% of V's range.

    The message says what to try, which is usually a smaller spacing.
    """


def supported_digits(value: float, error: float) -> str:
    """Format a value, down to the last digit whose unit is at least half the error."""
    if not value or not 0 < error < math.inf:
        return f"{value:.9g}"
    digits = math.floor(math.log10(abs(value))) - math.ceil(math.log10(error / 2)) + 1
    digits = min(max(digits, 1), 15)
    # `#` keeps trailing zeros, but also a decimal point that has no digit after it.
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")


class Solution(ABC):
    """V and the optimal control, as `solve` returns them.

    Attributes
    ----------
    problem : Problem
        The equation that was solved.
    error_estimate : float
        An estimate of the largest absolute error in V, between nodes too. It is not a bound.
    spacing : float
        The grid's spacing, or the radial mesh's widest interval.
    residual : float
        The relative residual, which `tol` bounds.
    iterations : int
        The iterations on that grid or mesh, abandoned ones included.
    other_iterations : int
        The iterations on other grids, for the first guess and the error estimate.
    axes : tuple of ndarray
        The nodes' coordinates: (x,), (x, y) or (x, y, z). From the radial method, (r,).
    value : ndarray
        V at the nodes, indexed [z, y, x], with NaN outside the domain.
    drift : ndarray
        The control at the nodes, indexed [z, y, x, component]. From the radial method, the
        outward speed.

    Examples
    --------
    >>> from hjb_enhance import solver
    >>> solution = solver.solve(solver.Problem(solver.Box(2, 1)), spacing=0.025)
    >>> x, y = solution.axes
    >>> len(x), len(y), solution.value.shape, solution.drift.shape
    (81, 41, (41, 81), (41, 81, 2))
    """

    problem: Problem
    error_estimate: float = math.nan
    spacing: float
    residual: float
    iterations: int
    other_iterations: int = 0
    axes: tuple[Array, ...]
    value: Array
    drift: Array
    _axis_names: str
    _excess: Array
    """V - g at the inner nodes."""
    _comparison: Solution | None = None
    """The solution on another mesh from which the error was estimated."""

    def __repr__(self) -> str:
        peak = supported_digits(self.max_value, self.error_estimate)
        return (
            f"<Solution on {self.problem.domain!r}: max_value={peak}, "
            f"error_estimate={self.error_estimate:.2g}, spacing={self.spacing:.3g}>"
        )

    @property
    def max_value(self) -> float:
        """The largest V at a node."""
        return float(np.nanmax(self.value))

    @property
    def _value_range(self) -> float:
        """The largest V less the smallest, which is g."""
        return float(self._excess.max())

    def _set_error(self, mesh_error: float, comparison: Solution | None) -> None:
        """Set the estimate to the mesh's error, plus what stopping early and rounding may add."""
        self.error_estimate = float(mesh_error + (self.residual + _ROUNDING) * self._value_range)
        self._comparison = comparison

    def _control_error(self, point: ArrayLike) -> float:
        """Estimate the error in the control at one point, as `_set_error` does for V."""
        other = self._comparison.control(point) if self._comparison else 0
        iteration_error = (self.residual + _ROUNDING) * np.nanmax(np.abs(self.drift))
        return float(np.abs(self.control(point) - other).max() + iteration_error)

    def value_at(self, points: ArrayLike) -> Array:
        """Interpolate V.

        Parameters
        ----------
        points : array_like of shape (..., dim)
            In one dimension, a number or a flat list will do.

        Returns
        -------
        ndarray of shape (...)
            V at the points. On and outside the boundary it is g.

        Examples
        --------
        >>> from hjb_enhance import solver
        >>> solver.solve(spacing=0.04).value_at([[0, 0], [1.5, 0]]).round(1)
        array([1.3, 0.5])
        """
        points = checked_points(self.problem.domain, points)
        is_inside = self.problem.domain.clearance(points) > 0
        excess = np.maximum(self._excess_at(points), 0)
        return self.problem.boundary + np.where(is_inside, excess, 0.0)

    def control(self, points: ArrayLike) -> Array:
        """Interpolate the optimal feedback control.

        Parameters
        ----------
        points : array_like of shape (..., dim)
            In one dimension, a number or a flat list will do.

        Returns
        -------
        ndarray of shape (..., dim)
            The best velocity at each point. Outside the domain it is 0.

        Examples
        --------
        Under a constant cost, it is best to head for the nearer end.

        >>> from hjb_enhance import solver
        >>> problem = solver.Problem(solver.Interval(-1, 1), alpha=2, potential=1)
        >>> solver.solve(problem).control([-0.5, 0.5]).round(2).tolist()
        [[-1.0], [1.0]]
        """
        points = checked_points(self.problem.domain, points)
        is_inside = self.problem.domain.clearance(points) >= 0
        return self._control_at(points) * is_inside[..., None]

    @abstractmethod
    def _excess_at(self, points: Array) -> Array: ...

    @abstractmethod
    def _control_at(self, points: Array) -> Array: ...

    @abstractmethod
    def _speed_at(self, points: Array) -> Array:
        """Interpolate |v|, which is continuous across a ridge although the direction flips."""


class GridSolution(Solution):
    """A solution on a grid, from the policy or the monotone method.

    It holds the control twice. On a ridge, where both sides are equally good, `_policy` takes one
    side at full speed, and `_drift`, which users get, is 0.
    """

    def __init__(self, scheme: Scheme, excess: Array, stopping: StoppingRule) -> None:
        self._scheme, self._excess = scheme, excess
        self.problem = scheme.problem
        self.spacing, self.axes = scheme.grid.spacing, scheme.grid.axes
        self.iterations, self.residual = stopping.iterations, stopping.residual
        self._axis_names = AXES[: len(self.axes)]
        self._iterates: dict[int, Array] = {}
        """Some of the monotone method's iterates, by their number; 0 is the upper barrier."""
        slope, downhill, _ = scheme.derivatives(excess)
        self._policy = optimal_speed(self.problem, slope) * downhill
        self._drift = self._policy * scheme.ridge_factor(excess)
        self.value = scheme.grid.table(excess + self.problem.boundary, np.nan)
        self.drift = np.moveaxis(scheme.grid.table(self._drift, np.nan), 0, -1)

    @cached_property
    def _excess_tables(self) -> tuple[Array, Array]:
        """V - g, and its second derivatives."""
        grid = self._scheme.grid
        return grid.extrapolated_through_zero(self._excess), grid.second_derivatives(self._excess)

    @cached_property
    def _drift_table(self) -> Array:
        """The drift's components, and the sizes of the policy's."""
        return self._scheme.grid.extrapolated(np.array([self._drift, np.abs(self._policy)]))

    @cached_property
    def _policy_table(self) -> Array:
        """The policy's components, and last its speed."""
        return self._scheme.grid.extrapolated(np.vstack([self._policy, lengths(self._policy)]))

    def _excess_at(self, points: Array) -> Array:
        return self._scheme.grid.interpolate_quadratically(*self._excess_tables, points)

    def _control_at(self, points: Array) -> Array:
        # Across a ridge the control turns within σ²/|v|, which may be much less than a cell.
        # Elsewhere `drift` is ±`size`, and this changes nothing.
        drift, size = self._scheme.grid.interpolate(self._drift_table, points)
        sharpness = np.clip(size * self.spacing / self.problem.sigma**2, 1, _SHARPEST_TURN)
        return np.moveaxis(np.clip(sharpness * drift, -size, size), 0, -1)

    def _speed_at(self, points: Array) -> Array:
        return self._scheme.grid.interpolate(self._policy_table[-1], points)

    def _policy_at(self, points: Array) -> Array:
        """Interpolate the control, [axis, point], at full speed to one side even on a ridge."""
        interpolated = self._scheme.grid.interpolate(self._policy_table, points)
        direction, speed = unit_vectors(interpolated[:-1]), interpolated[-1]
        return speed * direction


class RadialSolution(Solution):
    """A solution that depends on r alone. `slope` is -dV/dr."""

    _axis_names = "r"

    def __init__(
        self, problem: Problem, radii: Array, excess: Array, slope: Array, stopping: StoppingRule
    ) -> None:
        self.problem, self.spacing, self.axes = problem, float(np.diff(radii).max()), (radii,)
        self.iterations, self.residual = stopping.iterations, stopping.residual
        self._excess, self._slope = excess, slope
        self.value = excess + problem.boundary
        self.drift = optimal_speed(problem, slope)

    def _excess_at(self, points: Array) -> Array:
        (radii,) = self.axes
        position = np.interp(np.linalg.norm(points, axis=-1), radii, np.arange(len(radii)))
        inner, t = bracket(position, len(radii))
        outer = inner + 1
        # Hermite's cubic, through the values and slopes at both ends, keeps the solver's accuracy.
        width = radii[outer] - radii[inner]
        drop = self._excess[inner] - self._excess[outer]
        inner_bend = self._slope[inner] * width - drop
        outer_bend = self._slope[outer] * width - drop
        bend = (1 - t) * (inner_bend * (1 - t) - outer_bend * t)
        return self._excess[inner] - t * (drop + bend)

    def _control_at(self, points: Array) -> Array:
        distance = np.linalg.norm(points, axis=-1, keepdims=True)
        return self._speed_at(points)[..., None] * points / np.where(distance > 0, distance, 1)

    def _speed_at(self, points: Array) -> Array:
        distance = np.linalg.norm(points, axis=-1)
        return optimal_speed(self.problem, np.interp(distance, self.axes[0], self._slope))
