"""The figure of a solved equation: V, the control, controlled paths and monotone iterates."""

from itertools import combinations, product
from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import maximum_filter

from hjb_enhance.arrays import Array
from hjb_enhance.solver import Ball, Simulation, Solution
from hjb_enhance.solver.domains import AXES
from hjb_enhance.solver.solution import GridSolution, supported_digits

_PATHS_IN_TIME = 3
_MAX_PEAKS = 4
_ARROWS_ACROSS = 14
_RIM_POINTS = 160
# A domain that is longer than this for its width is drawn stretched.
_MAX_ELONGATION = 5
_WIDTH, _ROW_HEIGHT = 14, 4
_VALUE_TITLE, _PATHS_TITLE = "Least expected cost V", "Controlled paths, to their exits"


def solution_figure(solution: Solution, simulation: Simulation) -> Figure:
    """Draw the solution in the way that suits its dimension, and any iterates below it."""
    problem, dim = solution.problem, len(solution.axes)
    has_iterates = isinstance(solution, GridSolution) and bool(solution._iterates)
    # How many rows of panels each part of the figure has.
    rows = [1 if dim == 1 else 2]
    if has_iterates:
        rows.append(1)
    figure = Figure((_WIDTH, 0.3 + _ROW_HEIGHT * sum(rows)), layout="constrained")
    title = f"α = {problem.alpha:g},  σ = {problem.sigma:g},  g = {problem.boundary:g}"
    figure.suptitle(f"{title},  h = {shorten(str(problem.potential), 100)}", parse_math=False)
    parts = figure.subfigures(len(rows), squeeze=False, height_ratios=rows)[:, 0]
    draw = {1: _draw_1d, 2: _draw_2d, 3: _draw_3d}[dim]
    draw(parts[0], solution, simulation)
    if isinstance(solution, GridSolution) and has_iterates:
        _draw_iterates(parts[1], solution)
    return figure


def _draw_1d(figure: SubFigure, solution: Solution, simulation: Simulation) -> None:
    """Draw curves along an interval, or along a ball's radius."""
    value, control, paths = figure.subplots(1, 3)
    (places,) = solution.axes
    name = solution._axis_names
    is_radial = name == "r"
    value.plot(places, solution.value)
    value.set(title=_VALUE_TITLE, xlabel=name)
    control.plot(places, solution.drift)
    control.set(title="Optimal outward speed" if is_radial else "Optimal control", xlabel=name)
    for path in simulation.paths:
        place = np.linalg.norm(path[:, 1:], axis=1) if is_radial else path[:, 1]
        paths.plot(path[:, 0], place, linewidth=0.7)
    low, high = solution.problem.domain.bounds[:, 0]
    for end in [high] if is_radial else [low, high]:
        paths.axhline(end, color="k", linewidth=1)
    paths.set(title=_PATHS_TITLE, xlabel="time", ylabel=name)


def _draw_2d(figure: SubFigure, solution: Solution, simulation: Simulation) -> None:
    panels = figure.subplot_mosaic(
        [["V", "v1", "v2"], ["surface", "paths", "time"]],
        per_subplot_kw={"surface": {"projection": "3d"}},
    )
    x, y = solution.axes
    shades = panels["V"].contourf(x, y, solution.value, _levels(solution))
    figure.colorbar(shades, shrink=0.7)
    _mark_peaks(panels["V"], solution)
    fastest = max(float(np.nanmax(np.abs(solution.drift))), 1e-12)
    for component, name in enumerate(("v1", "v2")):
        mesh = panels[name].pcolormesh(
            x, y, solution.drift[..., component], cmap="RdBu_r", vmin=-fastest, vmax=fastest
        )
        mesh.set_rasterized(True)
        figure.colorbar(mesh, shrink=0.7)
    _draw_paths(panels["paths"], simulation)
    titles = {
        "V": _VALUE_TITLE,
        "v1": "Optimal control along x",
        "v2": "Optimal control along y",
        "paths": _PATHS_TITLE,
    }
    for name, title in titles.items():
        panels[name].plot(*solution.problem.domain._outline().T, "k", linewidth=1)
        panels[name].set(title=title, xlabel="x", ylabel="y", aspect=_aspect(x, y))
    _draw_surface(panels["surface"], solution)
    _draw_states(panels["time"], simulation)


