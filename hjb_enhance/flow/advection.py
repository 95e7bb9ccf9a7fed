"""The natural preset's advection stage: move each node of the plane along the optimal drift."""

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.flow.plane import plane_solver
from hjb_enhance.solver.plane import PlaneSolution

# Advection never flattens a tone by more than this, however strong it is.
_LEAST_SLOPE = 0.2


def advect(solution: PlaneSolution, time: float) -> Array:
    """Where each node's first coordinate arrives, indexed [second, first].

    That is the mean position of the controlled paths from the node. Unlike a single path, it keeps
    gradients whole at a ridge, where the drift changes sign.
    """
    start = plane_solver().axis
    end = start + (1 - _LEAST_SLOPE) * solution.mean_displacement(time)
    # On the square's edge a path stops at once, so a colour with one channel at an end would not
    # move at all while its neighbours do. It slides along the edge with them instead.
    end[0], end[-1] = end[1], end[-2]
    # Greys stay in order if the sum of the two coordinates rises along both axes.
    total = end + end.T
    floor = _LEAST_SLOPE * (start + start[:, None])
    rising = floor + np.maximum.accumulate(np.maximum.accumulate(total - floor, 0), 1)
    return np.clip(end + (rising - total) / 2, 0, 1).astype(np.float32)
