"""A coarse copy of the value function and its drift field, kept for reports to draw."""

from typing import NamedTuple

from hjb_enhance.arrays import Array


class Field(NamedTuple):
    axis: Array
    """The coordinates of the nodes, along either axis of the chromaticity plane."""
    value: Array
    """Indexed [y, x]; NaN outside the domain."""
    drift: Array
    """Indexed [y, x, component]."""
    labels: tuple[str, str]
    """What x and y stand for."""
