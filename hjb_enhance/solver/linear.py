"""Solve (shift - L) u = f, where L u is the sum of rate × (neighbour - node), 0 on the boundary."""

from collections.abc import Callable

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.solver.grid import Grid

# Up to this width, block elimination finishes before scipy.sparse could be imported.
_WIDEST_BLOCK = 48

Inverse = Callable[[Array], Array]


def factorise(grid: Grid, rates: Array, shift: float = 0.0) -> Inverse:
    """A function from f to u. `rates` is indexed like the grid's neighbours."""
    # Rates span a hundred orders of magnitude near α = 1, so each row is scaled by its diagonal.
    diagonal = shift + rates.sum(axis=(0, 1))
    scheme = _by_blocks if len(grid.x) <= _WIDEST_BLOCK else _by_sparse_lu
    inverse = scheme(grid, rates / diagonal)
    return lambda source: inverse(source / diagonal)


def _by_sparse_lu(grid: Grid, weights: Array) -> Inverse:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    linked = grid.neighbours < grid.size
    node = np.broadcast_to(np.arange(grid.size), linked.shape)
    links = sparse.csc_array(
        (weights[linked], (node[linked], grid.neighbours[linked])), shape=(grid.size, grid.size)
    )
    matrix = sparse.eye_array(grid.size, format="csc") - links
    # The pattern is symmetric and the diagonal strong: this ordering halves the fill.
    try:
        return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None


def _by_blocks(grid: Grid, weights: Array) -> Inverse:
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

    def inverse(source: Array) -> Array:
        table = grid.table(source, 0)
        core = table[:, 1:-1]
        for row in range(height):
            core[row + 1] = blocks[row] @ (core[row + 1] + south[row] * core[row])
        for row in reversed(range(height)):
            core[row + 1] += blocks[row] @ (north[row] * core[row + 2])
        return table[grid.inside]

    return inverse
