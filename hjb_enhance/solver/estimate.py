"""A solution's error, judged from the same problem on other grids."""

from contextlib import suppress

import numpy as np

from hjb_enhance.errors import ConvergenceError, InputError
from hjb_enhance.solver.policy import MAX_ITERATIONS, solve_policy
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.solution import GridSolution
from hjb_enhance.solver.stopping import Stopping

# Cells across the domain. Two coarser grids are tried if they have the first number; further
# ones, which serve only the first guess, if they have the second.
_FEWEST_CELLS, _FEWEST_WORTH_SOLVING = 3, 16
# The factor by which the error is believed to fall when the spacing is halved. It is 4 at second
# order and 2 at first, and is measured; these bounds leave a margin.
_SLOWEST_FALL, _FASTEST_FALL = 1.5, 3.0


class Ladder:
    """The solutions at twice a grid's spacing, four times, and so on; the finest first."""

    def __init__(self, scheme: Scheme, tol: float, negligible_cost: float | None = None) -> None:
        self._scheme, self._tol, self._negligible_cost = scheme, tol, negligible_cost
        self.rungs: list[GridSolution] = []
        self.iterations = 0
        spacings: list[float] = []
        while True:
            spacing = scheme.grid.spacing * 2 ** (len(spacings) + 1)
            fewest = _FEWEST_CELLS if len(spacings) < 2 else _FEWEST_WORTH_SOLVING
            if scheme.problem.domain._width < fewest * spacing:
                break
            spacings.append(spacing)
        for spacing in reversed(spacings):
            if rung := self._solve(spacing, self.guide):
                self.rungs.insert(0, rung)

    @property
    def guide(self) -> GridSolution | None:
        return self.rungs[0] if self.rungs else None

    def _solve(self, spacing: float, guide: GridSolution | None) -> GridSolution | None:
        stopping = Stopping(self._tol, MAX_ITERATIONS, negligible_cost=self._negligible_cost)
        solution = None
        with suppress(ConvergenceError, InputError):
            solution = solve_policy(self._scheme.with_spacing(spacing), stopping, guide)
        self.iterations += stopping.iterations
        return solution

    def error_of(self, solution: GridSolution) -> tuple[float, GridSolution | None]:
        """Richardson's estimate, at the order that is measured, and the solution compared with."""
        if self.rungs:
            change, fall = _gap(solution, self.rungs[0]), 2.0
            if len(self.rungs) > 1 and change:
                fall = np.clip(_gap(*self.rungs[:2]) / change, _SLOWEST_FALL, _FASTEST_FALL)
            return change / (fall - 1), self.rungs[0]
        if finer := self._solve(solution.spacing / 2, solution):
            return 2 * _gap(finer, solution), finer
        # A thin domain at the size limit has room for neither half nor twice the spacing.
        ratio = 0.99 * solution.problem.domain._width / _FEWEST_CELLS / solution.spacing
        if ratio > 1.2 and (coarser := self._solve(ratio * solution.spacing, None)):
            return _gap(solution, coarser) / (ratio - 1), coarser
        return solution._rise, None  # nothing vouches for any digit


def _gap(fine: GridSolution, coarse: GridSolution) -> float:
    """It includes the error of interpolation, so that the estimate holds between nodes too."""
    return float(np.abs(fine._excess - coarse._excess_at(fine._scheme.grid.points)).max())
