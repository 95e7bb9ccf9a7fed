"""A quick way to map the (least, greatest) plane of a large picture at 16 bits.

Greys follow an exact curve. How a colour departs from that curve changes slowly over the plane, so
it is read from the nearest node of a table. A level's position along the table's axes is the level
plus its new grey, which puts the nodes closest together where the curve is steepest.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.plane_tables import OnGrid

_WHITE = 65535
_NODES = 1024
_BLOCK_ROWS = 32


@dataclass(frozen=True, eq=False)
class WordTable:
    greys: Array
    """What each of the 65,536 greys becomes."""
    departures: Array
    """Indexed by _NODES × the least channel's node + the greatest's.

    The real part is how far the least channel ends from its grey, and the imaginary part is the new
    chroma: as one complex number they take one look-up. Both are per unit of distance between the
    two channels' positions.
    """

    def __call__(self, planes: Array) -> Array:
        """Map (3, ...) 16-bit samples to floats on the same scale."""
        low, high = planes.min(axis=0), planes.max(axis=0)
        # "wrap" is the quickest mode; no index is out of range.
        new_low = self.greys.take(low, mode="wrap")
        high_position = self.greys.take(high, mode="wrap")
        least, greatest = low.astype(np.float32), high.astype(np.float32)
        high_position += greatest
        low_position = new_low + least

        index = _node_at(low_position)
        index *= _NODES
        index += _node_at(high_position)
        departure = self.departures.take(index, mode="wrap")

        distance = np.subtract(high_position, low_position, out=high_position)
        new_low += departure.real * distance
        new_chroma = np.multiply(distance, departure.imag, out=distance)
        chroma = np.subtract(greatest, least, out=greatest)
        gain = np.divide(new_chroma, chroma + np.float32(1e-3), out=new_chroma)

        mapped = planes.astype(np.float32)
        mapped -= least
        mapped *= gain
        mapped += new_low
        return mapped


def _node_at(position: Array) -> Array:
    return (position * np.float32(_NODES / (2 * _WHITE + 1))).astype(np.int32)


def build_word_table(map_colors: Callable[[Array], Array], on_grid: OnGrid) -> WordTable:
    """Tabulate a map, given both as a function of (3, n) colours and as one of a grid."""
    levels = np.linspace(0, 1, _WHITE + 1)
    greys = map_colors(np.tile(levels, (3, 1)))[1]
    # A little either side of each node's centre, so that the diagonal has a chroma too.
    low_positions, high_positions = ((np.arange(_NODES) + at) * (2 / _NODES) for at in (0.3, 0.7))
    lows, highs = (
        np.interp(positions, levels + greys, levels)
        for positions in (low_positions, high_positions)
    )
    departures = np.zeros((_NODES, _NODES), np.complex64)
    for rows, columns, new_low, new_high in on_grid(lows, highs, _BLOCK_ROWS):
        distance = high_positions[columns] - low_positions[rows, None]
        departures.real[rows, columns] = (new_low - (low_positions - lows)[rows, None]) / distance
        departures.imag[rows, columns] = np.maximum(new_high - new_low, 0) / distance
    return WordTable((greys * _WHITE).astype(np.float32), departures.ravel())
