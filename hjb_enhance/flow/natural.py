"""The `natural` preset: a tone curve, and then advection on a plane that keeps every hue."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hjb_enhance.analysis.tone_curve import ToneParameters
from hjb_enhance.analysis.tone_model import ToneEstimate
from hjb_enhance.arrays import Array, bilinear, bracket, product
from hjb_enhance.flow import potential
from hjb_enhance.flow.advection import advect
from hjb_enhance.flow.field import Field
from hjb_enhance.flow.plane import FINE_CELLS, centring_for, plane_solver, refined, spline_weights
from hjb_enhance.pixels.curves import bend
from hjb_enhance.pixels.plane_tables import Block
from hjb_enhance.settings import DEFAULT_ALPHA, Settings

SIGMA = 0.6
# Past this slope of the tone curve, single precision would show in a 16-bit result.
_STEEP = 16


def fit_natural(estimate: ToneEstimate, settings: Settings) -> "NaturalMap":
    parameters = estimate.parameters

    # 1. Place the colours on the chromaticity plane, with their mean in the middle.
    points = parameters.tone(estimate.statistics.plane_points)
    centring = float(centring_for(points.mean()))

    # 2. Solve the HJB equation, with a cost for staying in a crowd.
    if settings.potential is None:
        cost = potential.crowding_potential(bend(points, centring))
    else:
        cost = potential.users_potential(settings)
    solution = plane_solver().solve(cost, settings.solvable_alpha, settings.sigma or SIGMA)

    # 3. Advect each colour along the optimal drift.
    arrivals = advect(solution, parameters.time if settings.time is None else settings.time)
    return NaturalMap(
        parameters, centring, arrivals, solution.value, solution.drift, estimate.finding
    )


def strength_at(alpha: float) -> float:
    """0..1: how much of the tone curve α applies. It is 1 from the default down.

    This is the speed of the noiseless drift, against the default's, so that the curve and the
    advection weaken together.
    """

    def drift_speed(alpha: float) -> float:
        return (potential.HEIGHT / (alpha - 1)) ** (1 / alpha)

    return min(drift_speed(alpha) / drift_speed(DEFAULT_ALPHA), 1)


@dataclass(frozen=True, eq=False)
class NaturalMap:
    parameters: ToneParameters
    centring: float
    """The bend of the plane's axes that puts the picture's mean in the middle."""
    arrivals: Array
    """Where advection takes each node's first coordinate, indexed [second, first]."""
    value: Array
    drift: Array
    finding: str

    def __call__(self, colors: Array) -> Array:
        """Map (3, ...) colours. The middle channel keeps its place between the other two."""
        low, high = colors.min(axis=0), colors.max(axis=0)
        levels = self.parameters.levels
        is_steep = levels.gain * max(levels.exposure, 1) > _STEEP
        toned = self.parameters.tone(np.array([low, high], float if is_steep else None))
        on_plane = bend(toned, self.centring) * FINE_CELLS
        # The plane is symmetric, so with its axes swapped the table gives the second coordinate.
        arrived = bilinear(self._fine_arrivals, on_plane[::-1], on_plane)
        advected = bend(arrived, 1 / self.centring)
        new_low, new_high = self.parameters.with_chroma((low, high), (toned[0], toned[1]), advected)
        gain = np.maximum(new_high - new_low, 0) / np.maximum(high - low, 1e-12)
        return (new_low + (colors - low) * gain).astype(colors.dtype)

    def on_grid(self, lows: Array, highs: Array, block_rows: int) -> Iterator[Block]:
        """The same map for each pair of rising values, some rows at a time, to fill a table.

        On a grid the spline is separable, so two matrix products replace a look-up for each pair.
        """
        original = np.array([lows, highs])
        toned = self.parameters.tone(original)
        node, share = bracket(bend(toned, self.centring) * FINE_CELLS, FINE_CELLS + 1)
        before, after = spline_weights()[node], spline_weights()[node + 1]
        low_weights, high_weights = before + (after - before) * share[..., None]
        by_high = np.array([self.arrivals.T, self.arrivals]) @ high_weights.T
        original, toned = original.astype(np.float32), toned.astype(np.float32)
        for first in range(0, len(lows), block_rows):
            rows, columns = np.s_[first : first + block_rows], np.s_[first:]
            advected = bend(product(low_weights[rows], by_high[..., columns]), 1 / self.centring)
            new_low, new_high = self.parameters.with_chroma(
                (original[0, rows, None], original[1, columns]),
                (toned[0, rows, None], toned[1, columns]),
                advected,
            )
            yield Block(rows, columns, new_low, new_high)

    @property
    def field(self) -> Field:
        value, drift = refined(self.value), refined(self.drift)
        labels = "least channel", "greatest channel"
        return Field(np.linspace(0, 1, len(value)), value, np.dstack([drift, drift.T]), labels)

    @cached_property
    def _fine_arrivals(self) -> Array:
        return refined(self.arrivals).astype(np.float32)
