"""Keep a bounded number of calls in flight on any kind of workers."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

_Result = TypeVar("_Result")


class Pool(Protocol):
    @property
    def slots(self) -> int:
        """How many calls to have in flight."""

    def submit(self, key: int, call: Callable[[], Any]) -> None: ...

    def collect(self) -> tuple[int, Any]:
        """Wait for any call. Its result is `WorkerLost` if it took its worker down."""

    def close(self) -> None: ...


class WorkerLost:
    """In place of a result."""

    cause = "its worker crashed or ran out of memory"


def run_all(
    pool: Pool, calls: Iterable[Callable[[], _Result]]
) -> Iterator[tuple[int, _Result | WorkerLost]]:
    """Each call's number and result, as they finish."""
    waiting = enumerate(calls)
    running: dict[int, Callable[[], _Result]] = {}
    suspects: deque[tuple[int, Callable[[], _Result]]] = deque()
    while True:
        while len(running) < pool.slots and (entry := next(waiting, None)):
            running[entry[0]] = entry[1]
            pool.submit(*entry)
        if not running:
            break
        key, result = pool.collect()
        call = running.pop(key)
        if isinstance(result, WorkerLost):
            suspects.append((key, call))
        else:
            yield key, result
    # The cause may have been a neighbour, or memory that they shared: each gets a turn alone.
    for entry in suspects:
        pool.submit(*entry)
        yield pool.collect()
