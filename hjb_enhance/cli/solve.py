"""`hjb-enhance solve`."""

import json
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from hjb_enhance.cli.console import iterating, warn
from hjb_enhance.cli.options import Quiet, check_figure_name, numbers, option
from hjb_enhance.errors import InputError

if TYPE_CHECKING:
    from hjb_enhance.solver import Domain, Simulation, Solution

_PLOTTED_PATHS = 8
_Method = Literal["policy", "monotone", "radial"]
_SHAPES = "ellipse:A,B (1.5,1), ball:R, interval:A,B, box:W,H, box:W,H,D or polygon:x,y;x,y;..."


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
        str, option("Problem", "--potential EXPR", "Running cost in x, y, z, r and p (r^3)")
    ] = "r^3",
    method: Annotated[
        _Method | None, option("Scheme", "--method NAME", "policy, monotone or radial (automatic)")
    ] = None,
    spacing: Annotated[
        float | None, option("Scheme", "--spacing DX", "Of the grid (to suit the problem)")
    ] = None,
    tol: Annotated[float, option("Scheme", "--tol EPS", "Largest relative residual (1e-6)")] = 1e-6,
    weight: Annotated[
        str, option("Scheme", "--weight W", "For monotone: auto, paper or a number")
    ] = "auto",
    max_iterations: Annotated[
        int | None, option("Scheme", "--max-iterations N", "Give up after N", min=1)
    ] = None,
    cold_start: Annotated[
        bool, option("Scheme", "--cold-start", "For policy: start from no control")
    ] = False,
    paths: Annotated[
        int | None, option("Simulation", "--simulate N", "Run N controlled paths", min=1)
    ] = None,
    start: Annotated[
        str | None, option("Simulation", "--start X,Y", "Where they start (the origin)")
    ] = None,
    seed: Annotated[int, option("Simulation", "--seed K", "For the noise (0)", min=0)] = 0,
    at: Annotated[
        list[str] | None, option("Output", "--at X,Y", "Print V and the control there; repeatable")
    ] = None,
    plot: Annotated[
        Path | None, option("Output", "--plot FILE", "V, the control and paths")
    ] = None,
    save: Annotated[
        Path | None, option("Output", "--save FILE.npz", "The grid, V and the drift")
    ] = None,
    as_json: Annotated[bool, option("Output", "--json", "Print the summary as JSON")] = False,
    quiet: Quiet = False,
) -> None:
    """Solve the equation itself; by default, the paper's production-planning problem.

    \b
    hjb-enhance solve --domain ball:1 --alpha 2 --potential "r^2" --json
    """
    from hjb_enhance import solver
    from hjb_enhance.pipeline.names import check_extra_outputs
    from hjb_enhance.solver.domains import parse_domain
    from hjb_enhance.solver.simulation import starting_point

    problem = solver.Problem(parse_domain(domain, dim), alpha, sigma, boundary, potential)
    point = starting_point(problem.domain, None if start is None else numbers("--start", start))
    places = [_parse_point(problem.domain, text) for text in at or ()]
    check_figure_name(plot)
    if save and save.suffix.lower() != ".npz":
        raise InputError(f"{save}: the name must end in .npz")
    check_extra_outputs([plot, save], [])
    parsed_weight: Any = weight if weight.isalpha() else numbers("--weight", weight)[0]
    with iterating() as show, warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", solver.AccuracyWarning)
        solution = solver.solve(
            problem,
            method=method,
            spacing=spacing,
            tol=tol,
            weight=parsed_weight,
            max_iterations=max_iterations,
            progress=show,
            cold_start=cold_start,
        )
        simulation = solver.simulate(solution, paths, start=point, seed=seed) if paths else None
    for warning in raised:
        warn(str(warning.message))
    if plot:
        from hjb_enhance.report.figures import save_figure
        from hjb_enhance.report.solution_figure import solution_figure

        drawn = simulation or solver.simulate(solution, _PLOTTED_PATHS, start=point, seed=seed)
        save_figure(solution_figure(solution, drawn), plot)
    if save:
        _save(solution, save)
    summary = _summary(solution, simulation, places)
    if as_json:
        print(json.dumps(summary))
    else:
        lines = list(_readable(summary, solution))
        width = max(len(name) for name, _ in lines)
        print(*(f"{name:{width}} {text}" for name, text in lines), sep="\n")


def _parse_point(domain: "Domain", text: str) -> list[float]:
    import numpy as np

    place = numbers("--at", text)
    if len(place) != domain.dim or not all(map(math.isfinite, place)):
        raise InputError(f"--at needs {domain.dim} finite coordinate(s), not {text!r}")
    extent = np.abs(domain.bounds).max()
    if max(map(abs, place)) > extent or domain.clearance(np.array(place)) < -1e-12 * extent:
        raise InputError(f"--at {text} is outside the domain")
    return place


def _summary(
    solution: "Solution", simulation: "Simulation | None", places: list[list[float]]
) -> dict[str, Any]:
    import numpy as np

    domain = solution.problem.domain
    origin = np.zeros(domain.dim)
    holds_origin = domain.clearance(origin) >= 0
    summary: dict[str, Any] = {
        "value_at_origin": float(solution.value_at(origin)) if holds_origin else None,
        "max_value": solution.max_value,
        "error_estimate": solution.error_estimate,
        "spacing": solution.spacing,
        "iterations": solution.iterations,
        "other_iterations": solution.other_iterations,
        "residual": solution.residual,
        "converged": True,
    }
    if simulation:
        error = simulation.standard_error
        _time, *start = simulation.paths[0][0]
        summary |= {
            "value_at_start": float(solution.value_at(start)),
            "mean_cost": simulation.mean_cost,
            "standard_error": None if math.isnan(error) else error,
        }
    if places:
        values, controls = solution.value_at(places).tolist(), solution.control(places).tolist()
        summary["points"] = [
            {"point": place, "value": value, "control": control}
            for place, value, control in zip(places, values, controls, strict=True)
        ]
    return summary


def _readable(summary: dict[str, Any], solution: "Solution") -> Iterator[tuple[str, str]]:
    """Yield names and values as text, with only the digits that the errors support."""
    from hjb_enhance.solver.solution import supported_digits

    error = solution.error_estimate
    for key, value in summary.items():
        name = key.replace("_", " ")
        if key == "points":
            for row in value:
                place = ",".join(f"{x:.12g}" for x in row["point"])
                yield f"value at {place}", supported_digits(row["value"], error)
                yield f"control at {place}", _control_text(solution, row["point"], row["control"])
        elif not isinstance(value, float):
            yield name, str(value)
        elif "value" in key:
            yield name, supported_digits(value, error)
        elif key == "mean_cost":
            yield name, supported_digits(value, (summary["standard_error"] or value) / 2)
        else:
            yield name, format(value, ".3g" if key == "spacing" else ".2g")


def _control_text(solution: "Solution", point: list[float], control: list[float]) -> str:
    from hjb_enhance.solver.solution import supported_digits

    # Two grids may agree by chance, so no more than four digits are trusted.
    error = max(solution._control_error(point), 1e-4 * math.hypot(*control))
    return ", ".join(
        supported_digits(part, error) if abs(part) > error else "0" for part in control
    )


def _save(solution: "Solution", path: Path) -> None:
    import numpy as np

    from hjb_enhance.files.atomic import atomic_output

    axes: dict[str, Any] = dict(zip(solution._axis_names, solution.axes, strict=True))
    with atomic_output(path) as stream:
        np.savez_compressed(stream, value=solution.value, drift=solution.drift, **axes)
