"""Workers on a Dask cluster that shares this machine's file system."""

import logging
import math
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hjb_enhance.batch.workers.pool import WORKER_DIED, result_or_failure
from hjb_enhance.errors import HJBError, InputError, cause_of
from hjb_enhance.pixels.strips import thread_limit

_CONNECT_SECONDS = 4
_CLOSE_SECONDS = 2
_RECOUNT_SECONDS = 5
# Windows delivers Ctrl-C only between waits.
_WAIT_SECONDS = 0.5
# One running and one waiting, so that no thread idles for a round trip.
_CALLS_PER_THREAD = 2


class _DaskLoggers:
    """Dask's loggers would print tracebacks of what is reported here in one line.

    They belong to the caller, so they are muted only while at least one pool is open.
    """

    # The client's logger has a level of its own.
    _NAMES = ("distributed", "distributed.client", "tornado.application")

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open_pools = 0
        self._usual_levels: dict[str, int] = {}

    def mute(self) -> None:
        with self._lock:
            self._open_pools += 1
            if self._open_pools == 1:
                for name in self._NAMES:
                    self._usual_levels[name] = logging.getLogger(name).level
                    logging.getLogger(name).setLevel(logging.CRITICAL)

    def restore(self) -> None:
        with self._lock:
            self._open_pools -= 1
            if self._open_pools == 0:
                for name, level in self._usual_levels.items():
                    logging.getLogger(name).setLevel(level)


_dask_loggers = _DaskLoggers()


class ClusterPool:
    """`most_calls` limits the calls in flight; without it, they follow the cluster's size."""

    def __init__(self, address: str, most_calls: int | None, tell: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            hint = 'run pip install ".[cluster]" in the hjb-enhance folder'
            raise InputError(f"--scheduler needs the cluster extra: {hint}") from None
        _dask_loggers.mute()
        try:
            self._client = _connect(address)
        except BaseException:
            _dask_loggers.restore()
            raise
        self._address = address
        self._most_calls = most_calls
        self._tell = tell
        self._killed_worker_error = distributed.KilledWorker
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._key_of_future: dict[Any, int] = {}
        self._threads: int | None = None
        self._counted_at = -math.inf

    @property
    def slots(self) -> int:
        self._count_threads()
        return self._most_calls or _CALLS_PER_THREAD * (self._threads or 1)

    def submit(self, key: int, call: Callable[[], Any]) -> None:
        try:
            future = self._client.submit(_on_one_thread, call, pure=False)
        except Exception as error:
            raise self._cluster_error(error) from error
        self._key_of_future[future] = key
        future.add_done_callback(self._finished.put)

    def collect(self) -> tuple[int, Any]:
        future = None
        while future is None:
            self._count_threads()
            with suppress(queue.Empty):
                future = self._finished.get(timeout=_WAIT_SECONDS)
        key = self._key_of_future.pop(future)
        try:
            return key, future.result()
        except self._killed_worker_error:
            return key, WORKER_DIED
        except Exception as error:
            raise self._cluster_error(error) from error
        finally:
            future.release()

    def close(self) -> None:
        try:
            with suppress(Exception):
                self._client.close(timeout=_CLOSE_SECONDS)
        finally:
            _dask_loggers.restore()

    def _count_threads(self) -> None:
        """Workers may join and leave during a run, so they are counted every few seconds."""
        if time.monotonic() - self._counted_at < _RECOUNT_SECONDS:
            return
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise self._cluster_error(error) from error
        if threads == 0 and self._threads != 0:
            self._tell(f"waiting for workers: start some with dask worker {self._address}")
        self._threads = threads
        self._counted_at = time.monotonic()

    def _cluster_error(self, error: Exception) -> HJBError:
        is_cut_off = self._client.status != "running"
        cause = "the connection was lost" if is_cut_off else cause_of(error)
        return HJBError(f"the cluster at {self._address} failed ({cause}); run again to resume")


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        advice = "check the address, and that dask scheduler is running"
        raise HJBError(f"cannot reach a Dask scheduler at {address}; {advice}") from error


def _on_one_thread(call: Callable[[], Any]) -> Any:
    """The cluster already has a thread for each core."""
    with thread_limit(1):
        return result_or_failure(call)
