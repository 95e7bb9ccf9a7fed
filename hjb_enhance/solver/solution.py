"""A solved equation."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hjb_enhance.arrays import Array, bracket
from hjb_enhance.errors import ConvergenceError, InputError
from hjb_enhance.solver.hamiltonian import optimal_speed
from hjb_enhance.solver.problem import Problem
from hjb_enhance.solver.scheme import Scheme, unit_vectors

Progress = Callable[[int, float], None]
"""Called with the iteration count and the residual."""


def not_converged(method: str, steps: int, residual: float, advice: str) -> ConvergenceError:
    return ConvergenceError(
        f"{method} did not converge: the residual is {residual:.2g} after {steps} steps; {advice}"
    )


class Solution(ABC):
    """V and the optimal control. It exists only if the solve converged.

    On a grid, `axes` is (x, y), `value` is indexed [y, x] and `drift` [y, x, component], with NaN
    outside the domain. From the radial method, `axes` is (r,) and `drift` is the outward speed.
    """

    problem: Problem
    iterations: int
    residual: float
    axes: tuple[Array, ...]
    value: Array
    drift: Array

    @property
    def max_value(self) -> float:
        return float(np.nanmax(self.value))

    def value_at(self, points: ArrayLike) -> Array:
        """V at points of shape (..., dim); g on and outside the boundary."""
        where = self._points(points)
        excess = np.maximum(self._excess_at(where), 0)
        return self.problem.boundary + excess * (self.problem.domain.clearance(where) > 0)

    def control(self, points: ArrayLike) -> Array:
        """The optimal feedback control at points of shape (..., dim); 0 outside the domain."""
        where = self._points(points)
        return self._control_at(where) * (self.problem.domain.clearance(where) >= 0)[..., None]

    def _speed_at(self, points: Array) -> Array:
        """The control's size, which holds across a ridge although its direction flips."""
        return np.hypot(*np.moveaxis(self.control(points), -1, 0))

    def _points(self, points: ArrayLike) -> Array:
        where = np.atleast_1d(np.asarray(points, float))
        if where.shape[-1] != self.problem.domain.dim or not np.isfinite(where).all():
            raise InputError(f"a point needs {self.problem.domain.dim} finite coordinate(s)")
        return where

    @abstractmethod
    def _excess_at(self, points: Array) -> Array: ...

    @abstractmethod
    def _control_at(self, points: Array) -> Array: ...


class GridSolution(Solution):
    def __init__(self, scheme: Scheme, excess: Array, iterations: int) -> None:
        self._scheme, self._excess = scheme, excess
        self.problem, self.iterations = scheme.problem, iterations
        grid, derivatives = scheme.grid, scheme.derivatives(excess)
        self.residual = scheme.residual(derivatives)
        self._drift = optimal_speed(self.problem, derivatives.slope) * derivatives.downhill
        self.axes = grid.x, grid.y
        self.value = grid.table(excess + self.problem.boundary, np.nan)
        self.drift = np.moveaxis(grid.table(self._drift, np.nan), 0, -1)

    @cached_property
    def _excess_table(self) -> Array:
        return self._scheme.grid.extended(self._excess, vanishing=True)

    @cached_property
    def _drift_table(self) -> Array:
        return self._scheme.grid.extended(np.vstack([self._drift, np.hypot(*self._drift)]))

    def _excess_at(self, points: Array) -> Array:
        return self._scheme.grid.interpolate(self._excess_table, points)

    def _control_at(self, points: Array) -> Array:
        # Speed and direction apart: across a ridge, opposite drifts would average to a standstill.
        drift = self._scheme.grid.interpolate(self._drift_table, points)
        return np.moveaxis(drift[2] * unit_vectors(drift[:2]), 0, -1)


class RadialSolution(Solution):
    def __init__(
        self,
        problem: Problem,
        radii: Array,
        excess: Array,
        slope: Array,
        iterations: int,
        residual: float,
    ) -> None:
        self.problem, self.iterations, self.residual = problem, iterations, residual
        self._excess, self._slope = excess, slope
        self.axes = (radii,)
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
        speed = optimal_speed(self.problem, np.interp(distance, self.axes[0], self._slope))
        return speed * points / np.where(distance > 0, distance, 1)
