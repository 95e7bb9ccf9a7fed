"""The equation on a coarse unit square, for a cost that is the same at (x, y) and (y, x).

It is solved for every picture, so it is built for speed: the mirror halves the unknowns, and the
systems are small enough to be dense. The scheme is upwind, and V is 0 on the boundary.
"""

from dataclasses import dataclass

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.errors import ConvergenceError

# The largest change of speed, as a fraction of the greatest speed, at which iteration stops.
_TOLERANCE = 1e-2
_MAX_ITERATIONS = 200
# From this many unknowns on, OpenBLAS wakes its threads, which then spin for longer than a whole
# small picture takes. In a data loader's workers, that multiplies the cost.
_THREADED_SIZE = 100

# A node's neighbours, in the order of every array that is indexed [direction, unknown].
_WEST, _EAST, _SOUTH, _NORTH = range(4)
_MIRRORED_DIRECTIONS = [_SOUTH, _NORTH, _WEST, _EAST]


class _Stencil:
    """Five-point systems over the inner nodes, of which some may share an unknown.

    `unknown_at` gives the number of each inner node's unknown, and is indexed [y, x].
    """

    def __init__(self, unknown_at: Array) -> None:
        self.size = int(unknown_at.max()) + 1
        self.unknown_at = unknown_at
        # For each unknown, the flat index of the first node that has it.
        _, self.nodes = np.unique(unknown_at, return_index=True)
        padded = np.pad(unknown_at, 1, constant_values=self.size)  # one more, for the boundary
        west, east = padded[1:-1, :-2], padded[1:-1, 2:]
        south, north = padded[:-2, 1:-1], padded[2:, 1:-1]
        self.neighbours = np.array(
            [side.ravel()[self.nodes] for side in (west, east, south, north)]
        )
        # Where those lie in the flattened matrix, which has an extra column for the boundary.
        self._entries = (np.arange(self.size) * (self.size + 1) + self.neighbours).ravel()
        self._diagonal = np.diag_indices(self.size)
        y, x = np.divmod(self.nodes, len(unknown_at))
        self._is_red = (x + y) % 2 == 0  # as on a chessboard

    def solve(self, rates: Array, source: Array, decay: float = 0.0) -> Array:
        """Solve decay·u + Σ rate·(u - its neighbour) = source for u."""
        # Two neighbours may share an unknown, and bincount adds their rates up.
        flat = np.bincount(self._entries, -rates.ravel(), self.size * (self.size + 1))
        matrix = flat.reshape(self.size, self.size + 1)[:, :-1]
        matrix[self._diagonal] += rates.sum(axis=0) + decay
        if self.size < _THREADED_SIZE:
            return np.linalg.solve(matrix, source)
        return self._solve_by_halves(matrix, source)

    def _solve_by_halves(self, matrix: Array, source: Array) -> Array:
        """Red-black elimination: red nodes have only black neighbours, so they drop out at once."""
        red, black = self._is_red, ~self._is_red
        red_diagonal = matrix.diagonal()[red]
        red_alone = source[red] / red_diagonal
        red_from_black = matrix[red][:, black] / red_diagonal[:, None]
        black_rows = matrix[black]
        black_from_red = black_rows[:, red]
        solution = np.empty(self.size)
        solution[black] = np.linalg.solve(
            black_rows[:, black] - black_from_red @ red_from_black,
            source[black] - black_from_red @ red_alone,
        )
        solution[red] = red_alone - red_from_black @ solution[black]
        return solution


@dataclass(frozen=True, eq=False)
class PlaneSolution:
    """V and the drift at all nodes, the boundary's too, indexed [y, x]."""

    value: Array
    drift: Array
    """The drift along x. Its transpose is the drift along y."""
    _rates: Array
    _whole: _Stencil

    def mean_displacement(self, time: float) -> Array:
        """Return how far along x a path from each node has gone, on average, at a random time.

        That time is exponentially distributed, with the mean `time`. Paths stop at the boundary,
        so every mean position lies inside the square.
        """
        displacement = np.zeros_like(self.drift)
        if time > 1e-100:
            inner = displacement[1:-1, 1:-1]
            source = self.drift[1:-1, 1:-1].ravel()
            inner[:] = self._whole.solve(self._rates, source, 1 / time).reshape(inner.shape)
        return displacement