def _draw_3d(figure: SubFigure, solution: Solution, simulation: Simulation) -> None:
    """Draw three sections through V's peak, with the control's part in each as arrows."""
    panels = figure.subplot_mosaic(
        [["z", "y", "x"], ["paths", "time", "time"]],
        per_subplot_kw={"paths": {"projection": "3d"}},
    )
    peak = _peak_index(solution)
    fastest = max(float(np.nanmax(np.abs(solution.drift))), 1e-300)
    for normal, name in enumerate(AXES):
        within = [axis for axis in range(3) if axis != normal]
        first, second = within
        array_axis = 2 - normal  # arrays are indexed [z, y, x]
        across, up = solution.axes[first], solution.axes[second]
        value = solution.value.take(peak[normal], axis=array_axis)
        shades = panels[name].contourf(across, up, value, _levels(solution))
        columns, rows = (_arrow_indices(len(axis)) for axis in (across, up))
        drift = solution.drift.take(peak[normal], axis=array_axis)[rows, columns][..., within]
        arrows = np.moveaxis(drift / fastest, -1, 0)
        panels[name].quiver(across[columns], up[rows], *arrows, color="white", scale=14)
        panels[name].set(
            title=f"V and the control at {name} = {solution.axes[normal][peak[normal]]:.3g}",
            xlabel=AXES[first],
            ylabel=AXES[second],
            aspect=_aspect(across, up),
        )
        panels[name].locator_params(nbins=5)
    figure.colorbar(shades, ax=panels["x"], label="V")
    space: Any = panels["paths"]
    for line in _wireframe(solution):
        space.plot(*line.T, "0.5", linewidth=0.7)
    _draw_paths(space, simulation)
    space.set(title=_PATHS_TITLE, xlabel="x", ylabel="y", zlabel="z")
    _set_box_aspect(space, np.ptp(solution.problem.domain.bounds, axis=0))
    _draw_states(panels["time"], simulation)


