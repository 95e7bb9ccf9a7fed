"""One entry to the three methods."""

from hjb_enhance.checks import check_positive
from hjb_enhance.errors import InputError
from hjb_enhance.solver import monotone, policy, radial
from hjb_enhance.solver.grid import Grid
from hjb_enhance.solver.problem import Problem, is_radial
from hjb_enhance.solver.scheme import Scheme
from hjb_enhance.solver.solution import Progress, Solution


def solve(
    problem: Problem | None = None,
    *,
    method: str | None = None,
    spacing: float | None = None,
    tol: float = 1e-6,
    weight: monotone.Weight = "auto",
    max_iterations: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Solve `problem`, by default production planning, or raise `ConvergenceError`.

    `method` is "policy", "monotone" or "radial"; the default is "policy" in two dimensions and
    "radial" in any other. `spacing` is the grid's, by default 1/240 of the domain's length; the
    radial method chooses its own mesh. `tol` bounds the largest |left side - h| / (1 + h).
    `weight` is the monotone iteration's Λ: "auto", "paper" or a number.
    `progress` is called with the iteration count and the residual.
    """
    problem = problem or Problem()
    method = method or ("policy" if problem.domain.dim == 2 else "radial")
    check_positive("the tolerance", tol)
    if max_iterations is not None:
        check_positive("max_iterations", max_iterations)
    if weight != "auto" and method != "monotone":
        raise InputError("a weight applies only to the monotone method")
    match method:
        case "policy":
            limit = max_iterations or policy.MAX_ITERATIONS
            return policy.solve_policy(problem, Grid(problem.domain, spacing), tol, limit, progress)
        case "monotone":
            scheme = Scheme(problem, Grid(problem.domain, spacing))
            limit = max_iterations or monotone.MAX_ITERATIONS
            return monotone.solve_monotone(scheme, tol, weight, limit, progress)
        case "radial":
            limit = max_iterations or radial.MAX_ITERATIONS
            return radial.solve_radial(problem, tol, limit, progress)
    raise InputError(f"the method must be policy, monotone or radial, not {method!r}")


def solve_unchecked(problem: Problem, spacing: float) -> Solution:
    """For a caller that fixes its own grid and units, and has no use for an error estimate."""
    return solve(problem, method="radial" if is_radial(problem) else "policy", spacing=spacing)
