"""Options and checks that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hjb_enhance.errors import InputError

_FIGURE_TYPES = (".png", ".jpg", ".jpeg", ".svg", ".pdf")


def option(name: str, metavar: str | None, text: str, panel: str | None = None, **more: Any) -> Any:
    """Defaults are stated in `text`, which keeps the help short."""
    return typer.Option(
        name, metavar=metavar, help=text, rich_help_panel=panel, show_default=False, **more
    )


def presets() -> list[str]:
    return ["natural", "paper"]


Reports = Annotated[
    list[Path] | None,
    option("--report", "FILE", "Metrics as .csv, .json, .md or .html; repeatable", "Files"),
]
MaxPixels = Annotated[int, option("--max-pixels", "N", "Size limit (500000000)", "Files", min=1)]
Recursive = Annotated[bool, option("--recursive", None, "Include subfolders", "Folders")]
Jobs = Annotated[int | None, option("--jobs", "N", "Cores to use (all)", "Folders", min=1)]


def numbers(name: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{name} takes numbers with commas between them, not {text!r}") from None


def check_figure_name(path: Path | None) -> None:
    if path and path.suffix.lower() not in _FIGURE_TYPES:
        raise InputError(f"{path}: a figure's name must end in one of {' '.join(_FIGURE_TYPES)}")


def name_hint(command: str) -> str:
    """For someone who meant a file that has a command's name."""
    return f" (to enhance the file or folder {command}, write ./{command})" * Path(command).exists()
