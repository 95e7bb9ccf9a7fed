"""Solve (shift - L) u = f, where L u is the sum of rate × (neighbour - node), 0 on the boundary."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.grid import Grid

# Up to this width, block elimination finishes before scipy.sparse could be imported.
_WIDEST_BLOCK = 48
# In three dimensions LU fills in so fast that, past this many nodes, iterating is quicker.
_MAX_DIRECT_NODES = 1500
_MAX_KRYLOV_STEPS = 1000

LinearSolver = Callable[[Array, Array, float], Array]
"""Takes f, a guess at u, and a tolerance relative to the guess's residual; returns u.

A direct method has no use for the last two.
"""


def factorise(grid: Grid, rates: Array, shift: float = 0.0) -> LinearSolver:
    """Prepare to solve the system for any f. `rates` is laid out as `Grid.neighbours`.

    Raises `LinAlgError` if the system is singular.
    """
    # Rates span a hundred orders of magnitude near α = 1, so each row is scaled by its diagonal.
    diagonal = shift + rates.sum(axis=(0, 1))
    if grid.domain.dim == 2 and len(grid.axes[0]) <= _WIDEST_BLOCK:
        by_blocks = _by_blocks(grid, rates / diagonal)
        return lambda source, guess, rtol: by_blocks(source / diagonal)
    from scipy import sparse

    linked = grid.neighbours < grid.size
    node = np.broadcast_to(np.arange(grid.size), linked.shape)
    links = sparse.csc_array(
        ((rates / diagonal)[linked], (node[linked], grid.neighbours[linked])),
        shape=(grid.size, grid.size),
    )
    if grid.domain.dim < 3 or grid.size <= _MAX_DIRECT_NODES:
        direct = _by_lu(sparse.eye_array(grid.size, format="csc") - links)
        return lambda source, guess, rtol: direct(source / diagonal)
    iterative = _by_krylov(grid, links.tocsr())

    def correct_guess(source: Array, guess: Array, rtol: float) -> Array:
        residual = source / diagonal - guess + links @ guess
        return guess + iterative(residual, rtol)

    return correct_guess


def _by_blocks(grid: Grid, weights: Array) -> Callable[[Array], Array]:
    """Block-tridiagonal elimination, with one dense block for each row of the grid."""
    inner = np.where(grid.neighbours < grid.size, weights, 0)
    (west, south), (east, north) = grid.table(inner, 0)[..., 1:-1, 1:-1]
    height, width = west.shape
    blocks = np.tile(np.eye(width), (height, 1, 1))
    column = np.arange(width - 1)
    blocks[:, column + 1, column] = -west[:, 1:]
    blocks[:, column, column + 1] = -east[:, :-1]
    for row in range(height):
        if row:
            blocks[row] -= south[row, :, None] * blocks[row - 1] * north[row - 1]
        blocks[row] = np.linalg.inv(blocks[row])

    def solve(source: Array) -> Array:
        table = grid.table(source, 0)
        core = table[:, 1:-1]  # it keeps a row of zeros at each end, so its rows count from 1
        for row in range(height):
            core[row + 1] = blocks[row] @ (core[row + 1] + south[row] * core[row])
        for row in reversed(range(height)):
            core[row + 1] += blocks[row] @ (north[row] * core[row + 2])
        return table[grid.inside]

    return solve


def _by_lu(matrix: Any) -> Callable[[Array], Array]:
    from scipy.sparse.linalg import splu

    # The pattern is symmetric and the diagonal strong: this ordering halves the fill. Unless told
    # so, and to pad no supernodes, SuperLU takes hundreds of times as long on a slanted strip.
    tuning = {"relax": 1, "panel_size": 2, "options": {"SymmetricMode": True}}
    try:
        return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, **tuning).solve
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None


def _by_krylov(grid: Grid, links: Any) -> Callable[[Array, float], Array]:
    """Iterate on u = links u + f, after eliminating the white nodes of a chessboard pattern."""
    from scipy.sparse.linalg import LinearOperator, bicgstab, lgmres

    black = np.sum(np.nonzero(grid.inside), axis=0) % 2 == 0
    to_black, to_white = links[black][:, ~black], links[~black][:, black]
    count = int(black.sum())
    reduced = LinearOperator((count, count), lambda u: u - to_black @ (to_white @ u), dtype=float)

    def solve(source: Array, rtol: float) -> Array:
        scale = np.abs(source).max() or 1.0  # scipy's tests for a breakdown are absolute
        right_side = (source[black] + to_black @ source[~black]) / scale
        found, _ = bicgstab(reduced, right_side, rtol=rtol, maxiter=_MAX_KRYLOV_STEPS // 4)
        residual = np.linalg.norm(right_side - reduced @ found)
        has_converged = residual <= 10 * rtol * np.linalg.norm(right_side)  # False for NaN too
        if not has_converged:
            # BiCGSTAB is the quicker, but can lose its way where drift dominates.
            found, _ = lgmres(reduced, right_side, rtol=rtol, maxiter=_MAX_KRYLOV_STEPS // 30)
        result = np.empty(grid.size)
        result[black] = scale * found
        result[~black] = source[~black] + to_white @ result[black]
        return result

    return solve
