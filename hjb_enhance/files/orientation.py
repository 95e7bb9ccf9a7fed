"""EXIF orientations 1 to 8, as views of an array."""

from hjb_enhance.arrays import Array

_MIRRORED_ROWS, _MIRRORED_COLUMNS = (3, 4, 7, 8), (2, 3, 6, 7)


def upright(stored: Array, orientation: int) -> Array:
    shown = stored.swapaxes(0, 1) if orientation > 4 else stored
    rows = -1 if orientation in _MIRRORED_ROWS else 1
    columns = -1 if orientation in _MIRRORED_COLUMNS else 1
    return shown[::rows, ::columns]


def as_stored(shown: Array, orientation: int) -> Array:
    return upright(shown, {6: 8, 8: 6}.get(orientation, orientation))


def upright_point(x: int, y: int, orientation: int, width: int, height: int) -> tuple[int, int]:
    """Where a stored pixel is shown, in a picture that is shown at this size."""
    if orientation > 4:
        x, y = y, x
    return (
        width - 1 - x if orientation in _MIRRORED_COLUMNS else x,
        height - 1 - y if orientation in _MIRRORED_ROWS else y,
    )
