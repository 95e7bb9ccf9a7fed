"""The figure of a solved equation: V, the control and controlled paths."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import maximum_filter

from hjb_enhance.solver import Simulation, Solution

_PATHS_IN_TIME = 3
_MOST_PEAKS = 4


def solution_figure(solution: Solution, simulation: Simulation) -> Figure:
    problem = solution.problem
    figure = Figure((14, 7.4), layout="constrained")
    title = f"α = {problem.alpha:g},  σ = {problem.sigma:g},  g = {problem.boundary:g}"
    figure.suptitle(f"{title},  h = {problem.potential}", parse_math=False)
    if len(solution.axes) == 1:
        _draw_radial(figure, solution, simulation)
    else:
        _draw_plane(figure, solution, simulation)
    return figure


def _draw_plane(figure: Figure, solution: Solution, simulation: Simulation) -> None:
    panels = figure.subplot_mosaic([["V", "v1", "v2"], ["paths", "time", "time"]])
    x, y = solution.axes
    figure.colorbar(panels["V"].contourf(x, y, solution.value, 20), shrink=0.7)
    _mark_peaks(panels["V"], solution)
    fastest = max(float(np.nanmax(np.abs(solution.drift))), 1e-12)
    for component, name in enumerate(("v1", "v2")):
        mesh = panels[name].pcolormesh(
            x, y, solution.drift[..., component], cmap="RdBu_r", vmin=-fastest, vmax=fastest
        )
        mesh.set_rasterized(True)
        figure.colorbar(mesh, shrink=0.7)
    for path in simulation.paths:
        (line,) = panels["paths"].plot(*path[:, 1:].T, linewidth=0.6)
        panels["paths"].plot(*path[-1, 1:], "o", color=line.get_color(), markersize=4)
    panels["paths"].plot(*simulation.paths[0][0, 1:], "k+")
    titles = {
        "V": "Least expected cost V",
        "v1": "Optimal control along x",
        "v2": "Optimal control along y",
        "paths": "Controlled paths, to their exits",
    }
    for name, title in titles.items():
        panels[name].plot(*solution.problem.domain._outline().T, "k", linewidth=1)
        panels[name].set(title=title, xlabel="x", ylabel="y", aspect="equal")
    for number, path in enumerate(simulation.paths[:_PATHS_IN_TIME]):
        for column, name, style in ((1, "x", "-"), (2, "y", ":")):
            label = f"{name}, path {number + 1}"
            panels["time"].plot(*path[:, [0, column]].T, style, color=f"C{number}", label=label)
    panels["time"].set(title="State (inventory) over time", xlabel="time")
    panels["time"].legend(ncols=_PATHS_IN_TIME, fontsize=9)


def _mark_peaks(axes: Axes, solution: Solution) -> None:
    value = np.nan_to_num(solution.value, nan=-np.inf)
    peaks = np.argwhere((value == maximum_filter(value, 5)) & (value > solution.problem.boundary))
    for row, column in peaks if len(peaks) <= _MOST_PEAKS else ():
        point = solution.axes[0][column], solution.axes[1][row]
        axes.plot(*point, "k^", markersize=5)
        text = f"{value[row, column]:.4g}"
        axes.annotate(text, point, xytext=(0, 6), textcoords="offset points", ha="center")


def _draw_radial(figure: Figure, solution: Solution, simulation: Simulation) -> None:
    value, speed, paths = figure.subplots(1, 3)
    figure.set_size_inches(14, 4.5)
    value.plot(solution.axes[0], solution.value)
    value.set(title="Least expected cost V", xlabel="r")
    speed.plot(solution.axes[0], solution.drift)
    speed.set(title="Optimal outward speed", xlabel="r")
    for path in simulation.paths:
        paths.plot(path[:, 0], np.linalg.norm(path[:, 1:], axis=1), linewidth=0.7)
    paths.set(title="Controlled paths", xlabel="time", ylabel="r")
