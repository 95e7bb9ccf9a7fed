"""Choose the command, and turn its failures into one line and an exit status."""

from collections.abc import Sequence
from typing import Any

import click

from hjb_enhance.cli.console import say
from hjb_enhance.cli.enhance import enhance
from hjb_enhance.cli.metrics import metrics
from hjb_enhance.cli.options import name_hint
from hjb_enhance.cli.solve import solve
from hjb_enhance.cli.sweep import sweep
from hjb_enhance.errors import HJBError, InputError, cause_of

_COMMANDS = {"sweep": sweep, "metrics": metrics, "solve": solve}


class _Program(click.Group):
    """Anything that does not start with a command's name is a picture to enhance."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        completing_first_word = ctx.resilient_parsing and not args
        if not completing_first_word and not (args and args[0] in _COMMANDS):
            args = ["enhance", *args]
        return super().parse_args(ctx, args)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[Any]:
        from click.shell_completion import CompletionItem

        if incomplete.startswith("-"):
            return enhance.shell_complete(ctx, incomplete)
        # Shells cannot offer words and files at once.
        commands = super().shell_complete(ctx, incomplete) if len(incomplete) > 1 else []
        return commands or [CompletionItem(incomplete, type="file")]


def run(arguments: Sequence[str] | None) -> int:
    program = _Program(
        commands=[enhance, *_COMMANDS.values()],
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    try:
        return program.main(arguments, "hjb-enhance", standalone_mode=False) or 0
    except click.Abort:
        return 130
    except click.UsageError as error:
        name = error.ctx.command.name if error.ctx else None
        hint = name_hint(name) if name in _COMMANDS else ""
        say(f"error: {error.format_message().rstrip('.')}{hint or ' (see --help)'}")
        return 2
    except (HJBError, MemoryError, OSError) as error:
        if path := getattr(error, "filename", None):
            say(f"error: {path}: {cause_of(error)}")
        else:
            say(f"error: {error if isinstance(error, HJBError) else cause_of(error)}")
        return 2 if isinstance(error, InputError) else 1
