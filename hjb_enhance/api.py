"""The functions that `hjb_enhance` exports."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hjb_enhance.errors import FileWarning
from hjb_enhance.flow.color_map import FittedMap, fit_sample, sample_frames
from hjb_enhance.pixels.layout import as_mask, as_pixels
from hjb_enhance.settings import DEFAULT_ALPHA, DEFAULT_MAX_PIXELS, FileOptions, Settings
from hjb_enhance.solver.problem import Potential

Picture = TypeVar("Picture")


class ColorMap:
    """What `fit` returns. It can be pickled, for the same version of this package."""

    def __init__(self, fitted: FittedMap) -> None:
        self._fitted = fitted

    def apply(self, image: Picture) -> Picture:
        """Enhance a picture of any size and type that `enhance` takes; the input is not changed.

        `local` and `tv`, if they were given to `fit`, adapt to each picture.
        """
        pixels = as_pixels(image).copy()  # type: ignore[arg-type]
        self._fitted.apply_in_place(pixels)
        if hasattr(image, "getbands"):
            from hjb_enhance.pixels.pillow_images import image_like

            return image_like(pixels, image)  # type: ignore[arg-type, return-value]
        original = np.asarray(image)
        return pixels.reshape(original.shape).astype(original.dtype, copy=False)  # type: ignore[return-value]


def fit(
    image: ArrayLike,
    alpha: float = DEFAULT_ALPHA,
    *,
    preset: str = "natural",
    tv: float = 0.0,
    local: float = 0.0,
    detail: float = 0.0,
    white_balance: bool = False,
    mask: ArrayLike | None = None,
    potential: Potential | None = None,
    sigma: float | None = None,
    time: float | None = None,
) -> ColorMap:
    """Fit a colour map to `image`, to `apply` to it or to other pictures.

    `image` is a Pillow image or an array of shape (H, W) or (H, W, 2|3|4): uint8, uint16, or float
    in 0..1. Wholly transparent pixels and NaNs do not count.

    - `alpha`: 1 < alpha ≤ 2. Smaller is stronger.
    - `preset`: "natural", or "paper" for the published method.
    - `tv`: the weight of total-variation smoothing afterwards; the paper uses 0.04.
    - `local`: 0..1, how far poorly lit regions are lifted towards the others.
    - `detail`: 0..1, local contrast, from a flow for each region.
    - `white_balance`: remove a colour cast first.
    - `mask`: (H, W); statistics are taken only where it is set.
    - `potential`, `sigma`, `time`: the model's h, σ and flow time, in place of the preset's.
    """
    settings = Settings(alpha, preset, tv, potential, sigma, time, local, white_balance, detail)
    masks = [None if mask is None else as_mask(mask)]
    return ColorMap(fit_sample(sample_frames([as_pixels(image)], settings, masks=masks), settings))


def enhance(image: Picture, alpha: float = DEFAULT_ALPHA, **options: Any) -> Picture:
    """Give `image` contrast. The picture and the keyword options are those of `fit`.

    The result has the input's shape, dtype and alpha; a Pillow image gives a Pillow image. The
    input is not modified.
    """
    return fit(image, alpha, **options).apply(image)  # type: ignore[arg-type]


def enhance_file(
    source: str | PathLike[str],
    destination: str | PathLike[str],
    alpha: float = DEFAULT_ALPHA,
    *,
    mask: str | PathLike[str] | ArrayLike | None = None,
    quality: int | None = None,
    strip: bool = False,
    overwrite: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    **options: Any,
) -> None:
    """Enhance one file, keeping its depth, frames and metadata. Other options are those of `fit`.

    The extension of `destination` chooses the format. It is replaced whole or not at all; only
    with `overwrite` may it be `source`.

    - `mask`: a picture file, or an array laid out as the source is shown.
    - `quality`: 1..100 for lossy formats; by default about the source's.
    - `strip`: drop EXIF, XMP and IPTC.
    - `max_pixels`: larger pictures are refused before they are decoded.

    Raises `InputError` or `FileError`, and issues a `FileWarning` for whatever cannot be kept.
    """
    from hjb_enhance.batch.plan import plan_single
    from hjb_enhance.pipeline.job import Job
    from hjb_enhance.pipeline.one_file import enhance_one

    mask_source = Path(mask) if isinstance(mask, str | PathLike) else mask
    job = Job(Settings(alpha, **options), FileOptions(mask_source, quality, strip, max_pixels))
    task = plan_single(Path(source), Path(destination), overwrite=overwrite)
    for note in enhance_one(task, job).notes:
        warnings.warn(f"{task.source}: {note}", FileWarning, stacklevel=2)
