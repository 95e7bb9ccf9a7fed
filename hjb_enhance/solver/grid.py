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
    if domain.dim not in MAX_NODES:
        raise InputError(f"a ball in {domain.dim} dimensions needs the radial method")
    return spacing_for(domain, MAX_NODES[domain.dim])


def spacing_for(domain: Domain, nodes: float) -> float:
    """The spacing that puts about so many nodes in the bounding box."""
    return float(np.ptp(domain.bounds, axis=0).prod() / nodes) ** (1 / domain.dim)


def lengths(vectors: Array) -> Array:
    """Of vectors indexed [axis, ...], without overflow."""
    return reduce(np.hypot, vectors[1:], np.abs(vectors[0]))


def unit_vectors(vectors: Array) -> Array:
    length = lengths(vectors)
    return vectors / np.where(length > 0, length, 1)


class Grid:
    """The nodes inside a domain. A field is an array whose last axis runs over them.

    `neighbours` and `arms` are indexed [side, axis, node], the lower side first. A neighbour on
    the boundary has the index `size`, and its arm is shorter than the spacing. A table covers the
    bounding box, and is indexed [..., z, y, x].
    """

    def __init__(self, domain: Domain, spacing: float) -> None:
        check_positive("the spacing", spacing)
        if spacing < (finest := finest_spacing(domain)):
            raise InputError(
                f"a spacing of {spacing:g} is past the limit of {MAX_NODES[domain.dim]:,} grid "
                f"nodes: use {finest * 1.05:.2g} or more"
            )
        if spacing > (shortest := np.ptp(domain.bounds, axis=0).min()) / 3:
            raise InputError(f"a spacing of {spacing:g} is too coarse: use {shortest / 4:.2g}")
        self.domain, self.spacing = domain, spacing
        self.axes = tuple(
            spacing * np.arange(np.floor(low + 1e-9), np.ceil(high - 1e-9) + 1)
            for low, high in domain.bounds.T / spacing
        )
        mesh = np.stack(np.meshgrid(*self.axes[::-1], indexing="ij")[::-1], axis=-1)
        core = (slice(1, -1),) * domain.dim
        self.inside = np.pad(domain.clearance(mesh[core]) > 1e-6 * spacing, 1)
        self.points = mesh[self.inside]
        self.size = len(self.points)
        if not self.size:
            raise InputError(f"a spacing of {spacing:g} leaves no node inside: use a smaller one")
        self._strides = np.cumprod([1, *map(len, self.axes[:-1])])
        places = np.flatnonzero(self.inside)
        number = np.full(self.inside.size, self.size)
        number[places] = np.arange(self.size)
        self.neighbours = number[places + np.outer([-1, 1], self._strides)[..., None]]
        reach = [
            [domain._reach(self.points, axis, sign) for axis in range(domain.dim)]
            for sign in (-1, 1)
        ]
        self.arms = np.minimum(reach, spacing)
        self.span = self.arms.sum(axis=0)

    def differences(self, field: Array) -> tuple[Array, Array]:
        """Backward and forward differences, [axis, node], of a field that is 0 on the boundary."""
        lower, upper = np.append(field, 0)[self.neighbours]
        return (field - lower) / self.arms[0], (upper - field) / self.arms[1]

    def gradient(self, field: Array) -> Array:
        backward, forward = self.differences(field)
        return (self.arms[0] * forward + self.arms[1] * backward) / self.span

    def laplacian_rates(self) -> Array:
        """Δ as a weighted sum of (neighbour - node)."""
        return 2 / (self.span * self.arms)

    def greatest_neighbour(self, field: Array) -> Array:
        return np.append(field, 0)[self.neighbours].max(axis=(0, 1))

    def table(self, field: Array, outside: float) -> Array:
        table = np.full(field.shape[:-1] + self.inside.shape, outside, float)
        table[..., self.inside] = field
        return table

    def extended(self, field: Array) -> Array:
        """A table that runs on level past the boundary, so that cut cells can be interpolated."""
        table, known = self.table(field, 0), self.inside.ravel().copy()
        flat = table.reshape(*field.shape[:-1], -1)
        steps = np.r_[-self._strides, self._strides][:, None]
        rim = np.flatnonzero(self.inside)[(self.neighbours == self.size).any(axis=(0, 1))]
        for _ in range(len(AXES)):
            rim = np.unique(self._step(rim, steps))
            rim = rim[~known[rim]]
            around = self._step(rim, steps)
            flat[..., rim] = flat[..., around].sum(axis=-2) / known[around].sum(axis=0)
            known[rim] = True
        return table

    def _step(self, places: Array, steps: Array) -> Array:
        """The places one step along each axis; where that is off the table, the place itself."""
        counts = np.tile([len(axis) for axis in self.axes], 2)[:, None]
        index = places // np.abs(steps) % counts + np.sign(steps)
        return np.where((index >= 0) & (index < counts), places + steps, places)

    def continued(self, field: Array) -> Array:
        """A table of a field that is 0 on the boundary, continued through that zero."""
        table = self.extended(field / self.domain.clearance(self.points))
        table[self.inside] = field
        beyond = np.nonzero((table != 0) & ~self.inside)
        places = [axis[index] for axis, index in zip(self.axes, beyond[::-1], strict=True)]
        table[beyond] *= self.domain.clearance(np.stack(places, axis=-1))
        return table

    def bends(self, field: Array) -> Array:
        """Tables of the second derivative along each axis, for `interpolate_smoothly`.

        Each is the median of three nodes', so that a sharp ridge does not bend the cells beside it.
        """
        backward, forward = self.differences(field)
        own = 2 * (forward - backward) / self.span
        places = np.where(self.neighbours < self.size, self.neighbours, np.arange(self.size))
        lower, upper = (np.take_along_axis(own, side, axis=1) for side in places)
        return self.extended(np.clip(own, np.minimum(lower, upper), np.maximum(lower, upper)))

    def interpolate_smoothly(self, table: Array, bends: Array, points: Array) -> Array:
        """Quadratic along each axis, which is an order more accurate than the scheme itself."""
        share = np.moveaxis(points / self.spacing % 1, -1, 0)
        sag = (share * (1 - share) * self.interpolate(bends, points)).sum(axis=0)
        return self.interpolate(table, points) - self.spacing**2 / 2 * sag

    def interpolate(self, table: Array, points: Array) -> Array:
        """Linear along each axis. Outside the table, the edge value holds."""
        flat = table.reshape(*table.shape[: -self.domain.dim], -1)
        ends = []
        for number, (axis, stride) in enumerate(zip(self.axes, self._strides, strict=True)):
            before, share = bracket((points[..., number] - axis[0]) / self.spacing, len(axis))
            ends.append([(before * stride, 1 - share), ((before + 1) * stride, share)])
        total: Array = np.zeros(())
        for corner in product(*ends):
            offsets, shares = zip(*corner, strict=True)
            total = total + flat.take(sum(offsets), axis=-1) * reduce(np.multiply, shares)
        return total
