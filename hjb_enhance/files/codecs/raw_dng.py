"""What a DNG asks of its reader and LibRaw leaves undone: its crop, and its opcodes.

Opcodes are corrections that the camera stores in place of making them. Those for lens shading are
applied here. Any other that the file marks as mandatory is named in a warning.
"""

import io
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hjb_enhance.arrays import Array, bracket
from hjb_enhance.files.metadata.ifd import Directory, TagFile
from hjb_enhance.files.picture import Picture
from hjb_enhance.files.raw_files import DNG_VERSION, SENSOR_PHOTOMETRICS, directories_in
from hjb_enhance.pixels.strips import in_threads, row_strips

_SUBFILE_TYPE, _COMPRESSION, _PHOTOMETRIC = 254, 259, 262
_CROP_ORIGIN, _CROP_SIZE, _ACTIVE_AREA, _USER_CROP = 50719, 50720, 50829, 51125
_LOSSY_JPEG = 34892
# The three lists of opcodes, by the stage of development at which they apply.
_AS_STORED, _AFTER_LINEARISING, _AFTER_DEMOSAICING = 51008, 51009, 51022
_IS_OPTIONAL = 1
_RADIAL_VIGNETTE, _POLYNOMIAL, _GAIN_MAP = 3, 8, 9
_PURPOSES = {
    **dict.fromkeys((1, 2, 14), "lens distortion"),
    **dict.fromkeys((_RADIAL_VIGNETTE, _GAIN_MAP), "lens shading"),
    **dict.fromkeys((4, 5), "bad pixels"),
    6: "its edges",
    **dict.fromkeys((7, _POLYNOMIAL), "the sensor's response"),
    **dict.fromkeys((10, 11, 12, 13), "banding"),
}
_OPCODE_HEADER = struct.Struct(">I4xII")
_GAIN_MAP_HEADER = struct.Struct(">10I4dI")
# Cameras write a gain map for each of the mosaic's four colours, and each takes a pass.
_MOST_GAINS = 16


