"""The public functions for pictures in memory."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, Unpack

import numpy as np

from hjb_enhance.analysis.sample import Sample, spread_ranks
from hjb_enhance.api.keywords import PathName, SettingsKeywords, settings_from
from hjb_enhance.color_map import FittedMap, fit_sample, sample_frames
from hjb_enhance.errors import InputError
from hjb_enhance.pipeline.listener import current_listener
from hjb_enhance.pixels.given_images import GivenImage
from hjb_enhance.pixels.layout import as_mask
from hjb_enhance.settings import DEFAULT_ALPHA, MOST_SAMPLED, PresetName, Settings

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from PIL.Image import Image

    from hjb_enhance.solver.problem import Potential

ImageT = TypeVar("ImageT")
_MOST_CHANNELS = 4


class ColorMap:
    """A fitted enhancement, as `fit` and `fit_series` return it.

    It can be pickled, but only for the same version of this package. To store it, use `save_lut`.
    """

    def __init__(self, fitted: FittedMap, settings: Settings) -> None:
        self._fitted = fitted
        self._settings = settings

    def __repr__(self) -> str:
        defaults = vars(Settings(auto=self._settings.auto)) | {"auto": False}
        given = ", ".join(
            f"{name}={value!r}" if isinstance(value, str | int | float) else f"{name}=..."
            for name, value in vars(self._settings).items()
            if name in ("alpha", "preset") or not np.array_equal(value, defaults[name])
        )
        return f"<ColorMap {given}: {self.finding}>" if self.finding else f"<ColorMap {given}>"

    @property
    def finding(self) -> str:
        """What the map does and why, in a few words. The wording may change between versions."""
        return self._fitted.finding

    def apply(self, image: ImageT, *, channel_axis: int | None = -1) -> ImageT:
        """Enhance a picture with this map.

        Every picture gets the same change of colours. `local`, `detail` and denoising keep their
        strengths, but adapt to each picture's content.

        Parameters
        ----------
        image : array or PIL.Image.Image
            Of any size and type that `enhance` takes. It is not changed.
        channel_axis : int or None, optional
            The axis of the colour channels: 0 for an array of shape (C, H, W).

        Returns
        -------
        enhanced : array or PIL.Image.Image
            Of the same type, shape and dtype as `image`, and with its alpha channel.

        Examples
        --------
        >>> import hjb_enhance as hjb
        >>> from skimage import data
        >>> image = data.coffee()
        >>> color_map = hjb.fit(image[::4, ::4])
        >>> color_map.apply(image).shape
        (400, 600, 3)
        """
        return self._apply(GivenImage.of(image, channel_axis))

    def save_lut(self, path: PathName) -> None:
        """Write the map as a look-up table, for video editors and other programs.

        Parameters
        ----------
        path : str or path-like
            Ending in ``.cube``, or in ``.png`` for a Hald image.

        Warns
        -----
        FileWarning
            For what a table cannot hold, such as `local`.

        Examples
        --------
        >>> import hjb_enhance as hjb
        >>> from pathlib import Path
        >>> from skimage import data
        >>> hjb.fit(data.coffee()).save_lut("look.cube")
        >>> "LUT_3D_SIZE" in Path("look.cube").read_text("ascii")
        True
        """
        from hjb_enhance.files.lut import check_lut_name, write_lut

        check_lut_name(Path(path))
        for note in write_lut(self._fitted, Path(path)):
            current_listener().warn(f"{path}: {note}")

    def _apply(self, given: GivenImage) -> Any:
        pixels = given.pixels.copy()
        self._fitted.apply_in_place(pixels, given.present)
        return given.in_own_form(pixels)


def enhance(
    image: ImageT,
    alpha: float = DEFAULT_ALPHA,
    *,
    mask: "ArrayLike | None" = None,
    channel_axis: int | None = -1,
    **options: "Unpack[SettingsKeywords]",
) -> ImageT:
    """Give a picture the contrast that it lacks. This is `fit`, then `ColorMap.apply`.

    Parameters
    ----------
    image : (H, W) or (H, W, C) array, or PIL.Image.Image
        Grey or RGB, with any alpha channel last: uint8, uint16, or float in 0..1. It is not
        changed.
    alpha : float, optional
        The strength: above 1 and at most 2. Smaller is stronger.
    mask : (H, W) array, optional
        The picture is judged only where this is set. All of it is still changed.
    channel_axis : int or None, optional
        The axis of the colour channels: 0 for an array of shape (C, H, W).
    **options
        `auto`, `local`, `detail`, `white_balance`, `tv`, `preset`, `potential`, `sigma` and
        `time`, as for `fit`.

    Returns
    -------
    enhanced : array or PIL.Image.Image
        Of the same shape and dtype as `image`, and with its alpha channel. A Pillow image gives a
        Pillow image, a masked array a masked array, and any other array a numpy array.

    Raises
    ------
    InputError
        For an image or an option that makes no sense.

    Examples
    --------
    >>> import hjb_enhance as hjb
    >>> from skimage import data
    >>> faded = data.coffee() // 3 + 80
    >>> enhanced = hjb.enhance(faded)
    >>> enhanced.shape, enhanced.dtype.name
    ((400, 600, 3), 'uint8')
    >>> print(enhanced.std() > 1.5 * faded.std())
    True
    """
    settings = settings_from(enhance, alpha, options)
    given = GivenImage.of(image, channel_axis)
    return _fit([given], 1, settings, mask)._apply(given)


def fit(
    image: "ArrayLike | Image",
    alpha: float = DEFAULT_ALPHA,
    *,
    preset: PresetName = "natural",
    auto: bool = False,
    tv: float | None = None,
    local: float | None = None,
    detail: float | None = None,
    white_balance: bool | None = None,
    mask: "ArrayLike | None" = None,
    potential: "Potential | None" = None,
    sigma: float | None = None,
    time: float | None = None,
    channel_axis: int | None = -1,
) -> ColorMap:
    """Fit a colour map to a picture, to apply to it or to others.

    Parameters
    ----------
    image : (H, W) or (H, W, C) array, or PIL.Image.Image
        Grey or RGB, with any alpha channel last: uint8, uint16, or float in 0..1. Pixels that are
        wholly transparent, NaN or masked do not count.
    alpha : float, optional
        The strength: above 1 and at most 2. Smaller is stronger.
    preset : {"natural", "paper"}, optional
        "paper" is the published method, for comparison; it does not judge the picture.
    auto : bool, optional
        Choose those of `tv`, `local`, `detail` and `white_balance` that are not given. Without
        `auto` they are off. One that is given wins, even if it is 0 or False.
    tv : float, optional
        The weight of total-variation smoothing afterwards. Larger is smoother; the paper uses 0.04.
    local : float, optional
        0..1: how far poorly lit regions are lifted towards the others.
    detail : float, optional
        0..1: how much local contrast is added where there is texture.
    white_balance : bool, optional
        Remove a colour cast first. An uncertain cast is corrected only in part.
    mask : (H, W) array, optional
        The picture is judged only where this is set.
    potential : str or callable, optional
        The equation's running cost h in place of the preset's, such as ``"1 + r"``.
    sigma, time : float, optional
        The equation's noise and the time of the flow, in place of the preset's.
    channel_axis : int or None, optional
        The axis of the colour channels: 0 for an array of shape (C, H, W).

    Returns
    -------
    color_map : ColorMap

    Raises
    ------
    InputError
        For an image or an option that makes no sense.

    Examples
    --------
    >>> import hjb_enhance as hjb
    >>> from skimage import data
    >>> color_map = hjb.fit(data.coffee() // 4, alpha=1.1)
    >>> color_map
    <ColorMap alpha=1.1, preset='natural': ...>
    >>> other = data.chelsea() // 4
    >>> print(color_map.apply(other).mean() > other.mean())
    True
    """
    settings = Settings(
        alpha=alpha,
        preset=preset,
        auto=auto,
        tv=tv,
        local=local,
        detail=detail,
        white_balance=white_balance,
        potential=potential,
        sigma=sigma,
        time=time,
    )
    return _fit([GivenImage.of(image, channel_axis)], 1, settings, mask)


def fit_series(
    frames: "Iterable[ArrayLike | Image]",
    alpha: float = DEFAULT_ALPHA,
    *,
    mask: "ArrayLike | None" = None,
    channel_axis: int | None = -1,
    **options: "Unpack[SettingsKeywords]",
) -> ColorMap:
    """Fit one colour map to several pictures, so that a time-lapse does not flicker.

    This is the map of ``--same-map``. Up to 64 frames, spread over the series, are looked at.

    Parameters
    ----------
    frames : iterable of pictures, or (N, H, W[, C]) array
        Each as `fit` takes it. They may differ in size.
    alpha, mask, **options
        As for `fit`.
    channel_axis : int or None, optional
        The axis of the colour channels in one frame.

    Returns
    -------
    color_map : ColorMap

    Examples
    --------
    >>> import hjb_enhance as hjb
    >>> from skimage import data
    >>> frames = [data.coffee() // divisor for divisor in (3, 4, 5)]
    >>> color_map = hjb.fit_series(frames)
    >>> first, second, third = (color_map.apply(frame).mean() for frame in frames)
    >>> print(first > second > third)  # the sun still sets
    True
    """
    settings = settings_from(fit_series, alpha, options)
    shape: Sequence[int] = getattr(frames, "shape", ())
    is_one_picture = len(shape) == 2 or (len(shape) == 3 and shape[-1] <= _MOST_CHANNELS)
    if is_one_picture or isinstance(frames, str) or not isinstance(frames, Iterable):
        raise InputError("fit_series takes a list of pictures; for one picture, use fit")
    series: Any = frames if shape or isinstance(frames, Sequence) else list(frames)
    if not len(series):
        raise InputError("fit_series needs at least one picture")
    ranks = spread_ranks(len(series), MOST_SAMPLED)
    chosen = (GivenImage.of(series[int(rank)], channel_axis) for rank in ranks)
    return _fit(chosen, len(ranks), settings, mask)


def _fit(
    images: Iterable[GivenImage], count: int, settings: Settings, mask: "ArrayLike | None"
) -> ColorMap:
    """Fit one map to `count` images, which are read one at a time."""
    selected = None if mask is None else as_mask(mask)
    samples = []
    for image in images:
        present = image.present
        if present is not None and not present.any():
            continue
        counted = selected
        if present is not None and selected is None:
            counted = present
        # A mask of the wrong size goes on as it is, to be refused.
        elif present is not None and selected is not None and selected.shape == present.shape:
            counted = present & selected
        samples.append(sample_frames([image.pixels], settings, masks=[counted], share=1 / count))
    fitted = fit_sample(Sample.merged(samples), settings) if samples else FittedMap()
    return ColorMap(fitted, settings)
