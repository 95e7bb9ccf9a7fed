"""Solve (shift - L) u = f, where L u is the sum of rate × (neighbour - node), 0 on the boundary."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.grid import Grid

# In three dimensions LU fills in so fast that, past this many nodes, iterating is quicker.
_MOST_DIRECT_NODES = 1500
_MOST_KRYLOV_STEPS = 1000

Inverse = Callable[[Array, Array, float], Array]
"""From f, a guess at u, and the factor by which the guess's defect must at least fall, to u."""


def factorise(grid: Grid, rates: Array, shift: float = 0.0) -> Inverse:
    """`rates` is indexed like the grid's neighbours. May raise `LinAlgError`."""
    from scipy import sparse

    # Rates span a hundred orders of magnitude near α = 1, so each row is scaled by its diagonal.
    diagonal = shift + rates.sum(axis=(0, 1))
    linked = grid.neighbours < grid.size
    node = np.broadcast_to(np.arange(grid.size), linked.shape)
    links = sparse.csc_array(
        ((rates / diagonal)[linked], (node[linked], grid.neighbours[linked])),
        shape=(grid.size, grid.size),
    )
    if grid.domain.dim < 3 or grid.size <= _MOST_DIRECT_NODES:
        direct = _by_lu(sparse.eye_array(grid.size, format="csc") - links)
        return lambda source, guess, fall: direct(source / diagonal)
    iterative = _by_krylov(grid, links.tocsr())
    return lambda source, guess, fall: (
        guess + iterative(source / diagonal - guess + links @ guess, fall)
    )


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
    """Solves u = links u + f on the black nodes of a chessboard; the white ones follow."""
    from scipy.sparse.linalg import LinearOperator, bicgstab, lgmres

    black = np.sum(np.nonzero(grid.inside), axis=0) % 2 == 0
    to_black, to_white = links[black][:, ~black], links[~black][:, black]
    count = int(black.sum())
    reduced = LinearOperator((count, count), lambda u: u - to_black @ (to_white @ u), dtype=float)

    def inverse(source: Array, fall: float) -> Array:
        scale = np.abs(source).max() or 1.0  # scipy's tests for a breakdown are absolute
        side = (source[black] + to_black @ source[~black]) / scale
        found, _ = bicgstab(reduced, side, rtol=fall, maxiter=_MOST_KRYLOV_STEPS // 4)
        if not np.linalg.norm(side - reduced @ found) <= 10 * fall * np.linalg.norm(side):
            # BiCGSTAB is the quicker, but can lose its way where drift dominates.
            found, _ = lgmres(reduced, side, rtol=fall, maxiter=_MOST_KRYLOV_STEPS // 30)
        result = np.empty(grid.size)
        result[black] = scale * found
        result[~black] = source[~black] + to_white @ result[black]
        return result

    return inverse
