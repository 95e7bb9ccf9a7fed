"""What every pool of workers offers, and the loop that keeps one busy."""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, Protocol, TypeVar

from hjb_enhance.errors import cause_of

_Value = TypeVar("_Value")


class Pool(Protocol):
    @property
    def slots(self) -> int:
        """How many calls may be submitted and not yet collected."""

    def submit(self, key: int, call: Callable[[], Any]) -> None:
        """Hand a call to a worker. `key` identifies it in `collect`."""

    def collect(self) -> tuple[int, Any]:
        """Wait for any call to end. Returns its key, and its result or a `CallFailure`."""

    def close(self) -> None:
        """Stop the workers, without waiting for unfinished calls."""


@dataclass(frozen=True)
class CallFailure:
    """Takes the place of the result of a call that raised, or whose worker died."""

    cause: str
    """One line for the user."""
    traceback: str = ""
    """As text, so that it can leave the worker's process."""
    worker_died: bool = False


WORKER_DIED = CallFailure("its worker crashed or ran out of memory", worker_died=True)


def result_or_failure(call: Callable[[], _Value]) -> _Value | CallFailure:
    """How a worker makes a call: an error in one must not end the others."""
    try:
        return call()
    except Exception as error:
        import traceback

        return CallFailure(cause_of(error), traceback.format_exc())


class Shared(Generic[_Value]):
    """A value that many calls share. A worker unpickles it once, and so keeps what it caches."""

    def __init__(self, value: _Value) -> None:
        self.value = value
        self._pickled = b""

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._pickled:
            self._pickled = pickle.dumps(self.value)
        return _unpickle_shared, (self._pickled,)


@lru_cache(2)
def _unpickle_shared(pickled: bytes) -> Shared[Any]:
    return Shared(pickle.loads(pickled))


def run_all(
    pool: Pool, calls: Iterable[Callable[[], _Value]]
) -> Iterator[tuple[int, _Value | CallFailure]]:
    """Run the calls, and yield each one's index and result in the order in which they finish.

    `calls` is consumed only as slots become free. A failure's traceback is logged at DEBUG.
    """
    waiting = enumerate(calls)
    running: dict[int, Callable[[], _Value]] = {}
    to_retry: deque[tuple[int, Callable[[], _Value]]] = deque()
    while True:
        while len(running) < pool.slots and (entry := next(waiting, None)):
            key, call = entry
            running[key] = call
            pool.submit(key, call)
        if not running:
            break
        key, result = _collect(pool)
        call = running.pop(key)
        if isinstance(result, CallFailure) and result.worker_died:
            to_retry.append((key, call))
        else:
            yield key, result
    # A worker may have died of another call, or for lack of memory: each is tried again alone.
    for key, call in to_retry:
        pool.submit(key, call)
        yield _collect(pool)


def _collect(pool: Pool) -> tuple[int, Any]:
    key, result = pool.collect()
    if isinstance(result, CallFailure) and result.traceback:
        import logging

        logging.getLogger(__name__).debug("%s", result.traceback)
    return key, result
