"""The natural preset's potential h: the running cost at each node of the chromaticity plane."""

from functools import cache

import numpy as np

from hjb_enhance.arrays import Array, gaussian_weights
from hjb_enhance.flow.plane import FINE_CELLS, plane_solver
from hjb_enhance.settings import Settings

HEIGHT = 5.0
"""The cost in the thickest crowd."""
# The share of that cost far from any colour, and the blur of the histogram.
_FLOOR, _BLUR = 0.25, 0.05


def crowding_potential(points: Array) -> Array:
    """From (2, n) points. Colours pay to stay in a crowd, so the drift spreads them."""
    side = FINE_CELLS + 1
    column, row = (points * FINE_CELLS + 0.5).astype(np.intp)
    counts = np.bincount(row * side + column, minlength=side**2).reshape(side, side)
    # Colours fill only the triangle least ≤ greatest. Its mirror image makes up the square.
    density = _blur() @ (counts + counts.T) @ _blur().T
    return HEIGHT * (_FLOOR + (1 - _FLOOR) * np.sqrt(density / density.max()))


def users_potential(settings: Settings) -> Array:
    """The potential in `settings`, read on the real triangle x ≤ y and mirrored."""
    from hjb_enhance.solver.domains import Box
    from hjb_enhance.solver.problem import Problem, running_cost

    assert settings.potential is not None
    axis = plane_solver().axis - 0.5
    x, y = np.meshgrid(axis, axis)
    problem = Problem(Box(1, 1), settings.solvable_alpha, potential=settings.potential)
    return running_cost(problem, np.minimum(x, y), np.maximum(x, y))


@cache
def _blur() -> Array:
    return gaussian_weights(plane_solver().axis, np.linspace(0, 1, FINE_CELLS + 1), _BLUR)
