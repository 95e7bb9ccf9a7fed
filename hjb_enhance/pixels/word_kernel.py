"""A quick way to map the (least, greatest) plane of a large picture at 16 bits.

Greys follow an exact curve. How a colour departs from it changes slowly over the plane, and is read
from the nearest node of a table. Nodes are closest where the curve is steepest.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.plane_tables import OnGrid

_WHITE, _NODES, _BLOCK_ROWS = 65535, 1024, 32


@dataclass(frozen=True, eq=False)
class WordTable:
    greys: Array
    departures: Array
    """At nodes × least + greatest: the least channel's move, and the new chroma, as one complex
    number. Both are per unit of the distance between the two nodes."""

    def __call__(self, planes: Array) -> Array:
        """From (3, ...) 16-bit samples to floats on the same scale."""
        low, high = planes.min(axis=0), planes.max(axis=0)
        grey_low, high_place = (self.greys.take(each, mode="wrap") for each in (low, high))
        floats = planes.astype(np.float32)
        least, chroma = low.astype(np.float32), high.astype(np.float32)
        high_place += chroma
        chroma -= least
        low_place = grey_low + least
        index, high_node = (
            (place * np.float32(_NODES / (2 * _WHITE + 1))).astype(np.int32)
            for place in (low_place, high_place)
        )
        index *= _NODES
        index += high_node
        departure = self.departures.take(index, mode="wrap")
        high_place -= low_place
        grey_low += departure.real * high_place
        high_place *= departure.imag
        high_place /= chroma + np.float32(1e-3)
        floats -= least
        floats *= high_place
        floats += grey_low
        return floats


def build_word_table(map_colors: Callable[[Array], Array], on_grid: OnGrid) -> WordTable:
    levels = np.linspace(0, 1, _WHITE + 1)
    greys = map_colors(np.tile(levels, (3, 1)))[1]
    # A little either side of each node's centre, so that the diagonal has a chroma too.
    low_places, high_places = ((np.arange(_NODES) + at) * (2 / _NODES) for at in (0.3, 0.7))
    lows, highs = (
        np.interp(places, levels + greys, levels) for places in (low_places, high_places)
    )
    departures = np.zeros((_NODES, _NODES), np.complex64)
    for rows, columns, new_low, new_high in on_grid(lows, highs, _BLOCK_ROWS):
        distance = high_places[columns] - low_places[rows, None]
        departures.real[rows, columns] = (new_low - (low_places - lows)[rows, None]) / distance
        departures.imag[rows, columns] = np.maximum(new_high - new_low, 0) / distance
    return WordTable((greys * _WHITE).astype(np.float32), departures.ravel())
