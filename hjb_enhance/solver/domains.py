"""Bounded convex domains. Points are arrays whose last axis holds the coordinates."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from hjb_enhance.arrays import Array
from hjb_enhance.checks import check_between
from hjb_enhance.errors import InputError

# Squares and fourth powers of these lengths stay far from overflow and underflow.
SHORTEST, LONGEST = 1e-9, 1e9


class Domain(ABC):
    """What the schemes need to know of a shape."""

    dim: int = 2
    bounds: Array
    """The bounding box in the plane: ((x_min, y_min), (x_max, y_max))."""

    @abstractmethod
    def clearance(self, points: Array) -> Array:
        """Distance to the boundary, positive inside. Exact to first order near the boundary."""

    @abstractmethod
    def _reach(self, points: Array, axis: int, sign: int) -> Array:
        """Distance from inner points to the boundary along one axis."""

    @abstractmethod
    def _outline(self) -> Array:
        """A closed curve along the boundary."""


class Ellipse(Domain):
    """Centred on the origin, with half-axes `a` along x and `b` along y."""

    def __init__(self, a: float, b: float) -> None:
        for half_axis in (a, b):
            check_between("a radius or half-axis", half_axis, SHORTEST, LONGEST)
        self._half_axes = np.array([a, b], float)
        self.bounds = np.array([-self._half_axes, self._half_axes])

    def clearance(self, points: Array) -> Array:
        scaled = points / self._half_axes
        level = np.linalg.norm(scaled, axis=-1)
        steepness = np.linalg.norm(scaled / self._half_axes, axis=-1)
        at_centre = np.full_like(level, self._half_axes.min())
        return (1 - level) * np.divide(level, steepness, out=at_centre, where=steepness > 0)

    def _reach(self, points: Array, axis: int, sign: int) -> Array:
        across = points[:, 1 - axis] / self._half_axes[1 - axis]
        return self._half_axes[axis] * np.sqrt(1 - across**2) - sign * points[:, axis]

    def _outline(self) -> Array:
        angle = np.linspace(0, 2 * np.pi, 361)
        return np.column_stack([np.cos(angle), np.sin(angle)]) * self._half_axes


class Ball(Ellipse):
    """Centred on the origin; a disc when `dim` is 2. Other dimensions need the radial method."""

    def __init__(self, radius: float = 1.0, dim: int = 2) -> None:
        super().__init__(radius, radius)
        if not (dim >= 1 and float(dim).is_integer()):
            raise InputError(f"the dimension must be a whole number, 1 or more, not {dim}")
        self.radius = float(radius)
        self.dim = int(dim)

    def clearance(self, points: Array) -> Array:
        return self.radius - np.linalg.norm(points, axis=-1)


class Polygon(Domain):
    """A convex polygon, from its (x, y) vertices in order, either way round."""

    def __init__(self, vertices: ArrayLike) -> None:
        corners = np.array(vertices, float)
        if corners.ndim != 2 or corners.shape[1] != 2 or not (np.abs(corners) <= LONGEST).all():
            raise InputError("a polygon's vertices must be finite (x, y) pairs")
        corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
        if len(corners) < 3:
            raise InputError("a polygon needs at least three different vertices")
        edges = np.roll(corners, -1, axis=0) - corners
        normals = edges[:, ::-1] * [1, -1] / np.hypot(*edges.T)[:, None]
        depth = ((corners - corners.mean(axis=0)) * normals).sum(axis=1)
        self._normals = normals * np.sign(depth.sum())
        self._offsets = (corners * self._normals).sum(axis=1)
        self._corners = corners
        self.bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
        slack = 1e-9 * np.ptp(self.bounds, axis=0).max()
        if np.abs(depth).min() <= slack or self.clearance(corners).min() < -slack:
            raise InputError("the polygon must be convex and not flat, with its vertices in order")

    def clearance(self, points: Array) -> Array:
        nearest = np.full(points.shape[:-1], np.inf)
        for normal, offset in zip(self._normals, self._offsets, strict=True):
            nearest = np.minimum(nearest, offset - points @ normal)
        return nearest

    def _reach(self, points: Array, axis: int, sign: int) -> Array:
        nearest = np.full(len(points), np.inf)
        for normal, offset in zip(self._normals, self._offsets, strict=True):
            if (approach := sign * normal[axis]) > 1e-12:
                nearest = np.minimum(nearest, (offset - points @ normal) / approach)
        return nearest

    def _outline(self) -> Array:
        return np.vstack([self._corners, self._corners[:1]])


class Box(Polygon):
    """A rectangle centred on the origin."""

    def __init__(self, width: float, height: float) -> None:
        for side in (width, height):
            check_between("a side of the box", side, SHORTEST, LONGEST)
        super().__init__(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * [width / 2, height / 2])


def parse_domain(text: str, dim: int = 2) -> Domain:
    """Read `ellipse:A,B`, `ball:R`, `box:W,H` or `polygon:x,y;x,y;…`."""
    kind, _, sizes = text.strip().lower().partition(":")
    try:
        rows = [[float(n) for n in row.split(",")] for row in sizes.split(";") if row.strip()]
    except ValueError:
        rows = []
    if dim != 2 and kind != "ball":
        raise InputError("only a ball can have a dimension other than 2: add --domain ball:1")
    match kind, rows:
        case (("ball" | "disc"), [[radius]]):
            return Ball(radius, dim)
        case "ellipse", [[a, b]]:
            return Ellipse(a, b)
        case "box", [[width, height]]:
            return Box(width, height)
        case "polygon", [_, *_] if all(len(row) == 2 for row in rows):
            return Polygon(rows)
    forms = "ellipse:A,B, ball:R, box:W,H or polygon:x,y;x,y;..."
    raise InputError(f"cannot read the domain {text!r}: write {forms}")