def _draw_surface(axes: Any, solution: Solution) -> None:
    """Draw V on rings between the centre and the boundary, so that its rim is the true one."""
    domain = solution.problem.domain
    outline = domain._outline()
    corners = np.arange(len(outline))
    edges = len(outline) - 1
    points_per_edge = max(_RIM_POINTS // edges, 1)
    along = np.linspace(0, edges, edges * points_per_edge + 1)
    rim = np.column_stack([np.interp(along, corners, side) for side in outline.T])
    points = domain._centre() + np.linspace(0, 1, 50)[:, None, None] * (rim - domain._centre())
    axes.plot_surface(
        *np.moveaxis(points, -1, 0),
        solution.value_at(points),
        rstride=1,
        cstride=max(len(rim) // _RIM_POINTS, 1),
        cmap="viridis",
        antialiased=False,
        rasterized=True,
    )
    axes.set(title="V as a surface", xlabel="x", ylabel="y")
    sides = np.ptp(domain.bounds, axis=0)
    _set_box_aspect(axes, np.r_[sides, 0.5 * sides.max()])


def _draw_iterates(figure: SubFigure, solution: GridSolution) -> None:
    """Draw the monotone iterates along x through V's peak: whole, close up, and as errors."""
    whole, near, errors = figure.subplots(1, 3)
    boundary = solution.problem.boundary
    _, *other_indices = _peak_index(solution)
    line = tuple(reversed(other_indices))  # picks that row of a [z, y, x] table
    x, grid, iterates = solution.axes[0], solution._scheme.grid, solution._iterates
    colors = colormaps["plasma"](np.linspace(0.85, 0, len(iterates)))
    for axes in (whole, near):
        for (number, excess), color in zip(iterates.items(), colors, strict=True):
            style = {"color": color} if number else {"linestyle": "--", "color": "k"}
            label = None if number else "barriers"
            axes.plot(x, grid.table(boundary + excess, np.nan)[line], lw=1, label=label, **style)
        axes.plot(x, solution.value[line], "C2", linewidth=2, label="V")
        axes.axhline(boundary, color="k", linestyle="--", linewidth=1)
    whole.set(title="Monotone iterates 1, 2, 4, …, through V's peak", xlabel="x")
    whole.legend(loc="upper right")
    near.set(title="The same, near V", xlabel="x")
    if solution.max_value > boundary:
        near.set_ylim(
            boundary - 0.1 * solution._value_range, boundary + 2.5 * solution._value_range
        )
    numbers = list(iterates)
    gaps = [np.abs(excess - solution._excess).max() for excess in iterates.values()]
    errors.plot(numbers, gaps, "0.6", zorder=0)
    errors.scatter(numbers, gaps, color=["k", *colors[1:]])
    errors.set_xscale("symlog", linthresh=1, linscale=0.3)
    errors.set_yscale("log" if min(gaps) > 0 else "linear")
    errors.set(title="Each iterate's largest distance from V", xlabel="iteration")
    errors.set_xlim(-0.3, 2 * solution.iterations)


def _draw_paths(axes: Axes, simulation: Simulation) -> None:
    for path in simulation.paths:
        (line,) = axes.plot(*path[:, 1:].T, linewidth=0.6)
        axes.plot(*path[-1, 1:], "o", color=line.get_color(), markersize=4)
    axes.plot(*simulation.paths[0][0, 1:], "k+")


def _draw_states(axes: Axes, simulation: Simulation) -> None:
    for number, path in enumerate(simulation.paths[:_PATHS_IN_TIME]):
        for state, name, style in zip(path[:, 1:].T, AXES, ("-", ":", "--"), strict=False):
            label = f"{name}, path {number + 1}"
            axes.plot(path[:, 0], state, style, color=f"C{number}", linewidth=1, label=label)
    axes.set(title="State (inventory) over time", xlabel="time")
    axes.legend(ncols=_PATHS_IN_TIME, fontsize=8)


def _mark_peaks(axes: Axes, solution: Solution) -> None:
    value = np.nan_to_num(solution.value, nan=-np.inf)
    peaks = np.argwhere((value == maximum_filter(value, 5)) & (value > solution.problem.boundary))
    if len(peaks) > _MAX_PEAKS:  # a ridge, and not a few peaks
        return
    for row, column in peaks:
        point = solution.axes[0][column], solution.axes[1][row]
        axes.plot(*point, "k^", markersize=5)
        text = supported_digits(value[row, column], solution.error_estimate)
        axes.annotate(text, point, xytext=(0, 6), textcoords="offset points", ha="center")


def _wireframe(solution: Solution) -> list[Array]:
    """A ball's three great circles, or a box's edges."""
    domain = solution.problem.domain
    if isinstance(domain, Ball):
        return [np.insert(domain._outline(), axis, 0, axis=1) for axis in range(3)]
    corners = product(*domain.bounds.T)
    pairs = np.array(list(combinations(corners, 2)))
    # An edge joins two corners that differ in one coordinate.
    return [pair for pair in pairs if np.count_nonzero(pair[0] != pair[1]) == 1]


def _peak_index(solution: Solution) -> tuple[int, ...]:
    """The index along x, y and z of the highest node; of several, the middle one."""
    highest = np.argwhere(solution.value == solution.max_value)
    return tuple(highest[len(highest) // 2, ::-1])


def _levels(solution: Solution) -> Array:
    """Return round contour levels that cover V, even if it is constant."""
    low = solution.problem.boundary
    levels = MaxNLocator(24, steps=[1, 2, 5, 10]).tick_values(
        low, max(solution.max_value, low * (1 + 1e-9) + 1e-200)
    )
    return np.asarray(levels)


def _arrow_indices(count: int) -> slice:
    """Pick evenly spaced nodes, the middle one among them."""
    step = max(count // _ARROWS_ACROSS, 1)
    return slice((count - 1) // 2 % step, None, step)


def _aspect(across: Array, up: Array) -> str:
    elongation = max(len(across) / len(up), len(up) / len(across))
    return "equal" if elongation <= _MAX_ELONGATION else "auto"


def _set_box_aspect(axes: Any, sides: Array) -> None:
    axes.set_box_aspect(np.maximum(sides / sides.max(), 2 / _MAX_ELONGATION))
    axes.locator_params(nbins=4)
