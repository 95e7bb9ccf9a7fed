"""Find the picture inside a border or between bars, so that they do not sway its statistics."""

from math import ceil

import numpy as np

from hjb_enhance.arrays import LEVEL, Array

# A point has the border's colour if it is within a tolerance. That grows with the border's own
# noise, and with its contrast to the picture, which makes a JPEG ring.
_LEAST_TOLERANCE, _MOST_TOLERANCE = 0.7 * LEVEL, 16 * LEVEL
_TOLERANCE_PER_NOISE, _TOLERANCE_PER_CONTRAST = 2.5, 0.1
# A border is far flatter than it is unlike the picture. The dim edges of a dark room are not.
_LEAST_CONTRAST_PER_NOISE = 6
_MIDDLE = np.s_[36:-36:4, 36:-36:4]
# A line of a border may have this share of other points, such as dust.
_MOST_STRAYS = 0.03
# A border ends in a straight edge, at which this share of the points changes. A backdrop does not.
_LEAST_EDGE = 0.55
_FEWEST_LINES_INSIDE = 12
# A JPEG rings for this many pixels on either side of an edge.
_RINGING = 7

_WHOLE = slice(None)


def inside_border(lattice: Array, size: tuple[int, ...]) -> tuple[slice, slice] | None:
    """The rows and columns of a (3, rows, columns) lattice that show the picture itself.

    `size` is the picture's, in pixels. A border has one flat colour, and runs along two opposite
    sides or all four. A band along one side alone is not taken for one, since a clear sky is such a
    band too. Gives None if there is no border.
    """
    corners = lattice[:, (0, 0, -1, -1), (0, -1, 0, -1)]
    if np.ptp(corners, axis=1).max() > 2 * _MOST_TOLERANCE:
        return None
    sides = lattice[:, (0, -1)].reshape(3, -1), lattice[:, :, (0, -1)].reshape(3, -1)
    flattest = min(sides, key=lambda colors: colors.std(axis=1).max())
    color = flattest.mean(axis=1, keepdims=True)
    noise = np.abs(flattest - color).max(axis=0).mean()
    distance = np.abs(lattice - color[..., None]).max(axis=0)
    contrast = np.median(distance[_MIDDLE])
    if contrast <= _LEAST_CONTRAST_PER_NOISE * noise:
        return None
    tolerance = _LEAST_TOLERANCE + _TOLERANCE_PER_NOISE * noise + _TOLERANCE_PER_CONTRAST * contrast
    is_picture = distance > min(tolerance, _MOST_TOLERANCE)

    rows, columns = _occupied_lines(is_picture), _occupied_lines(is_picture.T)
    inside = (
        _inside_bars(is_picture[:, columns].mean(axis=1), rows, size[0]),
        _inside_bars(is_picture[rows].mean(axis=0), columns, size[1]),
    )
    return None if inside == (_WHOLE, _WHOLE) else inside


def _occupied_lines(is_picture: Array) -> slice:
    """From the first row that is not all of the border's colour to the last."""
    lines = np.flatnonzero(is_picture.mean(axis=1) > _MOST_STRAYS)
    return slice(int(lines[0]), int(lines[-1]) + 1) if len(lines) else slice(0, len(is_picture))


def _inside_bars(picture_share: Array, occupied: slice, length: int) -> slice:
    """The lines between two bars, or all if `occupied` does not end at the edge of a bar."""
    lines, first, last = len(picture_share), occupied.start, occupied.stop - 1
    if first == 0 or last == lines - 1 or last - first < _FEWEST_LINES_INSIDE:
        return _WHOLE
    # The outermost occupied lines may hold only ringing, and the edge itself is then a little in.
    ringing = min(ceil(_RINGING * lines / length), _FEWEST_LINES_INSIDE // 4)
    is_full = picture_share >= _LEAST_EDGE
    steps_to_edge = [
        np.flatnonzero(is_full[first : first + ringing + 1]),
        np.flatnonzero(is_full[last - ringing : last + 1][::-1]),
    ]
    if not any(map(len, steps_to_edge)):
        return _WHOLE
    before, after = (ringing + int(steps[0] if len(steps) else 0) for steps in steps_to_edge)
    return slice(first + before, last + 1 - after)
