"""The inner loops and the solver beside their peers, in one process."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from make_photo import photo
from methods import METHODS
from scipy import sparse
from scipy.sparse.linalg import spsolve
from skimage.restoration import denoise_tv_chambolle

import hjb_enhance as hjb
from hjb_enhance.solver.spacing import problem_grid

PRODUCTION_VALUE = 1.31335
"""V(0) of the solver's default problem, to compare both solutions with."""


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The seconds that the quickest call took, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def compare_maps() -> None:
    shallow = photo(6000, 4000)
    deep = shallow.astype(np.uint16) * 257
    color_map = hjb.fit(shallow)
    eight, _ = timed(partial(color_map.apply, shallow), 5)
    sixteen, _ = timed(partial(color_map.apply, deep), 5)
    print(f"A map on 24 MP: {eight:.2f} s at 8 bits, and {sixteen / eight:.1f} times that at 16")
    ours, _ = timed(partial(METHODS["--detail 1"], shallow), 5)
    clahe, _ = timed(partial(METHODS["OpenCV CLAHE"], shallow), 5)
    print(f"`detail=1` on 24 MP in memory: {ours:.2f} s, {ours / clahe:.2f} times OpenCV's CLAHE")


def compare_tv() -> None:
    picture = hjb.enhance(photo(4000, 3000))
    only_tv = hjb.fit(np.zeros((1, 1)), tv=0.04)  # a constant picture's map changes no colour
    ours, smoothed = timed(lambda: only_tv.apply(picture))
    theirs, expected = timed(lambda: denoise_tv_chambolle(picture, 0.04, channel_axis=-1))
    close = np.mean(np.abs(np.rint(expected * 255) - smoothed).max(axis=-1) <= 1)
    print(
        f"TV at 12 MP: {ours:.1f} s, {theirs / ours:.1f} times as fast as scikit-image; "
        f"{close:.2%} of pixels within one level"
    )


def plain_policy_iteration(problem: hjb.solver.Problem) -> tuple[float, int]:
    """V(0) and the steps, from the same grid, central differences, no control and `spsolve`."""
    grid, alpha = problem_grid(problem, None), problem.alpha
    cost = np.hypot(*grid.points.T) ** 3
    inner = grid.neighbours < grid.size
    rows = np.broadcast_to(np.arange(grid.size), inner.shape)[inner]
    first_derivative = np.array([-grid.arms[1], grid.arms[0]]) / (grid.arms * grid.span)
    control, value, step = np.zeros((2, grid.size)), np.zeros(grid.size), np.inf
    iterations = 0
    while step > 1e-6:
        iterations += 1
        rates = problem.sigma**2 / 2 * grid.laplacian_rates() + control * first_derivative
        links = sparse.csc_array((rates[inner], (rows, grid.neighbours[inner])))
        matrix = sparse.diags_array(rates.sum(axis=(0, 1)), format="csc") - links
        previous, value = value, spsolve(matrix, cost + np.hypot(*control) ** alpha)
        gradient = grid.gradient(value)
        control = -((np.hypot(*gradient) / alpha) ** (problem.p - 2)) * gradient / alpha
        step = np.abs(value - previous).max()
    return problem.boundary + value[np.hypot(*grid.points.T).argmin()], iterations


def compare_solver() -> None:
    problem = hjb.solver.Problem()
    ours, value = timed(lambda: hjb.solver.solve(problem).value_at([0, 0]), 3)
    theirs, (plain, iterations) = timed(lambda: plain_policy_iteration(problem), 3)
    print(
        f"Production problem, 241 nodes across: {ours:.2f} s, {theirs / ours:.1f} times as fast as "
        f"plain policy iteration; V(0) is off by {abs(value - PRODUCTION_VALUE):.0e} "
        f"and {abs(plain - PRODUCTION_VALUE):.0e}"
    )
    cold = hjb.solver.solve(problem, cold_start=True).iterations
    print(f"From no control: {cold} iterations, against plain policy iteration's {iterations}")


if __name__ == "__main__":
    compare_solver()
    compare_maps()
    compare_tv()
