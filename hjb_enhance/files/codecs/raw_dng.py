"""What a DNG asks of its reader and LibRaw leaves undone: its crop, and its opcodes.

Opcodes are corrections that the camera stores in place of making them. Those for lens shading are
applied. Any other that the file marks as mandatory is named in a warning.
"""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from hjb_enhance.arrays import Array
from hjb_enhance.files.codecs.raw_shading import Gain, Rectangle, apply_gain, grid_gain, radial_gain
from hjb_enhance.files.metadata.ifd import Directory, TagFile
from hjb_enhance.files.picture import Picture
from hjb_enhance.files.raw_files import DNG_VERSION, SENSOR_PHOTOMETRICS, directories_in

# Tags of TIFF and DNG.
_SUBFILE_TYPE, _COMPRESSION, _PHOTOMETRIC = 254, 259, 262
_CROP_ORIGIN = 50719
_CROP_SIZE = 50720
_ACTIVE_AREA = 50829
_USER_CROP = 51125
_LOSSY_JPEG = 34892
# The three lists of opcodes, by the stage of development at which they apply.
_AS_STORED, _AFTER_LINEARISING, _AFTER_DEMOSAICING = 51008, 51009, 51022
_IS_OPTIONAL = 1
_RADIAL_VIGNETTE, _POLYNOMIAL, _SHADING_GRID = 3, 8, 9
_PURPOSES = {
    **dict.fromkeys((1, 2, 14), "lens distortion"),
    **dict.fromkeys((_RADIAL_VIGNETTE, _SHADING_GRID), "lens shading"),
    **dict.fromkeys((4, 5), "bad pixels"),
    6: "its edges",
    **dict.fromkeys((7, _POLYNOMIAL), "the sensor's response"),
    **dict.fromkeys((10, 11, 12, 13), "banding"),
}
_OPCODE_HEADER = struct.Struct(">I4xII")
# Cameras write a shading grid for each of the mosaic's four colours, and each takes a pass.
_MOST_GAINS = 16


class _Opcode(NamedTuple):
    kind: int
    is_optional: bool
    parameters: bytes


@dataclass(frozen=True)
class Dng:
    tags: TagFile
    directory: Directory
    """That of the sensor's data."""

    @staticmethod
    def of(data: bytes) -> "Dng | None":
        """Find the directory of a DNG's sensor data. None for any other kind of raw file."""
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
        gains: list[tuple[Gain, int]] = []
        undone = []
        for stage in (_AS_STORED, _AFTER_LINEARISING, _AFTER_DEMOSAICING):
            try:
                for opcode in self._opcodes(stage):
                    can_apply = stage != _AS_STORED and len(gains) < _MOST_GAINS
                    if can_apply and opcode.kind == _SHADING_GRID:
                        gains.append((grid_gain(opcode.parameters, shape), stage))
                    elif can_apply and opcode.kind == _RADIAL_VIGNETTE:
                        gains.append((radial_gain(opcode.parameters, shape), stage))
                    elif not (opcode.is_optional or self._libraw_applies(opcode, stage)):
                        undone.append(_PURPOSES.get(opcode.kind, "something unknown"))
            except (ValueError, struct.error):
                picture.note("some of the camera's corrections are damaged, and were not applied")
        for gain, stage in gains:
            apply_gain(gain, raw, area, planes_are_colors=stage == _AFTER_DEMOSAICING)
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

    def _active_area(self, sizes: Any) -> Rectangle:
        """The part of the sensor that gets light."""
        whole = Rectangle(0, 0, sizes.raw_height, sizes.raw_width)
        area = Rectangle(*map(int, self._numbers(_ACTIVE_AREA, default=whole)))
        is_inside = 0 <= area.top < area.bottom <= whole.bottom
        return area if is_inside and 0 <= area.left < area.right <= whole.right else whole

    def _numbers(self, tag: int, default: tuple[float, ...]) -> tuple[float, ...]:
        entry = self.directory.get(tag)
        numbers = self.tags.integers(entry) or self.tags.ratios(entry)
        return numbers if len(numbers) == len(default) else default

    def _opcodes(self, stage: int) -> Iterator[_Opcode]:
        """Yield a stage's opcodes. The lists are big-endian, whatever the file's byte order."""
        data = self.directory[stage].value if stage in self.directory else b""
        position = 4
        for _ in range(int.from_bytes(data[:position])):
            kind, flags, size = _OPCODE_HEADER.unpack_from(data, position)
            start = position + _OPCODE_HEADER.size
            position = start + size
            yield _Opcode(kind, bool(flags & _IS_OPTIONAL), data[start:position])

    def _libraw_applies(self, opcode: _Opcode, stage: int) -> bool:
        """Whether LibRaw applies this opcode itself, as it does the curve of a lossy DNG."""
        is_lossy = self.tags.integer(self.directory.get(_COMPRESSION)) == _LOSSY_JPEG
        return is_lossy and stage == _AFTER_LINEARISING and opcode.kind == _POLYNOMIAL


def _span(start: float, stop: float, scale: float) -> slice:
    return slice(max(round(start * scale), 0), max(round(stop * scale), 0))
