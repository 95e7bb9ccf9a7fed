"""The `natural` preset: the flow on the plane of each colour's least and greatest channel.

Every constant-hue slice of the RGB cube is the same triangle of (least, greatest), so one map of
that plane serves all hues, and changes none. `fit_natural` takes the paper's steps.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hjb_enhance.analysis.sample import Sample
from hjb_enhance.analysis.statistics import take_survey
from hjb_enhance.analysis.tone_curve import Need, centring_for
from hjb_enhance.analysis.tone_model import judge
from hjb_enhance.arrays import Array, bilinear, bracket, gaussian_weights, product
from hjb_enhance.flow.field import Field
from hjb_enhance.pixels.curves import bend
from hjb_enhance.pixels.plane_tables import Block
from hjb_enhance.settings import DEFAULT_ALPHA, Settings
from hjb_enhance.solver.plane import Plane, PlaneSolution

SIGMA = 0.6
_CELLS, _FINE_CELLS = 12, 48
# The potential: its height in the thickest crowd, its share of that far from any, and its blur.
_HEIGHT, _FLOOR, _BLUR = 5.0, 0.25, 0.05
# The flow never flattens a tone by more than this, however strong it is.
_LEAST_SLOPE = 0.2
# Past this gain, single precision would show in a 16-bit result.
_STEEP = 16


@dataclass(frozen=True, eq=False)
class PlaneMap:
    need: Need
    centring: float
    """The plane's metric: a bend that puts the picture's mean in the middle."""
    arrivals: Array
    """Where the flow takes each node's first coordinate, indexed [second, first]."""
    value: Array
    drift: Array
    finding: str

    def __call__(self, colors: Array) -> Array:
        low, high = colors.min(axis=0), colors.max(axis=0)
        start = self.need.tone(np.array([low, high], float if self.need.gain > _STEEP else None))
        places = bend(start, self.centring) * _FINE_CELLS
        end = bend(bilinear(self._fine_arrivals, places[::-1], places), 1 / self.centring)
        new_low, new_high = self.need.colored((low, high), (start[0], start[1]), end)
        gain = np.maximum(new_high - new_low, 0) / np.maximum(high - low, 1e-12)
        return (new_low + (colors - low) * gain).astype(colors.dtype)

    def on_grid(self, lows: Array, highs: Array, rows: int) -> Iterator[Block]:
        """The same map for each pair of rising values, so many rows at a time, to fill a table."""
        given = np.array([lows, highs])
        start = self.need.tone(given)
        node, share = bracket(bend(start, self.centring) * _FINE_CELLS, _FINE_CELLS + 1)
        before, after = _spline()[node], _spline()[node + 1]
        by_low, by_high = before + (after - before) * share[..., None]
        across = np.array([self.arrivals.T, self.arrivals]) @ by_high.T
        given, start = given.astype(np.float32), start.astype(np.float32)
        for first in range(0, len(lows), rows):
            low, high = np.s_[first : first + rows], np.s_[first:]
            end = bend(product(by_low[low], across[..., high]), 1 / self.centring)
            pairs = ((side[0, low, None], side[1, high]) for side in (given, start))
            yield Block(low, high, *self.need.colored(next(pairs), next(pairs), end))

    @cached_property
    def _fine_arrivals(self) -> Array:
        return refined(self.arrivals).astype(np.float32)

    @property
    def field(self) -> Field:
        value, drift = refined(self.value), refined(self.drift)
        labels = "least channel", "greatest channel"
        return Field(np.linspace(0, 1, len(value)), value, np.dstack([drift, drift.T]), labels)


def fit_natural(sample: Sample, settings: Settings) -> PlaneMap | None:
    """None for a picture with no contrast to work on."""
    if (survey := take_survey(sample)) is None:
        return None
    alpha = settings.solvable_alpha

    # 1. Place the colours on the plane. The drift runs outward from the middle, so the mean goes
    # there: off centre, a crowd would be carried along and not spread.
    need, finding = judge(survey, _share_of_need(alpha), sensor_data=sample.bits < 16)
    start = need.tone(survey.ends)
    centring = float(centring_for(start.mean()))

    # 2. Solve the equation, with a cost for staying in a crowd.
    if settings.potential is None:
        cost = crowding(bend(start, centring))
    else:
        cost = potential_on_grid(settings)
    solution = plane().solve(cost, alpha, settings.sigma or SIGMA)

    # 3. Move each colour along the optimal drift.
    arrivals = flow(solution, need.time if settings.time is None else settings.time)
    return PlaneMap(need, centring, arrivals, solution.value, solution.drift, finding)


def _share_of_need(alpha: float) -> float:
    """A weaker α meets the need as far as its drift would get in the time the default takes."""
    speed, usual = ((_HEIGHT / (each - 1)) ** (1 / each) for each in (alpha, DEFAULT_ALPHA))
    return min(speed / usual, 1)


def crowding(points: Array) -> Array:
    """The potential: colours pay to stay in a crowd, so the optimal drift spreads them."""
    side = _FINE_CELLS + 1
    column, row = (points * _FINE_CELLS + 0.5).astype(np.intp)
    counts = np.bincount(row * side + column, minlength=side**2).reshape(side, side)
    density = _blur() @ (counts + counts.T) @ _blur().T
    return _HEIGHT * (_FLOOR + (1 - _FLOOR) * np.sqrt(density / density.max()))


def potential_on_grid(settings: Settings) -> Array:
    """A user's potential, read on the real triangle x ≤ y and mirrored."""
    from hjb_enhance.solver.domains import Box
    from hjb_enhance.solver.problem import Problem, running_cost

    assert settings.potential is not None
    x, y = np.meshgrid(plane().axis - 0.5, plane().axis - 0.5)
    problem = Problem(Box(1, 1), settings.solvable_alpha, potential=settings.potential)
    return running_cost(problem, np.minimum(x, y), np.maximum(x, y))


def flow(solution: PlaneSolution, time: float) -> Array:
    """The mean position of the paths from each node, so that gradients stay whole at a ridge."""
    start = plane().axis
    end = start + (1 - _LEAST_SLOPE) * solution.mean_displacement(time)
    # On the square's edge a path stops at once, so a colour with one channel at an end would not
    # move at all while its neighbours do. It slides along the edge with them instead.
    end[0], end[-1] = end[1], end[-2]
    # Greys stay in order if the sum of the two coordinates rises along both axes.
    total = end + end.T
    floor = _LEAST_SLOPE * (start + start[:, None])
    ordered = floor + np.maximum.accumulate(np.maximum.accumulate(total - floor, 0), 1)
    return np.clip(end + (ordered - total) / 2, 0, 1).astype(np.float32)


def refined(table: Array) -> Array:
    return _spline() @ table @ _spline().T


@cache
def plane() -> Plane:
    return Plane(_CELLS)


@cache
def _blur() -> Array:
    return gaussian_weights(plane().axis, np.linspace(0, 1, _FINE_CELLS + 1), _BLUR)


@cache
def _spline() -> Array:
    """Quadratic B-spline weights from the nodes to a finer grid. It keeps lines, ends and order."""
    gap = np.abs(np.linspace(0, _CELLS, _FINE_CELLS + 1)[:, None] - np.arange(-1, _CELLS + 2))
    weights = np.where(gap < 0.5, 0.75 - gap**2, np.maximum(1.5 - gap, 0) ** 2 / 2)
    for beyond, end, next_in in ((0, 1, 2), (-1, -2, -3)):
        weights[:, end] += 2 * weights[:, beyond]
        weights[:, next_in] -= weights[:, beyond]
    return weights[:, 1:-1]
