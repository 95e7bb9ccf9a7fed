"""Run the chosen command, and turn its failures into one line and an exit status."""

import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import ExitStack

import typer

from hjb_enhance.cli import commands
from hjb_enhance.cli.console import say, set_quiet
from hjb_enhance.cli.debug import log_traceback, showing_tracebacks
from hjb_enhance.cli.options import name_hint
from hjb_enhance.errors import HJBError, InputError, cause_of

_FAILED, _WRONG_USAGE, _INTERRUPTED = 1, 2, 130


def run(arguments: Sequence[str] | None) -> int:
    """Run the command with these arguments, or else the process's own. Return its exit status."""
    if request := os.environ.get("_HJB_ENHANCE_COMPLETE"):
        from hjb_enhance.cli.completion import answer_shell

        return answer_shell(request)
    set_quiet(False)
    name, words = commands.choose(_own_arguments() if arguments is None else list(arguments))
    program = "hjb-enhance" if name == commands.MAIN else f"hjb-enhance {name}"
    with ExitStack() as until_done:
        command = commands.build(name, lambda: until_done.enter_context(showing_tracebacks()))
        try:
            return command.main(words, program, standalone_mode=False) or 0
        except typer.Abort:
            return _INTERRUPTED
        except typer.TyperException as error:
            hint = name_hint(name) if name in commands.SUBCOMMANDS else ""
            say(f"error: {error.format_message().rstrip('.')}{hint or ' (see --help)'}")
            return _WRONG_USAGE
        except Exception as error:
            log_traceback(traceback.format_exc())
            say(f"error: {_describe(error)}")
            return _WRONG_USAGE if isinstance(error, InputError) else _FAILED


def _own_arguments() -> list[str]:
    if os.name != "nt":
        return sys.argv[1:]
    from hjb_enhance.cli import windows

    words = windows.typed_arguments()
    name, _ = commands.choose(words)
    return windows.expand_arguments(words, commands.flags_with_value(name))


def _describe(error: Exception) -> str:
    if not isinstance(error, HJBError | MemoryError | OSError):
        return f"unexpected {type(error).__name__}: {cause_of(error)} (--debug shows where)"
    if path := getattr(error, "filename", None):
        return f"{path}: {cause_of(error)}"
    return str(error) if isinstance(error, HJBError) else cause_of(error)
