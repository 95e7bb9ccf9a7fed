"""A coarse copy of the solved equation, which a map keeps so that reports can draw it."""

from typing import NamedTuple

from hjb_enhance.arrays import Array


class Field(NamedTuple):
    axis: Array
    value: Array
    """Indexed [y, x]; NaN outside the domain."""
    drift: Array
    """Indexed [y, x, component]."""
    labels: tuple[str, str]
