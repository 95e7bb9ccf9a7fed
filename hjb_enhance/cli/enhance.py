"""The main command's options."""

import os
import shlex
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from hjb_enhance.cli import options
from hjb_enhance.cli.console import is_terminal
from hjb_enhance.cli.options import argument, option
from hjb_enhance.errors import InputError, file_error
from hjb_enhance.settings import (
    DEFAULT_ALPHA,
    DEFAULT_MAX_PIXELS,
    DEFAULT_TV_WEIGHT,
    FileOptions,
    FolderOptions,
    Settings,
)
from hjb_enhance.version import __version__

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
    auto: options.Auto = False,
    local: options.Local = None,
    detail: options.Detail = None,
    white_balance: options.WhiteBalance = None,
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
        float | None, option("Model", "--time T", "The flow's time (about 0.004; paper 0.2)")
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
    raw: Annotated[bool, option("Folders", "--raw", "Develop camera raw files too")] = False,
    update: Annotated[
        bool, option("Folders", "--update", "Redo outputs whose source or settings changed")
    ] = False,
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
    quiet: options.Quiet = False,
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
    hjb-enhance - - < in.jpg > out.jpg           a pipe
    hjb-enhance sweep in.jpg --report t.html     compare values of alpha
    hjb-enhance metrics a.jpg enhanced/          measure pictures
    hjb-enhance solve --plot plan.png            the equation itself
    """
    if tv and tv_weight is None:
        tv_weight = DEFAULT_TV_WEIGHT
    settings = Settings(
        alpha, preset, tv_weight, potential, sigma, time, local, white_balance, detail, auto
    )
    file_options = FileOptions(mask, quality, strip, max_pixels)
    paths = paths or []
    _check_paths(paths)
    from hjb_enhance.pipeline.extras import Extras

    extras = Extras(reports or [], save_lut)
    *inputs, output = paths
    if _is_folder_run(inputs, output):
        from hjb_enhance.batch.folder_run import FolderRun
        from hjb_enhance.cli.enhance_folder import run_folder

        how = FolderOptions(recursive, extension, raw, overwrite, update, same_map, jobs, scheduler)
        sources = list(map(Path, inputs))
        folder_run = FolderRun(sources, Path(output), settings, file_options, how, extras)
        return run_folder(folder_run, inputs, dry_run=dry_run)
    if scheduler:
        raise InputError("--scheduler is for folders; leave it out for one picture")
    from hjb_enhance.cli.enhance_picture import ask_before_replacing, run_picture
    from hjb_enhance.pipeline.single_run import SingleRun

    source, destination = (None if path == "-" else Path(path) for path in paths)
    run = SingleRun(
        source, destination, settings, file_options, extras, overwrite=overwrite, format=extension
    )
    if source and destination and not (overwrite or dry_run):
        ask_before_replacing(run, max_pixels)
    return run_picture(run, jobs, dry_run=dry_run)


def _is_folder_run(inputs: list[str], output: str) -> bool:
    named = [path for path in (*inputs, output) if path != "-"]
    many = len(inputs) > 1 or any(map(os.path.isdir, named)) or output[-1] in ("/", os.sep)
    if many and "-" in (*inputs, output):
        raise InputError("- stands for one picture's input or output, not for a folder's")
    return many


def _check_paths(paths: list[str]) -> None:
    if not paths or not all(paths):
        raise InputError(_USAGE_HINT)
    if (first := paths[0]) != "-" and not os.path.lexists(first):
        from difflib import get_close_matches

        for command in get_close_matches(first, ("sweep", "metrics", "solve"), 1, 0.7):
            raise InputError(f"{first}: no such file or command; did you mean {command}?")
        if first == "enhance":
            example = shlex.join(paths[1:]) if paths[2:] else "in.jpg out.jpg"
            raise InputError(f"enhance is not a command; leave it out: hjb-enhance {example}")
        if len(paths) == 2:
            hint = "; the input comes first, then the output" * os.path.exists(paths[1])
            raise file_error(first, f"no such file or folder{hint}")
    if len(paths) == 1:
        raise InputError(f"{first}: name an output after it, as in: hjb-enhance in.jpg out.jpg")
    if first == "-" and (not sys.stdin or is_terminal(sys.stdin)):
        raise InputError("- reads a picture from a pipe, as in: hjb-enhance - out.jpg < in.jpg")
    if paths[-1] == "-" and (not sys.stdout or is_terminal(sys.stdout)):
        raise InputError("- writes a picture to a pipe, as in: hjb-enhance in.jpg - > out.jpg")
