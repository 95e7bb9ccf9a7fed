"""Settle each option's strength: the user's if it was given, and else the one that is needed."""

from typing import NamedTuple

from hjb_enhance.analysis import evidence
from hjb_enhance.analysis.sample import Sample
from hjb_enhance.analysis.statistics import BRIGHT_END
from hjb_enhance.analysis.tone_model import ToneEstimate
from hjb_enhance.analysis.white_balance import WhiteBalance, estimate_white_balance
from hjb_enhance.arrays import LEVEL, Array
from hjb_enhance.settings import Settings

# A filter weaker than this changes nothing visible, and is not worth its time.
_LEAST_STRENGTH = 0.05
# Looking for a cast takes time. A hint does that only if both the palest parts and the highlights
# are at least this saturated.
_POSSIBLE_CAST = 0.15


class Strengths(NamedTuple):
    """How strongly each option acts on a picture, whether the user or `auto` chose that."""

    local: float = 0.0
    detail: float = 0.0
    white_balance: float = 0.0
    denoise: float = 0.0
    """The mean deviation of the noise that `auto` takes out, in place of `tv`."""
    tv: float = 0.0


NO_OPTIONS = Strengths()
# Without `auto`, the finding names each option that is needed at least this strongly.
_CLEARLY_NEEDED = Strengths(local=0.5, detail=0.3, white_balance=0.9, denoise=4 * LEVEL)


class Choice(NamedTuple):
    strengths: Strengths
    noise_by_tone: Array | None = None
    """What `filters.denoise` is to take out."""
    finding: str = ""
    """What `auto` chose or, without it, which option would help."""


def choose_options(
    settings: Settings,
    estimate: ToneEstimate | None,
    sample: Sample,
    alpha_strength: float,
    white_balance: float,
) -> Choice:
    """`white_balance` is settled already, since it comes before the tone `estimate`."""
    given = Strengths(
        settings.local or 0.0, settings.detail or 0.0, white_balance, tv=settings.tv or 0.0
    )
    if estimate is None:
        return Choice(given)
    noise = evidence.amplified_noise(estimate, sample.finest_step)
    needed = Strengths(
        local=evidence.local_strength(estimate),
        detail=evidence.detail_strength(estimate),
        denoise=0.0 if noise is None else float(noise.mean()),
    )
    if not settings.auto:
        if not settings.white_balance:
            needed = needed._replace(white_balance=_white_balance_needed(estimate, sample))
        return Choice(given, finding=_hint(needed, given))

    chosen = Strengths(
        local=_rounded(alpha_strength * needed.local) if settings.local is None else 0.0,
        detail=_rounded(alpha_strength * needed.detail) if settings.detail is None else 0.0,
        white_balance=white_balance if settings.white_balance is None else 0.0,
        # The noise follows the curve, which α has scaled already.
        denoise=round(needed.denoise, 4) if settings.tv is None else 0.0,
    )
    strengths = Strengths(*map(max, given, chosen))
    return Choice(strengths, noise if chosen.denoise else None, _describe(chosen))


def chosen_white_balance(
    balance: WhiteBalance, estimate: ToneEstimate, alpha_strength: float
) -> float:
    """The strength at which `auto` applies the balance."""
    return _rounded(alpha_strength * evidence.white_balance_strength(balance, estimate))


def _rounded(strength: float) -> float:
    """As a user could type it."""
    return round(strength, 2) if strength >= _LEAST_STRENGTH else 0.0


def _white_balance_needed(estimate: ToneEstimate, sample: Sample) -> float:
    statistics = estimate.statistics
    highlight = statistics.highs[BRIGHT_END]
    off_white = highlight - statistics.lows[BRIGHT_END]
    if min(statistics.cast_strength, off_white) < _POSSIBLE_CAST * highlight:
        return 0.0
    balance = estimate_white_balance(sample)
    return evidence.white_balance_strength(balance, estimate) if balance else 0.0


def _describe(chosen: Strengths) -> str:
    used = [
        f"{name.replace('_', ' ')} {value:.2g}" for name, value in chosen._asdict().items() if value
    ]
    return f"auto: {', '.join(used) or 'no option needed'}"


def _hint(needed: Strengths, given: Strengths) -> str:
    would_help = {
        "--local": needed.local >= _CLEARLY_NEEDED.local and not given.local,
        "--detail": needed.detail >= _CLEARLY_NEEDED.detail and not given.detail,
        "--white-balance": needed.white_balance >= _CLEARLY_NEEDED.white_balance,
        "--tv": needed.denoise >= _CLEARLY_NEEDED.denoise and not given.tv,
    }
    flags = [flag for flag, helps in would_help.items() if helps]
    return f"try {' '.join(flags)}, or --auto" if flags else ""
