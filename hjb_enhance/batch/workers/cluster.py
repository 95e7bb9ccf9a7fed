"""Workers on a Dask cluster that shares this machine's file system."""

import logging
import queue
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hjb_enhance.batch.workers.pool import WorkerLost
from hjb_enhance.errors import HJBError, InputError, cause_of
from hjb_enhance.pixels.strips import thread_limit

_CONNECT_SECONDS = 4
_RECOUNT_SECONDS = 5
# One running and one waiting, so that no thread idles for a round trip.
_CALLS_PER_THREAD = 2
# They would print tracebacks of what is reported here in one line. The client's has its own level.
_LOGGERS = ("distributed", "distributed.client", "tornado.application")


class ClusterPool:
    def __init__(self, address: str, most_calls: int | None, tell: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            hint = 'run pip install ".[cluster]" in the hjb-enhance folder'
            raise InputError(f"--scheduler needs the cluster extra: {hint}") from None
        for name in _LOGGERS:
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            advice = "check the address, and that dask scheduler is running"
            raise HJBError(f"cannot reach a Dask scheduler at {address}; {advice}") from error
        self._address, self._most_calls, self._tell = address, most_calls, tell
        self._killed = distributed.KilledWorker
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._keys: dict[Any, int] = {}
        self._threads, self._counted = -1, -float("inf")

    @property
    def slots(self) -> int:
        self._count_threads()
        return self._most_calls or _CALLS_PER_THREAD * max(self._threads, 1)

    def submit(self, key: int, call: Callable[[], Any]) -> None:
        try:
            future = self._client.submit(_on_one_thread, call, pure=False)
        except Exception as error:
            raise self._failure(error) from error
        self._keys[future] = key
        future.add_done_callback(self._finished.put)

    def collect(self) -> tuple[int, Any]:
        future = None
        while future is None:
            self._count_threads()
            with suppress(queue.Empty):
                future = self._finished.get(timeout=0.5)
        key = self._keys.pop(future)
        try:
            return key, future.result()
        except self._killed:
            return key, WorkerLost()
        except Exception as error:
            raise self._failure(error) from error
        finally:
            future.release()

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=2)

    def _count_threads(self) -> None:
        if time.monotonic() - self._counted < _RECOUNT_SECONDS:
            return
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise self._failure(error) from error
        if self._threads and not threads:
            self._tell(f"waiting for workers: start some with dask worker {self._address}")
        self._threads, self._counted = threads, time.monotonic()

    def _failure(self, error: Exception) -> HJBError:
        is_cut_off = self._client.status != "running"
        cause = "the connection was lost" if is_cut_off else cause_of(error)
        return HJBError(f"the cluster at {self._address} failed ({cause}); run again to resume")


def _on_one_thread(call: Callable[[], Any]) -> Any:
    with thread_limit(1):
        return call()
