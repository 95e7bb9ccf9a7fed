"""Export a colour map for other programs."""

from math import isqrt
from pathlib import Path

import numpy as np

from hjb_enhance.arrays import Array, bracket
from hjb_enhance.color_map import FittedMap
from hjb_enhance.errors import InputError
from hjb_enhance.files.atomic import atomic_output
from hjb_enhance.files.picture import Frame, Picture
from hjb_enhance.files.write import write_picture
from hjb_enhance.pixels.layout import store_planes
from hjb_enhance.pixels.strips import row_strips

# Nodes along each axis. The first lattice that follows the map closely enough is written: dark
# pictures have steep maps. A cube with a node at every level would take 400 MB.
_CUBE_NODES = (33, 65, 86, 128)
_HALD_NODES = (8**2, 12**2, 16**2)
# The error at which a colour counts as wrong. Readers that truncate add up to a level to it.
_TOLERANCE = 1.5 / 255
# Shares of wrong colours: up to the first a lattice is fine enough, and past the second we warn.
_ACCEPTED_SHARE, _WARNING_SHARE = 0.002, 0.01


def check_lut_name(path: Path) -> None:
    if path.suffix.lower() not in (".cube", ".png"):
        raise InputError(f"{path}: a LUT's name must end in .cube, or .png for a Hald image")


def write_lut(color_map: FittedMap, path: Path) -> list[str]:
    """Write a .cube file or a Hald PNG, by the name. Returns notes on what it cannot express."""
    is_cube = path.suffix.lower() == ".cube"
    for nodes in _CUBE_NODES if is_cube else _HALD_NODES:
        wrong_share = _wrong_share(color_map, nodes)
        if wrong_share <= _ACCEPTED_SHARE:
            break
    table = _lattice(color_map, nodes)
    if is_cube:
        with atomic_output(path) as stream:
            stream.write(f'TITLE "hjb-enhance"\nLUT_3D_SIZE {nodes}\n'.encode())
            # Formatting a plane at once is far quicker than a line at a time.
            plane_template = b"%.5f %.5f %.5f\n" * nodes**2
            for plane in table.reshape(nodes, -1):
                stream.write(plane_template % tuple((plane / 65535).tolist()))
    else:
        side = isqrt(nodes) ** 3  # a Hald image is the whole lattice, laid out as a square
        write_picture(Picture("PNG", [Frame(table.reshape(side, side, 3))]), path)
    filters = {
        "--tv": color_map.strengths.tv,
        "--local": color_map.strengths.local,
        "--detail": color_map.strengths.detail,
        "the noise reduction of --auto": color_map.strengths.denoise,
    }
    notes = [
        f"{option} depends on neighbouring pixels, so it is not in the LUT"
        for option, used in filters.items()
        if used
    ]
    if color_map.bits != 16:
        notes.append(f"the LUT expects the {color_map.bits}-bit data scaled to the full range")
    if is_cube and wrong_share > _WARNING_SHARE:
        notes.append("a cube is too coarse for parts of this map; a Hald .png follows it closely")
    return notes


def _wrong_share(color_map: FittedMap, nodes: int) -> float:
    """The share of the picture's colours that interpolation on this lattice would get wrong."""
    if (colors := color_map.probe) is None:
        return 0.0
    # Trilinear interpolation, from the eight corners of each colour's cell.
    below, share = bracket(colors * (nodes - 1), nodes)
    corners = np.indices((2, 2, 2)).reshape(3, 8, 1)
    weights = np.where(corners, share[:, None], 1 - share[:, None]).prod(axis=0)
    at_corners = color_map.map_colors((below[:, None] + corners) / (nodes - 1)).clip(0, 1)
    error = (weights * at_corners).sum(axis=1) - color_map.map_colors(colors).clip(0, 1)
    return float(np.mean(np.abs(error).max(axis=0) > _TOLERANCE))


def _lattice(color_map: FittedMap, nodes: int) -> Array:
    """The map at evenly spaced colours, red changing fastest, as 16-bit (rows, nodes, 3)."""
    colors = np.indices((nodes,) * 3, np.float32)[::-1].reshape(3, -1, nodes) / (nodes - 1)
    table = np.empty((nodes * nodes, nodes, 3), np.uint16)
    for rows in row_strips(table.shape):
        store_planes(color_map.map_colors(np.ascontiguousarray(colors[:, rows])), table[rows])
    return table
