"""Keep the codec libraries from printing their remarks on odd files, which name no file."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

_LIBRARIES = ("imagecodecs", "tifffile")


@contextmanager
def unprinted() -> Iterator[None]:
    """Python prints a record that finds no handler, so give them one that does nothing.

    A caller's own handlers still get every record. Each call adds and removes a handler of its
    own, so calls may overlap in threads.
    """
    handler = logging.NullHandler()
    loggers = [logging.getLogger(name) for name in _LIBRARIES]
    for logger in loggers:
        logger.addHandler(handler)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
