"""Apply a colour map to pixels, in the quickest way that their type and number allow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hjb_enhance.analysis.white_balance import WhiteBalance
from hjb_enhance.arrays import Array
from hjb_enhance.flow.natural import NaturalMap
from hjb_enhance.flow.paper import PaperMap
from hjb_enhance.pixels import byte_kernel
from hjb_enhance.pixels.layout import colors_of, full_scale, store_planes, to_planes
from hjb_enhance.pixels.strips import in_threads, row_strips
from hjb_enhance.pixels.word_kernel import WordTable, build_word_table

# From so many pixels on, it pays to build the 16-bit table, or to map each distinct colour once.
_WORD_TABLE_PAYS, _DISTINCT_COLORS_PAY = 300_000, 2_000_000
_STRIP_PIXELS = 1 << 16


@dataclass(frozen=True, eq=False)
class Recolorer:
    """The stages that depend on colour alone. It keeps its tables for the next picture."""

    white_balance: WhiteBalance | None
    flow: NaturalMap | PaperMap
    bits: int
    """How many bits of a 16-bit picture hold data."""

    def map_colors(self, colors: Array) -> Array:
        """Map (3, ...) floats in 0..1 exactly."""
        return self.flow(self.white_balance(colors) if self.white_balance else colors)

    def apply_in_place(self, pixels: Array) -> None:
        strips = row_strips(pixels.shape, _STRIP_PIXELS)
        size = pixels.shape[0] * pixels.shape[1]
        is_integer, is_8_bit = pixels.dtype.kind == "u", pixels.dtype == np.uint8
        if is_integer and pixels.shape[2] < 3:
            self._apply_to_greys(pixels[..., 0], strips)
        elif is_8_bit and self._byte_table:
            self._byte_table.apply(pixels)
        elif is_integer and size > _WORD_TABLE_PAYS and (table := self._word_table):
            in_threads(lambda rows: self._apply_word_table(table, colors_of(pixels[rows])), strips)
        elif is_8_bit and size > _DISTINCT_COLORS_PAY:
            byte_kernel.apply_by_color(self._apply_exactly, pixels)
        else:
            in_threads(lambda rows: self._apply_exactly(pixels[rows]), strips)

    def _apply_exactly(self, pixels: Array) -> None:
        planes = to_planes(colors_of(pixels))
        if pixels.dtype == np.uint16:
            planes = to_full_range(planes, self.bits)
        if len(planes) == 1:
            planes = self.map_colors(planes.repeat(3, axis=0))[1:2]
        else:
            planes = self.map_colors(planes)
        # The paper's program truncates where others round.
        store_planes(planes, colors_of(pixels), truncate=isinstance(self.flow, PaperMap))

    def _apply_to_greys(self, greys: Array, strips: list[slice]) -> None:
        table = np.arange(full_scale(greys.dtype) + 1, dtype=greys.dtype)
        self._apply_exactly(table[None, :, None])
        in_threads(lambda rows: np.copyto(greys[rows], table.take(greys[rows])), strips)

    def _apply_word_table(self, table: WordTable, colors: Array) -> None:
        planes = np.moveaxis(colors, -1, 0).copy()
        if self.bits != 16 and planes.dtype == np.uint16:
            planes = _as_words(to_full_range(planes / np.float32(65535), self.bits))
        if self.white_balance:
            planes = _as_words(self.white_balance.of_samples(planes))
        mapped = table(planes)
        if colors.dtype == np.uint8:
            mapped *= 1 / 257
        mapped += 0.5
        for channel, plane in enumerate(mapped.clip(0, full_scale(colors.dtype), out=mapped)):
            colors[..., channel] = plane.astype(colors.dtype)

    @cached_property
    def _word_table(self) -> WordTable | None:
        if isinstance(self.flow, NaturalMap):
            return build_word_table(self.flow, self.flow.on_grid)
        return None

    @cached_property
    def _byte_table(self) -> byte_kernel.ByteTable | None:
        if isinstance(self.flow, NaturalMap) and not self.white_balance:
            return byte_kernel.ByteTable(self.flow.on_grid)
        return None


def to_full_range(colors: Array, bits: int) -> Array:
    """Scale data of so many bits, read from a 16-bit picture, to 0..1."""
    return colors if bits == 16 else np.minimum(colors * (65535 / (2**bits - 1)), 1)


def _as_words(colors: Array) -> Array:
    return (colors.clip(0, 1) * 65535 + 0.5).astype(np.uint16)
