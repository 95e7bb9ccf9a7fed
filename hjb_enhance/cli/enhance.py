"""The main command's options."""

import os
from pathlib import Path

import click

from hjb_enhance import __version__
from hjb_enhance.cli import options
from hjb_enhance.cli.options import PATH, PRESET, Command, option
from hjb_enhance.errors import InputError, file_error
from hjb_enhance.settings import DEFAULT_ALPHA, DEFAULT_TV_WEIGHT, FileOptions, Settings

_USAGE_HINT = "give an input and an output, as in: hjb-enhance in.jpg out.jpg (see --help)"


class _Unnamed(Command):
    def format_usage(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_usage("hjb-enhance", "IN.jpg OUT.jpg [OPTIONS]")
        formatter.write_usage("hjb-enhance", "PHOTOS/ ENHANCED/ [OPTIONS]", prefix="       ")


def _show_completion(ctx: click.Context, _: click.Parameter, shell: str | None) -> None:
    if shell and not ctx.resilient_parsing:
        from click.shell_completion import shell_complete

        variable = "_HJB_ENHANCE_COMPLETE"
        ctx.exit(shell_complete(ctx.command, {}, "hjb-enhance", variable, f"{shell}_source"))


@click.command(cls=_Unnamed, hidden=True)
@click.argument("paths", nargs=-1, type=click.Path(readable=False))
@option("Look", "--alpha A", float, "1 < A <= 2; smaller is stronger (1.15)", default=DEFAULT_ALPHA)
@option("Look", "--preset NAME", PRESET, "natural (default) or paper", default="natural")
@option("Look", "--local S", float, "0..1: lift poorly lit regions (0)", default=0.0)
@option("Look", "--white-balance", bool, "Remove a colour cast first")
@option("Look", "--mask FILE", PATH, "Take statistics only where it is white")
@option("Look", "--tv", bool, "Smooth noise afterwards")
@option("Look", "--tv-weight W", float, "How much (0.04); implies --tv")
@option("Model", "--potential EXPR", str, "The cost h, in x, y, r and p")
@option("Model", "--sigma S", float, "The noise (0.6; paper 0.05)")
@option("Model", "--time T", float, "The flow's time (0.0105; paper 0.2)")
@option("Files", "--quality Q", int, "1..100 for lossy formats (the input's)")
@option("Files", "--strip", bool, "Drop EXIF, XMP and IPTC")
@option("Files", "--save-lut FILE", PATH, "The colour map as .cube or Hald .png")
@options.reports
@options.max_pixels
@options.recursive
@option("Folders", "--format EXT", str, "Write this format, such as webp", "extension")
@option("Folders", "--overwrite", bool, "Redo existing outputs; allow in-place work")
@option("Folders", "--dry-run", bool, "Only list what would be written")
@option("Folders", "--same-map", bool, "One map for all, as for a time-lapse")
@options.jobs
@option("Folders", "--scheduler ADDRESS", str, "Run on a Dask cluster")
@option(
    "Other",
    "--completion SHELL",
    click.Choice(["bash", "zsh", "fish"]),
    "Print tab completion for bash, zsh or fish",
    callback=_show_completion,
    expose_value=False,
)
@click.version_option(__version__, message="hjb-enhance %(version)s")
def enhance(
    paths: tuple[str, ...],
    alpha: float,
    preset: str,
    local: float,
    white_balance: bool,
    mask: Path | None,
    tv: bool,
    tv_weight: float | None,
    potential: str | None,
    sigma: float | None,
    time: float | None,
    quality: int | None,
    strip: bool,
    save_lut: Path | None,
    reports: tuple[Path, ...],
    max_pixels: int,
    recursive: bool,
    extension: str | None,
    overwrite: bool,
    dry_run: bool,
    same_map: bool,
    jobs: int | None,
    scheduler: str | None,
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
    file_options = FileOptions(mask, quality, strip, max_pixels)
    _check_paths(paths)
    from hjb_enhance.cli.runs import Run

    run = Run(settings, file_options, list(reports), save_lut, overwrite, dry_run, jobs)
    *sources, output = map(Path, paths)
    if len(sources) > 1 or sources[0].is_dir() or output.is_dir() or paths[-1][-1] in ("/", os.sep):
        return run.folder(sources, output, recursive, extension, same_map, scheduler)
    if scheduler:
        raise InputError("--scheduler is for folders; leave it out for one picture")
    return run.single(sources[0], output, extension)


def _check_paths(paths: tuple[str, ...]) -> None:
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
