"""One entry to the three methods."""

from __future__ import annotations

import warnings
from typing import Literal

from hjb_enhance.checks import check_positive
from hjb_enhance.errors import InputError
from hjb_enhance.solver import monotone, policy, radial
from hjb_enhance.solver.domains import AXES
from hjb_enhance.solver.estimate import Ladder
from hjb_enhance.solver.grid import Grid, finest_spacing
from hjb_enhance.solver.problem import Problem, is_radial
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.solution import AccuracyWarning, GridSolution, Solution
from hjb_enhance.solver.spacing import problem_grid
from hjb_enhance.solver.stopping import Progress, Stopping

_TOLERANCE = 1e-6
_LIMITS = {
    "policy": policy.MAX_ITERATIONS,
    "monotone": monotone.MAX_ITERATIONS,
    "radial": radial.MAX_ITERATIONS,
}
# As a share of V's range.
_ACCEPTABLE_ERROR = 0.01


def solve(
    problem: Problem | None = None,
    *,
    method: str | None = None,
    spacing: float | None = None,
    tol: float = _TOLERANCE,
    weight: float | Literal["auto", "paper"] = "auto",
    max_iterations: int | None = None,
    progress: Progress | None = None,
    cold_start: bool = False,
) -> Solution:
    """Solve `problem`, by default production planning, or raise `ConvergenceError`.

    An `AccuracyWarning` says that the solution's `error_estimate` is above 1% of V's range.

    method          "policy", "monotone" or "radial". The default is "policy"; but "radial" on a
                    ball that is not a disc, if h depends on r alone
    spacing         the grid's, by default chosen from the domain's shape and V's thinnest layer.
                    The radial method chooses its own mesh
    tol             bounds the residual, which has no units
    weight          the monotone iteration's Λ: "auto", "paper" or a number
    max_iterations  bounds `Solution.iterations`
    progress        is called after each of those, with the count and the residual
    cold_start      starts policy iteration from no control, and not from a coarser grid's
    """
    problem = problem or Problem()
    method = method or _default_method(problem)
    if method not in _LIMITS:
        raise InputError(f"the method must be policy, monotone or radial, not {method!r}")
    check_positive("the tolerance", tol)
    if max_iterations is not None:
        check_positive("max_iterations", max_iterations)
    if weight != "auto" and method != "monotone":
        raise InputError("a weight applies only to the monotone method")
    if cold_start and method != "policy":
        raise InputError("a cold start applies only to the policy method")
    stopping = Stopping(tol, max_iterations or _LIMITS[method], progress)
    solution: Solution
    if method == "radial":
        solution = radial.solve_radial(problem, stopping)
        radial.estimate_error(solution)
    else:
        scheme = Scheme(problem, problem_grid(problem, spacing))
        ladder = Ladder(scheme, _TOLERANCE)
        if method == "policy":
            solution = policy.solve_policy(scheme, stopping, ladder.guide, cold_start=cold_start)
        else:
            solution = monotone.solve_monotone(scheme, weight, stopping)
        solution._set_error(*ladder.error_of(solution))
        solution.other_iterations = ladder.iterations
    if solution.error_estimate > _ACCEPTABLE_ERROR * solution._rise:
        warnings.warn(_doubt(solution), AccuracyWarning, stacklevel=2)
    return solution


def solve_unchecked(problem: Problem, spacing: float) -> Solution:
    """For a caller that fixes its own grid and units, and has no use for an error estimate."""
    if is_radial(problem):
        stopping = Stopping(_TOLERANCE, radial.MAX_ITERATIONS, negligible_cost=1)
        return radial.solve_radial(problem, stopping, pointwise=True)
    scheme = Scheme(problem, Grid(problem.domain, spacing), pointwise=True)
    guide = Ladder(scheme, 1e-2, negligible_cost=1).guide
    stopping = Stopping(_TOLERANCE, policy.MAX_ITERATIONS, negligible_cost=1)
    return policy.solve_policy(scheme, stopping, guide)


def _default_method(problem: Problem) -> str:
    dim = problem.domain.dim
    return "radial" if dim > len(AXES) or (dim != 2 and is_radial(problem)) else "policy"


def _doubt(solution: Solution) -> str:
    error, rise = solution.error_estimate, solution._rise
    share = f"{error / rise:.1%} of its range" if error < rise else "as much as its range"
    if not isinstance(solution, GridSolution) or solution.residual > _ACCEPTABLE_ERROR / 2:
        advice = "try a smaller tolerance"
    elif solution.spacing > 1.2 * (finest := finest_spacing(solution.problem.domain)):
        advice = f"try a spacing below {solution.spacing:.2g}, down to {1.05 * finest:.2g}"
    else:
        advice = "the grid is at its size limit"
    return f"V may be off by {error:.2g}, {share}: {advice}"
