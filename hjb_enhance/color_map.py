"""A fitted colour map: a plain value that can be applied, exported or sent to a worker."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hjb_enhance.analysis.sample import PackedMask, Sample, spread_ranks, take_sample
from hjb_enhance.analysis.white_balance import Balance, fit_balance
from hjb_enhance.arrays import Array
from hjb_enhance.filters.adapt import adapt
from hjb_enhance.filters.tv import smooth
from hjb_enhance.flow import natural, paper
from hjb_enhance.flow.field import Field
from hjb_enhance.flow.natural import PlaneMap, fit_natural
from hjb_enhance.flow.paper import PaperMap, fit_paper
from hjb_enhance.pixels import byte_kernel
from hjb_enhance.pixels.layout import colors_of, full_scale, has_alpha, store_planes, to_planes
from hjb_enhance.pixels.strips import in_threads, row_strips
from hjb_enhance.pixels.word_kernel import WordTable, build_word_table
from hjb_enhance.settings import MOST_SAMPLED, Settings

# The paper centres on the exact mean, which takes a larger sample to match.
_PAPER_SAMPLE = 1 << 19
_TABLE_PAYS, _MANY_PIXELS = 300_000, 2_000_000
_STRIP_PIXELS = 1 << 16
# The root mean square of a change that is seen only side by side with the original.
_LITTLE_CHANGE = 6 / 255

Stage = Callable[[Array], Array]
"""Maps (3, ...) colours in 0..1."""


class Strengths(NamedTuple):
    """How strongly each option acts on a picture, whether the user or `auto` chose that."""

    local: float = 0.0
    detail: float = 0.0
    white_balance: float = 0.0
    denoise: float = 0.0
    """The filter that `auto` chooses in place of `tv`."""
    tv: float = 0.0


_NO_OPTIONS = Strengths()


@dataclass(frozen=True, eq=False, repr=False)
class FittedMap:
    stages: tuple[Stage, ...]
    bits: int = 16
    """How many bits of a 16-bit picture hold data."""
    strengths: Strengths = _NO_OPTIONS
    probe: Array | None = None
    """A few of the picture's colours, (3, n), to judge an exported map by."""
    finding: str = ""
    """What was done and why, in a few words."""
    mask: PackedMask | None = None
    """`local` and `detail` heed it, in a picture of its size."""

    @property
    def field(self) -> Field | None:
        return getattr(self.stages[-1], "field", None) if self.stages else None

    @property
    def changes_little(self) -> bool:
        """Whether the picture needs next to nothing, so that `keep_good` may leave it as it is."""
        strengths = self.strengths
        if strengths.local or strengths.detail or strengths.denoise or strengths.tv:
            return False
        if self.probe is None:
            return True
        change = self.map_colors(self.probe) - self.probe
        return self.bits == 16 and float(np.sqrt(np.mean(change**2))) < _LITTLE_CHANGE

    def map_colors(self, colors: Array) -> Array:
        """The part of the map that depends on colour alone, on (3, ...) floats. Not clipped."""
        for stage in self.stages:
            colors = stage(colors)
        return colors

    def apply_in_place(self, pixels: Array, present: Array | None = None) -> None:
        """Enhance contiguous pixels strip by strip.

        Pixels outside `present`, (H, W), are left as they are and sway no neighbour.
        """
        if present is not None:
            self._apply_where(pixels, present)
            return
        truncate = any(isinstance(stage, PaperMap) for stage in self.stages)
        if self.stages:
            self._recolor(pixels, truncate)
        if self.strengths.local or self.strengths.detail:
            mask = (
                self.mask.unpacked() if self.mask and self.mask.shape == pixels.shape[:2] else None
            )
            adapt(pixels, self.strengths.local, self.strengths.detail, mask)
        if self.strengths.tv:
            smooth(pixels, self.strengths.tv, truncate=truncate)

    def _apply_where(self, pixels: Array, present: Array) -> None:
        colors = colors_of(pixels)
        alpha = pixels[..., -1] if has_alpha(pixels) else full_scale(pixels.dtype)
        veiled = np.dstack([colors, np.where(present, alpha, 0).astype(pixels.dtype)])
        self.apply_in_place(veiled)
        np.copyto(colors, colors_of(veiled), where=present[..., None])

    def _recolor(self, pixels: Array, truncate: bool) -> None:
        """In the quickest way that these pixels allow."""
        grey, strips = pixels.shape[2] < 3, row_strips(pixels.shape, _STRIP_PIXELS)
        size = pixels.shape[0] * pixels.shape[1]

        def in_floats(strip: Array) -> None:
            planes = to_planes(colors_of(strip))
            if strip.dtype == np.uint16:
                planes = _to_full_range(planes, self.bits)
            if grey:
                planes = self.map_colors(planes.repeat(3, axis=0))[1:2]
            else:
                planes = self.map_colors(planes)
            store_planes(planes, colors_of(strip), truncate=truncate)

        if grey and pixels.dtype.kind == "u":
            curve = np.arange(full_scale(pixels.dtype) + 1, dtype=pixels.dtype)
            in_floats(curve[None, :, None])
            plane = pixels[..., 0]
            in_threads(lambda rows: np.copyto(plane[rows], curve.take(plane[rows])), strips)
        elif pixels.dtype == np.uint8 and (table := self._byte_table) is not None:
            byte_kernel.apply_table(table, pixels)
        elif pixels.dtype.kind == "u" and size > _TABLE_PAYS and (words := self._word_table):
            in_threads(lambda rows: self._through_words(words, colors_of(pixels[rows])), strips)
        elif pixels.dtype == np.uint8 and size > _MANY_PIXELS:
            byte_kernel.apply_by_color(in_floats, pixels)
        else:
            in_threads(lambda rows: in_floats(pixels[rows]), strips)

    def _through_words(self, table: WordTable, colors: Array) -> None:
        planes = np.moveaxis(colors, -1, 0).copy()
        if self.bits != 16 and planes.dtype == np.uint16:
            planes = _as_words(_to_full_range(planes / np.float32(65535), self.bits))
        if isinstance(balance := self.stages[0], Balance):
            planes = _as_words(balance.of_samples(planes))
        mapped = table(planes)
        if colors.dtype == np.uint8:
            mapped *= 1 / 257
        mapped += 0.5
        for channel, plane in enumerate(mapped.clip(0, full_scale(colors.dtype), out=mapped)):
            colors[..., channel] = plane.astype(colors.dtype)

    @cached_property
    def _word_table(self) -> WordTable | None:
        plane = self.stages[-1]
        return build_word_table(plane, plane.on_grid) if isinstance(plane, PlaneMap) else None

    @cached_property
    def _byte_table(self) -> Array | None:
        match self.stages:
            case (PlaneMap() as plane,):
                return byte_kernel.build_table(plane.on_grid)
        return None


