"""The main command: its options go to `enhance_file` or `enhance_folder`."""

import os
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal

import typer

from hjb_enhance.cli import options
from hjb_enhance.cli.console import is_terminal
from hjb_enhance.cli.options import argument, option
from hjb_enhance.errors import ConvergenceError, InputError, cause_of, file_error
from hjb_enhance.settings import DEFAULT_ALPHA, DEFAULT_MAX_PIXELS, DEFAULT_TV_WEIGHT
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
        float | None, option("Model", "--time T", "Advection's time (about 0.005; paper 0.2)")
    ] = None,
    quality: Annotated[
        int | None, option("Files", "--quality Q", "1..100 for lossy formats (the input's)")
    ] = None,
    strip: Annotated[bool, option("Files", "--strip", "Drop EXIF, XMP and IPTC")] = False,
    keep_good: Annotated[
        bool, option("Files", "--keep-good", "Copy a picture that needs nothing as it is")
    ] = False,
    sidecars: Annotated[
        bool, option("Files", "--sidecars", "Copy Live Photo videos, XMP and Takeout's JSON")
    ] = False,
    backup: Annotated[
        str | None, option("Files", "--backup DIR", "First keep there whatever is replaced")
    ] = None,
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
        bool, option("Folders", "--overwrite", "Replace any output, or work in place")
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
    paths = paths or []
    _check_paths(paths)
    *inputs, output = paths
    if tv and tv_weight is None:
        tv_weight = DEFAULT_TV_WEIGHT
    keywords = {
        "alpha": alpha,
        "preset": preset,
        "auto": auto,
        "local": local,
        "detail": detail,
        "white_balance": white_balance,
        "tv": tv_weight,
        "potential": potential,
        "sigma": sigma,
        "time": time,
        "mask": mask,
        "format": extension,
        "quality": quality,
        "strip": strip,
        "keep_good": keep_good,
        "sidecars": sidecars,
        "overwrite": overwrite,
        "backup": backup,
        "dry_run": dry_run,
        "report": reports or [],
        "save_lut": save_lut,
        "max_pixels": max_pixels,
    }
    if _is_folder_run(inputs, output):
        folder_keywords = {
            "recursive": recursive,
            "raw": raw,
            "update": update,
            "same_map": same_map,
            "jobs": jobs,
            "scheduler": scheduler,
        }
        return _run_folder(inputs, output, keywords | folder_keywords)
    if scheduler:
        raise InputError("--scheduler is for folders; leave it out for one picture")
    _run_picture(inputs[0], output, jobs, keywords)
    return 0


def _run_folder(inputs: list[str], output: str, keywords: dict[str, Any]) -> int:
    """Returns the exit status."""
    from hjb_enhance.api.files import enhance_folder
    from hjb_enhance.cli.enhance_output import ConsoleListener, show_notes, show_plan
    from hjb_enhance.pipeline.listener import listening

    with listening(ConsoleListener()):
        results = enhance_folder(inputs, output, progress=show_notes, **keywords)
    if keywords["dry_run"]:
        for result in results:
            show_plan(result)
    return 1 if any(result.status == "failed" for result in results) else 0


def _run_picture(source: str, output: str, jobs: int | None, keywords: dict[str, Any]) -> None:
    from hjb_enhance.api.files import enhance_file
    from hjb_enhance.cli.enhance_output import ConsoleListener, show_finding, show_plan
    from hjb_enhance.pipeline.listener import listening
    from hjb_enhance.pixels.strips import available_cores, thread_limit

    try:
        with listening(ConsoleListener()), thread_limit(jobs or available_cores()):
            result = enhance_file(
                sys.stdin.buffer if source == "-" else source,
                _unbuffered_stdout() if output == "-" else output,
                **keywords,
            )
    except (MemoryError, ConvergenceError) as error:  # these do not name the file
        raise file_error(source, cause_of(error)) from error
    if keywords["dry_run"]:
        show_plan(result)
    else:
        show_finding(result)


def _unbuffered_stdout() -> BinaryIO:
    """If the pipe is closed early, a buffer would fail a second time as Python exits."""
    return open(sys.stdout.fileno(), "wb", buffering=0, closefd=False)


def _is_folder_run(inputs: list[str], output: str) -> bool:
    named = [path for path in (*inputs, output) if path != "-"]
    names_folder = any(map(os.path.isdir, named)) or output.endswith(("/", os.sep))
    many = len(inputs) > 1 or names_folder
    if many and "-" in (*inputs, output):
        raise InputError("- stands for one picture's input or output, not for a folder's")
    return many


def _check_paths(paths: list[str]) -> None:
    """Turn the usual slips into advice."""
    if not paths or not all(paths):
        raise InputError(_USAGE_HINT)
    if (first := paths[0]) != "-" and not os.path.lexists(first):
        from difflib import get_close_matches

        if near := get_close_matches(first, ("sweep", "metrics", "solve"), n=1, cutoff=0.7):
            raise InputError(f"{first}: no such file or command; did you mean {near[0]}?")
        if first == "enhance":
            example = shlex.join(paths[1:]) if paths[2:] else "in.jpg out.jpg"
            raise InputError(f"enhance is not a command; leave it out: hjb-enhance {example}")
        if len(paths) == 2:
            hint = "; the input comes first, then the output" if os.path.exists(paths[1]) else ""
            raise file_error(first, f"no such file or folder{hint}")
    if len(paths) == 1:
        raise InputError(f"{first}: name an output after it, as in: hjb-enhance in.jpg out.jpg")
    if first == "-" and (not sys.stdin or is_terminal(sys.stdin)):
        raise InputError("- reads a picture from a pipe, as in: hjb-enhance - out.jpg < in.jpg")
    if paths[-1] == "-" and (not sys.stdout or is_terminal(sys.stdout)):
        raise InputError("- writes a picture to a pipe, as in: hjb-enhance in.jpg - > out.jpg")
