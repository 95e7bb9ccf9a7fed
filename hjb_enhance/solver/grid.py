"""A uniform grid whose cells are cut where they meet the boundary (Shortley-Weller)."""

import numpy as np

from hjb_enhance.arrays import Array, bilinear
from hjb_enhance.checks import check_positive
from hjb_enhance.errors import InputError
from hjb_enhance.solver.domains import Domain

MAX_NODES = 1_500_000
DEFAULT_CELLS = 240


class Grid:
    """The nodes inside a domain. A field is an array whose last axis runs over them.

    `neighbours` and `arms` are indexed [side, axis, node], the lower side first. A neighbour on
    the boundary has the index `size`, and its arm is shorter than the spacing.
    """

    def __init__(self, domain: Domain, spacing: float | None = None) -> None:
        if domain.dim != 2:
            raise InputError(f"a ball in {domain.dim} dimension(s) needs the radial method")
        extent = np.ptp(domain.bounds, axis=0)
        if spacing is None:
            spacing = float(min(extent.max() / DEFAULT_CELLS, extent.min() / 16))
        check_positive("the spacing", spacing)
        if spacing < (finest := np.sqrt(extent.prod() / MAX_NODES)):
            raise InputError(
                f"a spacing of {spacing:g} is past the limit of {MAX_NODES:,} grid nodes: "
                f"use {finest * 1.05:.2g} or more"
            )
        if spacing > extent.min() / 3:
            raise InputError(f"a spacing of {spacing:g} is too coarse: use {extent.min() / 4:.2g}")
        self.domain, self.spacing = domain, spacing
        self.x, self.y = (
            spacing * np.arange(np.floor(low + 1e-9), np.ceil(high - 1e-9) + 1)
            for low, high in domain.bounds.T / spacing
        )
        mesh = np.stack(np.meshgrid(self.x, self.y), axis=-1)
        self.inside = domain.clearance(mesh) > 1e-6 * spacing
        self.points = mesh[self.inside]
        self.size = len(self.points)
        if not self.size:
            raise InputError(f"a spacing of {spacing:g} leaves no node inside: use a smaller one")
        self.rows, self.columns = row, column = np.nonzero(self.inside)
        number = np.full(self.inside.shape, self.size)
        number[self.inside] = np.arange(self.size)
        self.neighbours = np.array(
            [[number[row, column + sign], number[row + sign, column]] for sign in (-1, 1)]
        )
        reach = [[domain._reach(self.points, axis, sign) for axis in (0, 1)] for sign in (-1, 1)]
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

    def table(self, field: Array, outside: float) -> Array:
        """The field on the whole rectangle, indexed [..., y, x]."""
        table = np.full(field.shape[:-1] + self.inside.shape, outside, float)
        table[..., self.inside] = field
        return table

    def extended(self, field: Array, *, vanishing: bool = False) -> Array:
        """A table that runs on past the boundary, so that cut cells can be interpolated.

        A `vanishing` field is continued through its zero on the boundary; any other, level.
        """
        table = self.table(field, 0)
        known = self.inside.astype(float)
        if vanishing:
            for side, axis in np.ndindex(2, 2):
                cut = self.neighbours[side, axis] == self.size
                step = 2 * side - 1
                beyond = self.rows[cut] + step * axis, self.columns[cut] + step * (1 - axis)
                table[beyond] = field[cut] * (1 - self.spacing / self.arms[side, axis, cut])
                known[beyond] = 1
        for _ in range(3):
            count = _sum_around(known)
            table = np.where(known, table, _sum_around(table) / np.maximum(count, 1))
            known = np.maximum(known, count > 0)
        return table

    def interpolate(self, table: Array, points: Array) -> Array:
        rows = (points[..., 1] - self.y[0]) / self.spacing
        return bilinear(table, rows, (points[..., 0] - self.x[0]) / self.spacing)


def _sum_around(table: Array) -> Array:
    total = np.zeros_like(table)
    total[..., 1:, :] += table[..., :-1, :]
    total[..., :-1, :] += table[..., 1:, :]
    total[..., 1:] += table[..., :-1]
    total[..., :-1] += table[..., 1:]
    return total
