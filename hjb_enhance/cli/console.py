"""Messages and progress, on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from hjb_enhance.report.table import printable

_PLAIN_INTERVAL = 5.0
_quiet = False


def set_quiet(quiet: bool) -> None:
    global _quiet
    _quiet = quiet


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def say(message: str) -> None:
    if sys.stderr:  # without one, print would use stdout, where a picture may be going
        print(printable(message), file=sys.stderr)


def warn(message: str) -> None:
    say(f"warning: {message}")


def inform(message: str) -> None:
    """What --quiet silences."""
    if message and not _quiet:
        say(message)


def confirm(question: str) -> bool:
    print(printable(question), "[y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.buffer.readline().strip().lower() in (b"y", b"yes")


@contextmanager
def counting(total: int, unit: str) -> Iterator[Callable[[], None]]:
    """Gives a function to call after each step: a bar on a terminal, plain lines elsewhere."""
    start, done = time.monotonic(), 0
    with _display(total) as show:

        def advance() -> None:
            nonlocal done
            done += 1
            rate = done / max(time.monotonic() - start, 1e-6)
            minutes, seconds = divmod(round((total - done) / rate), 60)
            show(f"{done}/{total} {unit}, {rate:.1f}/s, {minutes}:{seconds:02} left", done)

        yield advance


@contextmanager
def iterating() -> Iterator[Callable[[int, float], None]]:
    with _display(None) as show:
        yield lambda step, residual: show(f"iteration {step}, residual {residual:.1e}", 0)


@contextmanager
def _display(total: int | None) -> Iterator[Callable[[str, int], Any]]:
    if is_terminal(sys.stderr) and not _quiet:
        from rich.console import Console
        from rich.progress import BarColumn, Progress

        console = Console(stderr=True, soft_wrap=True, markup=False, emoji=False, highlight=False)
        with Progress(BarColumn(), "{task.description}", console=console, transient=True) as bar:
            task = bar.add_task("starting", total=total)
            yield lambda text, done: bar.update(task, description=text, completed=done)
        return
    last = time.monotonic()

    def show(text: str, done: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _PLAIN_INTERVAL:
            last = time.monotonic()
            inform(text)

    yield show
