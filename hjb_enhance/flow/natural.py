"""The `natural` preset: the flow on the plane of each colour's least and greatest channel.

Every constant-hue slice of the RGB cube is the same triangle of (least, greatest), so one map of
that plane serves all hues, and changes none.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from hjb_enhance.arrays import Array, bilinear, gaussian_weights
from hjb_enhance.flow.field import Field
from hjb_enhance.flow.levels import Levels, fit_levels
from hjb_enhance.pixels.curves import bend, bend_for_mean
from hjb_enhance.pixels.layout import LUMA
from hjb_enhance.settings import Settings
from hjb_enhance.solver.domains import Box
from hjb_enhance.solver.grid import Grid
from hjb_enhance.solver.policy import MAX_ITERATIONS, solve_policy
from hjb_enhance.solver.problem import Problem, running_cost
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.stopping import Stopping
from hjb_enhance.solver.transport import mean_displacement

SIGMA = 0.6
TIME = 0.0105
_CELLS = 32
_TOLERANCE = 1e-3
# The potential: its height in the thickest crowd, its share of that far from any, and its blur.
_HEIGHT, _FLOOR, _BLUR = 5.0, 0.25, 0.03
# The flow never flattens a tone by more than this, however strong it is.
_LEAST_SLOPE = 0.2
# The largest lift of a picture that fills the range, so that a night scene stays one and its
# lights keep their detail; and of a wholly underexposed one.
_MOST_LIFT = (1.7, 4.0)
# The lift stops where the pixel that is lighter than this share of all reaches this luma.
_LIGHT_RANK, _GLARE = 0.75, 0.72
_MOST_CENTRING = 5.0
# Share of the flow's gain in chroma that is kept: all of it looks garish.
_CHROMA_FLOW = 0.3
# Share of its chroma that a colour keeps at the least, so that highlights do not bleach.
_LEAST_CHROMA = 0.8
# A faint chroma is likelier a cast than a colour: its gain is limited, fading out over this range.
_CAST_GAIN, _CAST_RANGE = 1.7, (5 / 255, 20 / 255)
# Colours recorded in poor light are pale.
_DIM_SATURATION = 0.2


@dataclass(frozen=True, eq=False)
class PlaneMap:
    levels: Levels
    lift: float
    """The bend that gives the picture its brightness."""
    centring: float
    """The plane's metric: a further bend that puts the picture's mean in the middle."""
    flow: Array
    """Where the flow takes each node's (least, greatest), indexed [which, greatest, least]."""
    settle: float
    """The bend after the flow, which returns to that brightness."""
    field: Field

    def __call__(self, colors: Array) -> Array:
        low, high = colors.min(axis=0), colors.max(axis=0)
        new_low, new_high = self.move(low, high)
        return new_low + (colors - low) * ((new_high - new_low) / np.maximum(high - low, 1e-12))

    def move(self, low: Array, high: Array) -> Array:
        """The new least and greatest channels."""
        given = np.array([low, high])
        start = bend(self.levels.stretch(given), self.lift)
        ends = bend(_advect(self.flow, bend(start, self.centring)), self.settle)
        flowed, unflowed, chroma = ends[1] - ends[0], start[1] - start[0], high - low
        wanted = np.minimum(flowed, unflowed + _CHROMA_FLOW * (flowed - unflowed))
        wanted *= 1 + _DIM_SATURATION * self.levels.underexposure
        # Brightening a colour scales its chroma too, and is no cast.
        brightening = ends.sum(axis=0) / np.maximum(low + high, 1e-6)
        as_cast = np.minimum(wanted, chroma * np.maximum(brightening, _CAST_GAIN))
        vivid = np.clip((chroma - _CAST_RANGE[0]) / (_CAST_RANGE[1] - _CAST_RANGE[0]), 0, 1)
        wanted = np.maximum(as_cast + vivid * (wanted - as_cast), _LEAST_CHROMA * chroma)
        return self.levels.with_soft_ends(_with_chroma(ends, wanted), given)


def fit_natural(colors: Array, settings: Settings) -> PlaneMap | None:
    """None for a picture with no contrast to work on."""
    low, high = colors.min(axis=0), colors.max(axis=0)
    levels = fit_levels(low, high)
    if levels is None:
        return None
    nodes, weights = _summarise(colors, low, high, levels)
    brightness = levels.brightness_for(float((nodes * weights).sum()))
    most_lift = float(np.interp(levels.underexposure, (0, 1), _MOST_LIFT))
    lift = bend_for_mean(nodes, weights, brightness, most_lift)
    lift = min(lift, _lift_short_of_glare(nodes, weights))
    start = bend(nodes, lift)
    # A picture that had to be brightened has little to spare above its noise.
    need = levels.trust * (1 - levels.underexposure / 2)
    time = need * (TIME if settings.time is None else settings.time)
    # The drift runs outward from the middle. Off centre, a crowd would be carried, not spread.
    centring = bend_for_mean(start, weights, 0.5, _MOST_CENTRING)
    centred = bend(start, centring)
    flow, field = _solve_flow(_crowding(centred, weights.sum(axis=0)), time, settings)
    flowed = bend(_advect(flow, centred), 1 / centring)
    settle = bend_for_mean(flowed, weights, float((start * weights).sum()), 2.0) / centring
    return PlaneMap(levels, lift, centring, flow, settle, field)


