"""Export a colour map for other programs."""

from pathlib import Path

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.errors import InputError
from hjb_enhance.files.atomic import atomic_output
from hjb_enhance.files.picture import Frame, Picture
from hjb_enhance.files.write import write_picture
from hjb_enhance.flow.color_map import ColorMap, map_colors
from hjb_enhance.pixels import store_planes
from hjb_enhance.strips import row_strips

# 86 nodes fall on every third 8-bit level.
_CUBE_NODES = 86
_HALD_LEVEL = 12


def check_lut_name(path: Path) -> None:
    if path.suffix.lower() not in (".cube", ".png"):
        raise InputError(f"{path}: a LUT's name must end in .cube, or .png for a Hald image")


def write_lut(color_map: ColorMap, path: Path) -> list[str]:
    """Returns notes on what a LUT cannot express."""
    if path.suffix.lower() == ".cube":
        table = _lattice(color_map, _CUBE_NODES).reshape(-1, 3) / 65535
        lines = "%.5f %.5f %.5f\n" * len(table) % tuple(table.ravel().tolist())
        with atomic_output(path) as stream:
            stream.write(f'TITLE "hjb-enhance"\nLUT_3D_SIZE {_CUBE_NODES}\n{lines}'.encode())
    else:
        hald = _lattice(color_map, _HALD_LEVEL**2).reshape(_HALD_LEVEL**3, -1, 3)
        write_picture(Picture("PNG", [Frame(hald)]), path)
    notes = [
        f"{option} depends on neighbouring pixels, so it is not in the LUT"
        for option, used in (("--tv", color_map._tv), ("--local", color_map._local))
        if used
    ]
    if color_map._bits != 16:
        notes.append(f"the LUT expects the {color_map._bits}-bit data scaled to the full range")
    return notes


def _lattice(color_map: ColorMap, nodes: int) -> Array:
    """The map at evenly spaced colours, red changing fastest, as 16-bit (rows, nodes, 3)."""
    colors = np.indices((nodes,) * 3, np.float32)[::-1].reshape(3, -1, nodes) / (nodes - 1)
    table = np.empty((nodes * nodes, nodes, 3), np.uint16)
    for rows in row_strips(table.shape):
        store_planes(map_colors(color_map, np.ascontiguousarray(colors[:, rows])), table[rows])
    return table
