"""Choose the command, and turn its failures into one line and an exit status."""

from collections.abc import Sequence
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from hjb_enhance.cli import enhance, metrics, solve, sweep
from hjb_enhance.cli.console import say
from hjb_enhance.errors import HJBError, InputError, cause_of

_DEFAULT = "enhance"
_COMMANDS: dict[str, Any] = {"sweep": sweep.sweep, "metrics": metrics.metrics, "solve": solve.solve}
_COMPLETION_OPTIONS = ("--install-completion", "--show-completion")


class _Program(TyperGroup):
    """Anything that does not start with a command's name is a picture to enhance."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args and args[0] not in (*_COMMANDS, *_COMPLETION_OPTIONS):
            args = [_DEFAULT, *args]
        elif not args and not ctx.resilient_parsing:
            raise InputError(enhance.USAGE_HINT)
        return super().parse_args(ctx, args)

    def shell_complete(self, ctx: Any, incomplete: str) -> list[Any]:
        if incomplete.startswith("-"):
            return self.commands[_DEFAULT].shell_complete(ctx, incomplete)
        # With nothing offered, the shell completes file names.
        return super().shell_complete(ctx, incomplete) if len(incomplete) > 1 else []


class _Grouped(TyperCommand):
    """Plain help, with the options under their headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(ctx):
            if isinstance(option, TyperOption):
                name = f"{', '.join(sorted(option.opts, key=len))} {option.metavar or ''}"
                heading = option.rich_help_panel or "Options"
                groups.setdefault(heading, []).append((name.ljust(19), option.help or ""))
        for heading, rows in groups.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


class _Unnamed(_Grouped):
    def format_usage(self, ctx: Any, formatter: Any) -> None:
        formatter.write_usage("hjb-enhance", "IN.jpg OUT.jpg [OPTIONS]")
        formatter.write_usage("hjb-enhance", "PHOTOS/ ENHANCED/ [OPTIONS]", prefix="       ")


def run(arguments: Sequence[str] | None) -> int:
    settings = {"help_option_names": ["-h", "--help"]}
    app = typer.Typer(cls=_Program, context_settings=settings, rich_markup_mode=None)
    app.command(_DEFAULT, cls=_Unnamed, hidden=True, epilog=enhance.EPILOG)(enhance.enhance)
    for name, command in _COMMANDS.items():
        app.command(name, cls=_Grouped)(command)
    try:
        program = typer.main.get_command(app)
        return program.main(arguments, "hjb-enhance", standalone_mode=False) or 0
    except typer.TyperException as error:
        say(f"error: {error.format_message().rstrip('.')} (see --help)")
        return 2
    except (HJBError, MemoryError, OSError) as error:
        if path := getattr(error, "filename", None):
            say(f"error: {path}: {cause_of(error)}")
        else:
            say(f"error: {error if isinstance(error, HJBError) else cause_of(error)}")
        return 2 if isinstance(error, InputError) else 1
