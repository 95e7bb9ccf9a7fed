"""What the main command prints and asks while the public functions work."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager

from hjb_enhance.cli import console
from hjb_enhance.pipeline.job import FileResult
from hjb_enhance.pipeline.listener import Listener
from hjb_enhance.report.table import printable


class ConsoleListener(Listener):
    shows_summary = True

    def warn(self, message: str) -> None:
        console.warn(message)

    def inform(self, message: str) -> None:
        console.inform(message)

    def announce(self, message: str) -> None:
        console.say(message)

    def confirm(self, question: str) -> bool | None:
        if console.is_terminal(sys.stdin) and console.is_terminal(sys.stderr):
            return console.confirm(question)
        return None

    def counting(self, files: int) -> AbstractContextManager[Callable[[], None]]:
        return console.counting(files, "files")


def show_notes(result: FileResult) -> None:
    """For a picture of a folder run. The run itself sums up those that it skips."""
    for note in result.notes:
        if result.status == "failed":
            console.say(f"error: {note}")
        elif result.status != "skipped":
            console.warn(f"{result.source}: {note}")


def show_finding(result: FileResult) -> None:
    """For one picture, and only for a person: a script's log has no use for it."""
    if result.finding and console.is_terminal(sys.stderr):
        kept = "; kept as it was" if result.status == "kept" else ""
        console.inform(f"{result.source}: {result.finding}{kept}")


def show_plan(result: FileResult) -> None:
    """One line of a dry run."""
    line = f"{result.source} -> {result.destination}"
    if result.status == "skipped":
        line += f" ({'; '.join(result.notes) or 'exists'}: skipped)"
    print(printable(line))
