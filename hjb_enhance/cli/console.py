"""Messages and progress, on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from hjb_enhance.report.table import printable

_SECONDS_BETWEEN_LINES = 5.0
_quiet = False


def set_quiet(quiet: bool) -> None:
    global _quiet
    _quiet = quiet


def is_terminal(stream: TextIO | None) -> bool:
    """Whether a person can be at the other end of the stream."""
    if stream is None or not stream.isatty():
        return False
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        # There, isatty is true of every character device, NUL too. Only a console has a mode.
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        mode = ctypes.c_ulong()
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(mode)))
    return True


def say(message: str) -> None:
    """Print one line on stderr, even with --quiet."""
    if sys.stderr:  # without one, print would use stdout, where a picture may be going
        print(printable(message), file=sys.stderr)


def warn(message: str) -> None:
    say(f"warning: {message}")


def inform(message: str) -> None:
    """Print one line on stderr, unless --quiet was given."""
    if message and not _quiet:
        say(message)


def confirm(question: str) -> bool:
    """Ask a question at the terminal. Anything but a yes is a no."""
    print(printable(question), "[y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.buffer.readline().strip().lower() in (b"y", b"yes")


@contextmanager
def counting(total: int, unit: str) -> Iterator[Callable[[], None]]:
    """Show the progress of `total` steps. Yields a function to call after each."""
    start, done = time.monotonic(), 0
    with _progress_display(total) as show:

        def advance() -> None:
            nonlocal done
            done += 1
            rate = done / max(time.monotonic() - start, 1e-6)
            minutes, seconds = divmod(round((total - done) / rate), 60)
            show(f"{done}/{total} {unit}, {rate:.1f}/s, {minutes}:{seconds:02} left", done)

        yield advance


@contextmanager
def iterating() -> Iterator[Callable[[int, float], None]]:
    """Show a solver's progress. Yields a function to call with each iteration and its residual."""
    with _progress_display(None) as show:
        yield lambda step, residual: show(f"iteration {step}, residual {residual:.1e}", 0)


@contextmanager
def _progress_display(total: int | None) -> Iterator[Callable[[str, int], Any]]:
    """Yield a function that takes a text and the steps done: a bar on a terminal, else lines."""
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
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            inform(text)

    yield show
