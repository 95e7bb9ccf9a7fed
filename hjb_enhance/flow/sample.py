"""The one deterministic sample of full-resolution pixels that all statistics come from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.errors import InputError
from hjb_enhance.pixels.layout import as_rgb, colors_of, to_planes, visible
from hjb_enhance.pixels.strips import row_strips

_GOLDEN = (np.sqrt(5) - 1) / 2
_SENSOR_BITS = (8, 10, 12, 14, 16)


@dataclass(frozen=True)
class Sample:
    colors: Array
    """(3, n) in 0..1, in reading order. Empty if nothing is visible."""
    extremes: Array
    """(3, 2): each channel's least and greatest value."""
    bits: int = 16
    """How many bits the data uses, if it is in a 16-bit picture."""

    @staticmethod
    def merged(samples: Sequence["Sample"]) -> "Sample":
        filled = [sample for sample in samples if sample.colors.size] or samples
        extremes = np.array([sample.extremes for sample in filled])
        return Sample(
            np.hstack([sample.colors for sample in filled]),
            np.column_stack([extremes[..., 0].min(axis=0), extremes[..., 1].max(axis=0)]),
            max(sample.bits for sample in filled),
        )


def spread_ranks(total: int, size: int) -> Array:
    """Up to `size` rising indices below `total`, jittered so that stripes cannot alias."""
    if total <= size:
        return np.arange(total)
    cell = np.arange(size)
    jitter = cell * _GOLDEN
    return ((cell + (jitter - np.floor(jitter))) * (total / size)).astype(np.intp)


def take_sample(
    pixels: Array,
    size: int,
    *,
    mask: Array | None = None,
    bits: int | None = None,
    exact_extremes: bool = False,
) -> Sample:
    """Sample evenly among the visible pixels under `mask`, as if the others were not there.

    `bits` is the depth that a file's header states, if it does.
    """
    if mask is not None and mask.shape != pixels.shape[:2]:
        sizes = (f"{width}×{height}" for height, width in (mask.shape, pixels.shape[:2]))
        raise InputError("the mask is {} pixels, but the picture is {}".format(*sizes))
    if mask is not None and not mask.any():
        raise InputError("the mask is empty: it must be set where statistics are to be taken")

    def counted(rows: slice) -> Array:
        seen = visible(pixels[rows])
        if mask is not None:
            seen = mask[rows] if seen is None else seen & mask[rows]
        return pixels[rows] if seen is None else pixels[rows][seen][None]

    strips = row_strips(pixels.shape, 1 << 20)
    starts = np.cumsum([0] + [counted(rows).size // pixels.shape[2] for rows in strips])
    ranks = spread_ranks(int(starts[-1]), size)
    if not len(ranks):
        return Sample(np.empty((3, 0), np.float32), np.zeros((3, 2), np.float32))
    picked, ends = [], []
    groups = np.split(ranks, np.searchsorted(ranks, starts[1:-1]))
    for rows, start, group in zip(strips, starts, groups, strict=False):
        strip = counted(rows)
        picked.append(strip.reshape(-1, pixels.shape[2]).take(group - start, axis=0))
        if strip.size and (exact_extremes or pixels.dtype != np.uint8):
            ends += [strip.min(axis=0).min(axis=0), strip.max(axis=0).max(axis=0)]
    chosen = colors_of(as_rgb(np.concatenate(picked)[None]))[0]
    outer = colors_of(as_rgb(np.array(ends)[None]))[0] if ends else chosen
    if pixels.dtype.kind == "f" and (outer.min() < -0.5 or outer.max() > 1.5):
        raise InputError(f"a float picture lies in 0..1, not {outer.min():g}..{outer.max():g}")
    planes = to_planes(outer)
    return Sample(
        to_planes(chosen),
        np.column_stack([planes.min(axis=1), planes.max(axis=1)]),
        (bits or _used_bits(chosen, int(outer.max()))) if pixels.dtype == np.uint16 else 16,
    )


def _used_bits(values: Array, peak: int) -> int:
    if peak and not (values % 257).any():  # 8-bit data, scaled to the full range
        return 16
    return next(bits for bits in _SENSOR_BITS if peak < 1 << bits)
