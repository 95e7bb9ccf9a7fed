"""The stationary Hamilton-Jacobi-Bellman equation on a bounded convex domain.

    -(σ²/2) ΔV + (α-1) (|∇V|/α)^p = h  inside,    V = g  on the boundary,    p = α/(α-1)

V is the least expected cost of steering a diffusion until it leaves the domain.

Describe an equation with `Problem`, solve it with `solve`, and try its control with `simulate`.

Examples
--------
>>> from hjb_enhance import solver
>>> problem = solver.Problem(solver.Box(2, 1), alpha=1.5, sigma=0.3, potential="1 + x^2")
>>> solution = solver.solve(problem, spacing=0.02)
>>> print(f"{solution.value_at([0, 0]):.2f}")
1.35
"""

# Inside this package:
#
#   problem, domains, expression   what is to be solved
#   grid, spacing, cell_cost       the grid, its default spacing, and h on it
#   hamiltonian, scheme, linear    the equation at a point, in finite differences, and as a matrix
#   policy, monotone, radial       the three methods; `methods` chooses, and `stopping` ends them
#   estimate, bounds               the error estimate and the barriers
#   solution, simulation           the results
#   plane, tones                   two small special cases, built for speed
#
# The unknown throughout is the "excess" V - g, which is 0 on the boundary.

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hjb_enhance.solver.bounds import barriers, torsion
    from hjb_enhance.solver.domains import Ball, Box, Domain, Ellipse, Interval, Polygon
    from hjb_enhance.solver.methods import solve
    from hjb_enhance.solver.problem import Problem
    from hjb_enhance.solver.simulation import Simulation, simulate
    from hjb_enhance.solver.solution import AccuracyWarning, Solution

__all__ = [
    "AccuracyWarning",
    "Ball",
    "Box",
    "Domain",
    "Ellipse",
    "Interval",
    "Polygon",
    "Problem",
    "Simulation",
    "Solution",
    "barriers",
    "simulate",
    "solve",
    "torsion",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:
    # Names are imported on first use: enhancing a picture needs only a small part of this package.
    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in ("domains", "problem", "solution", "bounds", "methods", "simulation"):
                if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                    globals()[name] = found
                    return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
