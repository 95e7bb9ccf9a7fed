"""`hjb-enhance solve`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from hjb_enhance.cli.console import iterating
from hjb_enhance.cli.options import check_figure_name, numbers, option
from hjb_enhance.errors import InputError

if TYPE_CHECKING:
    from hjb_enhance.solver import Simulation, Solution

_PLOTTED_PATHS = 8
_Method = Literal["policy", "monotone", "radial"]
_SHAPES = "ellipse:A,B (1.5,1), ball:R, box:W,H or polygon:x,y;x,y;..."


def solve(
    domain: Annotated[str, option("Problem", "--domain SHAPE", _SHAPES)] = "ellipse:1.5,1",
    dim: Annotated[int | None, option("Problem", "--dim N", "A ball's dimension (2)")] = None,
    alpha: Annotated[
        float, option("Problem", "--alpha A", "1 < A <= 2: a control v costs |v|^A (1.5)")
    ] = 1.5,
    sigma: Annotated[float, option("Problem", "--sigma S", "The noise (0.3)")] = 0.3,
    boundary: Annotated[
        float, option("Problem", "--boundary G", "The cost of leaving (0.5)")
    ] = 0.5,
    potential: Annotated[
        str, option("Problem", "--potential EXPR", "Running cost in x, y, r and p (r^3)")
    ] = "r^3",
    method: Annotated[
        _Method | None, option("Scheme", "--method NAME", "policy (default), monotone or radial")
    ] = None,
    spacing: Annotated[
        float | None, option("Scheme", "--spacing DX", "Of the grid (1/240 of the length)")
    ] = None,
    tol: Annotated[float, option("Scheme", "--tol EPS", "Largest relative residual (1e-6)")] = 1e-6,
    weight: Annotated[
        str, option("Scheme", "--weight W", "For monotone: auto, paper or a number")
    ] = "auto",
    paths: Annotated[
        int | None, option("Simulation", "--simulate N", "Run N controlled paths", min=1)
    ] = None,
    start: Annotated[
        str | None, option("Simulation", "--start X,Y", "Where they start (the origin)")
    ] = None,
    seed: Annotated[int, option("Simulation", "--seed K", "For the noise (0)", min=0)] = 0,
    plot: Annotated[
        Path | None, option("Output", "--plot FILE", "V, the control and paths")
    ] = None,
    save: Annotated[
        Path | None, option("Output", "--save FILE.npz", "The grid, V and the drift")
    ] = None,
    as_json: Annotated[bool, option("Output", "--json", "Print the summary as JSON")] = False,
) -> None:
    """Solve the equation itself; by default, the paper's production-planning problem.

    \b
    hjb-enhance solve --domain ball:1 --alpha 2 --potential "r^2" --json
    """
    from hjb_enhance import solver
    from hjb_enhance.batch.plan import check_extra_outputs
    from hjb_enhance.solver.domains import parse_domain
    from hjb_enhance.solver.simulation import starting_point

    problem = solver.Problem(parse_domain(domain, dim), alpha, sigma, boundary, potential)
    point = starting_point(problem.domain, None if start is None else numbers("--start", start))
    check_figure_name(plot)
    if save and save.suffix.lower() != ".npz":
        raise InputError(f"{save}: the name must end in .npz")
    check_extra_outputs([plot, save], [])
    shift: Any = weight if weight.isalpha() else numbers("--weight", weight)[0]
    with iterating() as show:
        solution = solver.solve(
            problem, method=method, spacing=spacing, tol=tol, weight=shift, progress=show
        )
        simulation = solver.simulate(solution, paths, start=point, seed=seed) if paths else None
    if plot:
        from hjb_enhance.report.figures import save_figure
        from hjb_enhance.report.solution_figure import solution_figure

        drawn = simulation or solver.simulate(solution, _PLOTTED_PATHS, start=point, seed=seed)
        save_figure(solution_figure(solution, drawn), plot)
    if save:
        _save(solution, save)
    summary = _summary(solution, simulation)
    if as_json:
        print(json.dumps(summary))
    else:
        for key, value in summary.items():
            text = format(value, ".9g") if isinstance(value, float) else value
            print(f"{key.replace('_', ' '):16} {text}")


def _summary(solution: "Solution", simulation: "Simulation | None") -> dict[str, Any]:
    import numpy as np

    domain = solution.problem.domain
    origin = np.zeros(domain.dim)
    summary = {
        "value_at_origin": float(solution.value_at(origin))
        if domain.clearance(origin) >= 0
        else None,
        "max_value": solution.max_value,
        "iterations": solution.iterations,
        "residual": solution.residual,
        "converged": True,
    }
    if simulation:
        error = simulation.standard_error
        summary |= {
            "value_at_start": float(solution.value_at(simulation.paths[0][0, 1:])),
            "mean_cost": simulation.mean_cost,
            "standard_error": None if math.isnan(error) else error,
        }
    return summary


def _save(solution: "Solution", path: Path) -> None:
    import numpy as np

    from hjb_enhance.files.atomic import atomic_output

    axes: dict[str, Any] = dict(
        zip("r" if len(solution.axes) == 1 else "xy", solution.axes, strict=True)
    )
    with atomic_output(path) as stream:
        np.savez_compressed(stream, value=solution.value, drift=solution.drift, **axes)
