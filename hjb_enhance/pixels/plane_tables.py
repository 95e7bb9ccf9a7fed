"""How the kernels ask a colour map for the values in their look-up tables.

The natural preset's map depends only on a colour's least and greatest channel, so a table over
those two holds all of it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from hjb_enhance.arrays import Array


class Block(NamedTuple):
    """Some rows of a table. Its columns start at the diagonal, as least never exceeds greatest."""

    rows: slice
    columns: slice
    new_low: Array
    """What the least channel becomes, as (rows, columns)."""
    new_high: Array
    """What the greatest channel becomes."""


OnGrid = Callable[[Array, Array, int], Iterator[Block]]
"""Evaluates a map on a grid, block by block.

Its arguments are each row's least channel, each column's greatest, and the rows in a block.
"""
