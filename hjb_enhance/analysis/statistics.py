"""Statistics of a picture's tones, colours and texture, from which its need is judged.

Each is a mean over a range of ranks, so it moves smoothly with the picture and one stray pixel
does not move it. None depends on which way up the picture is stored.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hjb_enhance.analysis.sample import Sample
from hjb_enhance.arrays import Array, product

LEVEL = 1 / 255
_BLOCK, _STRAYS = 4, 3
# The outer sixth on each side may be a border, a sky or a date stamp.
_MIDDLE = np.s_[..., 18:-18, 18:-18]
_TAIL = (0.00025, 0.001, 0.003, 0.01, 0.03, 0.07, 0.14, 0.26, 0.42)
_FINE_RANKS = (*_TAIL, *(1 - share for share in reversed(_TAIL)))
_MIDDLE_RANKS = (0.0006, 0.004, 0.02, 0.1, 0.35, 0.65, 0.9, 0.98, 0.996, 0.9994)
_BLOCK_RANKS = (0.0, 0.01, 0.05, 0.18, 0.4, 0.6, 0.82, 0.95, 0.99, 1.0)
_BANDS = np.linspace(0, 1, 7, dtype=np.float32)[:, None]
# Deep data with a narrower range than this is magnified to it, as far as its depth allows.
_LEAST_RANGE = 0.2


@dataclass(frozen=True, eq=False)
class Survey:
    origin: float
    zoom: float
    """All else is measured on (value - origin) × zoom."""
    features: Array
    """What the fitted model reads."""
    blacks: Array
    whites: Array
    """The values that might be the scene's black and white."""
    veil: float
    """The chroma of the mean colour of the palest parts: that of the light, or of a fog."""
    ends: Array
    """(2, n): the least and greatest channel of a few of the picture's colours."""
    tones: Array
    """The mean luma of each block of the lattice."""
    detail: Array
    """How far each block stands out from those around it. A smooth gradient has none."""
    noise: Array
    """The mean jump between adjacent full-resolution pixels in each block."""


def take_survey(sample: Sample) -> Survey | None:
    """None for a picture of one colour."""
    colors = sample.lattices
    low, high = colors.min(axis=0), colors.max(axis=0)
    ordered_low, ordered_high = sample.ranked
    # A stray pixel is brought in to the range of the others.
    stray = max(sample.repeats, _STRAYS)
    least, most = ordered_low[stray], ordered_high[-1 - stray]
    colors, low, high = (values.clip(least, most) for values in (colors, low, high))
    lows, highs = (
        means_between(side.clip(least, most), _FINE_RANKS) for side in (ordered_low, ordered_high)
    )
    # Tone has to vary: the gap between a flat colour's channels is not contrast.
    if max(lows[-1] - lows[0], highs[-1] - highs[0]) <= 1e-6:
        return None
    origin, zoom = _magnifier(float(lows[0]), float(highs[-1]), ordered_high)
    if zoom > 1:
        colors, low, high, lows, highs = (
            np.clip((values - origin) * zoom, 0, 1) for values in (colors, low, high, lows, highs)
        )
    luma = 0.299 * colors[0] + 0.587 * colors[1] + 0.114 * colors[2]
    middle_lows, middle_highs = (_ranked(side[_MIDDLE], _MIDDLE_RANKS) for side in (low, high))
    rough = np.zeros_like(luma)
    np.abs(luma[:, 1:] - luma[:, :-1], out=rough[:, 1:])
    rough[:, :, 1:] += np.abs(luma[:, :, 1:] - luma[:, :, :-1])
    fields = np.array([luma, rough, high - low, sample.jumps, rough < LEVEL / 8, *colors])
    tones, roughness, chroma, noise, flat, *mean_colors = block_means(fields)
    darkest, brightest = _pooled(np.minimum, low), _pooled(np.maximum, high)
    detail = _standing_out(tones)

    floor = min(lows[2], middle_lows[1])
    span = max(highs[-3], middle_highs[-2]) - floor + LEVEL
    by_block = np.array([darkest, brightest, tones, brightest - darkest, roughness, detail, chroma])
    blocks = means_between(np.sort(by_block.reshape(len(by_block), -1)), _BLOCK_RANKS)
    levels = [lows, highs, _ranked(luma, _FINE_RANKS), middle_lows, middle_highs, *blocks[:3]]
    values, differences = np.concatenate(levels), blocks[3:].ravel()
    red, green, blue = mean_colors
    warm, leafy = red - blue, green - (red + blue) / 2
    traits = np.array([roughness, detail, chroma, warm, leafy, flat * span]).reshape(6, -1)
    band = np.clip((tones.ravel() - floor) / span, 0, 1)
    shares = np.maximum(1 - np.abs(band - _BANDS) * (len(_BANDS) - 1), 0) / band.size
    by_tone = product(traits, shares.T) / (shares.sum(axis=1) + 0.01)
    pale = np.clip((darkest.ravel() - blocks[0, 4]) / (blocks[0, 6] - blocks[0, 4] + LEVEL), 0, 1)
    tint = product(np.reshape(mean_colors, (3, -1)), pale + 1e-3) / (pale.sum() + 1e-3 * pale.size)
    veil = float(tint.max() - tint.min())
    extras = np.array([span, veil, warm.std(), leafy.std(), tones.std()], np.float32)
    sizes = np.concatenate([differences, extras]) + LEVEL / 2
    features = [
        np.log((values + 0.012) / (1.02 - values)),
        np.clip((values - floor) / span, -0.3, 1.3),
        np.log(sizes),
        np.sqrt(np.minimum(sizes / span, 1.5)),
        np.arcsinh(by_tone.ravel() * (20 / span)),
    ]
    return Survey(
        origin,
        zoom,
        np.concatenate(features, dtype=np.float32),
        np.concatenate([[0], lows[:5], middle_lows[:3]], dtype=np.float32),
        np.concatenate([[1], highs[-6:], middle_highs[-4:]], dtype=np.float32),
        veil,
        np.array([side.ravel()[:: 5 * len(side)] for side in (low, high)]) / zoom + origin,
        tones.ravel(),
        detail.ravel(),
        noise.ravel() * zoom,
    )


