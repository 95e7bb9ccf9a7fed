"""The deterministic sample of full-resolution pixels that all statistics come from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hjb_enhance.analysis.borders import inside_border
from hjb_enhance.analysis.counted_pixels import CountedPixels, lattice_lines
from hjb_enhance.analysis.counted_pixels import spread_ranks as spread_ranks
from hjb_enhance.arrays import LEVEL, Array
from hjb_enhance.errors import InputError
from hjb_enhance.pixels.layout import to_planes
from hjb_enhance.settings import MOST_SAMPLED

LATTICE_SIDE = 112
# Black and white rest on a few pixels in a thousand, so they are ranked on a finer lattice.
_FINER = 2
_SENSOR_BITS = (8, 10, 12, 14, 16)
# In a picture of fewer pixels, each one is the subject: none is a stray, and none a border.
_FEWEST_WITH_STRAYS = 400


class PackedMask(NamedTuple):
    """A mask with one bit for each pixel, since it travels with the fitted map."""

    shape: tuple[int, ...]
    bits: bytes

    @staticmethod
    def of(mask: Array) -> "PackedMask":
        return PackedMask(mask.shape, np.packbits(mask, axis=1).tobytes())

    def unpacked(self) -> Array:
        rows = np.frombuffer(self.bits, np.uint8).reshape(self.shape[0], -1)
        return np.unpackbits(rows, axis=1, count=self.shape[1]).view(bool)


@dataclass(frozen=True)
class Sample:
    """Colours from one picture or several, in 0..1. It is empty if nothing is visible."""

    lattices: Array
    """(3, pictures, side, side): the colours on a square lattice that spans each picture."""
    pixel_steps: Array
    """(pictures, side, side): how far green is from the next pixel's, which shows the noise."""
    ranked: Array
    """(2, pictures × side²): the colours' least channel in rising order, and their greatest."""
    scattered: Array
    """(3, n): further colours in reading order, which the paper preset asks for."""
    extremes: Array
    """(3, 2): each channel's least and greatest value. Exact if there are scattered colours."""
    bits: int = 16
    """How many bits the data uses, if it is in a 16-bit picture."""
    repeats: int = 1
    """How often a lattice may hold one stray pixel. It is 0 for a picture too tiny to have any."""
    mask: PackedMask | None = None
    """Kept if all the pictures had the same one."""

    @staticmethod
    def merged(samples: Sequence["Sample"]) -> "Sample":
        """One sample of all the pictures. It keeps the lattices of at most `MOST_SAMPLED`."""
        filled = [sample for sample in samples if sample.lattices.size] or samples
        if len(filled) == 1:
            return filled[0]
        kept = [filled[rank] for rank in spread_ranks(len(filled), MOST_SAMPLED)]
        extremes = np.array([sample.extremes for sample in filled])
        return Sample(
            lattices=np.concatenate([sample.lattices for sample in kept], axis=1),
            pixel_steps=np.concatenate([sample.pixel_steps for sample in kept]),
            ranked=np.sort(np.hstack([sample.ranked for sample in kept])),
            scattered=np.hstack([sample.scattered for sample in filled]),
            extremes=np.column_stack([extremes[..., 0].min(axis=0), extremes[..., 1].max(axis=0)]),
            bits=max(sample.bits for sample in filled),
            repeats=max(sample.repeats for sample in kept),
            mask=filled[0].mask if len({sample.mask for sample in filled}) == 1 else None,
        )

    def through(self, stage: Callable[[Array], Array]) -> "Sample":
        """The sample of the picture that a colour map would make."""
        lattices = stage(self.lattices)
        stretch = lattices[1].std() / max(self.lattices[1].std(), 1e-9)
        return replace(
            self,
            lattices=lattices,
            pixel_steps=self.pixel_steps * stretch,
            ranked=_ranked_ends(lattices),
            scattered=stage(self.scattered),
            extremes=stage(self.extremes),
        )

    @cached_property
    def finest_step(self) -> float:
        """The least gap between two values: one level for 8-bit data, and less for deeper."""
        gaps = np.diff(self.ranked[1])
        return float(gaps[gaps > 1e-7].min(initial=LEVEL))


