"""Quick ways to recolour 8-bit RGB in place, with or without alpha."""

from collections.abc import Callable

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.plane_tables import OnGrid
from hjb_enhance.pixels.strips import STRIP_PIXELS, in_threads, row_strips

_COLORS = 1 << 24
_BLOCK_ROWS = 64


def build_table(on_grid: OnGrid) -> Array:
    """A map of the (least, greatest) plane, in fixed point, at 256 × least + greatest.

    For each such pair it is `offset + gain × channel`, so one look-up serves a pixel. The two are
    packed as halves of a word, in 256ths of a level and modulo 2^16.
    """
    table = np.zeros((256, 256), np.int32)
    levels = np.arange(256, dtype=np.float32)
    for rows, columns, new_low, new_high in on_grid(levels / 255, levels / 255, _BLOCK_ROWS):
        low = levels[rows, None]
        chroma = levels[columns] - low
        gain = np.maximum(new_high - new_low, 0) * (255 * 256)
        gain /= np.maximum(chroma, 1)
        np.rint(gain, out=gain)
        # The gain's rounding is shared between the two ends.
        offset = (new_low + new_high) * (255 * 128) + 128.5
        offset -= gain * (chroma / 2)
        gain = gain.astype(np.int32)
        words = offset.astype(np.int32) - gain * low.astype(np.int32)
        table[rows, columns] = words << 16 | gain
    return table.ravel().view(np.uint32)


def apply_table(table: Array, pixels: Array) -> None:
    flat = pixels.reshape(-1, pixels.shape[2])
    paired = flat[: len(flat) // 2 * 2].reshape(-1, 2 * pixels.shape[2])
    # Each step is so short that threads would queue for the interpreter on smaller strips.
    in_threads(lambda rows: _map_pairs(table, paired[rows]), row_strips((len(paired), 1)))
    if len(flat) % 2:
        _map_pairs(table, last := np.tile(flat[-1], (1, 2)))
        flat[-1] = last[0, : pixels.shape[2]]


def _map_pairs(table: Array, pairs: Array) -> None:
    """Parting channels is the slow step, so two pixels are parted at once, as 16-bit halves."""
    halves = pairs.view("<u2")
    planes = np.empty((halves.shape[1], 2, len(halves)), np.uint16)
    even, odd = planes[:, 0], planes[:, 1]
    for plane, column in zip(odd, halves.T, strict=True):
        plane[:] = column
    np.bitwise_and(odd, 255, out=even)
    odd >>= 8
    for red, green, blue, *alpha in planes.reshape(2, -1, len(halves)):
        index, high = np.minimum(red, green), np.maximum(red, green)
        np.minimum(index, blue, out=index)
        index *= 256
        index += np.maximum(high, blue, out=high)
        entry = table.take(index, mode="wrap")
        gain, offset = index, high
        gain[:] = entry
        entry >>= 16
        offset[:] = entry
        for channel in (red, green, blue):
            channel *= gain
            channel += offset
        for channel in alpha:
            channel *= 256
    even >>= 8
    odd &= 0xFF00
    odd |= even
    for plane, column in zip(odd, halves.T, strict=True):
        column[:] = plane


def apply_by_color(recolor: Callable[[Array], None], pixels: Array) -> None:
    """Call `recolor` once for each colour that occurs: a large photograph has few, for its size."""
    strips, depth = row_strips(pixels.shape), pixels.shape[2]

    def keys(rows: slice) -> Array:
        flat = pixels[rows].reshape(-1)
        packed = np.empty(len(flat) // depth, np.intp)
        # Overlapping words are quicker to read than channels. The last has no fourth byte.
        packed[:-1] = np.ndarray(len(packed) - 1, "<u4", flat, strides=(depth,))
        packed[-1] = int.from_bytes(flat[-depth:].tobytes(), "little")
        packed &= _COLORS - 1
        return packed

    occurs, table = np.zeros(_COLORS, bool), np.empty(_COLORS, "<u4")

    def mark(rows: slice) -> None:
        occurs[keys(rows)] = True

    def work_out(block: slice) -> None:
        found = np.flatnonzero(occurs[block]) + block.start
        for start in range(0, len(found), STRIP_PIXELS):
            words = found[start : start + STRIP_PIXELS].astype("<u4")
            recolor(words.view(np.uint8).reshape(1, -1, 4)[..., :3])
            table[found[start : start + STRIP_PIXELS]] = words

    def look_up(rows: slice) -> None:
        strip, new = pixels[rows].reshape(-1, depth), table.take(keys(rows)).view(np.uint8)
        for channel in range(3):
            strip[:, channel] = new[channel::4]

    in_threads(mark, strips)
    in_threads(work_out, row_strips((_COLORS, 1), _COLORS // 8))
    in_threads(look_up, strips)
