"""The inside of a local worker: pickled calls come in on stdin, and replies go out on stdout."""

import gc
import os
import pickle
import sys
import time
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

from hjb_enhance.batch.workers.pool import Shared, result_or_failure
from hjb_enhance.pixels.strips import thread_limit

READY = b"hjb-enhance worker\n"
"""The line that comes before the first reply."""
_STANDARD_OUTPUT = 1

_shared_values: dict[int, Shared[Any]] = {}


class Reply(NamedTuple):
    result: Any
    seconds: float


def store_shared(number: int, value: Any) -> Shared[Any]:
    _shared_values[number] = Shared(value)
    return _shared_values[number]


def recall_shared(number: int) -> Shared[Any]:
    return _shared_values[number]


def serve(threads: int) -> None:
    """Answer calls until the directing process closes the pipes, or dies."""
    # Imports make many objects and no garbage: the collector would only slow the start.
    gc.set_threshold(100_000)
    warnings.filterwarnings("ignore", module=r"PIL\.")  # remarks on odd files, which name none
    # What a library prints must not be taken for a reply, so the pipe gets another descriptor.
    replies = os.fdopen(os.dup(_STANDARD_OUTPUT), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), _STANDARD_OUTPUT)
    with thread_limit(threads), suppress(EOFError, OSError, pickle.UnpicklingError), replies:
        replies.write(READY)
        while True:
            replies.flush()
            call = pickle.load(sys.stdin.buffer)
            start = time.monotonic()
            result = result_or_failure(call)
            replies.write(pickle.dumps(Reply(result, time.monotonic() - start)))
