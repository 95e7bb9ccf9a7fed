"""`--debug`: show where an error came from.

Code that turns an exception into a one-line message also logs its traceback, at the level DEBUG.
A worker's traceback travels back with its result, and is logged by the process that started it.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def showing_tracebacks() -> Iterator[None]:
    """Print the package's debug log on stderr, and Python's stack if native code crashes."""
    import faulthandler
    import logging

    logger = logging.getLogger("hjb_enhance")
    handler = logging.StreamHandler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    os.environ["PYTHONFAULTHANDLER"] = "1"  # for the workers
    if sys.__stderr__:
        faulthandler.enable(sys.__stderr__)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def log_traceback(text: str) -> None:
    import logging  # a run without errors need not wait for it

    logging.getLogger(__name__).debug("%s", text.rstrip())
