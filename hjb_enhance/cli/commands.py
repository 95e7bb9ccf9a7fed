"""The commands, as typer builds them from their signatures, and the layout of their help."""

import os
from collections.abc import Callable
from importlib import import_module
from typing import Any

import typer
from typer.core import TyperCommand, TyperOption

MAIN = "enhance"
"""The command that runs when no subcommand is named."""
SUBCOMMANDS = ("sweep", "metrics", "solve")

# The flags of all sections are padded to this, so that their descriptions line up.
_FLAG_WIDTH = 19


class _Command(TyperCommand):
    """A command whose help is plain text, with the options under their headings."""

    def format_usage(self, ctx: Any, formatter: Any) -> None:
        if self.name == MAIN:
            formatter.write_usage("hjb-enhance", "IN.jpg OUT.jpg [OPTIONS]")
            formatter.write_usage("hjb-enhance", "PHOTOS/ ENHANCED/ [OPTIONS]", prefix="       ")
        else:
            arguments = [each for each in self.params if not isinstance(each, TyperOption)]
            words = ["[OPTIONS]", *(str(argument.metavar) for argument in arguments)]
            formatter.write_usage(ctx.command_path, " ".join(words))

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(ctx):
            if isinstance(option, TyperOption):
                rows = sections.setdefault(option.rich_help_panel or "Other", [])
                rows.append((_usage_of(option).ljust(_FLAG_WIDTH), option.help or ""))
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


def _usage_of(option: TyperOption) -> str:
    """As in `-r, --recursive`, `--alpha A` or `--[no-]white-balance`."""
    flags = ", ".join(sorted(option.opts, key=len))
    if option.secondary_opts:
        flags = flags.replace("--", "--[no-]")
    return f"{flags} {option.metavar}" if option.metavar else flags


def choose(words: list[str]) -> tuple[str, list[str]]:
    """Return the name of the command to run, and its arguments."""
    if not words:
        return MAIN, []
    first, *rest = words
    if first in SUBCOMMANDS:
        return first, rest
    means_a_file = bool(rest) and os.path.lexists(first)
    if first == "help" and not means_a_file:
        topic = rest[0] if rest and rest[0] in SUBCOMMANDS else MAIN
        return topic, ["--help"]
    return MAIN, words


def function(name: str) -> Any:
    """Each command is the function of its name in the module of its name."""
    return getattr(import_module(f"hjb_enhance.cli.{name}"), name)


def build(name: str, start_debugging: Callable[[], object] = lambda: None) -> Any:
    """Make the command, with `--debug`, which every command has."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    layout = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
    app.command(cls=_Command, context_settings=layout)(function(name))
    command = typer.main.get_command(app)

    def on_debug(context: Any, option: Any, is_given: bool) -> None:
        if is_given:
            start_debugging()

    debug = TyperOption(
        param_decls=["--debug"],
        is_flag=True,
        default=False,
        is_eager=True,
        expose_value=False,
        callback=on_debug,
        help="Show the traceback of an error, a worker's too",
    )
    command.params.append(debug)
    return command


def options_by_flag(name: str) -> dict[str, TyperOption]:
    options = (each for each in build(name).params if isinstance(each, TyperOption))
    return {flag: option for option in options for flag in (*option.opts, *option.secondary_opts)}


def flags_with_value(name: str) -> set[str]:
    return {flag for flag, option in options_by_flag(name).items() if not option.is_flag}
