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
from hjb_enhance.solver.stopping import Stopping

# The control's turn across a ridge is drawn no narrower than a cell over this.
_SHARPEST_TURN = 10
# As a share of V's range. Second differences on the finest grids lose about this much.
_ROUNDING = 1e-9


class AccuracyWarning(UserWarning):
    """The solve converged, but V may be far from the true solution."""


def supported_digits(value: float, error: float) -> str:
    """The value, to the last digit whose unit is at least half the error."""
    if not value or not 0 < error < math.inf:
        return f"{value:.9g}"
    digits = math.floor(math.log10(abs(value))) - math.ceil(math.log10(error / 2)) + 1
    return f"{value:#.{min(max(digits, 1), 15)}g}".replace(".e", "e").rstrip(".")


class Solution(ABC):
    """V and the optimal control, as `solve` returns them.

    error_estimate     of the largest error in V, absolute
    spacing            the grid's, or the radial mesh's widest
    residual           what `tol` bounds
    iterations         all on that grid or mesh, abandoned ones too
    other_iterations   those on other grids, for the first guess and the estimate
    axes               (x,), (x, y) or (x, y, z); from the radial method, (r,)
    value              V, indexed [z, y, x], with NaN outside the domain
    drift              the control, indexed [z, y, x, component]; or the outward speed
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
    _witness: Solution | None = None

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
    def _rise(self) -> float:
        """V's range."""
        return float(self._excess.max())

    def _set_error(self, of_the_mesh: float, witness: Solution | None) -> None:
        """Adds what stopping early and rounding may have left. `witness` is from another mesh."""
        self.error_estimate = float(of_the_mesh + (self.residual + _ROUNDING) * self._rise)
        self._witness = witness

    def _control_error(self, point: ArrayLike) -> float:
        other = self._witness.control(point) if self._witness else 0
        unsettled = (self.residual + _ROUNDING) * np.nanmax(np.abs(self.drift))
        return float(np.abs(self.control(point) - other).max() + unsettled)

    def value_at(self, points: ArrayLike) -> Array:
        """V at points of shape (..., dim); g on and outside the boundary."""
        where = checked_points(self.problem.domain, points)
        excess = np.maximum(self._excess_at(where), 0)
        return self.problem.boundary + excess * (self.problem.domain.clearance(where) > 0)

    def control(self, points: ArrayLike) -> Array:
        """The optimal feedback control at points of shape (..., dim); 0 outside the domain."""
        where = checked_points(self.problem.domain, points)
        return self._control_at(where) * (self.problem.domain.clearance(where) >= 0)[..., None]

    @abstractmethod
    def _excess_at(self, points: Array) -> Array: ...

    @abstractmethod
    def _control_at(self, points: Array) -> Array: ...

    @abstractmethod
    def _speed_at(self, points: Array) -> Array:
        """The control's size, which holds across a ridge although its direction flips."""


class GridSolution(Solution):
    def __init__(self, scheme: Scheme, excess: Array, stopping: Stopping) -> None:
        self._scheme, self._excess = scheme, excess
        self.problem, self.spacing, self.axes = (
            scheme.problem,
            scheme.grid.spacing,
            scheme.grid.axes,
        )
        self.iterations, self.residual = stopping.iterations, stopping.residual
        self._axis_names = AXES[: len(self.axes)]
        self._iterates: dict[int, Array] = {}
        """Some of the monotone method's, by their number; 0 is the upper barrier."""
        slope, downhill, _ = scheme.derivatives(excess)
        self._policy = optimal_speed(self.problem, slope) * downhill
        self._drift = self._policy * scheme.lean(excess)
        self.value = scheme.grid.table(excess + self.problem.boundary, np.nan)
        self.drift = np.moveaxis(scheme.grid.table(self._drift, np.nan), 0, -1)

    @cached_property
    def _excess_tables(self) -> tuple[Array, Array]:
        return self._scheme.grid.continued(self._excess), self._scheme.grid.bends(self._excess)

    @cached_property
    def _drift_table(self) -> Array:
        return self._scheme.grid.extended(np.array([self._drift, np.abs(self._policy)]))

    @cached_property
    def _policy_table(self) -> Array:
        return self._scheme.grid.extended(np.vstack([self._policy, lengths(self._policy)]))

    def _excess_at(self, points: Array) -> Array:
        return self._scheme.grid.interpolate_smoothly(*self._excess_tables, points)

    def _control_at(self, points: Array) -> Array:
        # Across a ridge the control turns within σ²/|v|, which may be much less than a cell.
        # Elsewhere `drift` is ±`size`, and this changes nothing.
        drift, size = self._scheme.grid.interpolate(self._drift_table, points)
        sharpness = np.clip(size * self.spacing / self.problem.sigma**2, 1, _SHARPEST_TURN)
        return np.moveaxis(np.clip(sharpness * drift, -size, size), 0, -1)

    def _speed_at(self, points: Array) -> Array:
        return self._scheme.grid.interpolate(self._policy_table[-1], points)

    def _policy_at(self, points: Array) -> Array:
        """The control, [axis, point], at full speed to one side even on a ridge."""
        policy = self._scheme.grid.interpolate(self._policy_table, points)
        return policy[-1] * unit_vectors(policy[:-1])


class RadialSolution(Solution):
    _axis_names = "r"

    def __init__(
        self, problem: Problem, radii: Array, excess: Array, slope: Array, stopping: Stopping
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
        # A cubic through the values and slopes at both ends keeps the solver's accuracy.
        start, fall = self._excess[inner], self._excess[inner] - self._excess[inner + 1]
        first, last = (self._slope[inner + end] * np.diff(radii)[inner] - fall for end in (0, 1))
        return start - t * (fall + (1 - t) * (first * (1 - t) - last * t))

    def _control_at(self, points: Array) -> Array:
        distance = np.linalg.norm(points, axis=-1, keepdims=True)
        return self._speed_at(points)[..., None] * points / np.where(distance > 0, distance, 1)

    def _speed_at(self, points: Array) -> Array:
        distance = np.linalg.norm(points, axis=-1)
        return optimal_speed(self.problem, np.interp(distance, self.axes[0], self._slope))
