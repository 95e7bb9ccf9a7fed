"""How a HEIF picture is cropped, rotated and mirrored before it is shown."""

import struct
from itertools import product
from typing import NamedTuple

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files.codecs.heif_items import Item, Property
from hjb_enhance.files.orientation import as_stored, upright

CROP, ROTATION, MIRROR = TRANSFORMS = b"clap", b"irot", b"imir"


class Margins(NamedTuple):
    """What a crop hides of the stored picture."""

    top: int = 0
    bottom: int = 0
    left: int = 0
    right: int = 0

    def cut_from(self, pixels: Array) -> Array:
        height, width = pixels.shape[:2]
        return pixels[self.top : height - self.bottom, self.left : width - self.right]

    def added_to(self, pixels: Array) -> Array:
        """The pixels at their size before the crop. The margins repeat their edges."""
        return np.pad(pixels, ((self.top, self.bottom), (self.left, self.right), (0, 0)), "edge")


def transforms_of(item: Item) -> list[Property]:
    return [found for found in item.properties if found.kind in TRANSFORMS]


def orientation_of(properties: list[Property]) -> int:
    """The EXIF orientation that does what these rotations and mirrorings do."""
    stored = shown = np.arange(6).reshape(2, 3)
    for kind, body, _ in properties:
        if kind == ROTATION:
            shown = np.rot90(shown, body[0] & 3)
        elif kind == MIRROR:
            shown = np.flip(shown, body[0] & 1)
    return next(n for n in range(1, 9) if np.array_equal(upright(stored, n), shown))


def turns_for(orientation: int) -> list[Property]:
    """The inverse of `orientation_of`."""
    rotations = [[], *([Property(ROTATION, bytes([turns]), True)] for turns in (1, 2, 3))]
    mirrors = [[], [Property(MIRROR, b"\0", True)]]
    candidates = (rotation + mirror for mirror, rotation in product(mirrors, rotations))
    return next(turns for turns in candidates if orientation_of(turns) == orientation)


def margins_of(item: Item, height: int, width: int) -> Margins | None:
    """What the item's crops hide of a picture stored at this size. None if one lies outside it."""
    # Crop the coordinates, each in the orientation that the turns before it have given.
    rows, columns = np.broadcast_arrays(*np.ogrid[:height, :width])
    for place, found in enumerate(item.properties):
        if found.kind == CROP:
            orientation = orientation_of(item.properties[:place])
            window = _window(found.body, *upright(rows, orientation).shape)
            if window is None:
                return None
            rows = as_stored(upright(rows, orientation)[window], orientation)
            columns = as_stored(upright(columns, orientation)[window], orientation)
    bottom, right = height - 1 - int(rows[-1, -1]), width - 1 - int(columns[-1, -1])
    return Margins(int(rows[0, 0]), bottom, int(columns[0, 0]), right)


def _window(crop: bytes, full_height: int, full_width: int) -> tuple[slice, slice] | None:
    """The rows and columns of a clean aperture, which is four fractions."""
    numbers = struct.unpack(">4IiIiI", crop)
    width, height, right_of_centre, below_centre = (
        numerator / denominator if denominator else 0.0
        for numerator, denominator in zip(numbers[::2], numbers[1::2], strict=True)
    )
    left = int((full_width - width) / 2 + right_of_centre)
    top = int((full_height - height) / 2 + below_centre)
    right, bottom = left + round(width), top + round(height)
    if 0 <= left < right <= full_width and 0 <= top < bottom <= full_height:
        return slice(top, bottom), slice(left, right)
    return None
