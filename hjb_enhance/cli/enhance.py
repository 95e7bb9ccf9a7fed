"""The main command's options."""

import os
from pathlib import Path
from typing import Annotated, Literal

import typer

from hjb_enhance import __version__
from hjb_enhance.cli import options
from hjb_enhance.cli.options import argument, option
from hjb_enhance.errors import InputError, file_error
from hjb_enhance.settings import (
    DEFAULT_ALPHA,
    DEFAULT_MAX_PIXELS,
    DEFAULT_TV_WEIGHT,
    FileOptions,
    Settings,
)

_USAGE_HINT = "give an input and an output, as in: hjb-enhance in.jpg out.jpg (see --help)"


def _show_completion(shell: str | None) -> None:
    if shell:
        from hjb_enhance.cli.completion import SCRIPTS

        print(SCRIPTS[shell])
        raise typer.Exit


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hjb-enhance {__version__}")
        raise typer.Exit


def enhance(
    paths: Annotated[list[str] | None, argument("PATHS...")] = None,
    alpha: options.Alpha = DEFAULT_ALPHA,
    preset: options.Preset = "natural",
    local: options.Local = 0.0,
    detail: options.Detail = 0.0,
    white_balance: options.WhiteBalance = False,
    mask: options.Mask = None,
    tv: Annotated[bool, option("Look", "--tv", "Smooth noise afterwards")] = False,
    tv_weight: Annotated[
        float | None, option("Look", "--tv-weight W", "How much (0.04); implies --tv")
    ] = None,
    potential: options.Potential = None,
    sigma: Annotated[
        float | None, option("Model", "--sigma S", "The noise (0.6; paper 0.05)")
    ] = None,
    time: Annotated[
        float | None, option("Model", "--time T", "The flow's time (0.0105; paper 0.2)")
    ] = None,
    quality: Annotated[
        int | None, option("Files", "--quality Q", "1..100 for lossy formats (the input's)")
    ] = None,
    strip: Annotated[bool, option("Files", "--strip", "Drop EXIF, XMP and IPTC")] = False,
    save_lut: Annotated[
        Path | None, option("Files", "--save-lut FILE", "The colour map as .cube or Hald .png")
    ] = None,
    reports: options.Reports = None,
    max_pixels: options.MaxPixels = DEFAULT_MAX_PIXELS,
    recursive: options.Recursive = False,
    extension: Annotated[
        str | None, option("Folders", "--format EXT", "Write this format, such as webp")
    ] = None,
    overwrite: Annotated[
        bool, option("Folders", "--overwrite", "Redo existing outputs; allow in-place work")
    ] = False,
    dry_run: Annotated[
        bool, option("Folders", "--dry-run", "Only list what would be written")
    ] = False,
    same_map: Annotated[
        bool, option("Folders", "--same-map", "One map for all, as for a time-lapse")
    ] = False,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, option("Folders", "--scheduler ADDRESS", "Run on a Dask cluster")
    ] = None,
    completion: Annotated[
        Literal["bash", "zsh", "fish"] | None,
        option(
            "Other",
            "--completion SHELL",
            "Print tab completion for bash, zsh or fish",
            callback=_show_completion,
        ),
    ] = None,
    version: Annotated[
        bool,
        option(
            "Other",
            "--version",
            "Show the version and exit.",
            callback=_show_version,
            is_eager=True,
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
    settings = Settings(alpha, preset, weight, potential, sigma, time, local, white_balance, detail)
    file_options = FileOptions(mask, quality, strip, max_pixels)
    paths = paths or []
    _check_paths(paths)
    from hjb_enhance.cli.runs import Run

    run = Run(settings, file_options, reports or [], save_lut, overwrite, dry_run, jobs)
    *sources, output = map(Path, paths)
    if len(sources) > 1 or sources[0].is_dir() or output.is_dir() or paths[-1][-1] in ("/", os.sep):
        return run.folder(sources, output, recursive, extension, same_map, scheduler)
    if scheduler:
        raise InputError("--scheduler is for folders; leave it out for one picture")
    return run.single(sources[0], output, extension)


def _check_paths(paths: list[str]) -> None:
    if not paths or not all(paths):
        raise InputError(_USAGE_HINT)
    if not os.path.lexists(first := paths[0]):
        from difflib import get_close_matches

        for command in get_close_matches(first, ("sweep", "metrics", "solve"), 1, 0.7):
            raise InputError(f"{first}: no such file or command; did you mean {command}?")
        if first in ("enhance", "help"):
            raise InputError(_USAGE_HINT)
        if len(paths) == 2:
            hint = "; the input comes first, then the output" * os.path.exists(paths[1])
            raise file_error(first, f"no such file or folder{hint}")
    if len(paths) == 1:
        raise InputError(f"{first}: name an output after it, as in: hjb-enhance in.jpg out.jpg")
