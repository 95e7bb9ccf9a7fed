"""Apply `local` and `detail` in one pass over the picture."""

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.filters.detail import detail_curves
from hjb_enhance.filters.local import relighting_curves
from hjb_enhance.filters.regions import WHOLE, Regions, apply_curves, at_levels


def adapt(pixels: Array, local: float, detail: float, mask: Array | None = None) -> None:
    """In place. Only what is visible and under `mask` is measured."""
    box = WHOLE if mask is None else (_extent(mask), _extent(mask.T))
    regions = Regions(pixels[box], None if mask is None else mask[box])
    if not regions.weight.any():
        return
    curves = relighting_curves(regions, local) if local else detail_curves(regions, detail)
    if local and detail:
        regions.move(curves)
        curves = at_levels(detail_curves(regions, detail), curves)
    apply_curves(curves, pixels, box)


def _extent(mask: Array) -> slice:
    rows = np.flatnonzero(mask.any(axis=1))
    return slice(rows[0], rows[-1] + 1)
