"""`solve`: choose a method, run it, and estimate the error."""

from __future__ import annotations

import warnings
from typing import Literal

from hjb_enhance.checks import check_positive
from hjb_enhance.errors import InputError
from hjb_enhance.solver import monotone, policy, radial
from hjb_enhance.solver.domains import AXES
from hjb_enhance.solver.estimate import CoarseGrids
from hjb_enhance.solver.grid import Grid, finest_spacing
from hjb_enhance.solver.problem import Problem, is_radial
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.solution import AccuracyWarning, GridSolution, Solution
from hjb_enhance.solver.spacing import problem_grid
from hjb_enhance.solver.stopping import Progress, StoppingRule

_TOLERANCE = 1e-6
_DEFAULT_MAX_ITERATIONS = {
    "policy": policy.MAX_ITERATIONS,
    "monotone": monotone.MAX_ITERATIONS,
    "radial": radial.MAX_ITERATIONS,
}
# A larger error estimate than this fraction of V's range draws a warning.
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
    """Solve the equation for V and the optimal control.

    Parameters
    ----------
    problem : Problem, optional
        By default, the paper's production-planning problem.
    method : {"policy", "monotone", "radial"}, optional
        The default is "policy". On a ball that is not a disc it is "radial", if the potential
        depends on r alone.
    spacing : float, optional
        The grid's spacing; smaller is slower and more accurate. By default it is chosen from the
        domain's shape and V's thinnest layer. The radial method chooses its own mesh.
    tol : float, optional
        The largest residual to accept. It is relative, and has no units.
    weight : float, "auto" or "paper", optional
        Λ, for the monotone method only. A larger weight is slower and more stable.
    max_iterations : int, optional
        The limit on `Solution.iterations`: by default 100 for "policy", 100,000 for "monotone"
        and 500 for "radial".
    progress : callable, optional
        Called after each of those iterations, with their count and the residual.
    cold_start : bool, optional
        For the policy method only: start from no control, and not from a coarser grid's.

    Returns
    -------
    Solution

    Raises
    ------
    InputError
        If an argument is out of range, or does not suit the method.
    ConvergenceError
        If the residual does not fall below `tol`.

    Warns
    -----
    AccuracyWarning
        If the solution's `error_estimate` is above 1% of V's range.

    Examples
    --------
    With α = 2, σ = 1 and h = 1 on the interval from -1 to 1, V(0) = g + 2 ln cosh 1 = g + 0.8676.

    >>> from hjb_enhance import solver
    >>> problem = solver.Problem(solver.Interval(-1, 1), alpha=2, sigma=1, boundary=0, potential=1)
    >>> print(f"{solver.solve(problem).value_at(0):.4f}")
    0.8676
    """
    problem = problem or Problem()
    method = method or _default_method(problem)
    if method not in _DEFAULT_MAX_ITERATIONS:
        raise InputError(f"the method must be policy, monotone or radial, not {method!r}")
    check_positive("the tolerance", tol)
    if max_iterations is not None:
        check_positive("max_iterations", max_iterations)
    if weight != "auto" and method != "monotone":
        raise InputError("a weight applies only to the monotone method")
    if cold_start and method != "policy":
        raise InputError("a cold start applies only to the policy method")
    stopping = StoppingRule(tol, max_iterations or _DEFAULT_MAX_ITERATIONS[method], progress)
    solution: Solution
    if method == "radial":
        solution = radial.solve_radial(problem, stopping)
        radial.estimate_error(solution)
    else:
        scheme = Scheme(problem, problem_grid(problem, spacing))
        coarse_grids = CoarseGrids(scheme, _TOLERANCE)
        if method == "policy":
            solution = policy.solve_policy(
                scheme, stopping, coarse_grids.finest, cold_start=cold_start
            )
        else:
            solution = monotone.solve_monotone(scheme, weight, stopping)
        grid_error, comparison = coarse_grids.estimate_error(solution)
        solution._set_error(grid_error, comparison)
        solution.other_iterations = coarse_grids.iterations
    if solution.error_estimate > _ACCEPTABLE_ERROR * solution._value_range:
        warnings.warn(_accuracy_advice(solution), AccuracyWarning, stacklevel=2)
    return solution


def solve_unchecked(problem: Problem, spacing: float) -> Solution:
    """Solve quickly, with no error estimate, for a caller that fixes the grid and has h near 1."""
    if is_radial(problem):
        stopping = StoppingRule(_TOLERANCE, radial.MAX_ITERATIONS, negligible_cost=1)
        return radial.solve_radial(problem, stopping, pointwise=True)
    scheme = Scheme(problem, Grid(problem.domain, spacing), pointwise=True)
    guess = CoarseGrids(scheme, 1e-2, negligible_cost=1).finest
    stopping = StoppingRule(_TOLERANCE, policy.MAX_ITERATIONS, negligible_cost=1)
    return policy.solve_policy(scheme, stopping, guess)


def _default_method(problem: Problem) -> str:
    dim = problem.domain.dim
    if dim > len(AXES):  # no grid has so many axes
        return "radial"
    return "radial" if dim != 2 and is_radial(problem) else "policy"


def _accuracy_advice(solution: Solution) -> str:
    error, value_range = solution.error_estimate, solution._value_range
    share = (
        f"{error / value_range:.1%} of its range" if error < value_range else "as much as its range"
    )
    if not isinstance(solution, GridSolution) or solution.residual > _ACCEPTABLE_ERROR / 2:
        advice = "try a smaller tolerance"
    elif solution.spacing > 1.2 * (finest := finest_spacing(solution.problem.domain)):
        advice = f"try a spacing below {solution.spacing:.2g}, down to {1.05 * finest:.2g}"
    else:
        advice = "the grid is at its size limit"
    return f"V may be off by {error:.2g}, {share}: {advice}"
