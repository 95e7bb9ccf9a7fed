"""Keep a bounded number of calls in flight on any kind of workers."""

import pickle
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any, Generic, Protocol, TypeVar

from hjb_enhance.pixels.strips import available_cores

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


class Parcel(Generic[_Result]):
    """A value that many calls share. A worker unpacks it once, and so keeps what it caches."""

    def __init__(self, value: _Result) -> None:
        self.value, self._packed = value, b""

    def __reduce__(self) -> tuple[Any, ...]:
        self._packed = self._packed or pickle.dumps(self.value)
        return _unpack, (self._packed,)


@lru_cache(2)
def _unpack(packed: bytes) -> Parcel[Any]:
    return Parcel(pickle.loads(packed))


def open_pool(
    calls: int, jobs: int | None, scheduler: str | None, tell: Callable[[str], None]
) -> Pool:
    if scheduler:
        from hjb_enhance.batch.workers.cluster import ClusterPool

        return ClusterPool(scheduler, jobs, tell)
    from hjb_enhance.batch.workers.local import OwnThread, ProcessPool

    cores = jobs or available_cores()
    if not sys.executable or getattr(sys, "frozen", False):  # there is no Python to start
        return OwnThread(cores)
    workers = max(min(cores, calls), 1)
    return ProcessPool(workers, cores // workers)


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
