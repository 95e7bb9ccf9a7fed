"""Choose the command, and turn its failures into one line and an exit status."""

from collections.abc import Sequence
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from hjb_enhance.cli import enhance, metrics, solve, sweep
from hjb_enhance.cli.console import say
from hjb_enhance.errors import HJBError, InputError, cause_of

_DEFAULT = "enhance"
_COMMANDS = {"sweep": sweep.sweep, "metrics": metrics.metrics, "solve": solve.solve}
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


class _Unnamed(TyperCommand):
    def format_usage(self, ctx: Any, formatter: Any) -> None:
        formatter.write_usage("hjb-enhance", "IN.jpg OUT.jpg [OPTIONS]")
        formatter.write_usage("hjb-enhance", "PHOTOS/ ENHANCED/ [OPTIONS]", prefix="       ")


def run(arguments: Sequence[str] | None) -> int:
    app = typer.Typer(cls=_Program, context_settings={"help_option_names": ["-h", "--help"]})
    app.command(_DEFAULT, cls=_Unnamed, hidden=True, epilog=enhance.EPILOG)(enhance.enhance)
    for name, command in _COMMANDS.items():
        app.command(name)(command)
    try:
        return (
            typer.main.get_command(app).main(arguments, "hjb-enhance", standalone_mode=False) or 0
        )
    except typer.TyperException as error:
        say(f"error: {error.format_message().rstrip('.')} (see --help)")
        return 2
    except (HJBError, MemoryError, OSError) as error:
        name = getattr(error, "filename", None)
        say(
            f"error: {name}: {cause_of(error)}"
            if name
            else f"error: {str(error) or cause_of(error)}"
        )
        return 2 if isinstance(error, InputError) else 1
