"""Two seeded studies of the solver: is its error estimate honest, and is it robust?

    python benchmarks/solver_studies.py accuracy|robustness [SEED [COUNT]]

The references share no code with the solver.
"""

import argparse
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.integrate import solve_ivp
from scipy.special import log_ndtr, logsumexp

from hjb_enhance.solver import (
    AccuracyWarning,
    Ball,
    Box,
    Domain,
    Ellipse,
    Interval,
    Polygon,
    Problem,
    Solution,
    solve,
)

BOUNDARY = 0.5
PROBES = 1500


class Case(NamedTuple):
    kind: str
    problem: Problem
    truth: Callable[[np.ndarray], np.ndarray]
    """V - g at points of shape (n, dim); NaN where it is not known."""
    method: str = "policy"


class Errors(NamedTuple):
    """The true error and its estimate, as fractions of V's true range."""

    error: float
    estimate: float
    warned: bool


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def random_scales(random: Generator) -> tuple[float, float, float, float]:
    """α, σ, the level of h, and the domain's size."""
    alpha = 1 + log_uniform(random, 0.05, 1)
    sigma = log_uniform(random, 0.03, 1)
    level = log_uniform(random, 1e-6, 1e3)
    size = log_uniform(random, 0.01, 100)
    return alpha, sigma, level, size


def random_sides(random: Generator, size: float, dim: int, max_ratio: float) -> np.ndarray:
    """A block's sides. The first is `size`, and the others up to `max_ratio` times shorter."""
    ratios = [1, log_uniform(random, 1, max_ratio), log_uniform(random, 1, max_ratio)]
    return size / np.array(ratios[:dim])


def radial_truth(alpha, sigma, level, power, radius, dim):
    """V - g as a function of r, for h = level (r/radius)^power, by a stiff integrator."""
    p = alpha / (alpha - 1)
    steered, unsteered = alpha * (level / (alpha - 1)) ** (1 / p), 2 * level * radius / sigma**2
    unit = min(steered, unsteered)  # of the slope, so that the state is of order 1

    def slopes(t, state):
        loss = min(abs(state[0]) * unit / steered, 10) ** p
        return unsteered / unit * (t**power - loss) - (dim - 1) * state[0] / t, state[0]

    rise = solve_ivp(slopes, (1e-14, 1), (0, 0), "Radau", dense_output=True, rtol=1e-12, atol=1e-15)
    assert rise.success
    return lambda r: unit * radius * (rise.y[1, -1] - rise.sol(np.clip(r / radius, 1e-14, 1))[1])


def ball(random: Generator, dim: int, method: str = "policy") -> Case:
    alpha, sigma, level, radius = random_scales(random)
    power = random.choice([0, 1, 2, 3])
    problem = Problem(Ball(radius, dim), alpha, sigma, BOUNDARY, f"{level}*(r/{radius})^{power}")
    truth = radial_truth(alpha, sigma, level, power, radius, dim)
    return Case(f"ball {method}", problem, lambda x: truth(np.linalg.norm(x, axis=1)), method)


def ball_by_radial_method(random: Generator, dim: int) -> Case:
    return ball(random, dim, "radial")


def random_block(random: Generator, sides: np.ndarray) -> tuple[Domain, Callable]:
    """An interval or a rectangle, shifted and turned, or a box; and the map to its own axes."""
    if len(sides) == 3:
        return Box(*sides), lambda x: x
    shift = random.uniform(-1, 1, len(sides)) * sides.min()
    if len(sides) == 1:
        return Interval(*(shift + sides * [-0.5, 0.5])), lambda x: x - shift
    angle = random.uniform(0, np.pi)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * sides / 2
    return Polygon(corners @ turn + shift), lambda x: (x - shift) @ turn.T


def strip(random: Generator, dim: int) -> Case:
    """Far from its ends, a strip with a constant h has an interval's V."""
    alpha, sigma, level, length = random_scales(random)
    width = length / log_uniform(random, 20, 100)
    domain, to_own_axes = random_block(random, np.array([length, width]))
    across = radial_truth(alpha, sigma, level, 0, width / 2, 1)

    def truth(points):
        x, y = np.abs(to_own_axes(points)).T
        return np.where(x < length / 2 - 6 * width, across(y), np.nan)

    return Case("strip", Problem(domain, alpha, sigma, BOUNDARY, level), truth)


