"""Where the optimally controlled diffusion goes, on average."""

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.linear import factorise
from hjb_enhance.solver.solution import GridSolution


def mean_displacement(solution: GridSolution, time: float, steps: int = 4) -> Array:
    """E[X(time) - X(0)] from each node, with paths stopped at the boundary; [axis, y, x].

    Implicit steps of ∂d/∂t = b + b·∇d + (σ²/2)Δd. With an upwind scheme the maximum principle
    keeps every mean position inside the domain.
    """
    scheme, drift = solution._scheme, solution._policy
    displacement = np.zeros_like(drift)
    if time > 1e-100:
        shift = steps / time
        inverse = factorise(scheme.grid, scheme.rates(drift), shift)
        for _ in range(steps):
            displacement = np.array([inverse(f, f, 0) for f in shift * displacement + drift])
    return scheme.grid.table(displacement, 0)