def _lift_short_of_glare(nodes: Array, weights: Array) -> float:
    """A dark backdrop lowers the mean, but is no reason to bleach the subject in front of it."""
    mass = weights.sum(axis=0)
    luma = (nodes * weights).sum(axis=0) / mass
    order = np.argsort(luma)
    light = float(np.interp(_LIGHT_RANK, mass[order].cumsum(), luma[order]))
    return max(_GLARE / (1 - _GLARE) * (1 - light) / max(light, 1e-6), 1)


def _summarise(colors: Array, low: Array, high: Array, levels: Levels) -> tuple[Array, Array]:
    """Bin the stretched colours on the plane.

    Gives each occupied bin's (least, greatest), and the weights of those two in the mean luma.
    """
    side = 128
    usual = (high >= levels.black) & (low <= levels.white)
    column, row = np.rint(levels.stretch(np.array([low, high])) * side).astype(np.intp)
    luma = (LUMA[:, None].astype(colors.dtype) * colors).sum(axis=0)
    upper_share = np.clip((luma - low) / np.maximum(high - low, 1e-6), 0, 1)
    cell = row * (side + 1) + column
    weights = np.array([np.bincount(cell, usual * w) for w in (1 - upper_share, upper_share)])
    (occupied,) = np.nonzero(weights.sum(axis=0))
    nodes = np.array(np.divmod(occupied, side + 1)[::-1]) / side
    return nodes, weights[:, occupied] / weights.sum()


def _crowding(points: Array, weights: Array) -> Array:
    """The potential: colours pay to stay in a crowd, so the optimal drift spreads them."""
    side = 4 * _CELLS + 1
    column, row = np.rint(points * (side - 1)).astype(np.intp)
    counts = np.bincount(row * side + column, weights, side**2).reshape(side, side)
    blur = gaussian_weights(np.linspace(0, 1, _CELLS + 1), np.linspace(0, 1, side), _BLUR)
    density = blur @ (counts + counts.T) @ blur.T
    return _HEIGHT * (_FLOOR + (1 - _FLOOR) * np.sqrt(density / density.max()))


@cache
def _square() -> Grid:
    return Grid(Box(1, 1), 1 / _CELLS)


def potential_on_grid(settings: Settings) -> Array:
    """A user's potential, read on the real triangle x ≤ y and mirrored."""
    assert settings.potential is not None
    grid = _square()
    x, y = np.meshgrid(*grid.axes)
    problem = Problem(grid.domain, settings.solvable_alpha, potential=settings.potential)
    return running_cost(problem, np.minimum(x, y), np.maximum(x, y))


def _solve_flow(crowding: Array, time: float, settings: Settings) -> tuple[Array, Field]:
    grid = _square()
    cost = crowding if settings.potential is None else potential_on_grid(settings)
    problem = Problem(grid.domain, settings.solvable_alpha, settings.sigma or SIGMA, 0, cost)
    scheme = Scheme(problem, grid, pointwise=True).upwinded()
    solution = solve_policy(scheme, Stopping(_TOLERANCE, MAX_ITERATIONS, None, 1))
    along, across = mean_displacement(solution, time)
    start = np.tile(grid.axes[0] + 0.5, (len(grid.axes[1]), 1))
    end = start + (1 - _LEAST_SLOPE) * (along + across.T) / 2
    # On the square's edge a path stops at once, so a colour with one channel at an end would not
    # move at all while its neighbours do. It slides along the edge with them instead.
    end[[0, -1]] = end[[1, -2]]
    # Greys stay in order if the sum of the two coordinates rises along both axes.
    total = end + end.T
    floor = _LEAST_SLOPE * (start + start.T)
    ordered = floor + np.maximum.accumulate(np.maximum.accumulate(total - floor, 0), 1)
    end = np.clip(end + (ordered - total) / 2, 0, 1)
    labels = "least channel", "greatest channel"
    field = Field(grid.axes[0] + 0.5, np.nan_to_num(solution.value), solution.drift, labels)
    return np.array([end, end.T], np.float32), field


def _advect(flow: Array, points: Array) -> Array:
    return bilinear(flow, points[1] * _CELLS, points[0] * _CELLS)


def _with_chroma(ends: Array, chroma: Array) -> Array:
    """Narrow (least, greatest) about its middle, or widen it into the room on either side."""
    low, high = ends
    room = np.maximum(low + 1 - high, 1e-6)
    extra = np.minimum(chroma - (high - low), 0.9 * room)
    downward = np.where(extra > 0, low / room, 0.5)
    return np.array([low - extra * downward, high + extra * (1 - downward)])