def quadratic_block(random: Generator, dim: int) -> Case:
    """With α = 2 and a constant h, V - g = -2σ² ln E[exp(-hτ/2σ²)], for the unsteered exit time τ.

    The coordinates leave independently, and each one's chance of having left is a sum of images.
    """
    _, sigma, level, size = random_scales(random)
    sides = random_sides(random, size, dim, max_ratio=30 if dim == 2 else 3)
    domain, to_own_axes = random_block(random, sides)
    rate = level / (2 * sigma**2)

    def truth(points):
        gaps = np.maximum(sides / 2 - np.abs(to_own_axes(points)), 1e-12 * size)
        depth = gaps.min(axis=1, keepdims=True) * np.sqrt(2 * rate) / sigma
        # In the logarithm of time the integrand peaks at depth/2, sharply if the depth is large.
        reach = np.minimum(9 / np.sqrt(depth), 22 - np.log(np.minimum(depth, 1)))
        scaled_time = depth / 2 * np.exp(reach * np.linspace(-1, 1, 401))
        spread = sigma * np.sqrt(scaled_time / rate)
        log_left, log_stayed = np.full_like(spread, -np.inf), np.zeros_like(spread)
        for gap, side in zip(gaps.T, sides, strict=True):
            left, stayed = exit_chances(gap[:, None] / side, spread / side)
            log_left, log_stayed = np.logaddexp(log_left, log_stayed + left), log_stayed + stayed
        weight = np.log(scaled_time * reach / 200) - scaled_time
        # Whichever of E[exp(…)] and its complement is the smaller keeps its digits.
        direct = logsumexp(weight + log_left, axis=1)
        complement = np.exp(logsumexp(weight + log_stayed, axis=1))
        small = np.log1p(-np.minimum(complement, 0.9))
        return -2 * sigma**2 * np.where(depth[:, 0] < 0.01, small, direct)

    return Case("block α=2", Problem(domain, 2, sigma, BOUNDARY, level), truth)


def exit_chances(gap, spread):
    """The logarithms of the chances that a walk from `gap` has left 0..1, and that it has not."""
    count = np.arange(6)[:, None, None]
    images = np.logaddexp(log_ndtr(-(count + gap) / spread), log_ndtr(-(count + 1 - gap) / spread))
    early = np.minimum(np.log(2) + logsumexp(images, b=(-1) ** count, axis=0), -1e-300)
    wave = np.pi * (2 * count + 1)
    late = (4 / wave * np.sin(wave * gap) * np.exp(-((wave * spread) ** 2) / 2)).sum(axis=0)
    stayed = np.clip(np.where(spread < 0.5, -np.expm1(early), late), 1e-300, 1 - 1e-16)
    return np.where(spread < 0.5, early, np.log1p(-stayed)), np.log(stayed)


def manufactured(random: Generator, dim: int) -> Case:
    """V - g is a product of cosines, and h is what the equation then asks for."""
    alpha, sigma, level, size = random_scales(random)
    sides = random_sides(random, size, dim, max_ratio=10 if dim == 2 else 2)
    domain, to_own_axes = random_block(random, sides)
    waves, p = np.pi / sides, alpha / (alpha - 1)
    decay = sigma**2 / 2 * (waves**2).sum()
    height = min(level / decay, alpha * (level / (alpha - 1)) ** (1 / p) / waves.max())

    def truth(points):
        return height * np.abs(np.cos(to_own_axes(points) * waves)).prod(axis=-1)

    def potential(*coordinates):
        points = np.stack(coordinates, axis=-1)
        slope = truth(points) * np.linalg.norm(waves * np.tan(to_own_axes(points) * waves), axis=-1)
        return decay * truth(points) + (alpha - 1) * (slope / alpha) ** p

    return Case("cosines", Problem(domain, alpha, sigma, BOUNDARY, potential), truth)


def known_case(seed: int, number: int) -> Case:
    makers = [ball, strip, quadratic_block, manufactured, ball_by_radial_method]
    make_case = makers[number % len(makers)]
    return make_case(np.random.default_rng([seed, number]), dim=1 + number % 3)


