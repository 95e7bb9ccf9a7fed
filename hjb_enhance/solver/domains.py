"""Bounded convex domains. Points are arrays whose last axis holds the coordinates."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from hjb_enhance.arrays import Array
from hjb_enhance.checks import check_between
from hjb_enhance.errors import InputError

# Squares and fourth powers of these lengths stay far from overflow and underflow.
SHORTEST, LONGEST = 1e-9, 1e9
AXES = "xyz"


class Domain(ABC):
    """A bounded convex set: an Interval, Box, Ball, Ellipse or Polygon.

    Attributes
    ----------
    dim : int
        The number of dimensions.
    bounds : ndarray
        The bounding box along the first three axes, as ((x_min, y_min, …), (x_max, y_max, …)).

    Examples
    --------
    >>> from hjb_enhance import solver
    >>> isinstance(solver.Box(2, 1), solver.Domain)
    True
    """

    dim: int = 2
    bounds: Array
    _width: float
    """The narrowest width, in any direction."""
    _volume_fraction: float
    """The fraction of the bounding box that is inside."""

    @abstractmethod
    def clearance(self, points: Array) -> Array:
        """Compute the signed distance to the boundary.

        Parameters
        ----------
        points : ndarray of shape (..., dim)

        Returns
        -------
        ndarray of shape (...)
            Positive inside and negative outside. The size is exact to first order near the
            boundary.

        Examples
        --------
        >>> import numpy as np
        >>> from hjb_enhance import solver
        >>> solver.Ball(1).clearance(np.array([[0.25, 0], [0, 3]]))
        array([ 0.75, -2.  ])
        """

    @abstractmethod
    def _distance_along_axis(self, points: Array, axis: int, sign: int) -> Array:
        """Return the distance from inner points to the boundary, up (+1) or down (-1) an axis."""

    @abstractmethod
    def _outline(self) -> Array:
        """Return points of a closed curve along the boundary, in the plane of x and y."""

    def _centre(self) -> Array:
        return np.zeros(self.dim)


class Ellipse(Domain):
    """An ellipse, centred on the origin.

    Parameters
    ----------
    a, b : float
        The half-axes along x and along y.

    Examples
    --------
    >>> from hjb_enhance import solver
    >>> solver.Ellipse(1.5, 1).bounds.tolist()
    [[-1.5, -1.0], [1.5, 1.0]]
    """

    def __init__(self, a: float, b: float) -> None:
        self._set_half_axes(a, b)

    def __repr__(self) -> str:
        return f"Ellipse({_format_numbers(self._half_axes)})"

    def _set_half_axes(self, *half_axes: float) -> None:
        for half_axis in half_axes:
            check_between("a radius or half-axis", half_axis, SHORTEST, LONGEST)
        self._half_axes = np.array(half_axes, float)
        self.bounds = np.array([-self._half_axes, self._half_axes])
        self._width = 2 * float(min(half_axes))
        self._volume_fraction = {1: 1, 2: np.pi / 4, 3: np.pi / 6}[len(half_axes)]

    def clearance(self, points: Array) -> Array:
        # One step of Newton's method towards the level set |points / half-axes| = 1.
        scaled = points / self._half_axes
        level = np.linalg.norm(scaled, axis=-1)
        steepness = np.linalg.norm(scaled / self._half_axes, axis=-1)
        at_centre = np.full_like(level, self._half_axes.min())
        return (1 - level) * np.divide(level, steepness, out=at_centre, where=steepness > 0)

    def _distance_along_axis(self, points: Array, axis: int, sign: int) -> Array:
        across = (np.delete(points / self._half_axes, axis, axis=1) ** 2).sum(axis=1)
        return self._half_axes[axis] * np.sqrt(1 - across) - sign * points[:, axis]

    def _outline(self) -> Array:
        angle = np.linspace(0, 2 * np.pi, 361)
        return np.column_stack([np.cos(angle), np.sin(angle)]) * self._half_axes[:2]


class Ball(Ellipse):
    """A ball in any number of dimensions, centred on the origin.

    Parameters
    ----------
    radius : float, optional
    dim : int, optional
        The number of dimensions; 2 gives a disc. Above 3, the potential must depend on r alone.

    Examples
    --------
    >>> from hjb_enhance import solver
    >>> problem = solver.Problem(solver.Ball(1, dim=10), potential="r^2")
    >>> solver.solve(problem).value.ndim  # V as a function of r
    1
    """

    def __init__(self, radius: float = 1.0, dim: int = 2) -> None:
        if not (dim >= 1 and float(dim).is_integer()):
            raise InputError(f"the dimension must be a whole number, 1 or more, not {dim}")
        self.dim = int(dim)
        half_axes = [radius] * min(self.dim, len(AXES))
        self._set_half_axes(*half_axes)
        self.radius = float(radius)

    def __repr__(self) -> str:
        return f"Ball({self.radius:g}, dim={self.dim})"

    def clearance(self, points: Array) -> Array:
        return self.radius - np.linalg.norm(points, axis=-1)


class _Polytope(Domain):
    """The points with normal · point ≤ offset for every face."""

    _normals: Array
    _offsets: Array

    def clearance(self, points: Array) -> Array:
        nearest = np.full(np.shape(points)[:-1], np.inf)
        for normal, offset in zip(self._normals, self._offsets, strict=True):
            nearest = np.minimum(nearest, offset - points @ normal)
        return nearest

    def _distance_along_axis(self, points: Array, axis: int, sign: int) -> Array:
        nearest = np.full(len(points), np.inf)
        for normal, offset in zip(self._normals, self._offsets, strict=True):
            if (approach := sign * normal[axis]) > 1e-12:
                nearest = np.minimum(nearest, (offset - points @ normal) / approach)
        return nearest


class Polygon(_Polytope):
    """A convex polygon.

    Parameters
    ----------
    vertices : array_like of shape (n, 2)
        The (x, y) of three or more vertices, in order, clockwise or anticlockwise.

    Examples
    --------
    >>> from hjb_enhance import solver
    >>> solver.Polygon([(-1, -1), (1, -1), (0, 2)]).bounds.tolist()
    [[-1.0, -1.0], [1.0, 2.0]]
    """

    def __init__(self, vertices: ArrayLike) -> None:
        corners = np.array(vertices, float)
        if corners.ndim != 2 or corners.shape[1] != 2 or not (np.abs(corners) <= LONGEST).all():
            raise InputError("a polygon's vertices must be finite (x, y) pairs")
        differs_from_next = (corners != np.roll(corners, -1, axis=0)).any(axis=1)
        corners = corners[differs_from_next]
        if len(corners) < 3:
            raise InputError("a polygon needs at least three different vertices")
        edges = np.roll(corners, -1, axis=0) - corners
        lengths = np.hypot(*edges.T)
        normals = edges[:, ::-1] * [1, -1] / lengths[:, None]  # (x, y) turned to (y, -x)
        # From the centre to each edge; negative if the vertices run clockwise.
        depth = ((corners - corners.mean(axis=0)) * normals).sum(axis=1)
        self._normals = normals * np.sign(depth.sum())
        self._offsets = (corners * self._normals).sum(axis=1)
        self._corners = corners
        self.bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
        extent = np.ptp(self.bounds, axis=0)
        slack = 1e-9 * extent.max()
        if np.abs(depth).min() <= slack or self.clearance(corners).min() < -slack:
            raise InputError("the polygon must be convex and not flat, with its vertices in order")
        self._width = float(min(np.ptp(corners @ normal) for normal in normals))
        area = np.abs(depth) @ lengths / 2
        self._volume_fraction = float(area / extent.prod())

    def __repr__(self) -> str:
        if len(self._corners) > 8:
            return f"<Polygon of {len(self._corners)} vertices>"
        pairs = ", ".join(f"({_format_numbers(corner)})" for corner in self._corners)
        return f"Polygon([{pairs}])"

    def _outline(self) -> Array:
        return np.vstack([self._corners, self._corners[:1]])

    def _centre(self) -> Array:
        return self._corners.mean(axis=0)


class _AxisAlignedBox(_Polytope):
    """A domain that is its own bounding box."""

    def __init__(self, low: Array, high: Array) -> None:
        self.dim, self.bounds = len(low), np.array([low, high])
        self._normals = np.vstack([-np.eye(self.dim), np.eye(self.dim)])
        self._offsets = np.concatenate([-low, high])
        self._width = float((high - low).min())
        self._volume_fraction = 1.0

    def _outline(self) -> Array:
        (left, bottom), (right, top) = self.bounds[:, :2]
        return np.array(
            [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
        )

    def _centre(self) -> Array:
        return self.bounds.mean(axis=0)


class Box(_AxisAlignedBox):
    """A rectangle, or a box in three dimensions, centred on the origin.

    Parameters
    ----------
    width, height : float
        The whole sides along x and along y.
    depth : float, optional
        The side along z. Without it, the domain is a rectangle.

    Examples
    --------
    >>> from hjb_enhance import solver
    >>> solver.Box(2, 1).dim, solver.Box(2, 1, 1).dim
    (2, 3)
    """

    def __init__(self, width: float, height: float, depth: float | None = None) -> None:
        sides = [width, height] if depth is None else [width, height, depth]
        for side in sides:
            check_between("a side of the box", side, SHORTEST, LONGEST)
        half = np.array(sides, float) / 2
        super().__init__(-half, half)

    def __repr__(self) -> str:
        return f"Box({_format_numbers(2 * self.bounds[1])})"


class Interval(_AxisAlignedBox):
    """An interval of the x axis.

    Parameters
    ----------
    a, b : float
        The lower and the upper end.

    Examples
    --------
    >>> from hjb_enhance import solver
    >>> solver.Interval(-1, 2).bounds.tolist()
    [[-1.0], [2.0]]
    """

    def __init__(self, a: float, b: float) -> None:
        for end in (a, b):
            check_between("an end of the interval", end, -LONGEST, LONGEST)
        if b - a < SHORTEST:
            raise InputError(f"an interval must run from low to high, not from {a:g} to {b:g}")
        super().__init__(np.array([a], float), np.array([b], float))

    def __repr__(self) -> str:
        return f"Interval({_format_numbers(self.bounds[:, 0])})"


def parse_domain(text: str, dim: int | None = None) -> Domain:
    """Read a shape as the command takes it. `dim` sets a ball's dimension, and must fit others."""
    kind, _, sizes = text.strip().lower().partition(":")
    try:
        rows = [[float(n) for n in row.split(",")] for row in sizes.split(";") if row.strip()]
    except ValueError:
        rows = []
    domain: Domain
    match kind, rows:
        case (("ball" | "disc"), [[radius]]):
            domain = Ball(radius, 2 if dim is None else dim)
        case "ellipse", [[a, b]]:
            domain = Ellipse(a, b)
        case "interval", [[a, b]]:
            domain = Interval(a, b)
        case "box", [sides] if len(sides) in (2, 3):
            domain = Box(*sides)
        case "polygon", [_, *_] if all(len(row) == 2 for row in rows):
            domain = Polygon(rows)
        case _:
            forms = "ellipse:A,B, ball:R, box:W,H, box:W,H,D, interval:A,B or polygon:x,y;x,y;..."
            raise InputError(f"cannot read the domain {text!r}: write {forms}")
    if dim not in (None, domain.dim):
        raise InputError(
            f"the domain {text!r} has {domain.dim} dimension(s), not {dim}: "
            "give --domain ball:R, interval:A,B or box:W,H,D"
        )
    return domain


def checked_points(domain: Domain, points: ArrayLike) -> Array:
    """Validate points, and return them with the shape (..., dim). In 1-D, a flat list will do."""
    where = np.atleast_1d(np.asarray(points, float))
    if domain.dim == 1 and where.shape[-1] != 1:
        where = where[..., None]
    if where.shape[-1] != domain.dim or not np.isfinite(where).all():
        raise InputError(f"a point needs {domain.dim} finite coordinate(s)")
    return where


def _format_numbers(numbers: Array) -> str:
    return ", ".join(f"{number:.12g}" for number in numbers)
