"""How a map of the (least, greatest) plane is handed to the kernels that make tables of it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from hjb_enhance.arrays import Array


class Block(NamedTuple):
    """Some rows of a table, from the diagonal on: least is never above greatest."""

    rows: slice
    columns: slice
    new_low: Array
    new_high: Array


OnGrid = Callable[[Array, Array, int], Iterator[Block]]
"""From the least channel of each row, the greatest of each column, and the rows in a block."""
