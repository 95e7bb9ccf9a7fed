"""Apply a map of the (least, greatest) plane to 8-bit RGB, in fixed point.

For each (least, greatest) the map is `offset + gain × (channel - least)`, so one table look-up
serves a pixel. Red and blue share a 32-bit word, and so one multiplication.
"""

from collections.abc import Callable

import numpy as np

from hjb_enhance.arrays import Array

_WORD = np.dtype("<u4")


def build_table(move: Callable[[Array, Array], Array]) -> Array:
    """Offset and gain in 256ths of a level, packed as two halves, at 256 × least + greatest."""
    low, high = np.triu_indices(256)
    ends = move(low.astype(np.float32) / 255, high.astype(np.float32) / 255)
    new_low, new_high = np.clip(ends, 0, 1) * (255 * 256)
    chroma = high - low
    gain = np.rint(np.maximum(new_high - new_low, 0) / np.maximum(chroma, 1))
    offset = np.clip(np.rint((new_low + new_high - gain * chroma) / 2) + 128, 0, 65535)
    table = np.zeros(1 << 16, _WORD)
    table[low * 256 + high] = offset.astype(_WORD) << 16 | gain.astype(_WORD)
    return table


def apply_table(table: Array, strip: Array) -> None:
    """In place, on contiguous (..., 3) or (..., 4) bytes."""
    flat, stride = strip.reshape(-1), strip.shape[-1]
    count = len(flat) // stride
    # Reading three-byte pixels as overlapping words beats gathering each channel. The last pixel
    # has no fourth byte, so it is fetched by hand.
    packed = np.ndarray(count - 1, _WORD, flat, strides=(stride,))
    words = np.empty(count, _WORD)
    words[:-1] = packed
    words[-1] = int.from_bytes(flat[-stride:].tobytes(), "little")
    mapped = _map_words(table, words)
    # A word's fourth byte is alpha, or the next pixel's red: overlapping writes must agree.
    if stride == 4:
        mapped |= words & 0xFF000000
    else:
        mapped[:-1] |= np.left_shift(mapped[1:], 24, out=words[:-1])
    packed[:] = mapped[:-1]
    flat[-stride:] = mapped[-1:].view(np.uint8)[:stride]


def _map_words(table: Array, words: Array) -> Array:
    shifted = words >> 8
    red, green = words.astype(np.uint8), shifted.astype(np.uint8)
    shifted >>= 8
    blue = shifted.astype(np.uint8)
    low = np.minimum(np.minimum(red, green), blue)
    index = low.astype(np.uint16)
    index *= 256
    index += np.maximum(np.maximum(red, green, out=red), blue, out=red)
    entry = table.take(index, mode="wrap")
    gain = np.bitwise_and(entry, 0xFFFF, out=shifted)
    offset = np.right_shift(entry, 16, out=entry)
    green -= low
    middle = green.astype(_WORD)
    middle *= gain
    middle += offset
    middle &= 0xFF00
    outer = low.astype(_WORD)
    outer *= 0x10001
    np.subtract(words & 0xFF00FF, outer, out=outer)
    outer *= gain
    offset *= 0x10001
    outer += offset
    outer >>= 8
    outer &= 0xFF00FF
    outer |= middle
    return outer
