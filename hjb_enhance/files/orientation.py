"""EXIF orientations 1 to 8, as views of an array."""

from hjb_enhance.arrays import Array


def upright(stored: Array, orientation: int) -> Array:
    shown = stored.swapaxes(0, 1) if orientation > 4 else stored
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    columns = -1 if orientation in (2, 3, 6, 7) else 1
    return shown[::rows, ::columns]


def as_stored(shown: Array, orientation: int) -> Array:
    return upright(shown, {6: 8, 8: 6}.get(orientation, orientation))
