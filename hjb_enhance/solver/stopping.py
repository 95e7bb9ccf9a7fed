"""When an iteration is done, and how many steps it took."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hjb_enhance.errors import ConvergenceError
from hjb_enhance.solver.problem import Problem

Progress = Callable[[int, float], None]
"""Called with the iteration count and the residual."""


@dataclass
class StoppingRule:
    """The tolerance and the count of iterations for one grid or mesh, over all attempts on it."""

    tol: float
    max_iterations: int
    progress: Progress | None = None
    negligible_cost: float | None = None
    """A fixed `cost_floor`, for a caller that knows the scale of h."""
    iterations: int = 0
    residual: float = np.inf

    def cost_floor(self, problem: Problem, value_range: float) -> float:
        """Return c in the relative residual |left side - h| / (h + c), given the largest V - g.

        A running cost of c, everywhere, adds at most that range to V: no path stays longer on
        average than an unsteered one in a slab of the domain's width. So the residual has no units,
        and bounds the relative error in V that is left by stopping.
        """
        if self.negligible_cost is not None:
            return self.negligible_cost
        return max(value_range * (2 * problem.sigma / problem.domain._width) ** 2, 1e-300)

    @property
    def out_of_iterations(self) -> bool:
        return self.iterations >= self.max_iterations

    def record(self, residual: float) -> None:
        """Count one iteration, which ended with this residual."""
        self.iterations += 1
        self.residual = residual
        if self.progress:
            self.progress(self.iterations, residual)

    def failure(self, method: str, advice: str) -> ConvergenceError:
        if self.out_of_iterations:
            advice = f"allow more iterations, or {advice}"
        return ConvergenceError(
            f"{method} did not converge: the residual is {self.residual:.2g} "
            f"after {self.iterations} steps; {advice}"
        )