def measure_errors(case: Case) -> tuple[Errors, Solution]:
    """The true error is the largest at nodes, at the peak, and at points between nodes."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", AccuracyWarning)
        solution = solve(case.problem, method=case.method)
    random, domain = np.random.default_rng(0), case.problem.domain
    index = np.argwhere(np.isfinite(solution.value))
    peak = np.unravel_index(np.nanargmax(solution.value), solution.value.shape)
    index = np.vstack([random.choice(index, PROBES), peak])
    nodes = np.zeros((len(index), domain.dim))
    for axis, places in enumerate(solution.axes):
        nodes[:, axis] = places[index[:, -1 - axis]]
    points = np.vstack([nodes, nodes + random.uniform(-1, 1, nodes.shape) * solution.spacing])
    points = points[domain.clearance(points) > 0]
    truth = case.truth(points)
    # V = g + … holds no digits below the rounding of g.
    error = np.nanmax(np.abs(solution.value_at(points) - BOUNDARY - truth)) - np.spacing(BOUNDARY)
    rise = np.nanmax(truth)
    warned = any(note.category is AccuracyWarning for note in raised)
    return Errors(max(error, 0) / rise, solution.error_estimate / rise, warned), solution


def accuracy(seed: int, count: int) -> None:
    results = []
    for number in range(count):
        case, start = known_case(seed, number), time.process_time()
        errors, solution = measure_errors(case)
        results.append(errors)
        print(
            f"{number:2} {case.kind:12} {case.problem.domain.dim}-D  error {errors.error:.1e}  "
            f"estimate {errors.estimate:.1e}  ratio {errors.error / errors.estimate:5.2f}  "
            f"{solution.iterations:3} iterations {time.process_time() - start:5.1f} s"
            + ("  warned" if errors.warned else ""),
            flush=True,
        )
    error, estimate, warned = np.array(results).T
    ratio = error / estimate
    print(
        f"The error is at most three times the estimate on {(ratio <= 3).sum()} of {count}; "
        f"the ratio's median is {np.median(ratio):.2f} and its largest {ratio.max():.2f}. "
        f"{warned.sum():.0f} warned; the largest error without a warning is "
        f"{error[warned == 0].max():.2%} of V's range."
    )


ROUGH_GRIDS = [
    (Interval(-1, 1), 0.001),
    (Box(2, 1), 0.0125),
    (Ellipse(1.5, 1), 0.02),
    (Polygon([(-1, -1), (1.3, -0.7), (0.1, 1.1)]), 0.0125),
    (Box(2, 1.5, 1), 0.05),
]


def rough_problems(seed: int, count: int, coarsen: float = 1) -> Iterator[tuple[Problem, float]]:
    """Steps, spikes and regions of zero cost, each with its grid's spacing."""
    for number in range(count):
        random = np.random.default_rng([seed, number])
        domain, spacing = ROUGH_GRIDS[number % len(ROUGH_GRIDS)]
        alpha, sigma, _, _ = random_scales(random)
        axes = "xyz"[: domain.dim]
        plane = "+".join(f"{random.normal():.3f}*{axis}" for axis in axes)
        square = "+".join(f"({axis}-{random.uniform(-0.3, 0.3):.3f})^2" for axis in axes)
        radius, waves = random.uniform(0.15, 0.45), random.uniform(3, 12)
        shape = [
            f"({plane} > {random.uniform(-0.1, 0.1):.3f})",
            f"exp(-({square})/{(radius / 6) ** 2:.5f})",
            f"({square} > {radius**2:.3f})",
            f"({square} < {radius**2:.3f})",
            "(" + "*".join(f"sin({waves:.2f}*{axis})" for axis in axes) + " > 0)",
            f"max(0, {plane})^2",
        ][number % 6]
        ground = random.choice([0, 0, log_uniform(random, 1e-6, 1)])
        potential = f"{ground:.3g} + {log_uniform(random, 1e-2, 1e3):.3g}*{shape}"
        yield Problem(domain, alpha, sigma, BOUNDARY, potential), spacing * coarsen


def robustness(seed: int, count: int) -> None:
    warnings.simplefilter("ignore", AccuracyWarning)
    solve(spacing=0.1)  # so that no problem pays for imports
    times, lowest = defaultdict(list), np.inf
    for number, (problem, spacing) in enumerate(rough_problems(seed, count)):
        start = time.process_time()
        solution = solve(problem, spacing=spacing)
        spent = time.process_time() - start
        times[problem.domain].append(spent)
        lowest = min(lowest, np.nanmin(solution.value) - BOUNDARY)
        print(f"{number:2} {spent:5.2f} s {solution.iterations:3} iterations", problem, flush=True)
    for domain, spent in times.items():
        median = np.median(spent)
        print(f"{domain}: median {median:.2f} s, slowest {max(spent) / median:.1f} times that")
    print(f"The least V - g is {lowest:.2g}.")


if __name__ == "__main__":
    studies = {"accuracy": accuracy, "robustness": robustness}
    parser = argparse.ArgumentParser(description="Run a seeded study of the solver.")
    parser.add_argument("study", nargs="?", choices=studies, default="accuracy")
    parser.add_argument("seed", nargs="?", type=int, default=0)
    parser.add_argument("count", nargs="?", type=int, default=60)
    arguments = parser.parse_args()
    studies[arguments.study](arguments.seed, arguments.count)
