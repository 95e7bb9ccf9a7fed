"""A DNG's opcodes for lens shading, applied to the sensor's data before LibRaw develops it."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hjb_enhance.arrays import Array, bracket
from hjb_enhance.pixels.strips import in_threads, row_strips

_SHADING_HEADER = struct.Struct(">10I4dI")


class Rectangle(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


class _ShadingHeader(NamedTuple):
    """The fields of a GainMap opcode that come before its grid."""

    top: int
    left: int
    bottom: int
    right: int
    first_plane: int
    planes: int
    row_pitch: int
    column_pitch: int
    grid_height: int
    grid_width: int
    row_spacing: float
    column_spacing: float
    row_origin: float
    column_origin: float
    grid_planes: int


@dataclass(frozen=True)
class Gain:
    """A factor for some of the samples in the sensor's active area."""

    rows: range
    columns: range
    planes: range
    at: Callable[[Array, Array, int], Array]
    """From rows, columns and a plane to the factors, as (rows, columns)."""


def grid_gain(parameters: bytes, shape: tuple[int, int]) -> Gain:
    """Read a GainMap opcode: a coarse grid of factors, which is interpolated bilinearly.

    Despite DNG's name for it, it has nothing to do with the gain map of an HDR photo.
    """
    height, width = shape
    header = _ShadingHeader(*_SHADING_HEADER.unpack_from(parameters))
    area = Rectangle(header.top, header.left, header.bottom, header.right)
    grid = np.frombuffer(parameters, ">f4", offset=_SHADING_HEADER.size).astype(np.float32)
    grid = grid.reshape(header.grid_height, header.grid_width, header.grid_planes)
    placement = header.row_spacing, header.column_spacing, header.row_origin, header.column_origin
    if not (grid.size and np.isfinite(placement).all() and (np.abs(grid) < 1e3).all()):
        raise ValueError("not a usable gain map")
    # With the edges repeated, a grid of one row or column can be interpolated too.
    grid = np.pad(grid, ((0, 1), (0, 1), (0, 0)), mode="edge")

    def at(rows: Array, columns: Array, plane: int) -> Array:
        factors = grid[..., min(plane, header.grid_planes - 1)]
        # The grid is placed in fractions of the active area, and read at the pixels' centres.
        down = ((rows + 0.5) / height - header.row_origin) / max(header.row_spacing, 1e-9)
        across = ((columns + 0.5) / width - header.column_origin) / max(header.column_spacing, 1e-9)
        return _interpolate_rows(_interpolate_rows(factors, down).T, across).T

    if area.bottom <= area.top or area.right <= area.left:  # an empty area stands for all
        area = Rectangle(0, 0, height, width)
    return Gain(
        range(area.top, min(area.bottom, height), header.row_pitch),
        range(area.left, min(area.right, width), header.column_pitch),
        range(header.first_plane, header.first_plane + header.planes),
        at,
    )


def _interpolate_rows(table: Array, positions: Array) -> Array:
    before, share = bracket(positions, len(table))
    return table[before] + (table[before + 1] - table[before]) * share[:, None].astype(np.float32)


def radial_gain(parameters: bytes, shape: tuple[int, int]) -> Gain:
    """1 + k0 r² + ... + k4 r¹⁰, where r is 1 at the corner furthest from the optical centre."""
    height, width = shape
    numbers = struct.unpack(">7d", parameters)
    if not all(abs(number) < 1e6 for number in numbers):
        raise ValueError("not a usable vignette")
    *coefficients, across, down = numbers
    furthest = np.hypot(max(across, 1 - across) * width, max(down, 1 - down) * height)

    def at(rows: Array, columns: Array, plane: int) -> Array:
        y = (rows + 0.5 - down * height) / furthest
        x = (columns + 0.5 - across * width) / furthest
        return np.polyval([*reversed(coefficients), 1], np.add.outer(y**2, x**2))

    return Gain(range(height), range(width), range(4), at)


def apply_gain(gain: Gain, raw: Any, area: Rectangle, *, planes_are_colors: bool) -> None:
    """Multiply the light in the sensor's data, which is what lies above the black level.

    A gain is smooth, so one that is meant for after demosaicing can be applied before it too.
    """
    if not (gain.rows and gain.columns):
        return
    samples = np.atleast_3d(raw.raw_image)
    is_mosaic = raw.raw_image.ndim == 2 and raw.num_colors > 1
    black_levels = np.array(raw.black_level_per_channel, np.float32)
    white_level = raw.white_level
    # LibRaw numbers the colours red, green, blue, and then the second green.
    plane_of_color = np.array([0, 1, 2, 1 if raw.num_colors == 3 else 3])
    pattern = raw.raw_pattern if is_mosaic else None
    columns = np.array(gain.columns)

    def colors_at(rows: Array, channel: int) -> Array:
        if pattern is None:
            return np.array(channel)
        period = len(pattern)
        return pattern[(rows + area.top) % period][:, (columns + area.left) % period]

    def correct(strip: slice) -> None:
        rows = np.array(gain.rows[strip])
        place = _shifted(gain.rows[strip], area.top), _shifted(gain.columns, area.left)
        for channel in range(samples.shape[2]):
            colors = colors_at(rows, channel)
            # Before demosaicing, a mosaic is a single plane.
            planes = (
                plane_of_color[colors] if is_mosaic and planes_are_colors else np.array(channel)
            )
            factors = np.ones((len(rows), len(columns)), np.float32)
            for plane in range(4):
                if plane in gain.planes and (chosen := planes == plane).any():
                    np.copyto(factors, gain.at(rows, columns, plane), where=chosen)
            stored, black = samples[..., channel][place], black_levels[colors]
            stored[:] = np.rint((stored - black) * factors + black).clip(0, white_level)

    in_threads(correct, row_strips((len(gain.rows), len(gain.columns))))


def _shifted(lines: range, offset: int) -> slice:
    return slice(lines.start + offset, lines.stop + offset, lines.step)
