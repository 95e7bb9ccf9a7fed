"""The commands, as typer builds them from their signatures, and the layout of their help."""

import os
from importlib import import_module
from typing import Any

import typer
from typer.core import TyperCommand, TyperOption

MAIN = "enhance"
NAMED = ("sweep", "metrics", "solve")


class _Command(TyperCommand):
    """Its help is plain text, with the options under their headings."""

    def format_usage(self, ctx: Any, formatter: Any) -> None:
        if self.name == MAIN:
            formatter.write_usage("hjb-enhance", "IN.jpg OUT.jpg [OPTIONS]")
            formatter.write_usage("hjb-enhance", "PHOTOS/ ENHANCED/ [OPTIONS]", prefix="       ")
        else:
            words = [each.metavar for each in self.params if not isinstance(each, TyperOption)]
            formatter.write_usage(ctx.command_path, " ".join(["[OPTIONS]", *map(str, words)]))

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for each in self.get_params(ctx):
            if isinstance(each, TyperOption):
                name = f"{', '.join(sorted(each.opts, key=len))} {each.metavar or ''}"
                rows = groups.setdefault(each.rich_help_panel or "Other", [])
                rows.append((name.ljust(19), each.help or ""))
        for heading, rows in groups.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


def choose(words: list[str]) -> tuple[str, list[str]]:
    """The command and its words. Whatever does not start with a command's name is enhanced."""
    if words[:1] == ["help"] and not (words[1:] and os.path.lexists("help")):
        return choose([*(word for word in words[1:2] if word in NAMED), "--help"])
    return (words[0], words[1:]) if words and words[0] in NAMED else (MAIN, words)


def function(name: str) -> Any:
    """Each command is the function of its name in the module of its name."""
    return getattr(import_module(f"hjb_enhance.cli.{name}"), name)


def build(name: str) -> Any:
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    layout = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
    app.command(cls=_Command, context_settings=layout)(function(name))
    return typer.main.get_command(app)
