"""The equation on a coarse unit square, for a cost that is the same at (x, y) and (y, x).

It is solved for every picture, so it is built for speed: the mirror halves the unknowns, and the
systems are small enough to be dense. The scheme is upwind, and V is 0 on the boundary.
"""

from dataclasses import dataclass

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.errors import ConvergenceError

_TOLERANCE, _MOST_ITERATIONS = 1e-2, 200


class _Stencil:
    """Five-point systems over the inner nodes, of which some may share an unknown."""

    def __init__(self, unknown_at: Array) -> None:
        self.size = int(unknown_at.max()) + 1
        self.unknown_at = unknown_at
        self.nodes = np.unique(unknown_at, return_index=True)[1]
        padded = np.pad(unknown_at, 1, constant_values=self.size)  # one more, for the boundary
        sides = padded[1:-1, :-2], padded[1:-1, 2:], padded[:-2, 1:-1], padded[2:, 1:-1]
        self.neighbours = np.array([side.ravel()[self.nodes] for side in sides])
        self._entries = (np.arange(self.size) * (self.size + 1) + self.neighbours).ravel()

    def solve(self, rates: Array, source: Array, decay: float = 0.0) -> Array:
        """u, where decay·u + Σ rate·(u - its neighbour) = source."""
        flat = np.bincount(self._entries, -rates.ravel(), self.size * (self.size + 1))
        flat[:: self.size + 2] += rates.sum(axis=0) + decay
        return np.linalg.solve(flat.reshape(self.size, -1)[:, :-1], source)


@dataclass(frozen=True, eq=False)
class PlaneSolution:
    """Arrays are indexed [y, x], over all nodes."""

    value: Array
    drift: Array
    """Along x. Its transpose is the drift along y."""
    _rates: Array
    _whole: _Stencil

    def mean_displacement(self, time: float) -> Array:
        """How far along x a path has gone, on average, after a random time with this mean.

        Paths stop at the boundary, so every mean position lies inside the square.
        """
        displacement = np.zeros_like(self.drift)
        if time > 1e-100:
            inner = displacement[1:-1, 1:-1]
            source = self.drift[1:-1, 1:-1].ravel()
            inner[:] = self._whole.solve(self._rates, source, 1 / time).reshape(inner.shape)
        return displacement


class Plane:
    def __init__(self, cells: int) -> None:
        self.cells = cells
        self.axis = np.linspace(0, 1, cells + 1)
        y, x = np.indices((cells - 1, cells - 1))
        far, near = np.maximum(x, y), np.minimum(x, y)
        self._half = _Stencil(far * (far + 1) // 2 + near)
        self._whole = _Stencil(y * (cells - 1) + x)
        self._mirrored = (y > x).ravel()

    def solve(self, cost: Array, alpha: float, sigma: float) -> PlaneSolution:
        """By policy iteration. `cost` is h at every node."""
        half, cells = self._half, self.cells
        running = cost[1:-1, 1:-1].ravel()[half.nodes]
        diffusion = sigma**2 / 2 * cells**2
        value = np.zeros(half.size + 1)
        # The first policy heads for the nearest side, at the speed that is best without noise.
        y, x = np.divmod(half.nodes, cells - 1)
        value[:-1] = np.minimum(np.minimum(x, y) + 1, cells - 1 - np.maximum(x, y))
        falls = np.maximum(value[:-1] - value[half.neighbours], 0)
        heading = falls / np.maximum(np.sqrt((falls * falls).sum(axis=0)), 1e-300)
        speed = (running / (alpha - 1)) ** (1 / alpha) / 2
        for _ in range(_MOST_ITERATIONS):
            previous = speed
            pushes = heading * (speed * cells)
            value[:-1] = half.solve(diffusion + pushes, running + speed**alpha)
            drops = value[:-1] - value[half.neighbours]
            falls = np.maximum(drops, 0)
            fall = np.maximum(np.sqrt((falls * falls).sum(axis=0)), 1e-300)
            heading = falls / fall
            # The best speed is a high power of the slope, and overshoots. At a solution it costs
            # no more than what diffusion leaves of h; the slack lets a stopped node start again.
            spare = np.maximum(running - diffusion * drops.sum(axis=0), 0) + 1e-2 * running
            ratio = np.minimum(fall * (cells / alpha), (spare / (alpha - 1)) ** (1 - 1 / alpha))
            speed = ratio ** (1 / (alpha - 1))
            if np.abs(speed - previous).max() <= _TOLERANCE * speed.max():
                return self._unfolded(value, heading * (speed * cells), diffusion)
        raise ConvergenceError("the flow's equation did not converge; try a larger sigma or alpha")

    def _unfolded(self, value: Array, pushes: Array, diffusion: float) -> PlaneSolution:
        at = self._half.unknown_at
        pushes = pushes[:, at.ravel()]
        pushes = np.where(self._mirrored, pushes[[2, 3, 0, 1]], pushes)
        tables = np.zeros((2, self.cells + 1, self.cells + 1))
        tables[0, 1:-1, 1:-1] = value[at]
        tables[1, 1:-1, 1:-1] = (pushes[1] - pushes[0]).reshape(at.shape) / self.cells
        return PlaneSolution(tables[0], tables[1], diffusion + pushes, self._whole)
