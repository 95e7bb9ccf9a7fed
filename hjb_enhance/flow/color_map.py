"""A fitted colour map: a plain value that can be applied, exported or sent to a worker."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.flow import byte_kernel, natural, paper
from hjb_enhance.flow.balance import fit_balance
from hjb_enhance.flow.local import relight
from hjb_enhance.flow.natural import PlaneMap, fit_natural
from hjb_enhance.flow.paper import PaperMap, fit_paper
from hjb_enhance.flow.sample import Sample, spread_ranks, take_sample
from hjb_enhance.flow.tv import smooth
from hjb_enhance.pixels import as_pixels, colors_of, full_scale, store_planes, to_planes
from hjb_enhance.settings import Settings
from hjb_enhance.strips import in_threads, row_strips

# The paper centres on the exact mean, which takes a larger sample to match.
SAMPLE_SIZES = {"natural": 1 << 16, "paper": 1 << 19}
_PROBE_SIZE = 4096
_MANY_PIXELS = 2_000_000

Picture = TypeVar("Picture")
Stage = Callable[[Array], Array]
"""Maps (3, ...) colours in 0..1."""


@dataclass(frozen=True, eq=False, repr=False)
class ColorMap:
    """What `fit` returns. It can be pickled, for the same version of this package."""

    _stages: tuple[Stage, ...]
    _bits: int = 16
    """How many bits of a 16-bit picture hold data."""
    _local: float = 0.0
    _tv: float = 0.0
    _probe: Array | None = None
    """A few of the picture's colours, (3, n), to judge an exported map by."""

    def apply(self, image: Picture) -> Picture:
        """Enhance a picture of any size and type that `enhance` takes; the input is not changed.

        `local` and `tv`, if they were given to `fit`, adapt to each picture.
        """
        pixels = as_pixels(image).copy()  # type: ignore[arg-type]
        apply_in_place(self, pixels)
        if hasattr(image, "getbands"):
            from hjb_enhance.pillow_images import image_like

            return image_like(pixels, image)  # type: ignore[arg-type, return-value]
        original = np.asarray(image)
        return pixels.reshape(original.shape).astype(original.dtype, copy=False)  # type: ignore[return-value]

    @cached_property
    def _byte_table(self) -> Array | None:
        match self._stages:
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


def fit_sample(sample: Sample, settings: Settings) -> ColorMap:
    unchanged = ColorMap((), _tv=settings.tv)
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
    return ColorMap(stages, bits, settings.local, settings.tv, probe)


def check_potential(settings: Settings) -> None:
    """Refuse a user's potential now, not once for every file."""
    (paper if settings.preset == "paper" else natural).potential_on_grid(settings)


def map_colors(color_map: ColorMap, colors: Array) -> Array:
    """The part of the map that depends on colour alone, on (3, ...) floats. Not clipped."""
    for stage in color_map._stages:
        colors = stage(colors)
    return colors


def apply_in_place(color_map: ColorMap, pixels: Array) -> None:
    """Enhance contiguous pixels strip by strip."""
    truncate = any(isinstance(stage, PaperMap) for stage in color_map._stages)
    if color_map._stages:
        _recolor(color_map, pixels, truncate)
    if color_map._local:
        relight(pixels, color_map._local)
    if color_map._tv:
        smooth(pixels, color_map._tv, truncate=truncate)


def _recolor(color_map: ColorMap, pixels: Array, truncate: bool) -> None:
    """In the quickest way that these pixels allow."""
    grey, strips = pixels.shape[2] < 3, row_strips(pixels.shape)

    def in_floats(strip: Array) -> None:
        planes = to_planes(colors_of(strip))
        if strip.dtype == np.uint16:
            planes = _to_full_range(planes, color_map._bits)
        if grey:
            planes = map_colors(color_map, planes.repeat(3, axis=0))[1:2]
        else:
            planes = map_colors(color_map, planes)
        store_planes(planes, colors_of(strip), truncate=truncate)

    if grey and pixels.dtype.kind == "u":
        curve = np.arange(full_scale(pixels.dtype) + 1, dtype=pixels.dtype)
        in_floats(curve[None, :, None])
        plane = pixels[..., 0]
        in_threads(lambda rows: np.copyto(plane[rows], curve.take(plane[rows])), strips)
    elif pixels.dtype == np.uint8 and (table := color_map._byte_table) is not None:
        byte_kernel.apply_table(table, pixels)
    elif pixels.dtype == np.uint8 and pixels[..., 0].size > _MANY_PIXELS:
        byte_kernel.apply_by_color(in_floats, pixels)
    else:
        in_threads(lambda rows: in_floats(pixels[rows]), strips)


def _to_full_range(colors: Array, bits: int) -> Array:
    return colors if bits == 16 else np.minimum(colors * (65535 / (2**bits - 1)), 1)


def _through(sample: Sample, stage: Stage) -> Sample:
    return replace(sample, colors=stage(sample.colors), extremes=stage(sample.extremes))
