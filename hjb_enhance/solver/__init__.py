"""The stationary Hamilton-Jacobi-Bellman equation on a bounded convex domain.

    -(σ²/2) ΔV + (α-1) (|∇V|/α)^p = h  inside,    V = g  on the boundary,    p = α/(α-1)

V is the least expected cost of steering a diffusion until it leaves the domain.

    solution = solve(Problem(Box(2, 1), alpha=1.5, sigma=0.3, potential="1 + x^2"))
    solution.value_at([0, 0]), solution.control([0.5, 0.1]), solution.error_estimate
"""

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
    # Every picture passes through this package, and needs little of it.
    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in ("domains", "problem", "solution", "bounds", "methods", "simulation"):
                if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                    globals()[name] = found
                    return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
