"""The data of one equation."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hjb_enhance.arrays import Array, bilinear
from hjb_enhance.checks import check_alpha, check_between, check_not_negative
from hjb_enhance.errors import InputError
from hjb_enhance.solver.domains import LONGEST, SHORTEST, Ball, Domain, Ellipse
from hjb_enhance.solver.expression import parse_expression

Potential = float | str | Callable[[Array, Array], ArrayLike] | Array


@dataclass(frozen=True, eq=False)
class Problem:
    """An equation to solve. The defaults are the paper's production-planning problem.

    `alpha` is the exponent of the control cost |v|^α, `sigma` the noise and `boundary` the exit
    cost g. `potential`, the running cost h ≥ 0, is a number; an expression in x, y, r and p; a
    vectorised function of (x, y); or a 2-D array, indexed [y, x], that spans the bounding box.
    """

    domain: Domain = field(default_factory=lambda: Ellipse(1.5, 1.0))
    alpha: float = 1.5
    sigma: float = 0.3
    boundary: float = 0.5
    potential: Potential = "r^3"

    def __post_init__(self) -> None:
        check_alpha(self.alpha)
        check_between("sigma", self.sigma, SHORTEST, LONGEST)
        check_not_negative("the boundary cost", self.boundary)
        if isinstance(self.potential, str):
            parse_expression(self.potential)
        elif not callable(self.potential):
            table = np.asarray(self.potential, float)
            if table.ndim and (table.ndim != 2 or min(table.shape) < 2):
                raise InputError("a potential given as an array must be 2-D and at least 2×2")
            _check_cost(table)

    @property
    def p(self) -> float:
        """The conjugate exponent, α/(α-1)."""
        return self.alpha / (self.alpha - 1)


def running_cost(problem: Problem, x: Array, y: Array) -> Array:
    """The potential h at the given points, checked."""
    potential = problem.potential
    values: ArrayLike
    if isinstance(potential, str):
        values = parse_expression(potential)(x, y, problem.p)
    elif callable(potential):
        values = potential(x, y)
    elif np.ndim(potential):
        table = np.asarray(potential, float)
        low, high = problem.domain.bounds
        columns, rows = (np.array(table.shape[::-1]) - 1) / (high - low)
        values = bilinear(table, (y - low[1]) * rows, (x - low[0]) * columns)
    else:
        values = potential
    return _check_cost(np.broadcast_to(np.asarray(values, float), x.shape))


def is_radial(problem: Problem) -> bool:
    """Whether the domain is a ball and h looks the same along rays at unrelated angles."""
    if not isinstance(problem.domain, Ball):
        return False
    angles = np.arange(64)[:, None] * np.pi * (3 - np.sqrt(5))
    if problem.domain.dim == 1:
        angles = np.array([[0], [np.pi]])
    radii = problem.domain.radius * (np.arange(97) + np.sqrt(0.5)) / 97
    cost = running_cost(problem, radii * np.cos(angles), radii * np.sin(angles))
    return np.allclose(cost, cost[0], rtol=1e-8, atol=1e-12)


def _check_cost(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise InputError("the potential must be finite everywhere in the domain")
    if (values < 0).any():
        raise InputError(f"the potential must not be negative, but it reaches {values.min():.3g}")
    return values
