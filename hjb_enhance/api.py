"""The functions that `hjb_enhance` exports."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar, Unpack

import numpy as np

from hjb_enhance.analysis.sample import Sample, spread_ranks
from hjb_enhance.color_map import FittedMap, fit_sample, sample_frames
from hjb_enhance.errors import FileWarning, InputError, file_error
from hjb_enhance.pixels.given_images import GivenImage
from hjb_enhance.pixels.layout import as_mask
from hjb_enhance.settings import (
    DEFAULT_ALPHA,
    DEFAULT_MAX_PIXELS,
    MOST_SAMPLED,
    FileOptions,
    FolderOptions,
    PresetName,
    Settings,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from PIL.Image import Image

    from hjb_enhance.batch.folder_run import FileResult
    from hjb_enhance.solver.problem import Potential

ImageT = TypeVar("ImageT")
PathName = str | os.PathLike[str]


class SettingsKeywords(TypedDict, total=False):
    """The keywords that `fit` documents, and that every function here takes."""

    preset: PresetName
    auto: bool
    tv: float | None
    local: float | None
    detail: float | None
    white_balance: bool | None
    potential: "Potential | None"
    sigma: float | None
    time: float | None


class ColorMap:
    """What `fit` returns. It can be pickled, for the same version of this package."""

    def __init__(self, fitted: FittedMap, settings: Settings) -> None:
        self._fitted, self._settings = fitted, settings

    def __repr__(self) -> str:
        defaults = vars(Settings(auto=self._settings.auto)) | {"auto": False}
        shown = [
            f"{name}={value!r}" if isinstance(value, str | int | float) else f"{name}=..."
            for name, value in vars(self._settings).items()
            if name in ("alpha", "preset") or not np.array_equal(value, defaults[name])
        ]
        return f"<ColorMap {', '.join(shown)}" + f": {self.finding}" * bool(self.finding) + ">"

    @property
    def finding(self) -> str:
        """What the map does and why, in a few words. The wording may change between versions."""
        return self._fitted.finding

    def apply(self, image: ImageT, *, channel_axis: int | None = -1) -> ImageT:
        """Enhance a picture of any size and type that `enhance` takes; the input is not changed.

        `local`, `detail` and `tv`, if they were given to `fit`, adapt to each picture.
        """
        return self._apply(GivenImage.of(image, channel_axis))

    def save_lut(self, path: PathName) -> None:
        """Write the map for other programs, as a .cube or as a Hald .png.

        Issues a `FileWarning` for what a LUT cannot hold, such as `local`.
        """
        from hjb_enhance.files.lut import check_lut_name, write_lut

        check_lut_name(Path(path))
        _warn(f"{path}: {note}" for note in write_lut(self._fitted, Path(path)))

    def _apply(self, given: GivenImage) -> Any:
        pixels = given.pixels.copy()
        self._fitted.apply_in_place(pixels, given.present)
        return given.in_own_form(pixels)


def fit(
    image: "ArrayLike | Image",
    alpha: float = DEFAULT_ALPHA,
    *,
    preset: "PresetName" = "natural",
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
    """Fit a colour map to `image`, to `apply` to it or to other pictures.

    `image` is a Pillow image, or an array of shape (H, W) or (H, W, 2|3|4) in the order RGB, with
    any alpha last: uint8, uint16, or float in 0..1. Pixels that are wholly transparent, NaN or
    masked do not count.

    - `alpha`: 1 < alpha <= 2. Smaller is stronger.
    - `preset`: "natural", or "paper" for the published method.
    - `auto`: choose those of `tv`, `local`, `detail` and `white_balance` that are not given.
    - `tv`: the weight of total-variation smoothing afterwards; the paper uses 0.04.
    - `local`: 0..1, how far poorly lit regions are lifted towards the others.
    - `detail`: 0..1, local contrast, from a flow for each region.
    - `white_balance`: remove a colour cast first.
    - `mask`: (H, W); statistics are taken only where it is set.
    - `potential`, `sigma`, `time`: the model's h, sigma and flow time, in place of the preset's.
    - `channel_axis`: 0 for an array of shape (C, H, W).
    """
    settings = Settings(
        alpha, preset, tv, potential, sigma, time, local, white_balance, detail, auto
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
    """Fit one map to several pictures, as --same-map does, so that a time-lapse does not flicker.

    Up to 64 frames, spread over the series, are looked at. Each is a picture as `fit` takes it,
    and the options are those of `fit`; `channel_axis` is an axis of one frame.
    """
    settings = _settings("fit_series", alpha, options)
    shape: Sequence[int] = getattr(frames, "shape", ())
    is_one = len(shape) == 2 or (len(shape) == 3 and shape[-1] <= 4)
    if is_one or isinstance(frames, str) or not isinstance(frames, Iterable):
        raise InputError("fit_series takes a list of pictures; for one picture, use fit")
    series: Any = frames if shape or isinstance(frames, Sequence) else list(frames)
    if not len(series):
        raise InputError("fit_series needs at least one picture")
    ranks = spread_ranks(len(series), MOST_SAMPLED)
    chosen = (GivenImage.of(series[int(rank)], channel_axis) for rank in ranks)
    return _fit(chosen, len(ranks), settings, mask)


def enhance(
    image: ImageT,
    alpha: float = DEFAULT_ALPHA,
    *,
    mask: "ArrayLike | None" = None,
    channel_axis: int | None = -1,
    **options: "Unpack[SettingsKeywords]",
) -> ImageT:
    """Give `image` contrast: `fit`, then `apply`. The input is not changed.

    `image` is a Pillow image, or a grey or RGB array that is uint8, uint16, or float in 0..1. The
    result has its shape, dtype and alpha. A Pillow image gives a Pillow image, a masked array a
    masked array, and any other array a numpy array.

    `alpha` is above 1 and at most 2; smaller is stronger. The options, which `fit` explains, are
    `preset`, `local`, `detail`, `white_balance`, `tv`, `potential`, `sigma` and `time`.
    """
    settings, given = _settings("enhance", alpha, options), GivenImage.of(image, channel_axis)
    return _fit([given], 1, settings, mask)._apply(given)


def enhance_file(
    source: "PathName",
    destination: "PathName",
    alpha: float = DEFAULT_ALPHA,
    *,
    mask: "PathName | ArrayLike | None" = None,
    quality: int | None = None,
    strip: bool = False,
    overwrite: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    **options: "Unpack[SettingsKeywords]",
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
    from hjb_enhance.pipeline.extras import Extras
    from hjb_enhance.pipeline.single_run import SingleRun

    settings = _settings("enhance_file", alpha, options)
    if not isinstance(source, str | os.PathLike):
        raise InputError("enhance_file takes a path; for a picture in memory, use enhance")
    if os.path.isdir(source):
        raise file_error(source, "this is a folder; use enhance_folder")
    files = _file_options(mask, quality, strip, max_pixels)
    run = SingleRun(Path(source), Path(destination), settings, files, Extras(), overwrite=overwrite)
    _warn(run.execute().notes)


def enhance_folder(
    source: "PathName | Iterable[PathName]",
    destination: "PathName",
    alpha: float = DEFAULT_ALPHA,
    *,
    recursive: bool = False,
    format: str | None = None,
    raw: bool = False,
    update: bool = False,
    overwrite: bool = False,
    same_map: bool = False,
    dry_run: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: "PathName | Iterable[PathName]" = (),
    save_lut: "PathName | None" = None,
    progress: "Callable[[FileResult], object] | None" = None,
    mask: "PathName | ArrayLike | None" = None,
    quality: int | None = None,
    strip: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    **options: "Unpack[SettingsKeywords]",
) -> "list[FileResult]":
    """Enhance a folder, or several files and folders, into the folder `destination`.

    Returns a `FileResult` for each picture. One that fails raises nothing, and the rest go on.
    Existing outputs are skipped, so calling it again resumes.

    - `recursive`: include subfolders.
    - `format`: an extension such as "webp"; by default each picture keeps its own.
    - `raw`: develop camera raw files too.
    - `update`: redo outputs whose source or settings have changed.
    - `overwrite`: redo all outputs; with it, `destination` may be `source`.
    - `same_map`: one map for all pictures, which `save_lut` writes to a file.
    - `dry_run`: write nothing.
    - `jobs`: how many cores to use; by default all. `scheduler`: a Dask cluster's address.
    - `report`: one or more .csv, .json, .md or .html files to write.
    - `progress`: called with each picture's result as a worker finishes it.

    Other options are those of `enhance_file` and `fit`. Raises `InputError` for a plan that would
    lose a file, and `FileError` if the run cannot go on, as on a full disk. Issues a `FileWarning`
    about stale outputs, and about raw files and folders that were left out.
    """
    from hjb_enhance.batch.folder_run import FolderRun
    from hjb_enhance.pipeline.extras import Extras

    sources = _paths(source)
    if len(sources) == 1 and not os.path.lexists(sources[0]):
        raise file_error(sources[0], "no such file or folder")
    run = FolderRun(
        sources,
        Path(destination),
        _settings("enhance_folder", alpha, options),
        _file_options(mask, quality, strip, max_pixels),
        FolderOptions(recursive, format, raw, overwrite, update, same_map, jobs, scheduler),
        Extras(_paths(report), Path(save_lut) if save_lut else None),
    )
    _warn([*run.warnings(), *[run.left_out.summary()] * run.left_out.may_hold_photos])
    if dry_run or not run.tasks:
        return run.preview()
    notes: list[str] = []
    try:
        run.execute(progress or (lambda result: None), notes.append, lambda note: _warn([note]))
    finally:
        _warn(notes)
    return run.results


def _fit(
    images: Iterable[GivenImage], count: int, settings: Settings, mask: "ArrayLike | None"
) -> ColorMap:
    chosen = None if mask is None else as_mask(mask)
    samples, share = [], 1 / count
    for image in images:
        counted = chosen
        if image.present is not None and (chosen is None or chosen.shape == image.present.shape):
            counted = image.present if chosen is None else image.present & chosen
        if image.present is None or image.present.any():
            samples.append(sample_frames([image.pixels], settings, masks=[counted], share=share))
    fitted = fit_sample(Sample.merged(samples), settings) if samples else FittedMap(())
    return ColorMap(fitted, settings)


def _settings(function: str, alpha: float, options: SettingsKeywords) -> Settings:
    for name in options.keys() - SettingsKeywords.__annotations__.keys():
        from difflib import get_close_matches
        from inspect import signature

        known = [*SettingsKeywords.__annotations__, *signature(globals()[function]).parameters]
        hint = "".join(f"; did you mean {near!r}?" for near in get_close_matches(name, known, 1))
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")
    return Settings(alpha, **options)


def _file_options(mask: Any, quality: int | None, strip: bool, max_pixels: int) -> FileOptions:
    source = Path(mask) if isinstance(mask, str | os.PathLike) else mask
    return FileOptions(source, quality, strip, max_pixels)


def _paths(names: PathName | Iterable[PathName]) -> list[Path]:
    return [Path(names)] if isinstance(names, str | os.PathLike) else list(map(Path, names))


def _warn(notes: Iterable[str]) -> None:
    """As from the line that called the public function."""
    for note in notes:
        warnings.warn(note, FileWarning, stacklevel=3)
