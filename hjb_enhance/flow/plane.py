"""The natural preset's chromaticity plane: a colour's least channel against its greatest.

Every constant-hue slice of the RGB cube is the same triangle of (least, greatest), so one map of
that plane serves all hues, and changes none. The equation is solved on a coarse grid of it, and a
spline refines the result.
"""

from functools import cache

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.plane import Plane

CELLS, FINE_CELLS = 12, 48


@cache
def plane_solver() -> Plane:
    return Plane(CELLS)


def centring_for(mean_tone: Array) -> Array:
    """The bend of both axes that takes this tone to the middle of the plane.

    The drift runs outward from the middle. Off centre, a crowd of colours would be carried along
    and not spread.
    """
    return 1 / mean_tone.clip(0.17, 0.8) - 1


def refined(table: Array) -> Array:
    """A table over the coarse nodes, on the fine grid."""
    return spline_weights() @ table @ spline_weights().T


@cache
def spline_weights() -> Array:
    """Quadratic B-spline weights, (fine nodes, coarse nodes). They keep lines, ends and order."""
    distance = np.abs(np.linspace(0, CELLS, FINE_CELLS + 1)[:, None] - np.arange(-1, CELLS + 2))
    weights = np.where(distance < 0.5, 0.75 - distance**2, np.maximum(1.5 - distance, 0) ** 2 / 2)
    # The node beyond each end is extrapolated linearly from the last two.
    for beyond, end, next_in in ((0, 1, 2), (-1, -2, -3)):
        weights[:, end] += 2 * weights[:, beyond]
        weights[:, next_in] -= weights[:, beyond]
    return weights[:, 1:-1]
