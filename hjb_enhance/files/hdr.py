"""PQ and HLG pictures (ITU-R BT.2100), and their SDR counterparts.

Light is linear here, and is 1 at SDR white: 203 nits in PQ, and 75% of the signal in HLG.

An HDR picture is enhanced as one with a gain map is. Each pixel is split into an SDR colour and a
gain, which is 1 up to white. The colour is enhanced, and is then multiplied by the same gain.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.files import color_spaces, profiles
from hjb_enhance.files.picture import PQ, Frame
from hjb_enhance.pixels.layout import colors_of, full_scale, store_planes, to_planes, with_depth
from hjb_enhance.pixels.strips import in_threads, row_strips

_PQ_PEAK = 10_000 / 203
# The constants of the two curves, under the standard's names.
_M1, _M2 = 2610 / 16384, 2523 / 32
_C1, _C2, _C3 = 3424 / 4096, 2413 / 128, 2392 / 128
_A, _B, _C = 0.17883277, 0.28466892, 0.55991073
_HLG_WHITE = (float(np.exp((0.75 - _C) / _A)) + _B) / 12
# Tone mapping leaves light below this alone, and fits all that is brighter into the rest.
_KNEE = 0.6


def to_light(signal: Array, transfer: int) -> Array:
    """Light, from a PQ or HLG signal in 0..1. HLG gives scene light, which no display has bent."""
    if transfer == PQ:
        power = signal ** (1 / _M2)
        return _PQ_PEAK * (np.maximum(power - _C1, 0) / (_C2 - _C3 * power)) ** (1 / _M1)
    scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - _C) / _A) + _B) / 12)
    return scene / _HLG_WHITE


def to_signal(light: Array, transfer: int) -> Array:
    """The inverse of `to_light`."""
    if transfer == PQ:
        power = (light / _PQ_PEAK) ** _M1
        return ((_C1 + _C2 * power) / (1 + _C3 * power)) ** _M2
    scene = light * _HLG_WHITE
    logarithmic = _A * np.log(np.maximum(12 * scene, 1) - _B) + _C
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), logarithmic)


def sdr_part(frame: Frame) -> Array:
    """A float copy with sRGB's curve, in which whatever is brighter than white is dimmed to it."""
    sdr = np.zeros(frame.pixels.shape, np.float32)

    def convert(rows: slice) -> None:
        sdr[rows] = frame.pixels[rows] / np.float32(full_scale(frame.pixels.dtype))  # for alpha
        light = _light_planes(frame, rows)
        store_planes(color_spaces.light_to_srgb(light / _gain(light)), colors_of(sdr[rows]))

    in_threads(convert, row_strips(sdr.shape))
    return sdr


def replace_sdr_part(frame: Frame, sdr: Array) -> None:
    """Give the frame these SDR colours. Each pixel keeps its gain, and so its headroom."""
    assert frame.metadata.cicp
    transfer = frame.metadata.cicp.transfer

    def convert(rows: slice) -> None:
        gain = _gain(_light_planes(frame, rows))
        light = gain * color_spaces.srgb_to_light(to_planes(colors_of(sdr[rows])))
        store_planes(to_signal(light, transfer), colors_of(frame.pixels[rows]))

    in_threads(convert, row_strips(sdr.shape))


def peak_light(frames: Sequence[Frame]) -> float:
    """The brightest sample of these HDR frames."""
    peaks = []
    for frame in frames:
        assert frame.metadata.cicp
        brightest = np.nanmax(colors_of(frame.pixels), keepdims=True)
        peaks.append(to_light(to_planes(brightest), frame.metadata.cicp.transfer).item())
    return max(peaks)


def tone_mapped(frame: Frame, peak: float) -> Array:
    """The frame as 16-bit sRGB, with its highlights compressed so that `peak` becomes white."""
    assert frame.metadata.cicp
    sdr = np.array(with_depth(frame.pixels, np.uint16))

    def convert(rows: slice) -> None:
        light = _light_planes(frame, rows)
        if peak > 1:
            # All channels are scaled alike, which keeps the hue.
            brightest = np.maximum(light.max(axis=0), _KNEE)
            light *= _rolled_off(brightest, peak) / brightest
        store_planes(color_spaces.light_to_srgb(light), colors_of(sdr[rows]))

    in_threads(convert, row_strips(sdr.shape))
    profile = color_spaces.from_codes(*frame.metadata.cicp, grey=sdr.shape[2] < 3)
    return profiles.to_srgb(sdr, profile) if profile else sdr


def _rolled_off(light: Array, peak: float) -> Array:
    """Reinhard's curve from the knee, which it leaves with slope 1, to `peak`, which becomes 1."""
    excess = light - _KNEE
    compression = 1 / (1 - _KNEE) - 1 / (peak - _KNEE)
    return _KNEE + excess / (1 + compression * excess)


def _gain(light: Array) -> Array:
    """How many times brighter than white each pixel's strongest channel is; at least 1."""
    return np.maximum(light.max(axis=0), 1)


def _light_planes(frame: Frame, rows: slice) -> Array:
    """The light in these rows, with the channels first."""
    assert frame.metadata.cicp
    signal = with_depth(colors_of(frame.pixels[rows]), np.uint16)
    return _light_table(frame.metadata.cicp.transfer).take(np.moveaxis(signal, -1, 0))


@lru_cache(2)
def _light_table(transfer: int) -> Array:
    return to_light(np.linspace(0, 1, 65536), transfer).astype(np.float32)
