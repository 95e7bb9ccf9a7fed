"""The stationary Hamilton-Jacobi-Bellman equation on a bounded convex domain.

    -(σ²/2) ΔV + (α-1) (|∇V|/α)^p = h  inside,    V = g  on the boundary,    p = α/(α-1)

V is the least expected cost of steering a diffusion until it leaves the domain.
"""

from hjb_enhance.solver.barriers import barriers, torsion
from hjb_enhance.solver.domains import Ball, Box, Domain, Ellipse, Polygon
from hjb_enhance.solver.methods import solve
from hjb_enhance.solver.problem import Problem
from hjb_enhance.solver.simulation import Simulation, simulate
from hjb_enhance.solver.solution import Solution

__all__ = [
    "Ball",
    "Box",
    "Domain",
    "Ellipse",
    "Polygon",
    "Problem",
    "Simulation",
    "Solution",
    "barriers",
    "simulate",
    "solve",
    "torsion",
]