class Plane:
    """A grid of `cells` × `cells` on the unit square, which can solve for any symmetric cost."""

    def __init__(self, cells: int) -> None:
        self.cells = cells
        self.axis = np.linspace(0, 1, cells + 1)
        y, x = np.indices((cells - 1, cells - 1))
        # Numbering the nodes of a triangle gives (x, y) and (y, x) the same unknown.
        larger, smaller = np.maximum(x, y), np.minimum(x, y)
        self._half = _Stencil(larger * (larger + 1) // 2 + smaller)
        self._whole = _Stencil(y * (cells - 1) + x)
        self._is_mirrored = (y > x).ravel()

    def solve(self, cost: Array, alpha: float, sigma: float) -> PlaneSolution:
        """Solve by policy iteration. `cost` is h at every node."""
        half, cells = self._half, self.cells
        cost = cost[1:-1, 1:-1].ravel()[half.nodes]
        diffusion = sigma**2 / 2 * cells**2
        value = np.zeros(half.size + 1)  # the last entry is the boundary's
        inner = value[:-1]

        # The first policy heads for the nearest side, at half the speed that is best without noise.
        y, x = np.divmod(half.nodes, cells - 1)
        inner[:] = np.minimum(np.minimum(x, y) + 1, cells - 1 - np.maximum(x, y))
        heading, _ = _steepest_descent(inner - value[half.neighbours])
        speed = (cost / (alpha - 1)) ** (1 / alpha) / 2

        for _ in range(_MAX_ITERATIONS):
            previous_speed = speed
            drift_rates = heading * (speed * cells)
            inner[:] = half.solve(diffusion + drift_rates, cost + speed**alpha)
            drops = inner - value[half.neighbours]
            heading, steepest_drop = _steepest_descent(drops)
            # The best speed is a high power of the slope, and overshoots. At a solution it costs
            # no more than what diffusion leaves of h; the slack lets a stopped node start again.
            spare_cost = np.maximum(cost - diffusion * drops.sum(axis=0), 0) + 1e-2 * cost
            slope_limit = (spare_cost / (alpha - 1)) ** (1 - 1 / alpha)
            slope_over_alpha = np.minimum(steepest_drop * (cells / alpha), slope_limit)
            speed = slope_over_alpha ** (1 / (alpha - 1))
            if np.abs(speed - previous_speed).max() <= _TOLERANCE * speed.max():
                return self._unfold(value, heading * (speed * cells), diffusion)
        raise ConvergenceError("the flow's equation did not converge; try a larger sigma or alpha")

    def _unfold(self, half_value: Array, drift_rates: Array, diffusion: float) -> PlaneSolution:
        """Mirror the solution on half of the square onto the whole."""
        unknown_at = self._half.unknown_at
        rates = drift_rates[:, unknown_at.ravel()]
        rates = np.where(self._is_mirrored, rates[_MIRRORED_DIRECTIONS], rates)
        value, drift = np.zeros((2, self.cells + 1, self.cells + 1))
        value[1:-1, 1:-1] = half_value[unknown_at]
        drift[1:-1, 1:-1] = (rates[_EAST] - rates[_WEST]).reshape(unknown_at.shape) / self.cells
        return PlaneSolution(value, drift, diffusion + rates, self._whole)


def _steepest_descent(drops: Array) -> tuple[Array, Array]:
    """From the drop to each neighbour, return the unit heading downhill and the drop along it."""
    downhill = np.maximum(drops, 0)
    steepest = np.maximum(np.sqrt((downhill * downhill).sum(axis=0)), 1e-300)
    return downhill / steepest, steepest
