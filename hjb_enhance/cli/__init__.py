"""Options in, messages out. Heavy modules are imported inside the commands that need them."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from hjb_enhance.settings import ONE_BLAS_THREAD

_LARGE_BLOCK = 16 << 20


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run `hjb-enhance`, by default with the process's arguments, and exit."""
    _tune_process()
    # Pillow's remarks on odd files do not say which file they mean.
    warnings.filterwarnings("ignore", module=r"PIL\.")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from hjb_enhance.cli.app import run

        sys.exit(run(arguments))
    except KeyboardInterrupt:
        sys.exit(130)


def _tune_process() -> None:
    """For speed. The process is the command's own, so no caller is affected."""
    for variable, value in ONE_BLAS_THREAD.items():
        os.environ.setdefault(variable, value)
    # Imports make many objects and no garbage: the collector would only slow the start.
    gc.set_threshold(100_000)
    # At the end it would go through them all, which takes a tenth of a small picture's run.
    atexit.register(gc.freeze)
    # Once glibc has freed a block this large, it reuses smaller ones. Until then it hands each
    # back to the system, and a filter's arrays are faulted in anew for every tile.
    bytes(_LARGE_BLOCK)
