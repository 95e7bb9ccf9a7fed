"""A fitted colour map: a plain value that can be applied, exported or sent to a worker."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.filters.local import relight
from hjb_enhance.filters.tv import smooth
from hjb_enhance.flow import natural, paper
from hjb_enhance.flow.balance import fit_balance
from hjb_enhance.flow.field import Field
from hjb_enhance.flow.natural import PlaneMap, fit_natural
from hjb_enhance.flow.paper import PaperMap, fit_paper
from hjb_enhance.flow.sample import Sample, spread_ranks, take_sample
from hjb_enhance.pixels import byte_kernel
from hjb_enhance.pixels.layout import colors_of, full_scale, has_alpha, store_planes, to_planes
from hjb_enhance.pixels.strips import in_threads, row_strips
from hjb_enhance.settings import Settings

# The paper centres on the exact mean, which takes a larger sample to match.
SAMPLE_SIZES = {"natural": 1 << 16, "paper": 1 << 19}
_PROBE_SIZE = 4096
_MANY_PIXELS = 2_000_000

Stage = Callable[[Array], Array]
"""Maps (3, ...) colours in 0..1."""


@dataclass(frozen=True, eq=False, repr=False)
class FittedMap:
    stages: tuple[Stage, ...]
    bits: int = 16
    """How many bits of a 16-bit picture hold data."""
    local: float = 0.0
    tv: float = 0.0
    probe: Array | None = None
    """A few of the picture's colours, (3, n), to judge an exported map by."""
    detail: float = 0.0
    finding: str = ""
    """What was done and why, in a few words."""

    @property
    def field(self) -> Field | None:
        return getattr(self.stages[-1], "field", None) if self.stages else None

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
        if self.local:
            relight(pixels, self.local)
        if self.tv:
            smooth(pixels, self.tv, truncate=truncate)

    def _apply_where(self, pixels: Array, present: Array) -> None:
        colors = colors_of(pixels)
        alpha = pixels[..., -1] if has_alpha(pixels) else full_scale(pixels.dtype)
        veiled = np.dstack([colors, np.where(present, alpha, 0).astype(pixels.dtype)])
        self.apply_in_place(veiled)
        np.copyto(colors, colors_of(veiled), where=present[..., None])

    def _recolor(self, pixels: Array, truncate: bool) -> None:
        """In the quickest way that these pixels allow."""
        grey, strips = pixels.shape[2] < 3, row_strips(pixels.shape)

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
        elif pixels.dtype == np.uint8 and pixels[..., 0].size > _MANY_PIXELS:
            byte_kernel.apply_by_color(in_floats, pixels)
        else:
            in_threads(lambda rows: in_floats(pixels[rows]), strips)

    @cached_property
    def _byte_table(self) -> Array | None:
        match self.stages:
            case (PlaneMap() as plane,):
                return byte_kernel.build_table(plane.move)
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
    size = max(int(SAMPLE_SIZES[settings.preset] * share / len(frames)), 256)
    exact = settings.preset == "paper"
    return Sample.merged(
        [
            take_sample(frame, size, mask=mask, bits=bits, exact_extremes=exact)
            for frame, mask in zip(frames, masks or [None] * len(frames), strict=True)
        ]
    )


def fit_sample(sample: Sample, settings: Settings) -> FittedMap:
    unchanged = FittedMap((), tv=settings.tv)
    if not sample.colors.size:
        return unchanged
    bits = sample.bits
    sample = _through(sample, lambda colors: _to_full_range(colors, bits))
    probe = sample.colors[:, spread_ranks(sample.colors.shape[1], _PROBE_SIZE)]
    balance = fit_balance(sample.colors) if settings.white_balance else None
    if balance:
        sample = _through(sample, balance)
    if settings.preset == "paper":
        flow: Stage | None = fit_paper(sample, settings)
    else:
        flow = fit_natural(sample.colors, settings)
    if flow is None:
        return unchanged
    stages = (balance, flow) if balance else (flow,)
    return FittedMap(stages, bits, settings.local, settings.tv, probe)


def check_potential(settings: Settings) -> None:
    """Refuse a user's potential now, not once for every file."""
    (paper if settings.preset == "paper" else natural).potential_on_grid(settings)


def _to_full_range(colors: Array, bits: int) -> Array:
    return colors if bits == 16 else np.minimum(colors * (65535 / (2**bits - 1)), 1)


def _through(sample: Sample, stage: Stage) -> Sample:
    return replace(sample, colors=stage(sample.colors), extremes=stage(sample.extremes))
