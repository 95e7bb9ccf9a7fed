"""Work through a picture in cache-sized pieces, on as many threads as are allowed."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

STRIP_PIXELS = 1 << 17
# Beyond this, threads only queue for the interpreter between numpy calls.
_MOST_THREADS = 4

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")
_thread_limit = ContextVar("thread_limit", default=_MOST_THREADS)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def thread_limit(threads: int) -> Iterator[None]:
    token = _thread_limit.set(min(threads, _MOST_THREADS))
    try:
        yield
    finally:
        _thread_limit.reset(token)


def row_strips(shape: Sequence[int], pixels: int = STRIP_PIXELS, multiple: int = 1) -> list[slice]:
    """Runs of rows of about `pixels` each, a `multiple` of rows high."""
    height, width = shape[:2]
    rows = max(pixels // (width * multiple), 1) * multiple
    return [slice(top, min(top + rows, height)) for top in range(0, height, rows)]


def in_threads(work: Callable[[_Piece], _Result], pieces: Sequence[_Piece]) -> list[_Result]:
    threads = min(_thread_limit.get(), available_cores(), len(pieces))
    if threads <= 1:
        return [work(piece) for piece in pieces]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, pieces))