def take_sample(
    pixels: Array, *, scattered: int = 0, mask: Array | None = None, bits: int | None = None
) -> Sample:
    """Sample evenly among the visible pixels under `mask`, as if the others were not there.

    A border or bars are passed over in the same way, but not by the `scattered` colours. `bits` is
    the depth that a file's header states, if it does.
    """
    if mask is not None:
        _check_mask(mask, pixels)
    counted = CountedPixels(pixels, mask)
    if not counted.total:
        return _empty_sample()
    points = counted.lattice(LATTICE_SIDE, with_neighbour=True)

    scattered_colors = np.empty((3, 0), np.float32)
    extremes, depth = np.array([[0, 1]] * 3, np.float32), 16
    if scattered or pixels.dtype != np.uint8:
        ends = counted.extremes()
        if pixels.dtype.kind == "f" and (ends.min() < -0.5 or ends.max() > 1.5):
            raise InputError(f"a float picture lies in 0..1, not {ends.min():g}..{ends.max():g}")
        extremes, values = to_planes(ends), points
        if scattered:
            values = counted.scatter(scattered)
            scattered_colors = to_planes(values)
        if pixels.dtype == np.uint16:
            depth = bits or _used_bits(values, int(ends.max()))

    lattice = _as_floats(points)
    if counted.is_whole and (inside := _inside_border(pixels, lattice[:3], depth)) is not None:
        counted = CountedPixels(inside, None)
        points = counted.lattice(LATTICE_SIDE, with_neighbour=True)
        lattice = _as_floats(points)
    return Sample(
        lattices=lattice[:3, None],
        pixel_steps=np.abs(lattice[3:] - lattice[1]),
        ranked=_as_floats(_finely_ranked(counted, points[:3])),
        scattered=scattered_colors,
        extremes=extremes,
        bits=depth,
        repeats=_repeats(counted),
        mask=None if mask is None else PackedMask.of(mask),
    )


def _check_mask(mask: Array, pixels: Array) -> None:
    if mask.shape != pixels.shape[:2]:
        sizes = (f"{width}×{height}" for height, width in (mask.shape, pixels.shape[:2]))
        raise InputError("the mask is {} pixels, but the picture is {}".format(*sizes))
    if not mask.any():
        raise InputError("the mask is empty: it must be set where statistics are to be taken")


def _empty_sample() -> Sample:
    lattices = np.empty((3, 0, LATTICE_SIDE, LATTICE_SIDE), np.float32)
    no_colors = np.empty((3, 0), np.float32)
    return Sample(lattices, lattices[0], no_colors[:2], no_colors, np.zeros((3, 2)))


def _as_floats(planes: Array) -> Array:
    return to_planes(np.moveaxis(planes, 0, -1)).astype(np.float32, copy=False)


def _inside_border(pixels: Array, lattice: Array, bits: int) -> Array | None:
    """A view of the picture within its border, if it has one."""
    if pixels.shape[0] * pixels.shape[1] < _FEWEST_WITH_STRAYS:
        return None
    lines = inside_border(lattice if bits == 16 else lattice * 2 ** (16 - bits), pixels.shape)
    if lines is None:
        return None
    rows, columns = (
        _pixel_range(kept, length) for kept, length in zip(lines, pixels.shape[:2], strict=True)
    )
    return pixels[rows, columns]


def _pixel_range(lines: slice, length: int) -> slice:
    if lines == slice(None):
        return lines
    positions = (lattice_lines(LATTICE_SIDE)[lines] * length).astype(int)
    return slice(positions[0], positions[-1] + 1)


def _finely_ranked(counted: CountedPixels, lattice: Array) -> Array:
    """As many ranks as this lattice has points, from a finer one if there are the pixels."""
    if counted.total < 2 * LATTICE_SIDE**2:
        return _ranked_ends(lattice)
    finer = _ranked_ends(counted.lattice(_FINER * LATTICE_SIDE))
    return finer[:, _FINER**2 // 2 :: _FINER**2]


def _ranked_ends(colors: Array) -> Array:
    ends = np.array([colors.min(axis=0), colors.max(axis=0)]).reshape(2, -1)
    # For bytes, the stable sort is a radix sort, and much the quickest.
    return np.sort(ends, kind="stable" if ends.dtype == np.uint8 else None)


def _repeats(counted: CountedPixels) -> int:
    if counted.total < _FEWEST_WITH_STRAYS:
        return 0
    height, width = counted.height, counted.total / counted.height
    # Rounded up, with room for the lattice's jitter.
    return int(LATTICE_SIDE / height + 1.7) * int(LATTICE_SIDE / width + 1.7)


def _used_bits(values: Array, peak: int) -> int:
    if peak and not (values % 257).any():  # 8-bit data, scaled to the full range
        return 16
    return next(bits for bits in _SENSOR_BITS if peak < 1 << bits)
