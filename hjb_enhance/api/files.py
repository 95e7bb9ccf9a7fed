"""The public functions for files and folders. The command calls these too."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Unpack

from hjb_enhance.api.keywords import PathName, SettingsKeywords, settings_from
from hjb_enhance.errors import InputError, file_error
from hjb_enhance.pipeline.extras import Extras
from hjb_enhance.pipeline.job import FileResult
from hjb_enhance.settings import DEFAULT_ALPHA, DEFAULT_MAX_PIXELS, FileOptions, RunOptions

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def enhance_file(
    source: PathName | BinaryIO,
    destination: PathName | BinaryIO,
    alpha: float = DEFAULT_ALPHA,
    *,
    mask: "PathName | ArrayLike | None" = None,
    format: str | None = None,
    quality: int | None = None,
    strip: bool = False,
    keep_good: bool = False,
    sidecars: bool = False,
    overwrite: bool = False,
    backup: PathName | None = None,
    dry_run: bool = False,
    report: PathName | Iterable[PathName] = (),
    save_lut: PathName | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    **options: "Unpack[SettingsKeywords]",
) -> FileResult:
    """Enhance one file, keeping its depth, frames and metadata.

    Parameters
    ----------
    source : str, path-like or binary file object
        The picture. Its format is told by its content.
    destination : str, path-like or binary file object
        A name's extension chooses the format. An existing file is replaced, whole or not at all.
    alpha : float, optional
        The strength: above 1 and at most 2. Smaller is stronger.
    mask : str, path-like or (H, W) array, optional
        The picture is judged only where this is white, or set. It lies as the picture is shown.
    format : str, optional
        For a destination that is a file object: an extension such as "webp". By default, the
        source's format.
    quality : int, optional
        1..100, for lossy formats. By default, about the source's.
    strip : bool, optional
        Leave out EXIF, XMP and IPTC, and with them the mark that says "enhanced".
    keep_good : bool, optional
        Copy a picture that needs next to nothing byte for byte, unless it has to be converted.
    sidecars : bool, optional
        Copy a Live Photo's video, XMP and Google Takeout's JSON beside the result.
    overwrite : bool, optional
        Allow `destination` to be `source`, or another picture that was enhanced in place. In
        place, a picture that already has these settings is left alone.
    backup : str or path-like, optional
        A folder in which whatever is replaced is first kept.
    dry_run : bool, optional
        Check the arguments, but write nothing.
    report : str, path-like or a list of them, optional
        Files for the picture's metrics: .csv, .json, .md or .html.
    save_lut : str or path-like, optional
        A .cube or Hald .png file for the colour map.
    max_pixels : int, optional
        A larger picture is refused before it is decoded.
    **options
        `auto`, `local`, `detail`, `white_balance`, `tv`, `preset`, `potential`, `sigma` and
        `time`, as for `fit`.

    Returns
    -------
    result : FileResult

    Raises
    ------
    InputError
        For an argument that makes no sense.
    FileError
        For a file that cannot be read or written.

    Warns
    -----
    FileWarning
        For whatever cannot be kept, and for a source that was already enhanced.

    Examples
    --------
    >>> import hjb_enhance as hjb
    >>> result = hjb.enhance_file("in.jpg", "out.png", auto=True)
    >>> result.status, result.destination.name
    ('written', 'out.png')
    """
    from hjb_enhance.pipeline.single_run import run_single

    settings = settings_from(enhance_file, alpha, options)
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise InputError("enhance_file takes a path; for a picture in memory, use enhance")
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        raise file_error(source, "this is a folder; use enhance_folder")
    if not isinstance(destination, str | os.PathLike) and not hasattr(destination, "write"):
        raise InputError("enhance_file takes a path or a binary file object as its destination")
    return run_single(
        _path_if_name(source),
        _path_if_name(destination),
        settings,
        FileOptions(_path_if_name(mask), quality, strip, max_pixels),
        RunOptions(
            format=format,
            overwrite=overwrite,
            backup=_backup_folder(backup),
            keep_good=keep_good,
            sidecars=sidecars,
            dry_run=dry_run,
        ),
        Extras(_paths(report), Path(save_lut) if save_lut else None),
    )


def enhance_folder(
    source: PathName | Iterable[PathName],
    destination: PathName,
    alpha: float = DEFAULT_ALPHA,
    *,
    recursive: bool = False,
    format: str | None = None,
    raw: bool = False,
    keep_good: bool = False,
    sidecars: bool = False,
    update: bool = False,
    overwrite: bool = False,
    backup: PathName | None = None,
    same_map: bool = False,
    dry_run: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: PathName | Iterable[PathName] = (),
    save_lut: PathName | None = None,
    progress: Callable[[FileResult], object] | None = None,
    mask: "PathName | ArrayLike | None" = None,
    quality: int | None = None,
    strip: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    **options: "Unpack[SettingsKeywords]",
) -> list[FileResult]:
    """Enhance a folder, or several files and folders, on all cores.

    A picture that fails raises nothing, and the rest go on: look at each result's `status`.
    Existing outputs are skipped, so calling it again resumes. It prints nothing.

    Parameters
    ----------
    source : str, path-like or a list of them
        One folder's pictures go straight into `destination`. Of several files and folders, each
        keeps its name there.
    destination : str or path-like
        The output folder. It is created if need be.
    alpha : float, optional
        The strength: above 1 and at most 2. Smaller is stronger.
    recursive : bool, optional
        Include subfolders.
    format : str, optional
        An extension such as "webp". By default, each picture keeps its format.
    raw : bool, optional
        Develop camera raw files too. This needs the ``raw`` extra.
    update : bool, optional
        Redo the outputs whose source or settings have changed, unless they were edited.
    overwrite : bool, optional
        Replace every existing output, and allow `destination` to be `source`. In place, no picture
        gets the same settings twice. Give `backup` with it.
    backup : str or path-like, optional
        A folder in which whatever is replaced is first kept, under its relative name.
    same_map : bool, optional
        Fit one colour map to all pictures, as for a time-lapse.
    dry_run : bool, optional
        Only say what would be done.
    jobs : int, optional
        How many cores to use. By default all, as far as memory allows.
    scheduler : str, optional
        The address of a Dask cluster to run on. This needs the ``cluster`` extra.
    report : str, path-like or a list of them, optional
        Files for the pictures' metrics: .csv, .json, .md or .html.
    save_lut : str or path-like, optional
        With `same_map`: a .cube or Hald .png file for the colour map.
    progress : callable, optional
        Called with each picture's `FileResult` as a worker finishes it.
    keep_good, sidecars, mask, quality, strip, max_pixels
        As for `enhance_file`.
    **options
        `auto`, `local`, `detail`, `white_balance`, `tv`, `preset`, `potential`, `sigma` and
        `time`, as for `fit`.

    Returns
    -------
    results : list of FileResult
        One for each picture, in the order of their names.

    Raises
    ------
    InputError
        For an argument that makes no sense, or a plan that would lose a file.
    FileError
        If the run cannot go on, as on a full disk.

    Warns
    -----
    FileWarning
        About outputs that are stale or another picture's, Live Photos that were split, and raw
        files and folders that were left out.

    Examples
    --------
    >>> import hjb_enhance as hjb
    >>> [result.status for result in hjb.enhance_folder("photos", "enhanced")]
    ['written', 'written']
    >>> [result.status for result in hjb.enhance_folder("photos", "enhanced")]
    ['skipped', 'skipped']
    """
    from hjb_enhance.batch.folder_run import FolderRun

    sources = _paths(source)
    if len(sources) == 1 and not os.path.lexists(sources[0]):
        raise file_error(sources[0], "no such file or folder")
    run = FolderRun(
        sources,
        Path(destination),
        settings_from(enhance_folder, alpha, options),
        FileOptions(_path_if_name(mask), quality, strip, max_pixels),
        RunOptions(
            format=format,
            overwrite=overwrite,
            backup=_backup_folder(backup),
            keep_good=keep_good,
            sidecars=sidecars,
            dry_run=dry_run,
            recursive=recursive,
            raw=raw,
            update=update,
            same_map=same_map,
            jobs=jobs,
            scheduler=scheduler,
        ),
        Extras(_paths(report), Path(save_lut) if save_lut else None),
    )
    return run.execute(progress or (lambda result: None))


def _path_if_name(value: Any) -> Any:
    return Path(value) if isinstance(value, str | os.PathLike) else value


def _backup_folder(name: PathName | None) -> Path | None:
    if name == "":  # as from a script's unset variable, which must not turn the backup off
        raise InputError("the backup folder's name is empty")
    return None if name is None else Path(name)


def _paths(names: PathName | Iterable[PathName]) -> list[Path]:
    return [Path(names)] if isinstance(names, str | os.PathLike) else list(map(Path, names))
