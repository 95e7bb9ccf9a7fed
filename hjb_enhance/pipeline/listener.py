"""Who hears what a run has to say.

As with `logging`, the application chooses: the command installs a listener that prints and asks,
and then calls the public functions like any other program.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from types import FrameType

from hjb_enhance.errors import FileWarning


class Listener:
    """The listener for a Python caller: it issues warnings, prints nothing and never asks."""

    shows_summary = False
    """Whether `inform` and `announce` reach anyone."""

    def warn(self, message: str) -> None:
        warnings.warn(message, FileWarning, stacklevel=_depth_of_caller())

    def inform(self, message: str) -> None:
        """A summary, which the user may have silenced."""

    def announce(self, message: str) -> None:
        """A remark that a user at the command line must not miss."""

    def confirm(self, question: str) -> bool | None:
        """The user's answer, or None if there is nobody to ask."""
        return None

    def counting(self, files: int) -> AbstractContextManager[Callable[[], None]]:
        """Show progress. Yields a function to call after each file."""
        return nullcontext(lambda: None)


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def current_listener() -> Listener:
    return _listener.get() or Listener()


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def _depth_of_caller() -> int:
    """The `stacklevel` that blames a warning on the line that called into this package."""
    frame: FrameType | None = sys._getframe(1)
    depth = 1
    while frame and frame.f_globals.get("__name__", "").startswith("hjb_enhance."):
        frame = frame.f_back
        depth += 1
    return depth
