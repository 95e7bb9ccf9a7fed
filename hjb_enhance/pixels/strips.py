"""Work through a picture in cache-sized pieces, on as many threads as are allowed."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

STRIP_PIXELS = 1 << 17
# Beyond this, threads only queue for the interpreter between numpy calls.
_MOST_NUMPY_THREADS = 4

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")
_thread_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def thread_limit(threads: int) -> Iterator[None]:
    """Within this block, the work on one picture uses at most so many threads."""
    token = _thread_limit.set(threads)
    try:
        yield
    finally:
        _thread_limit.reset(token)


def allowed_threads() -> int:
    """One for each core, or fewer within a `thread_limit`, as in a folder run's workers."""
    cores = available_cores()
    return min(_thread_limit.get() or cores, cores)


def row_strips(shape: Sequence[int], pixels: int = STRIP_PIXELS, multiple: int = 1) -> list[slice]:
    """Split a picture's rows into strips of about `pixels` each, a `multiple` of rows high."""
    height, width = shape[:2]
    rows = max(pixels // (width * multiple), 1) * multiple
    return [slice(top, min(top + rows, height)) for top in range(0, height, rows)]


def in_threads(
    work: Callable[[_Piece], _Result], pieces: Sequence[_Piece], *, all_cores: bool = False
) -> list[_Result]:
    """Call `work` on each piece, and return the results in order.

    `all_cores` suits work that spends long stretches outside the interpreter, as a codec does.
    """
    threads = min(allowed_threads(), len(pieces))
    if not all_cores:
        threads = min(threads, _MOST_NUMPY_THREADS)
    if threads <= 1:
        return [work(piece) for piece in pieces]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        try:
            results = pool.map(work, pieces)
        except RuntimeError as error:
            if "start new thread" not in str(error):
                raise
            raise MemoryError from error  # there is no room for its stack
        return list(results)
