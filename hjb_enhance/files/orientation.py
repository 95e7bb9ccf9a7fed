"""EXIF orientations 1 to 8, as views of an array."""

from hjb_enhance.arrays import Array

SIDEWAYS = (5, 6, 7, 8)
"""The orientations that exchange rows and columns. Any mirroring comes after that."""
_MIRRORED_ROWS = (3, 4, 7, 8)
_MIRRORED_COLUMNS = (2, 3, 6, 7)
# The two quarter turns undo each other. Every other orientation undoes itself.
_INVERSES = {6: 8, 8: 6}


def upright(stored: Array, orientation: int) -> Array:
    """A view of stored pixels as they are shown."""
    shown = stored.swapaxes(0, 1) if orientation in SIDEWAYS else stored
    rows = -1 if orientation in _MIRRORED_ROWS else 1
    columns = -1 if orientation in _MIRRORED_COLUMNS else 1
    return shown[::rows, ::columns]


def as_stored(shown: Array, orientation: int) -> Array:
    """The inverse of `upright`."""
    return upright(shown, _INVERSES.get(orientation, orientation))


def upright_point(x: int, y: int, orientation: int, width: int, height: int) -> tuple[int, int]:
    """Where a stored pixel is shown, in a picture that is shown at this size."""
    if orientation in SIDEWAYS:
        x, y = y, x
    return (
        width - 1 - x if orientation in _MIRRORED_COLUMNS else x,
        height - 1 - y if orientation in _MIRRORED_ROWS else y,
    )
