"""Quick ways to recolour 8-bit RGB in place, with or without alpha."""

from collections.abc import Callable

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.plane_tables import OnGrid
from hjb_enhance.pixels.strips import STRIP_PIXELS, in_threads, row_strips

_COLORS = 1 << 24
_BLOCK_ROWS = 64
# In a larger picture, finding the range takes longer than it saves.
_SMALL_PICTURE_SAMPLES = 3_000_000
_FIXED_WHITE = 255 * 256
# Half a level for the kernel's final shift, and half a unit for the cast to an integer.
_ROUNDING = 128.5


class ByteTable:
    """A map of the (least, greatest) plane, tabulated when it is first needed.

    For a small picture the table costs more than applying it. So the first picture gets only the
    part for its own range of levels, which for a dull one is a fraction.
    """

    def __init__(self, on_grid: OnGrid) -> None:
        self._on_grid = on_grid
        self._is_unused = True
        self._whole: Array | None = None

    def apply(self, pixels: Array) -> None:
        apply_table(self._entries_for(pixels), pixels)

    def _entries_for(self, pixels: Array) -> Array:
        is_first, self._is_unused = self._is_unused, False
        if is_first and pixels.size < _SMALL_PICTURE_SAMPLES:
            return build_table(self._on_grid, int(pixels.min()), int(pixels.max()))
        if self._whole is None:
            self._whole = build_table(self._on_grid)
        return self._whole


def build_table(on_grid: OnGrid, darkest: int = 0, brightest: int = 255) -> Array:
    """The table's entries, indexed by 256 × least + greatest, for levels in the given range.

    For each such pair the map is `offset + gain × channel`, so one look-up serves a pixel. An entry
    holds the offset in its high 16 bits and the gain in its low ones. Both are in 256ths of a
    level, and modulo 2^16: the products overflow, but the sum comes out right.
    """
    table = np.zeros((256, 256), np.int32)
    part = table[darkest : brightest + 1, darkest : brightest + 1]
    levels = np.arange(darkest, brightest + 1, dtype=np.float32)
    for rows, columns, new_low, new_high in on_grid(levels / 255, levels / 255, _BLOCK_ROWS):
        low = levels[rows, None]
        chroma = levels[columns] - low
        gain = np.maximum(new_high - new_low, 0) * _FIXED_WHITE
        gain /= np.maximum(chroma, 1)
        np.rint(gain, out=gain)
        # The line goes through the middle of the two ends, so they share the gain's rounding.
        at_low = (new_low + new_high) * (_FIXED_WHITE / 2) + _ROUNDING
        at_low -= gain * (chroma / 2)
        gain = gain.astype(np.int32)
        offset = at_low.astype(np.int32) - gain * low.astype(np.int32)
        part[rows, columns] = offset << 16 | gain
    return table.ravel().view(np.uint32)


def apply_table(table: Array, pixels: Array) -> None:
    """Recolour contiguous pixels in place, through the entries from `build_table`."""
    flat = pixels.reshape(-1, pixels.shape[2])
    paired = flat[: len(flat) // 2 * 2].reshape(-1, 2 * pixels.shape[2])
    # Each step is so short that threads would queue for the interpreter on smaller strips.
    in_threads(lambda rows: _map_pairs(table, paired[rows]), row_strips((len(paired), 1)))
    if len(flat) % 2:  # the last pixel is paired with a copy of itself
        last_pair = np.tile(flat[-1], (1, 2))
        _map_pairs(table, last_pair)
        flat[-1] = last_pair[0, : pixels.shape[2]]


def _map_pairs(table: Array, pairs: Array) -> None:
    """Recolour rows of two pixels each.

    Separating the channels is the slow step. So samples are moved two at a time, as 16-bit words,
    and each word is then split into its even and its odd sample.
    """
    words = pairs.view("<u2")
    planes = np.empty((words.shape[1], 2, len(words)), np.uint16)
    even, odd = planes[:, 0], planes[:, 1]
    for plane, column in zip(odd, words.T, strict=True):
        plane[:] = column
    np.bitwise_and(odd, 255, out=even)
    odd >>= 8
    # The planes now run through the first pixel's channels, and then the second's.
    for red, green, blue, *alpha in planes.reshape(2, -1, len(words)):
        index, high = np.minimum(red, green), np.maximum(red, green)
        np.minimum(index, blue, out=index)
        index *= 256
        index += np.maximum(high, blue, out=high)
        entry = table.take(index, mode="wrap")  # the quickest mode; no index is out of range
        gain, offset = index, high  # their memory is reused
        gain[:] = entry
        entry >>= 16
        offset[:] = entry
        for channel in (red, green, blue):
            channel *= gain
            channel += offset
        for channel in alpha:
            channel *= 256
    # Each result is in the high byte of its plane.
    even >>= 8
    odd &= 0xFF00
    odd |= even
    for plane, column in zip(odd, words.T, strict=True):
        column[:] = plane


def apply_by_color(recolor: Callable[[Array], None], pixels: Array) -> None:
    """Recolour in place with any map, which is evaluated once for each colour that occurs.

    That pays for a large photograph, which has far fewer colours than pixels.
    """
    strips, depth = row_strips(pixels.shape), pixels.shape[2]

    def keys(rows: slice) -> Array:
        """Each pixel's colour as a 24-bit number."""
        flat = pixels[rows].reshape(-1)
        packed = np.empty(len(flat) // depth, np.intp)
        # Overlapping words are quicker to read than channels. The last has no fourth byte.
        packed[:-1] = np.ndarray(len(packed) - 1, "<u4", flat, strides=(depth,))
        packed[-1] = int.from_bytes(flat[-depth:].tobytes(), "little")
        packed &= _COLORS - 1
        return packed

    occurs, table = np.zeros(_COLORS, bool), np.empty(_COLORS, "<u4")

    def mark_colors(rows: slice) -> None:
        occurs[keys(rows)] = True

    def fill_table(block: slice) -> None:
        found = np.flatnonzero(occurs[block]) + block.start
        for start in range(0, len(found), STRIP_PIXELS):
            words = found[start : start + STRIP_PIXELS].astype("<u4")
            recolor(words.view(np.uint8).reshape(1, -1, 4)[..., :3])
            table[found[start : start + STRIP_PIXELS]] = words

    def look_up(rows: slice) -> None:
        strip = pixels[rows].reshape(-1, depth)
        new = table.take(keys(rows)).view(np.uint8)
        for channel in range(3):
            strip[:, channel] = new[channel::4]

    in_threads(mark_colors, strips)
    in_threads(fill_table, row_strips((_COLORS, 1), _COLORS // 8))
    in_threads(look_up, strips)