def _magnifier(darkest: float, brightest: float, ordered: Array) -> tuple[float, float]:
    """The origin and zoom. Eight-bit data has nothing to magnify."""
    span = brightest - darkest
    if span >= _LEAST_RANGE:
        return 0.0, 1.0
    gaps = np.diff(ordered)
    zoom = min(_LEAST_RANGE / span, LEVEL / float(gaps[gaps > 1e-7].min(initial=LEVEL)))
    if zoom < 1.01:
        return 0.0, 1.0
    # The unused range stays shared between below and above as it was.
    return darkest - darkest * (1 - span * zoom) / (1 - span) / zoom, zoom


def block_means(fields: Array) -> Array:
    return _pooled(np.add, fields) / _BLOCK**2


def _ranked(values: Array, ranks: tuple[float, ...]) -> Array:
    return means_between(np.sort(values, axis=None), ranks)


def means_between(ordered: Array, ranks: tuple[float, ...]) -> Array:
    """Along the last axis, between each two of these shares of its length."""
    edges, counts = _edges(ordered.shape[-1], ranks)
    return np.add.reduceat(ordered[..., : edges[-1]], edges[:-1], axis=-1) / counts


@lru_cache(maxsize=16)
def _edges(size: int, ranks: tuple[float, ...]) -> tuple[Array, Array]:
    edges = np.rint(np.multiply(ranks, size)).astype(np.intp)
    return edges, np.diff(edges).astype(np.float32)


def _pooled(combine: np.ufunc, values: Array) -> Array:
    """Each block combined into one value, by halving."""
    for _ in range(_BLOCK // 2):
        values = combine(values[..., ::2, :], values[..., 1::2, :])
    for _ in range(_BLOCK // 2):
        values = combine(values[..., ::2], values[..., 1::2])
    return values


def _standing_out(tones: Array) -> Array:
    curvature = np.zeros_like(tones)
    curvature[:, 1:-1] = np.abs(tones[:, 1:-1] - (tones[:, 2:] + tones[:, :-2]) / 2)
    curvature[..., 1:-1] += np.abs(tones[..., 1:-1] - (tones[..., 2:] + tones[..., :-2]) / 2)
    return curvature
