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
    """Random paths of the controlled diffusion, as `simulate` returns them.

    Attributes
    ----------
    costs : ndarray of shape (n,)
        Each path's total cost, with the cost g of leaving.
    exit_times : ndarray of shape (n,)
        When each path left the domain.
    paths : list of ndarray
        The first twelve paths, each with a row of (t, x, y, …) for every step.

    Examples
    --------
    >>> from hjb_enhance import solver
    >>> run = solver.simulate(solver.solve(spacing=0.04), 20, start=[0.5, 0])
    >>> run.costs.shape, len(run.paths), run.paths[0][0].tolist()
    ((20,), 12, [0.0, 0.5, 0.0])
    """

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
        """The mean of `costs`. Under the optimal control, it estimates V at the start."""
        return float(self.costs.mean())

    @property
    def standard_error(self) -> float:
        """The standard error of `mean_cost`; NaN for a single path."""
        count = len(self.costs)
        return float(self.costs.std(ddof=1) / np.sqrt(count)) if count > 1 else np.nan


def starting_point(domain: Domain, start: ArrayLike | None) -> Array:
    """Validate `start`. The default is the origin, or the centre of a domain that lacks it."""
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
    """Follow random paths of dX = v dt + σ dW until each leaves the domain, and add up their costs.

    Parameters
    ----------
    solution : Solution
        It gives the problem and the optimal control.
    paths : int, optional
        How many paths to run. The standard error falls with the square root of this.
    start : array_like of shape (dim,), optional
        By default the origin, or the centre of a domain that does not hold the origin.
    seed : int, optional
        The same seed gives the same paths.
    dt : float, optional
        A fixed time step. By default, each step is sized so that neither drift nor noise moves a
        path far.
    control : callable, optional
        Another feedback to try. It maps positions of shape (n, dim) to velocities of that shape.

    Returns
    -------
    Simulation

    Raises
    ------
    ConvergenceError
        If a path is still inside after 200,000 steps.

    Examples
    --------
    The mean cost agrees with V at the start.

    >>> from hjb_enhance import solver
    >>> solution = solver.solve(spacing=0.04)
    >>> run = solver.simulate(solution, 200, start=[0, 0], seed=1)
    >>> bool(abs(run.mean_cost - solution.value_at([0, 0])) < 3 * run.standard_error)
    True
    """
    problem, domain = solution.problem, solution.problem.domain
    check_between("the number of paths", paths, 1, MAX_PATHS // domain.dim)
    check_not_negative("the seed", seed)
    if dt is not None:
        check_positive("dt", dt)
    steer = control or solution.control
    random = np.random.default_rng(seed)
    stride = domain._width / 150  # about how far one step may move a path
    position = np.tile(starting_point(domain, start), (paths, 1))
    active = np.arange(paths)  # the numbers of the paths that are still inside
    costs, times = np.full(paths, float(problem.boundary)), np.zeros(paths)
    traces = [[np.r_[0, point]] for point in position[:_TRACED_PATHS]]
    clearance = domain.clearance(position)
    for _ in range(_MAX_STEPS):
        velocity = steer(position)
        speed = np.linalg.norm(velocity, axis=-1)
        adaptive_step = 1 / (2 * speed / stride + (problem.sigma / stride) ** 2)
        step = adaptive_step if dt is None else np.full_like(speed, dt)
        # Past three dimensions h is radial, and is read on the x axis.
        place = position.T if domain.dim <= len(AXES) else [np.linalg.norm(position, axis=-1)]
        costs[active] += (running_cost(problem, *place) + speed**problem.alpha) * step
        times[active] += step
        noise = problem.sigma * np.sqrt(step)[:, None] * random.standard_normal(position.shape)
        position = position + velocity * step[:, None] + noise
        for row, path in enumerate(active[active < _TRACED_PATHS]):
            traces[path].append(np.r_[times[path], position[row]])
        # A path may leave and return within a step. Drawing that from the Brownian bridge
        # removes the bias of order √dt.
        after = domain.clearance(position)
        margin = 2 * clearance * after / (problem.sigma**2 * step)
        stays = margin > random.standard_exponential(len(active))
        active, position, clearance = active[stays], position[stays], after[stays]
        if not len(active):
            return Simulation(costs, times, [np.array(trace) for trace in traces])
    raise ConvergenceError(f"{len(active)} paths were still inside after {_MAX_STEPS:,} steps")
