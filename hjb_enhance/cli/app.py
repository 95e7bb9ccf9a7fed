"""Run the chosen command, and turn its failures into one line and an exit status."""

import os
import sys
from collections.abc import Sequence

import typer

from hjb_enhance.cli import commands
from hjb_enhance.cli.console import say, set_quiet
from hjb_enhance.cli.options import name_hint
from hjb_enhance.errors import HJBError, InputError, cause_of


def run(arguments: Sequence[str] | None) -> int:
    if request := os.environ.get("_HJB_ENHANCE_COMPLETE"):
        from hjb_enhance.cli.completion import answer

        return answer(request)
    if arguments is None:
        arguments = expand_wildcards(sys.argv[1:]) if os.name == "nt" else sys.argv[1:]
    set_quiet(False)
    name, words = commands.choose(list(arguments))
    program = "hjb-enhance" if name == commands.MAIN else f"hjb-enhance {name}"
    try:
        return commands.build(name).main(words, program, standalone_mode=False) or 0
    except typer.Abort:
        return 130
    except typer.TyperException as error:
        hint = name_hint(name) if name in commands.NAMED else ""
        say(f"error: {error.format_message().rstrip('.')}{hint or ' (see --help)'}")
        return 2
    except (HJBError, MemoryError, OSError) as error:
        if path := getattr(error, "filename", None):
            say(f"error: {path}: {cause_of(error)}")
        else:
            say(f"error: {error if isinstance(error, HJBError) else cause_of(error)}")
        return 2 if isinstance(error, InputError) else 1


def expand_wildcards(words: Sequence[str]) -> list[str]:
    """What Windows' shells leave to the program. Brackets are ordinary in names there."""
    from glob import glob

    expanded = []
    for word in words:
        path = os.path.expanduser(word)
        wild = "*" in word or "?" in word
        matches = glob(path.replace("[", "[[]"), recursive=True) if wild else []
        expanded += sorted(matches) or [path]
    return expanded