class Box(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


class _Opcode(NamedTuple):
    kind: int
    is_optional: bool
    parameters: bytes


@dataclass(frozen=True)
class _Gain:
    """A factor for some of the samples in the sensor's active area."""

    rows: range
    columns: range
    planes: range
    at: Callable[[Array, Array, int], Array]
    """From rows, columns and a plane to the factors, as (rows, columns)."""


@dataclass(frozen=True)
class Dng:
    tags: TagFile
    directory: Directory
    """That of the sensor's data."""

    @staticmethod
    def of(data: bytes) -> "Dng | None":
        """None for any other kind of raw file."""
        with suppress(ValueError):
            tags = TagFile(io.BytesIO(data))
            directories = list(directories_in(tags))
            if any(DNG_VERSION in directory for directory in directories):
                for directory in directories:
                    is_main = not tags.integer(directory.get(_SUBFILE_TYPE))
                    if is_main and tags.integer(directory.get(_PHOTOMETRIC)) in SENSOR_PHOTOMETRICS:
                        return Dng(tags, directory)
        return None

    def apply_opcodes(self, raw: Any, picture: Picture) -> None:
        """Correct the unpacked data of rawpy's `raw` in place, and note what is left undone."""
        area = self._active_area(raw.sizes)
        shape = area.bottom - area.top, area.right - area.left
        gains: list[tuple[_Gain, int]] = []
        undone = []
        for stage in (_AS_STORED, _AFTER_LINEARISING, _AFTER_DEMOSAICING):
            try:
                for opcode in self._opcodes(stage):
                    can_apply = stage != _AS_STORED and len(gains) < _MOST_GAINS
                    if can_apply and opcode.kind == _GAIN_MAP:
                        gains.append((_gain_map(opcode.parameters, shape), stage))
                    elif can_apply and opcode.kind == _RADIAL_VIGNETTE:
                        gains.append((_radial_gain(opcode.parameters, shape), stage))
                    elif not (opcode.is_optional or self._libraw_applies(opcode, stage)):
                        undone.append(_PURPOSES.get(opcode.kind, "something unknown"))
            except (ValueError, struct.error):
                picture.note("some of the camera's corrections are damaged, and were not applied")
        for gain, stage in gains:
            _apply_gain(gain, raw, area, planes_are_colors=stage == _AFTER_DEMOSAICING)
        if undone:
            purposes = ", ".join(dict.fromkeys(undone))
            picture.note(f"the camera's corrections for {purposes} were not applied")

    def cropped(self, pixels: Array, sizes: Any) -> Array:
        """A view of the part of the developed, unturned `pixels` that is meant to be seen."""
        height, width = pixels.shape[:2]
        is_stretched = sizes.pixel_aspect != 1
        if (height, width) != (sizes.height, sizes.width) and not is_stretched:
            return pixels  # LibRaw has turned a diagonal sensor's data, and cropped it
        area = self._active_area(sizes)
        left, top = self._numbers(_CROP_ORIGIN, default=(0, 0))
        across, down = self._numbers(
            _CROP_SIZE, default=(area.right - area.left, area.bottom - area.top)
        )
        # The crop is given in the active area, and LibRaw's picture may start a pixel further in.
        top += area.top - sizes.top_margin
        left += area.left - sizes.left_margin
        # A digital zoom or another aspect ratio, in fractions of the crop.
        from_top, from_left, to_bottom, to_right = self._numbers(_USER_CROP, default=(0, 0, 1, 1))
        rows = _span(top + from_top * down, top + to_bottom * down, height / sizes.height)
        columns = _span(left + from_left * across, left + to_right * across, width / sizes.width)
        crop = pixels[rows, columns]
        return crop if crop.size else pixels

    def _active_area(self, sizes: Any) -> Box:
        """The part of the sensor that gets light."""
        whole = Box(0, 0, sizes.raw_height, sizes.raw_width)
        area = Box(*map(int, self._numbers(_ACTIVE_AREA, default=whole)))
        is_inside = 0 <= area.top < area.bottom <= whole.bottom
        return area if is_inside and 0 <= area.left < area.right <= whole.right else whole

    def _numbers(self, tag: int, default: tuple[float, ...]) -> tuple[float, ...]:
        entry = self.directory.get(tag)
        numbers = self.tags.integers(entry) or self.tags.ratios(entry)
        return numbers if len(numbers) == len(default) else default

    def _opcodes(self, stage: int) -> Iterator[_Opcode]:
        """The lists are big-endian, whatever the file's byte order."""
        data = self.directory[stage].value if stage in self.directory else b""
        position = 4
        for _ in range(int.from_bytes(data[:position])):
            kind, flags, size = _OPCODE_HEADER.unpack_from(data, position)
            start = position + _OPCODE_HEADER.size
            position = start + size
            yield _Opcode(kind, bool(flags & _IS_OPTIONAL), data[start:position])

    def _libraw_applies(self, opcode: _Opcode, stage: int) -> bool:
        """It undoes the curve of a lossy DNG."""
        is_lossy = self.tags.integer(self.directory.get(_COMPRESSION)) == _LOSSY_JPEG
        return is_lossy and stage == _AFTER_LINEARISING and opcode.kind == _POLYNOMIAL


def _span(start: float, stop: float, scale: float) -> slice:
    return slice(max(round(start * scale), 0), max(round(stop * scale), 0))


def _gain_map(parameters: bytes, shape: tuple[int, int]) -> _Gain:
    """A coarse grid of factors, which is interpolated bilinearly."""
    height, width = shape
    header = _GAIN_MAP_HEADER.unpack_from(parameters)
    area = Box(*header[:4])
    first_plane, planes, row_pitch, column_pitch, grid_height, grid_width = header[4:10]
    row_spacing, column_spacing, row_origin, column_origin, grid_planes = header[10:]
    grid = np.frombuffer(parameters, ">f4", offset=_GAIN_MAP_HEADER.size).astype(np.float32)
    grid = grid.reshape(grid_height, grid_width, grid_planes)
    if not (grid.size and np.isfinite(header[10:]).all() and (np.abs(grid) < 1e3).all()):
        raise ValueError("not a usable gain map")
    # With the edges repeated, a grid of one row or column can be interpolated too.
    grid = np.pad(grid, ((0, 1), (0, 1), (0, 0)), mode="edge")

    def at(rows: Array, columns: Array, plane: int) -> Array:
        factors = grid[..., min(plane, grid_planes - 1)]
        # The grid is placed in fractions of the active area, and read at the pixels' centres.
        down = ((rows + 0.5) / height - row_origin) / max(row_spacing, 1e-9)
        across = ((columns + 0.5) / width - column_origin) / max(column_spacing, 1e-9)
        return _interpolate_rows(_interpolate_rows(factors, down).T, across).T

    if area.bottom <= area.top or area.right <= area.left:  # an empty area stands for all
        area = Box(0, 0, height, width)
    return _Gain(
        range(area.top, min(area.bottom, height), row_pitch),
        range(area.left, min(area.right, width), column_pitch),
        range(first_plane, first_plane + planes),
        at,
    )


def _interpolate_rows(table: Array, positions: Array) -> Array:
    before, share = bracket(positions, len(table))
    return table[before] + (table[before + 1] - table[before]) * share[:, None].astype(np.float32)


def _radial_gain(parameters: bytes, shape: tuple[int, int]) -> _Gain:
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

    return _Gain(range(height), range(width), range(4), at)


def _apply_gain(gain: _Gain, raw: Any, area: Box, *, planes_are_colors: bool) -> None:
    """Multiply the light in the sensor's data, which is what lies above the black level.

    A gain is smooth, so one that is meant for after demosaicing can be applied before it too.
    """
    if not (gain.rows and gain.columns):
        return
    samples = np.atleast_3d(raw.raw_image)
    is_mosaic = raw.raw_image.ndim == 2
    black_levels = np.array(raw.black_level_per_channel, np.float32)
    white_level = raw.white_level
    # LibRaw numbers the colours red, green, blue, and then the second green.
    plane_of_color = np.array([0, 1, 2, 1 if raw.num_colors == 3 else 3])
    pattern = raw.raw_pattern if is_mosaic else None
    columns = np.array(gain.columns)

    def correct(strip: slice) -> None:
        rows = np.array(gain.rows[strip])
        place = _shifted(gain.rows[strip], area.top), _shifted(gain.columns, area.left)
        for channel in range(samples.shape[2]):
            if pattern is None:
                colors = np.array(channel)
            else:
                in_pattern = (rows + area.top) % len(pattern), (columns + area.left) % len(pattern)
                colors = pattern[in_pattern[0]][:, in_pattern[1]]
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