def sample_frames(
    frames: Sequence[Array],
    settings: Settings,
    *,
    masks: Sequence[Array | None] = (),
    bits: int | None = None,
    share: float = 1.0,
) -> Sample:
    """One sample over all frames, or a `share` of one, to be merged with others."""
    count = len(frames)
    chosen = range(count)
    scattered = max(int(_PAPER_SAMPLE * share / count), 256) if settings.preset == "paper" else 0
    if not scattered and frames[0].dtype == np.uint8:  # deeper data's range must be seen whole
        chosen = spread_ranks(count, max(round(MOST_SAMPLED * share), 1)).tolist()
    masks = masks or [None] * count
    return Sample.merged(
        [take_sample(frames[n], scattered=scattered, mask=masks[n], bits=bits) for n in chosen]
    )


def fit_sample(sample: Sample, settings: Settings) -> FittedMap:
    unchanged = FittedMap(
        (), strengths=Strengths(tv=settings.tv or 0.0), finding="blank: left as it was"
    )
    if not sample.lattices.size:
        return unchanged
    bits = sample.bits
    if bits != 16:
        sample = sample.through(lambda colors: _to_full_range(colors, bits))
    probe = sample.lattices.reshape(3, -1)[:, :: 3 * sample.lattices.shape[1]]
    balance = fit_balance(sample) if settings.white_balance else None
    if balance:
        sample = sample.through(balance)
    flow = (fit_paper if settings.preset == "paper" else fit_natural)(sample, settings)
    if flow is None:
        return unchanged
    stages = (balance, flow) if balance else (flow,)
    finding = "; ".join(stage.finding for stage in reversed(stages))
    strengths = Strengths(
        local=settings.local or 0.0,
        detail=settings.detail or 0.0,
        white_balance=float(balance is not None),
        tv=settings.tv or 0.0,
    )
    return FittedMap(stages, bits, strengths, probe, finding, sample.mask)


def check_potential(settings: Settings) -> None:
    """Refuse a user's potential now, not once for every file."""
    (paper if settings.preset == "paper" else natural).potential_on_grid(settings)


def _as_words(colors: Array) -> Array:
    return (colors.clip(0, 1) * 65535 + 0.5).astype(np.uint16)


def _to_full_range(colors: Array, bits: int) -> Array:
    return colors if bits == 16 else np.minimum(colors * (65535 / (2**bits - 1)), 1)
