"""A solution's error, judged from the same problem on other grids."""

from contextlib import suppress

import numpy as np

from hjb_enhance.errors import ConvergenceError, InputError
from hjb_enhance.solver.policy import MAX_ITERATIONS, solve_policy
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.solution import GridSolution
from hjb_enhance.solver.stopping import StoppingRule

# The error estimate uses two coarser grids, if they have this many cells across the domain.
_MIN_CELLS_FOR_ESTIMATE = 3
# Still coarser ones only speed up the first guess, and are worth solving from this many.
_MIN_CELLS_FOR_GUESS = 16
# The factor by which the error falls when the spacing is halved is 4 at second order and 2 at
# first. It is measured, and then held within these bounds, which leave a margin.
_MIN_ERROR_RATIO, _MAX_ERROR_RATIO = 1.5, 3.0


class CoarseGrids:
    """A scheme's problem, solved at twice its spacing, four times its spacing, and so on.

    Each solution is the first guess for the next finer grid.
    """

    def __init__(self, scheme: Scheme, tol: float, negligible_cost: float | None = None) -> None:
        self._scheme = scheme
        self._tol = tol
        self._negligible_cost = negligible_cost
        self.solutions: list[GridSolution] = []
        """The finest first. A grid on which the solve failed is left out."""
        self.iterations = 0
        for spacing in reversed(self._spacings()):
            if solution := self._solve(spacing, self.finest):
                self.solutions.insert(0, solution)

    @property
    def finest(self) -> GridSolution | None:
        return self.solutions[0] if self.solutions else None

    def estimate_error(self, solution: GridSolution) -> tuple[float, GridSolution | None]:
        """Return Richardson's estimate of the solution's error, and what it was compared with."""
        if self.solutions:
            change = _largest_difference(solution, self.solutions[0])
            error_ratio = 2.0  # first order, unless more can be shown
            if len(self.solutions) > 1 and change:
                coarser_change = _largest_difference(self.solutions[0], self.solutions[1])
                error_ratio = np.clip(coarser_change / change, _MIN_ERROR_RATIO, _MAX_ERROR_RATIO)
            return change / (error_ratio - 1), self.solutions[0]
        if finer := self._solve(solution.spacing / 2, solution):
            return 2 * _largest_difference(finer, solution), finer
        # A thin domain at the size limit has room for neither half nor twice the spacing.
        ratio = 0.99 * solution.problem.domain._width / _MIN_CELLS_FOR_ESTIMATE / solution.spacing
        if ratio > 1.2 and (coarser := self._solve(ratio * solution.spacing, None)):
            return _largest_difference(solution, coarser) / (ratio - 1), coarser
        return solution._value_range, None  # with nothing to compare, no digit is trusted

    def _spacings(self) -> list[float]:
        spacings: list[float] = []
        spacing = 2 * self._scheme.grid.spacing
        while True:
            min_cells = _MIN_CELLS_FOR_ESTIMATE if len(spacings) < 2 else _MIN_CELLS_FOR_GUESS
            if self._scheme.problem.domain._width < min_cells * spacing:
                return spacings
            spacings.append(spacing)
            spacing *= 2

    def _solve(self, spacing: float, guess: GridSolution | None) -> GridSolution | None:
        stopping = StoppingRule(self._tol, MAX_ITERATIONS, negligible_cost=self._negligible_cost)
        solution = None
        with suppress(ConvergenceError, InputError):
            solution = solve_policy(self._scheme.with_spacing(spacing), stopping, guess)
        self.iterations += stopping.iterations
        return solution


def _largest_difference(fine: GridSolution, coarse: GridSolution) -> float:
    """Compare at the fine nodes. That includes the coarse grid's error between its own nodes."""
    return float(np.abs(fine._excess - coarse._excess_at(fine._scheme.grid.points)).max())
