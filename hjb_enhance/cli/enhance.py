"""The main command's options."""

import os
from pathlib import Path
from typing import Annotated

import typer

from hjb_enhance import __version__
from hjb_enhance.cli.options import Jobs, MaxPixels, Recursive, Reports, option, presets
from hjb_enhance.errors import InputError, file_error
from hjb_enhance.settings import (
    DEFAULT_ALPHA,
    DEFAULT_MAX_PIXELS,
    DEFAULT_TV_WEIGHT,
    FileOptions,
    Settings,
)

USAGE_HINT = "give an input and an output, as in: hjb-enhance in.jpg out.jpg (see --help)"
EPILOG = "Tab completion: hjb-enhance --install-completion"
_LOOK, _MODEL, _FILES, _FOLDERS = "Look", "Model", "Files", "Folders"


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hjb-enhance {__version__}")
        raise typer.Exit


def enhance(
    paths: Annotated[list[str] | None, typer.Argument(hidden=True)] = None,
    alpha: Annotated[
        float, option("--alpha", "A", "1 < A <= 2; smaller is stronger (1.15)", _LOOK)
    ] = DEFAULT_ALPHA,
    preset: Annotated[
        str, option("--preset", "NAME", "natural (default) or paper", _LOOK, autocompletion=presets)
    ] = "natural",
    local: Annotated[float, option("--local", "S", "0..1: lift poorly lit regions (0)", _LOOK)] = 0,
    white_balance: Annotated[
        bool, option("--white-balance", None, "Remove a colour cast first", _LOOK)
    ] = False,
    mask: Annotated[
        Path | None, option("--mask", "FILE", "Take statistics only where it is white", _LOOK)
    ] = None,
    tv: Annotated[bool, option("--tv", None, "Smooth noise afterwards", _LOOK)] = False,
    tv_weight: Annotated[
        float | None, option("--tv-weight", "W", "How much (0.04); implies --tv", _LOOK)
    ] = None,
    potential: Annotated[
        str | None, option("--potential", "EXPR", "The cost h, in x, y, r and p", _MODEL)
    ] = None,
    sigma: Annotated[
        float | None, option("--sigma", "S", "The noise (0.6; paper 0.05)", _MODEL)
    ] = None,
    time: Annotated[
        float | None, option("--time", "T", "The flow's time (0.0105; paper 0.2)", _MODEL)
    ] = None,
    quality: Annotated[
        int | None, option("--quality", "Q", "1..100 for lossy formats (the input's)", _FILES)
    ] = None,
    strip: Annotated[bool, option("--strip", None, "Drop EXIF, XMP and IPTC", _FILES)] = False,
    save_lut: Annotated[
        Path | None, option("--save-lut", "FILE", "The colour map as .cube or Hald .png", _FILES)
    ] = None,
    report: Reports = None,
    max_pixels: MaxPixels = DEFAULT_MAX_PIXELS,
    recursive: Recursive = False,
    extension: Annotated[
        str | None, option("--format", "EXT", "Write this format, such as webp", _FOLDERS)
    ] = None,
    overwrite: Annotated[
        bool, option("--overwrite", None, "Redo existing outputs; allow in-place work", _FOLDERS)
    ] = False,
    dry_run: Annotated[
        bool, option("--dry-run", None, "Only list what would be written", _FOLDERS)
    ] = False,
    same_map: Annotated[
        bool, option("--same-map", None, "One map for all, as for a time-lapse", _FOLDERS)
    ] = False,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, option("--scheduler", "ADDRESS", "Run on a Dask cluster", _FOLDERS)
    ] = None,
    version: Annotated[
        bool,
        option(
            "--version", None, "Show the version and exit.", callback=_show_version, is_eager=True
        ),
    ] = False,
) -> int:
    """Give dull pictures contrast by solving a Hamilton-Jacobi-Bellman equation.

    \b
    hjb-enhance in.jpg out.jpg --alpha 1.15      one picture
    hjb-enhance photos/ enhanced/ --recursive    a folder
    hjb-enhance sweep in.jpg --report t.html     compare values of alpha
    hjb-enhance metrics a.jpg enhanced/          measure pictures
    hjb-enhance solve --plot plan.png            the equation itself
    """
    weight = DEFAULT_TV_WEIGHT * tv if tv_weight is None else tv_weight
    settings = Settings(alpha, preset, weight, potential, sigma, time, local, white_balance)
    options = FileOptions(mask, quality, strip, max_pixels)
    _check_paths(paths := paths or [])
    from hjb_enhance.cli.runs import Run

    run = Run(settings, options, report or [], save_lut, overwrite, dry_run, jobs)
    *sources, output = map(Path, paths)
    if len(sources) > 1 or sources[0].is_dir() or output.is_dir() or paths[-1][-1] in ("/", os.sep):
        return run.folder(sources, output, recursive, extension, same_map, scheduler)
    if scheduler:
        raise InputError("--scheduler is for folders; leave it out for one picture")
    return run.single(sources[0], output, extension)


def _check_paths(paths: list[str]) -> None:
    if not paths or not all(paths):
        raise InputError(USAGE_HINT)
    if not os.path.lexists(first := paths[0]):
        from difflib import get_close_matches

        for command in get_close_matches(first, ("sweep", "metrics", "solve"), 1, 0.7):
            raise InputError(f"{first}: no such file or command; did you mean {command}?")
        if first in ("enhance", "help"):
            raise InputError(USAGE_HINT)
        if len(paths) == 2:
            hint = "; the input comes first, then the output" * os.path.exists(paths[1])
            raise file_error(first, f"no such file or folder{hint}")
    if len(paths) == 1:
        raise InputError(f"{first}: name an output after it, as in: hjb-enhance in.jpg out.jpg")
