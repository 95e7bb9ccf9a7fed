"""Euler-Maruyama paths of the controlled diffusion."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hjb_enhance.arrays import Array
from hjb_enhance.checks import check_between, check_not_negative, check_positive
from hjb_enhance.errors import ConvergenceError, InputError
from hjb_enhance.solver.domains import AXES, Domain
from hjb_enhance.solver.problem import running_cost
from hjb_enhance.solver.solution import Solution

MAX_PATHS = 10_000_000
_MAX_STEPS = 200_000
_TRACED_PATHS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Each path's cost and exit time, and the first twelve paths as rows of (t, x, y, …)."""

    costs: Array
    exit_times: Array
    paths: list[Array]

    def __repr__(self) -> str:
        return (
            f"<Simulation of {len(self.costs):,} path(s): mean_cost={self.mean_cost:.4g}, "
            f"standard_error={self.standard_error:.2g}>"
        )

    @property
    def mean_cost(self) -> float:
        """It estimates V at the start, if the control is the optimal one."""
        return float(self.costs.mean())

    @property
    def standard_error(self) -> float:
        """Of `mean_cost`; NaN for a single path."""
        count = len(self.costs)
        return float(self.costs.std(ddof=1) / np.sqrt(count)) if count > 1 else np.nan


def starting_point(domain: Domain, start: ArrayLike | None) -> Array:
    if start is None:
        origin = np.zeros(domain.dim)
        return origin if domain.clearance(origin) > 0 else domain._centre()
    point = np.atleast_1d(np.asarray(start, float))
    if point.shape != (domain.dim,) or not np.isfinite(point).all():
        raise InputError(f"the start needs {domain.dim} finite coordinate(s)")
    if np.abs(point).max() > np.abs(domain.bounds).max() or domain.clearance(point) <= 0:
        raise InputError(f"the start {tuple(point.tolist())} is not inside the domain")
    return point


def simulate(
    solution: Solution,
    paths: int = 1000,
    *,
    start: ArrayLike | None = None,
    seed: int = 0,
    dt: float | None = None,
    control: Callable[[Array], Array] | None = None,
) -> Simulation:
    """Run `paths` paths from `start` until each leaves the domain.

    They start by default at the origin, or in the middle of a domain that does not hold it.
    `control` maps (n, dim) positions to velocities and defaults to the optimal one. Without `dt`,
    each step is sized so that neither drift nor noise moves a path far.
    """
    problem, domain = solution.problem, solution.problem.domain
    check_between("the number of paths", paths, 1, MAX_PATHS // domain.dim)
    check_not_negative("the seed", seed)
    if dt is not None:
        check_positive("dt", dt)
    steer = control or solution.control
    random = np.random.default_rng(seed)
    stride = domain._width / 150
    position = np.tile(starting_point(domain, start), (paths, 1))
    running = np.arange(paths)
    costs, times = np.full(paths, float(problem.boundary)), np.zeros(paths)
    traces = [[np.r_[0, point]] for point in position[:_TRACED_PATHS]]
    clearance = domain.clearance(position)
    for _ in range(_MAX_STEPS):
        velocity = steer(position)
        speed = np.linalg.norm(velocity, axis=-1)
        own_step = 1 / (2 * speed / stride + (problem.sigma / stride) ** 2)
        step = own_step if dt is None else np.full_like(speed, dt)
        place = position.T if domain.dim <= len(AXES) else [np.linalg.norm(position, axis=-1)]
        costs[running] += (running_cost(problem, *place) + speed**problem.alpha) * step
        times[running] += step
        noise = problem.sigma * np.sqrt(step)[:, None] * random.standard_normal(position.shape)
        position = position + velocity * step[:, None] + noise
        for row, path in enumerate(running[running < _TRACED_PATHS]):
            traces[path].append(np.r_[times[path], position[row]])
        # A path may leave and return within a step. Drawing that from the Brownian bridge
        # removes the bias of order √dt.
        after = domain.clearance(position)
        margin = 2 * clearance * after / (problem.sigma**2 * step)
        stays = margin > random.standard_exponential(len(running))
        running, position, clearance = running[stays], position[stays], after[stays]
        if not len(running):
            return Simulation(costs, times, [np.array(trace) for trace in traces])
    raise ConvergenceError(f"{len(running)} paths were still inside after {_MAX_STEPS:,} steps")
