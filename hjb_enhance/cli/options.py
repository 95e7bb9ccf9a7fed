"""Options and checks that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from hjb_enhance.errors import InputError
from hjb_enhance.settings import DEFAULT_MAX_PIXELS

# Files are checked where they are opened, so that one bad file does not stop a run.
PATH = click.Path(path_type=Path, readable=False)
COUNT = click.IntRange(min=1)
PRESET = click.Choice(["natural", "paper"])
_FIGURE_TYPES = (".png", ".jpg", ".jpeg", ".svg", ".pdf")


class _Option(click.Option):
    def __init__(self, *arguments: Any, heading: str, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.heading = heading


class Command(click.Command):
    """Its help has the options under their headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for each in self.get_params(ctx):
            if isinstance(each, click.Option):
                name = f"{', '.join(sorted(each.opts, key=len))} {each.metavar or ''}"
                rows = groups.setdefault(getattr(each, "heading", "Other"), [])
                rows.append((name.ljust(19), each.help or ""))
        for heading, rows in groups.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


def option(
    heading: str, usage: str, kind: Any, text: str, *name: str, **more: Any
) -> Callable[[Any], Any]:
    """`usage` is like "--alpha A", or a bare flag. Defaults are stated in `text`."""
    flag, _, metavar = usage.partition(" ")
    more |= {"type": kind, "metavar": metavar} if metavar else {"is_flag": True}
    return click.option(flag, *name, cls=_Option, heading=heading, help=text, **more)


reports = option(
    "Files",
    "--report FILE",
    PATH,
    "Metrics as .csv, .json, .md or .html; repeatable",
    "reports",
    multiple=True,
)
max_pixels = option(
    "Files",
    "--max-pixels N",
    COUNT,
    f"Size limit ({DEFAULT_MAX_PIXELS})",
    default=DEFAULT_MAX_PIXELS,
)
recursive = option("Folders", "--recursive", bool, "Include subfolders")
jobs = option("Folders", "--jobs N", COUNT, "Cores to use (all)")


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
