"""A uniform grid whose cells are cut where they meet the boundary (Shortley-Weller)."""

from functools import reduce
from itertools import product

import numpy as np

from hjb_enhance.arrays import Array, bracket
from hjb_enhance.checks import check_positive
from hjb_enhance.errors import InputError
from hjb_enhance.solver.domains import AXES, Domain

# Over the bounding box, by dimension. On a finer line, rounding swamps second differences.
MAX_NODES = {1: 20_000, 2: 1_500_000, 3: 1_500_000}


def finest_spacing(domain: Domain) -> float:
    """Return the smallest spacing that the limit on nodes allows."""
    if domain.dim not in MAX_NODES:
        raise InputError(f"a ball in {domain.dim} dimensions needs the radial method")
    return spacing_for(domain, MAX_NODES[domain.dim])


def spacing_for(domain: Domain, nodes: float) -> float:
    """Return the spacing that puts about so many nodes in the bounding box."""
    return float(np.ptp(domain.bounds, axis=0).prod() / nodes) ** (1 / domain.dim)


def lengths(vectors: Array) -> Array:
    """Return the lengths of vectors indexed [axis, ...], without overflow."""
    return reduce(np.hypot, vectors[1:], np.abs(vectors[0]))


def unit_vectors(vectors: Array) -> Array:
    length = lengths(vectors)
    return vectors / np.where(length > 0, length, 1)


def _check_spacing(domain: Domain, spacing: float) -> None:
    check_positive("the spacing", spacing)
    finest = finest_spacing(domain)
    if spacing < finest:
        raise InputError(
            f"a spacing of {spacing:g} is past the limit of {MAX_NODES[domain.dim]:,} grid "
            f"nodes: use {finest * 1.05:.2g} or more"
        )
    shortest_side = np.ptp(domain.bounds, axis=0).min()
    if spacing > shortest_side / 3:
        raise InputError(f"a spacing of {spacing:g} is too coarse: use {shortest_side / 4:.2g}")


