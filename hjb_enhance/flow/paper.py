"""The `paper` preset: the published method, from a converged V.

Its chromaticity plane is (R, G), measured from the picture's mean colour. Each colour is advected
straight away from the mean, at the speed of the drift at its place on that plane.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from hjb_enhance.analysis.sample import Sample
from hjb_enhance.arrays import Array, bilinear
from hjb_enhance.flow.field import Field
from hjb_enhance.settings import Settings

if TYPE_CHECKING:
    from hjb_enhance.solver.problem import Potential

SIGMA = 0.05
TIME = 0.2
_RADIUS, _SPACING, _BOUNDARY = 60.0, 0.5, 0.5
# |y|^p, held finite as α → 1. The speed reaches its cap long before the potential does.
_POTENTIAL = "min(r^p, 1e200)"
# The caps on |∇V| and on the speed. The second makes the plateau for α ≤ 1.10.
_MOST_SLOPE, _MOST_SPEED = 2.0, 80.0
# Colours are scaled so that the farthest any channel lies from its mean is this.
_LARGEST_COMPONENT = 40.0
_STEPS = 20
_TABLE_SPACING = 0.25


@dataclass(frozen=True, eq=False)
class SpeedField:
    table: Array
    """The capped speed on the (R, G) plane, indexed [G, R]."""
    top_speed: float
    core_radius: float
    """Beyond this the speed is `top_speed`."""
    field: Field

    def at(self, points: Array) -> Array:
        scale = _RADIUS / np.maximum(np.hypot(*points), _RADIUS)
        column, row = (points * scale + _RADIUS) / _TABLE_SPACING
        return bilinear(self.table, row, column)


@dataclass(frozen=True, eq=False)
class PaperMap:
    mean: Array
    scale: float
    speed: SpeedField
    time: float
    finding = "paper preset"

    @property
    def field(self) -> Field:
        return self.speed.field

    def __call__(self, colors: Array) -> Array:
        offset = colors.reshape(3, -1) - self.mean.astype(colors.dtype)
        squares = offset * offset
        planar_square = squares[0] + squares[1]
        length = np.maximum(np.sqrt(planar_square + squares[2]), 1e-12)
        # A colour moves along its own ray, so only its distance needs integrating; and outside
        # the core, not even that.
        travel = np.full_like(length, self.time * self.speed.top_speed)
        (slow,) = np.nonzero(planar_square <= (self.speed.core_radius / self.scale) ** 2)
        if len(slow):
            # Such colours are few but common, so each is integrated once.
            levels = np.rint(colors.reshape(3, -1)[:, slow] * 65535).astype(np.int64)
            key = levels[0] << 32 | levels[1] << 16 | levels[2]
            _, first, repeat = np.unique(key, return_index=True, return_inverse=True)
            distance = length[slow[first]]
            rays = offset[:2, slow[first]] / distance
            travel[slow] = self._travel(rays, distance * self.scale)[repeat]
        travel /= length * self.scale
        offset *= travel
        return colors + offset.reshape(colors.shape)

    def _travel(self, rays: Array, start: Array) -> Array:
        """How far colours at the distances `start` get along their rays, by Euler's method."""
        travel = np.zeros_like(start)
        for _ in range(_STEPS):
            travel += self.time / _STEPS * self.speed.at(rays * (start + travel))
        return np.where(start > 1e-4, travel, 0)  # the mean itself has no direction to go in


def fit_paper(sample: Sample, settings: Settings) -> PaperMap | None:
    """None for a constant picture."""
    mean = sample.scattered.mean(axis=1, keepdims=True, dtype=float)
    farthest = float(np.abs(sample.extremes - mean).max())
    if farthest < 1e-6:
        return None
    potential = _POTENTIAL if settings.potential is None else settings.potential
    model = settings.solvable_alpha, settings.sigma or SIGMA
    if isinstance(potential, str):
        speed = _cached_speed(*model, potential)
    else:
        speed = _solve_speed(*model, potential)
    time = TIME if settings.time is None else settings.time
    return PaperMap(mean, _LARGEST_COMPONENT / farthest, speed, time)


def users_potential(settings: Settings) -> Array:
    """The potential in `settings`, at the grid's nodes."""
    from hjb_enhance.solver import Ball, Problem
    from hjb_enhance.solver.grid import Grid
    from hjb_enhance.solver.problem import running_cost

    assert settings.potential is not None
    problem = Problem(Ball(_RADIUS), settings.solvable_alpha, potential=settings.potential)
    return running_cost(problem, *Grid(problem.domain, _SPACING).points.T)


def _solve_speed(alpha: float, sigma: float, potential: "Potential") -> SpeedField:
    # Imported here, since the default preset starts quicker without the general solver.
    from hjb_enhance.solver import Ball, Problem
    from hjb_enhance.solver.methods import solve_unchecked

    problem = Problem(Ball(_RADIUS), alpha, sigma, _BOUNDARY, potential)
    solution = solve_unchecked(problem, _SPACING)
    axis = np.arange(-_RADIUS, _RADIUS + _TABLE_SPACING, _TABLE_SPACING)
    points = np.array(np.meshgrid(axis, axis))
    radius = np.sqrt((points * points).sum(axis=0))
    points *= np.minimum(1, (_RADIUS - 1e-6) / np.maximum(radius, 1))
    places = np.moveaxis(points, 0, -1)
    drift = solution.control(places)
    speed = solution._speed_at(places)
    top_speed = min(_MOST_SPEED, (_MOST_SLOPE / alpha) ** (problem.p - 1))
    table = np.minimum(speed, top_speed)
    core_radius = float(radius[table < top_speed].max(initial=0)) + 2 * _TABLE_SPACING

    few = np.s_[::8, ::8]  # enough for a report to draw
    value = np.where(radius[few] <= _RADIUS, solution.value_at(places[few]), np.nan)
    capped = drift[few] * (table[few] / np.maximum(speed[few], 1e-300))[..., None]
    field = Field(axis[few[0]], value, capped, ("red, from the mean", "green, from the mean"))
    return SpeedField(table.astype(np.float32), top_speed, core_radius, field)


# V does not depend on the picture, so a folder solves for it once.
_cached_speed = lru_cache(maxsize=16)(_solve_speed)
