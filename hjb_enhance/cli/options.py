"""Options and checks that several commands share. An option is a type, for a signature."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hjb_enhance.cli.console import set_quiet
from hjb_enhance.errors import InputError
from hjb_enhance.settings import DEFAULT_MAX_PIXELS, PresetName

_FIGURE_TYPES = (".png", ".jpg", ".jpeg", ".svg", ".pdf")


def option(heading: str, usage: str, text: str, **more: Any) -> Any:
    """Declare an option for typer, under a heading of the help.

    `usage` is like "--alpha A", "--strip" or "-r --recursive". `text` states the default.
    """
    flags = [word for word in usage.split() if word.startswith("-")]
    metavar = " ".join(usage.split()[len(flags) :]) or None
    # Files are checked where they are opened, so that one bad file does not stop a run.
    return typer.Option(
        *flags, metavar=metavar, help=text, rich_help_panel=heading, readable=False, **more
    )


def argument(metavar: str) -> Any:
    return typer.Argument(metavar=metavar, readable=False)


Alpha = Annotated[float, option("Look", "--alpha A", "1 < A <= 2; smaller is stronger (1.15)")]
Preset = Annotated[PresetName, option("Look", "--preset NAME", "natural (default) or paper")]
Auto = Annotated[
    bool, option("Look", "--auto", "Choose --local, --detail, --white-balance and --tv")
]
Local = Annotated[float | None, option("Look", "--local S", "0..1: lift poorly lit regions (0)")]
Detail = Annotated[float | None, option("Look", "--detail S", "0..1: add local contrast (0)")]
WhiteBalance = Annotated[
    bool | None,
    option("Look", "--white-balance/--no-white-balance", "Remove a colour cast first"),
]
Mask = Annotated[
    Path | None, option("Look", "--mask FILE", "Take statistics only where it is white")
]
Potential = Annotated[
    str | None, option("Model", "--potential EXPR", "The cost h, in x, y, r and p")
]
Reports = Annotated[
    list[Path] | None,
    option("Files", "--report FILE", "Metrics as .csv, .json, .md or .html; repeatable"),
]
MaxPixels = Annotated[
    int, option("Files", "--max-pixels N", f"Size limit ({DEFAULT_MAX_PIXELS})", min=1)
]
Recursive = Annotated[bool, option("Folders", "-r --recursive", "Include subfolders")]
Jobs = Annotated[int | None, option("Folders", "--jobs N", "Cores to use (all)", min=1)]
Quiet = Annotated[
    bool, option("Other", "-q --quiet", "Print only warnings and errors", callback=set_quiet)
]


def numbers(name: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{name} takes numbers with commas between them, not {text!r}") from None


def check_figure_name(path: Path | None) -> None:
    if path and path.suffix.lower() not in _FIGURE_TYPES:
        raise InputError(f"{path}: a figure's name must end in one of {' '.join(_FIGURE_TYPES)}")


def name_hint(command: str) -> str:
    """Advice for someone who meant a file that has a command's name. Empty if there is none."""
    if not Path(command).exists():
        return ""
    return f" (to enhance the file or folder {command}, write ./{command})"
