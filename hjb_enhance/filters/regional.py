"""Apply `local` and `detail`, which give each region a tone curve of its own, in one pass."""

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.filters.detail import detail_curves
from hjb_enhance.filters.local import relighting_curves
from hjb_enhance.filters.region_curves import WHOLE, apply_curves, interpolate
from hjb_enhance.filters.regions import Regions


def apply_regional_curves(
    pixels: Array, local: float, detail: float, mask: Array | None = None
) -> None:
    """In place. Only what is visible and under `mask` is measured."""
    box = WHOLE if mask is None else (_occupied_rows(mask), _occupied_rows(mask.T))
    regions = Regions(pixels[box], None if mask is None else mask[box])
    if not regions.weight.any():
        return
    curves = relighting_curves(regions, local) if local else detail_curves(regions, detail)
    if local and detail:  # detail is measured on the relit picture, and its curves follow those
        apply_curves(curves, regions.level[..., None])
        curves = interpolate(detail_curves(regions, detail), curves)
    apply_curves(curves, pixels, box)


def _occupied_rows(mask: Array) -> slice:
    rows = np.flatnonzero(mask.any(axis=1))
    return slice(rows[0], rows[-1] + 1)
