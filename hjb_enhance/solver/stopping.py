"""When an iteration is done, and how many steps it took."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hjb_enhance.errors import ConvergenceError
from hjb_enhance.solver.problem import Problem

Progress = Callable[[int, float], None]
"""Called with the iteration count and the residual."""


@dataclass
class Stopping:
    """The rule and the count for one grid or mesh, over all the attempts on it."""

    tol: float
    max_iterations: int
    progress: Progress | None = None
    negligible_cost: float | None = None
    """Stands in for `floor`, for a caller whose units are fixed."""
    iterations: int = 0
    residual: float = np.inf

    def floor(self, problem: Problem, rise: float) -> float:
        """What is added to h before a defect is divided by it. `rise` is the largest V - g.

        A cost this large, everywhere, adds at most `rise` to V: no path stays longer on average
        than an unsteered one in a slab of the domain's width. So the residual has no units, and
        bounds the relative error in V that is left by stopping.
        """
        if self.negligible_cost is not None:
            return self.negligible_cost
        return max(rise * (2 * problem.sigma / problem.domain._width) ** 2, 1e-300)

    @property
    def spent(self) -> bool:
        return self.iterations >= self.max_iterations

    def record(self, residual: float) -> None:
        self.iterations += 1
        self.residual = residual
        if self.progress:
            self.progress(self.iterations, residual)

    def failure(self, method: str, advice: str) -> ConvergenceError:
        advice = f"allow more iterations, or {advice}" if self.spent else advice
        return ConvergenceError(
            f"{method} did not converge: the residual is {self.residual:.2g} "
            f"after {self.iterations} steps; {advice}"
        )