class Grid:
    """The nodes of a uniform grid that lie inside a domain.

    Values come in two layouts. A *field* has a last axis that runs over the inner nodes. A *table*
    covers the whole bounding box, and is indexed [..., z, y, x].

    Attributes
    ----------
    axes        the coordinates of the bounding box's nodes along x, y and z
    inside      a table that says which of those nodes are inside the domain
    size        the number of inner nodes
    points      their coordinates, [node, axis]
    neighbours  their neighbours' numbers, [side, axis, node], with the lower side first; the
                number `size` stands for the boundary
    arms        the distances to those neighbours: the spacing, or less at the boundary
    span        the sum of both arms, [axis, node]
    """

    def __init__(self, domain: Domain, spacing: float) -> None:
        _check_spacing(domain, spacing)
        self.domain, self.spacing = domain, spacing
        # Nodes lie on multiples of the spacing, so that grids of spacings 1, 2, 4, … share some.
        self.axes = tuple(
            spacing * np.arange(np.floor(low + 1e-9), np.ceil(high - 1e-9) + 1)
            for low, high in domain.bounds.T / spacing
        )
        z_y_x = np.meshgrid(*reversed(self.axes), indexing="ij")
        mesh = np.stack(z_y_x[::-1], axis=-1)
        # The table's outermost nodes always count as outside, so every inner node has neighbours.
        core = (slice(1, -1),) * domain.dim
        self.inside = np.pad(domain.clearance(mesh[core]) > 1e-6 * spacing, 1)
        self.points = mesh[self.inside]
        self.size = len(self.points)
        if not self.size:
            raise InputError(f"a spacing of {spacing:g} leaves no node inside: use a smaller one")

        self._strides = np.cumprod([1, *map(len, self.axes[:-1])])
        flat_indices = np.flatnonzero(self.inside)
        node_numbers = np.full(self.inside.size, self.size)
        node_numbers[flat_indices] = np.arange(self.size)
        steps = np.outer([-1, 1], self._strides)
        self.neighbours = node_numbers[flat_indices + steps[..., None]]

        to_boundary = [
            [domain._distance_along_axis(self.points, axis, sign) for axis in range(domain.dim)]
            for sign in (-1, 1)
        ]
        self.arms = np.minimum(to_boundary, spacing)
        self.span = self.arms.sum(axis=0)

    def differences(self, field: Array) -> tuple[Array, Array]:
        """Backward and forward differences, [axis, node], of a field that is 0 on the boundary."""
        lower, upper = np.append(field, 0)[self.neighbours]
        return (field - lower) / self.arms[0], (upper - field) / self.arms[1]

    def gradient(self, field: Array) -> Array:
        """Central differences, [axis, node], which stay of second order on unequal arms."""
        backward, forward = self.differences(field)
        return (self.arms[0] * forward + self.arms[1] * backward) / self.span

    def laplacian_rates(self) -> Array:
        """Return the weights, laid out as `arms`, with which Δ sums up (neighbour - node)."""
        return 2 / (self.span * self.arms)

    def greatest_neighbour(self, field: Array) -> Array:
        return np.append(field, 0)[self.neighbours].max(axis=(0, 1))

    def table(self, field: Array, outside: float) -> Array:
        """Lay a field out as a table, with the value `outside` at the other nodes."""
        table = np.full(field.shape[:-1] + self.inside.shape, outside, float)
        table[..., self.inside] = field
        return table

    def extrapolated(self, field: Array) -> Array:
        """Lay a field out as a table, and extrapolate it as a constant past the boundary.

        Every corner of a cut cell gets a value, so that the cell can be interpolated.
        """
        table = self.table(field, 0)
        flat = table.reshape(*field.shape[:-1], -1)
        is_known = self.inside.ravel().copy()
        touches_boundary = (self.neighbours == self.size).any(axis=(0, 1))
        layer = np.flatnonzero(self.inside)[touches_boundary]
        # Each new layer takes the mean of its known neighbours. A cell's furthest corner is one
        # step away along each axis.
        for _ in range(len(AXES)):
            layer = np.unique(self._table_neighbours(layer))
            layer = layer[~is_known[layer]]
            around = self._table_neighbours(layer)
            flat[..., layer] = flat[..., around].sum(axis=-2) / is_known[around].sum(axis=0)
            is_known[layer] = True
        return table

    def _table_neighbours(self, flat_indices: Array) -> Array:
        """Return the indices one step down and up each axis. A step off the table stays put."""
        steps = np.concatenate([-self._strides, self._strides])[:, None]
        counts = np.tile([len(axis) for axis in self.axes], 2)[:, None]
        along_axis = flat_indices // np.abs(steps) % counts + np.sign(steps)
        is_on_table = (along_axis >= 0) & (along_axis < counts)
        return np.where(is_on_table, flat_indices + steps, flat_indices)

    def extrapolated_through_zero(self, field: Array) -> Array:
        """Lay out a field that is 0 on the boundary, and extrapolate it linearly past that zero."""
        table = self.extrapolated(field / self.domain.clearance(self.points))
        table[self.inside] = field
        beyond = np.nonzero((table != 0) & ~self.inside)
        coordinates = [axis[index] for axis, index in zip(self.axes, beyond[::-1], strict=True)]
        table[beyond] *= self.domain.clearance(np.stack(coordinates, axis=-1))
        return table

    def second_derivatives(self, field: Array) -> Array:
        """Return a table of the second derivative along each axis.

        Each is the median of three nodes', so that a sharp ridge does not bend the cells beside it.
        """
        backward, forward = self.differences(field)
        own = 2 * (forward - backward) / self.span
        neighbours = np.where(self.neighbours < self.size, self.neighbours, np.arange(self.size))
        lower, upper = (np.take_along_axis(own, side, axis=1) for side in neighbours)
        median = np.clip(own, np.minimum(lower, upper), np.maximum(lower, upper))
        return self.extrapolated(median)

    def interpolate_quadratically(
        self, table: Array, second_derivatives: Array, points: Array
    ) -> Array:
        """Read a table at points of shape (..., dim), an order more accurately than the scheme."""
        fraction = np.moveaxis(points / self.spacing % 1, -1, 0)
        curvature = self.interpolate(second_derivatives, points)
        sag = (fraction * (1 - fraction) * curvature).sum(axis=0)
        return self.interpolate(table, points) - self.spacing**2 / 2 * sag

    def interpolate(self, table: Array, points: Array) -> Array:
        """Read a table multilinearly at points of shape (..., dim). Outside, its edge holds."""
        flat = table.reshape(*table.shape[: -self.domain.dim], -1)
        # For each axis, the flat offset and the weight of the nodes below and above the points.
        brackets = []
        for number, (axis, stride) in enumerate(zip(self.axes, self._strides, strict=True)):
            below, fraction = bracket((points[..., number] - axis[0]) / self.spacing, len(axis))
            brackets.append([(below * stride, 1 - fraction), ((below + 1) * stride, fraction)])
        total: Array = np.zeros(())
        for corner in product(*brackets):
            offsets, weights = zip(*corner, strict=True)
            total = total + flat.take(sum(offsets), axis=-1) * reduce(np.multiply, weights)
        return total
