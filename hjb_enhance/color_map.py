"""The fitted map: its stages, fitting them to a sample, and applying them to pictures.

A `FittedMap` is a plain value, so it can be exported or sent to a worker.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hjb_enhance.analysis.auto import NO_OPTIONS, Strengths, choose_options, chosen_white_balance
from hjb_enhance.analysis.sample import PackedMask, Sample, spread_ranks, take_sample
from hjb_enhance.analysis.tone_model import estimate_tone
from hjb_enhance.analysis.white_balance import WhiteBalance, at_strength, estimate_white_balance
from hjb_enhance.arrays import LEVEL, Array, root_mean_square
from hjb_enhance.filters.denoise import denoise
from hjb_enhance.filters.regional import apply_regional_curves
from hjb_enhance.filters.tv import smooth
from hjb_enhance.flow import paper, potential
from hjb_enhance.flow.field import Field
from hjb_enhance.flow.natural import NaturalMap, fit_natural, strength_at
from hjb_enhance.flow.paper import PaperMap, fit_paper
from hjb_enhance.flow.recolor import Recolorer, to_full_range
from hjb_enhance.pixels.layout import colors_of, full_scale, has_alpha
from hjb_enhance.settings import MOST_SAMPLED, Settings

# The paper centres on the exact mean, which takes a larger sample to match.
_PAPER_SAMPLE = 1 << 19
# The root mean square of a change that is seen only side by side with the original.
_LITTLE_CHANGE = 6 * LEVEL


@dataclass(frozen=True, eq=False, repr=False)
class FittedMap:
    """The stages run in this order: white balance, the flow, denoising, local and detail, TV."""

    flow: NaturalMap | PaperMap | None = None
    """None for a blank picture."""
    white_balance: WhiteBalance | None = None
    strengths: Strengths = NO_OPTIONS
    noise_by_tone: Array | None = None
    bits: int = 16
    """How many bits of a 16-bit picture hold data."""
    mask: PackedMask | None = None
    """`local` and `detail` measure only what is under it, in a picture of its size."""
    probe: Array | None = None
    """A few of the picture's colours, (3, n), to judge the map by."""
    finding: str = ""
    """What was done and why, in a few words."""

    @property
    def field(self) -> Field | None:
        return self.flow.field if self.flow else None

    @property
    def changes_little(self) -> bool:
        """Whether the picture needs next to nothing, so that `keep_good` may leave it as it is."""
        if any(self.strengths._replace(white_balance=0)) or self.bits != 16:
            return False
        if self.probe is None:
            return True
        change = self.map_colors(self.probe) - self.probe
        return root_mean_square(change) < _LITTLE_CHANGE

    def map_colors(self, colors: Array) -> Array:
        """The part of the map that depends on colour alone, on (3, ...) floats. Not clipped."""
        return self._recolorer.map_colors(colors) if self._recolorer else colors

    def apply_in_place(self, pixels: Array, present: Array | None = None) -> None:
        """Enhance contiguous pixels, strip by strip.

        Pixels outside `present`, (H, W), are left as they are and sway no neighbour.
        """
        if present is not None:
            self._apply_where(pixels, present)
            return
        if self._recolorer:
            self._recolorer.apply_in_place(pixels)
        if self.noise_by_tone is not None:
            denoise(pixels, self.noise_by_tone)
        if self.strengths.local or self.strengths.detail:
            mask = (
                self.mask.unpacked() if self.mask and self.mask.shape == pixels.shape[:2] else None
            )
            apply_regional_curves(pixels, self.strengths.local, self.strengths.detail, mask)
        if self.strengths.tv:
            smooth(pixels, self.strengths.tv, as_paper=isinstance(self.flow, PaperMap))

    def _apply_where(self, pixels: Array, present: Array) -> None:
        """The filters pass over transparent pixels, so absent ones are made so in a copy."""
        colors = colors_of(pixels)
        alpha = pixels[..., -1] if has_alpha(pixels) else full_scale(pixels.dtype)
        with_holes = np.dstack([colors, np.where(present, alpha, 0).astype(pixels.dtype)])
        self.apply_in_place(with_holes)
        np.copyto(colors, colors_of(with_holes), where=present[..., None])

    @cached_property
    def _recolorer(self) -> Recolorer | None:
        return Recolorer(self.white_balance, self.flow, self.bits) if self.flow else None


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
    """Fit every stage that the settings ask for, or leave to `auto`."""
    blank = FittedMap(strengths=Strengths(tv=settings.tv or 0.0), finding="blank: left as it was")
    if not sample.lattices.size:
        return blank
    if (bits := sample.bits) != 16:
        sample = sample.through(lambda colors: to_full_range(colors, bits))
    probe = sample.lattices.reshape(3, -1)[:, :: 3 * sample.lattices.shape[1]]
    strength = strength_at(settings.solvable_alpha)
    needs_estimate = settings.preset == "natural" or settings.auto
    estimate = estimate_tone(sample, strength) if needs_estimate else None

    balanced, balance, balance_strength = sample, None, 0.0
    if settings.white_balance is not False and (found := estimate_white_balance(sample)):
        if settings.white_balance:
            balance_strength = 1.0
        elif estimate:
            balance_strength = chosen_white_balance(found, estimate, strength)
        if balance_strength:
            balance = at_strength(found, balance_strength, sample)
            balanced = sample.through(balance)
            estimate = estimate and estimate_tone(balanced, strength)

    flow: NaturalMap | PaperMap | None
    if settings.preset == "paper":
        flow = fit_paper(balanced, settings)
    else:
        flow = fit_natural(estimate, settings) if estimate else None
    if flow is None:
        return blank

    choice = choose_options(settings, estimate, sample, strength, balance_strength)
    findings = [flow.finding, balance.finding if balance else "", choice.finding]
    finding = "; ".join(filter(None, findings))
    return FittedMap(
        flow, balance, choice.strengths, choice.noise_by_tone, bits, sample.mask, probe, finding
    )


def check_potential(settings: Settings) -> None:
    """Refuse a user's potential now, not once for every file."""
    if settings.preset == "paper":
        paper.users_potential(settings)
    else:
        potential.users_potential(settings)
