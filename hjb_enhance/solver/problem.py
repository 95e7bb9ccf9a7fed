"""`Problem`, the data of one equation; and checking and evaluating its potential h."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hjb_enhance.arrays import Array, bilinear
from hjb_enhance.checks import check_alpha, check_between, check_not_negative
from hjb_enhance.errors import InputError
from hjb_enhance.solver.domains import AXES, LONGEST, SHORTEST, Ball, Domain, Ellipse
from hjb_enhance.solver.expression import parse_expression

Potential = float | str | Callable[..., ArrayLike] | Array

_PRODUCTION_DOMAIN = Ellipse(1.5, 1.0)
# To tell if h is radial, its values at scattered points are compared with those on the x axis at
# the same radii. There are about as many points as a grid has nodes; this is points × dimensions.
_PROBED_COORDINATES = 300_000


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """An equation to solve. The defaults are the paper's production-planning problem.

    Parameters
    ----------
    domain : Domain, optional
        An Interval, Box, Ball, Ellipse or Polygon.
    alpha : float, optional
        α, with 1 < α ≤ 2. A control v costs |v|^α for each unit of time.
    sigma : float, optional
        σ, the strength of the noise. A smaller one needs a finer grid.
    boundary : float, optional
        g ≥ 0, the cost of leaving the domain.
    potential : float, str, callable or ndarray, optional
        The running cost h ≥ 0. It is a number; an expression in x, y, z, r and p; a vectorised
        function with an argument for each coordinate; or an array, indexed [z, y, x], that spans
        the bounding box.

    Raises
    ------
    InputError
        If a number is out of range, or the potential does not suit the domain.

    Examples
    --------
    >>> from hjb_enhance import solver
    >>> solver.Problem()
    Problem(Ellipse(1.5, 1), alpha=1.5, sigma=0.3, boundary=0.5, potential='r^3')
    >>> solver.Problem(solver.Box(2, 1), alpha=1.25, potential=lambda x, y: 1 + x**2).p
    5.0
    """

    domain: Domain = _PRODUCTION_DOMAIN
    alpha: float = 1.5
    sigma: float = 0.3
    boundary: float = 0.5
    potential: Potential = "r^3"

    def __post_init__(self) -> None:
        check_alpha(self.alpha)
        check_between("sigma", self.sigma, SHORTEST, LONGEST)
        check_not_negative("the boundary cost", self.boundary)
        if isinstance(self.potential, str):
            self._check_expression(self.potential)
        elif callable(self.potential):
            self._check_function(self.potential)
        else:
            self._check_array(np.asarray(self.potential, float))

    def _check_expression(self, text: str) -> None:
        dim = self.domain.dim
        # A ball's potential may always name y, which is 0 on a line.
        axes = AXES[: max(dim, 2)] if isinstance(self.domain, Ball) else AXES[:dim]
        if absent := sorted(parse_expression(text).axes - set(axes)):
            raise InputError(f"the potential uses {absent[0]}, but the domain is {dim}-D")

    def _check_function(self, function: Callable[..., ArrayLike]) -> None:
        """Refuse a function that cannot take the coordinates, and warn of a surprising reading."""
        dim = self.domain.dim
        setting = _setting_in_place_of_coordinate(function, dim)
        is_profile = _is_radial_profile(self)
        is_usable = is_radial(self) if is_profile else _accepts(function, dim)
        if not is_usable:
            hint = f"; if {setting} is one, give it no default" if setting else ""
            raise InputError(f"the potential must be a function of {dim} coordinate(s){hint}")
        if is_profile and dim > 2:
            message = f"the potential takes 2 of {dim} coordinates, so it is read as h(r, 0)"
        elif setting:
            message = f"the potential's argument {setting} gets a coordinate, and not its default"
        else:
            return
        warnings.warn(message, stacklevel=4)  # from the line that made the problem

    def _check_array(self, table: Array) -> None:
        dim = self.domain.dim
        if table.ndim and (table.ndim != dim or min(table.shape) < 2):
            smallest = "×".join(["2"] * min(dim, len(AXES)))
            raise InputError(
                f"a potential given as an array must be {dim}-D and at least {smallest}"
            )
        _check_cost(table)

    def __repr__(self) -> str:
        return (
            f"Problem({self.domain!r}, alpha={self.alpha:g}, sigma={self.sigma:g}, "
            f"boundary={self.boundary:g}, potential={_describe(self.potential)})"
        )

    @property
    def p(self) -> float:
        """The conjugate exponent, α/(α-1)."""
        return self.alpha / (self.alpha - 1)


def running_cost(problem: Problem, *coordinates: Array) -> Array:
    """Evaluate and check the potential h at points. Coordinates that are left out are 0."""
    potential = problem.potential
    shape = np.broadcast_shapes(*map(np.shape, coordinates))
    values: ArrayLike
    if isinstance(potential, str):
        values = parse_expression(potential).evaluate(coordinates, problem.p)
    elif callable(potential) or np.ndim(potential):
        count = 2 if _is_radial_profile(problem) else problem.domain.dim
        if len(coordinates) > count:  # a profile is read at (r, 0)
            coordinates = (np.linalg.norm(coordinates, axis=0),)
        coordinates += (np.zeros(shape),) * (count - len(coordinates))
        if callable(potential):
            values = potential(*coordinates)
        else:
            values = _interpolate_array(problem, coordinates)
    else:
        values = potential
    return _check_cost(np.broadcast_to(np.asarray(values, float), shape))


def is_radial(problem: Problem) -> bool:
    """Whether the domain is a ball and h depends on r alone."""
    ball, potential = problem.domain, problem.potential
    if not isinstance(ball, Ball):
        return False
    if isinstance(potential, str) and not parse_expression(potential).axes:
        return True
    dim = 2 if _is_radial_profile(problem) and ball.dim > 2 else ball.dim
    coordinates = _PROBED_COORDINATES if dim >= 3 else _PROBED_COORDINATES // 10
    count = max(coordinates // dim, 64)
    # Multiples of the roots of unrelated numbers spread evenly, and fall on no line of symmetry.
    steps = np.sqrt(np.pi + np.arange(dim + 1) * np.e)
    spread = np.outer(steps, np.arange(1, count + 1)) % 1
    radii, directions = ball.radius * spread[0], spread[1:] - 0.5
    points = radii * directions / np.linalg.norm(directions, axis=0)
    along_x = running_cost(problem, radii)
    slack = 1e-12 * min(along_x.max(), 1)
    return np.allclose(running_cost(problem, *points), along_x, rtol=1e-8, atol=slack)


def _is_radial_profile(problem: Problem) -> bool:
    """Whether h is a function of (x, y) on a ball that is no disc, to be read as h(r, 0)."""
    potential, domain = problem.potential, problem.domain
    if not callable(potential) or not isinstance(domain, Ball) or domain.dim == 2:
        return False
    if not _accepts(potential, 2):
        return False
    if not _accepts(potential, domain.dim):
        return True
    return domain.dim > 2 and bool(_setting_in_place_of_coordinate(potential, domain.dim, 2))


def _setting_in_place_of_coordinate(
    function: Callable[..., ArrayLike], dim: int, first_axis: int = 1
) -> str | None:
    """Name an argument like k in `lambda x, y, k=2`, if a coordinate would land in it.

    An argument that has a default is taken for a coordinate only if it has that axis's name.
    """
    if isinstance(function, np.ufunc):
        return None
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # it has no signature to read
        return None
    for axis, parameter in enumerate(parameters[first_axis:dim], first_axis):
        is_positional = parameter.kind < parameter.VAR_POSITIONAL
        has_axis_name = axis < len(AXES) and parameter.name.lower() == AXES[axis]
        if is_positional and parameter.default is not parameter.empty and not has_axis_name:
            return parameter.name
    return None


def _accepts(function: Callable[..., ArrayLike], count: int) -> bool:
    """Whether the function can be called with so many positional arguments."""
    if isinstance(function, np.ufunc):
        return function.nin == count
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # it has no signature to read
        pass
    return True


def _interpolate_array(problem: Problem, coordinates: tuple[Array, ...]) -> Array:
    """Read a potential that was given as an array over the bounding box."""
    table = np.asarray(problem.potential, float)
    if table.ndim > len(AXES):
        raise InputError("a potential given as an array can have at most three dimensions")
    lows, highs = problem.domain.bounds
    index = [
        (coordinate - low) * ((size - 1) / (high - low))
        for coordinate, low, high, size in zip(
            coordinates, lows, highs, table.shape[::-1], strict=True
        )
    ]
    index.reverse()  # the array's axes are z, y, x
    if table.ndim == 2:  # pictures come this way, and must not wait for scipy
        return bilinear(table, *index)
    from scipy.ndimage import map_coordinates

    return map_coordinates(table, np.broadcast_arrays(*index), order=1, mode="nearest")


def _describe(potential: Potential) -> str:
    if callable(potential):
        return f"<function {getattr(potential, '__name__', type(potential).__name__).strip('<>')}>"
    if isinstance(potential, str):
        return repr(potential)
    shape = np.shape(potential)
    return f"<{'×'.join(map(str, shape))} array>" if shape else f"{potential:g}"


def _check_cost(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise InputError("the potential must be finite everywhere in the domain")
    if (values < 0).any():
        raise InputError(f"the potential must not be negative, but it reaches {values.min():.3g}")
    return values
