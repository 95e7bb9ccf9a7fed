"""Take out noise of a known strength: Wiener shrinkage of a Laplacian pyramid, in tiles.

At each scale, detail is kept as far as its local energy is above the noise's. Chroma is shrunk
harder than luma, and at coarser scales, which removes the colour blotches of a lifted JPEG.
New arrays cost more than the arithmetic, so results are written into old ones where they can be.
"""

from functools import partial

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.layout import colors_of, store_planes, to_planes, visible
from hjb_enhance.pixels.strips import in_threads

# From the finest scale to the coarsest: the energy that counts as noise, in luma and in chroma, as
# a multiple of the noise's variance. A camera's noise is not white, so these fall slowly.
_NOISE_ENERGY = ((1.4, 2.5), (0.5, 1.0), (0.13, 0.45), (0.005, 0.12))
_SCALES = len(_NOISE_ENERGY)
# The share of the energy in luma that counts towards that in chroma.
_LUMA_IN_CHROMA = 0.12
# Both are multiples of the coarsest scale, so that all tiles share one pyramid's grid.
_TILE, _OVERLAP = 512, 32


def denoise(pixels: Array, noise_by_tone: Array) -> None:
    """In place. Hidden pixels neither change nor bleed into their neighbours.

    `noise_by_tone` is the noise's deviation at evenly spaced tones from black to white, in 0..1.
    """
    variances = np.interp(np.arange(256), np.linspace(0, 255, len(noise_by_tone)), noise_by_tone)
    variances = np.square(variances, dtype=np.float32)
    height, width = pixels.shape[:2]
    rows_above = pixels[:0]
    for top in range(0, height, _TILE):
        # The rows above have been denoised by now, so their originals are kept aside.
        band = np.concatenate([rows_above, pixels[top : top + _TILE + _OVERLAP]])
        work = partial(_denoise_tile, band, len(rows_above), pixels[top : top + _TILE], variances)
        in_threads(work, range(0, width, _TILE))
        rows_above = band[len(rows_above) :][_TILE - _OVERLAP : _TILE]


def _denoise_tile(band: Array, above: int, result: Array, variances: Array, left: int) -> None:
    before = min(left, _OVERLAP)
    tile = band[:, left - before : left + _TILE + _OVERLAP]
    original = to_planes(colors_of(tile)).astype(np.float32, copy=False)
    is_visible = visible(tile)
    if is_visible is not None and not is_visible.any():
        return
    planes = original
    if is_visible is not None:
        planes = np.where(is_visible, original, original[:, is_visible].mean(axis=1)[:, None, None])
    margins = [(0, -side % 2**_SCALES) for side in planes.shape[1:]]
    if np.any(margins):
        planes = np.pad(planes, [(0, 0), *margins], mode="edge")

    core = np.s_[..., above : above + len(result), before : min(before + _TILE, tile.shape[1])]
    cleaned = _from_luma_chroma(_shrunk(_to_luma_chroma(planes), variances)[core])
    # What was clear of black and white stays so.
    original = original[core]
    limit = original / 4
    np.maximum(cleaned, limit, out=cleaned)
    limit += 3 / 4
    np.minimum(cleaned, limit, out=cleaned)
    if is_visible is not None:
        cleaned = np.where(is_visible[core], cleaned, original)
    store_planes(cleaned, colors_of(result[:, left : left + _TILE]))


def _shrunk(planes: Array, variances: Array, scale: int = 0) -> Array:
    """This scale of the pyramid and all coarser ones, without their noise."""
    if scale == _SCALES:
        return planes
    coarse = _halved(planes)
    smooth = _doubled(coarse)
    detail = planes - smooth
    # Gains change slowly, so they are worked out at the coarser size.
    energy = _blurred(_halved(np.square(detail, out=smooth)))
    variance = variances.take((coarse[0] * 255).astype(np.intp), mode="clip")
    in_luma, in_chroma = _NOISE_ENERGY[scale]
    # An edge in luma is one in chroma too, so colours do not bleed across it.
    energy[1:] += _LUMA_IN_CHROMA * energy[0]
    noise_share = variance / (energy + 1e-12)
    noise_share[0] *= in_luma
    noise_share[1:] *= in_chroma
    gain = 1 / (1 + noise_share * noise_share)
    detail *= _doubled(gain)
    detail += _doubled(_shrunk(coarse, variances, scale + 1))
    return detail


def _halved(planes: Array) -> Array:
    rows = planes[:, ::2] + planes[:, 1::2]
    return (rows[..., ::2] + rows[..., 1::2]) * 0.25


def _doubled(planes: Array) -> Array:
    """Bilinear interpolation to twice the size."""
    depth, height, width = planes.shape
    wide = np.empty((depth, height, 2 * width), np.float32)
    _double_rows(planes.swapaxes(1, 2), wide.swapaxes(1, 2))
    result = np.empty((depth, 2 * height, 2 * width), np.float32)
    _double_rows(wide, result)
    return result


def _double_rows(planes: Array, result: Array) -> None:
    quarter_steps = planes[:, 1:] - planes[:, :-1]
    quarter_steps *= 0.25
    np.add(planes[:, :-1], quarter_steps, out=result[:, 1:-1:2])
    np.subtract(planes[:, 1:], quarter_steps, out=result[:, 2::2])
    result[:, 0], result[:, -1] = planes[:, 0], planes[:, -1]


def _blurred(planes: Array) -> Array:
    """The mean of each 3×3 neighbourhood."""
    padded = np.pad(planes, ((0, 0), (1, 1), (1, 1)), mode="edge")
    rows = padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]
    return (rows[..., :-2] + rows[..., 1:-1] + rows[..., 2:]) * (1 / 9)


def _to_luma_chroma(planes: Array) -> Array:
    """YCoCg, in which a sensor's noise is nearly independent. Grey stays as it is."""
    if len(planes) == 1:
        return planes
    red, green, blue = planes
    magenta = (red + blue) * 0.5
    result = np.empty_like(planes)
    np.add(green, magenta, out=result[0])
    np.subtract(red, blue, out=result[1])
    np.subtract(green, magenta, out=result[2])
    result *= 0.5
    return result


def _from_luma_chroma(planes: Array) -> Array:
    if len(planes) == 1:
        return planes
    luma, orange, green = planes
    magenta = luma - green
    result = np.empty(planes.shape, np.float32)
    np.add(magenta, orange, out=result[0])
    np.add(luma, green, out=result[1])
    np.subtract(magenta, orange, out=result[2])
    return result
