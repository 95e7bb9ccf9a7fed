"""Workers on this machine.

Each is a Python of its own, on a pair of pipes; `serve.py` is its side of them. Unlike with
`multiprocessing`, the caller's script is not imported again, so it needs no `__main__` guard; a
worker's death points at its own files and spares the others; and Ctrl-C can end them all at once.
"""

import copyreg
import io
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from hjb_enhance.batch.workers import serve
from hjb_enhance.batch.workers.pool import WORKER_DIED, Shared, result_or_failure
from hjb_enhance.errors import HJBError
from hjb_enhance.pixels.strips import thread_limit
from hjb_enhance.settings import ONE_BLAS_THREAD

# A call that is queued behind another saves a round trip, but may leave a worker idle at the end.
# So only quick calls are queued.
_QUICK_SECONDS = 0.05
_QUICK_CALLS_PER_WORKER = 3
# Windows delivers Ctrl-C only between waits.
_WAIT_SECONDS = 0.5
# glibc would hand each picture's arrays back to the system, and fault them in again for the next.
# The padding lets a picture above the highest possible threshold come from the heap too.
_KEEP_FREED_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
    "MALLOC_TOP_PAD_": str(128 << 20),
}

_Replies = queue.SimpleQueue[tuple["_Worker", serve.Reply | None]]
"""What all workers have sent. None stands for the end of a worker."""


class ProcessPool:
    """Starts its workers as calls arrive, and replaces any that die."""

    def __init__(self, workers: int, threads_each: int) -> None:
        self._most_workers = workers
        self._threads_each = threads_each
        self._workers: list[_Worker] = []
        self._replies: _Replies = queue.SimpleQueue()
        self._lost_keys: deque[int] = deque()
        self._calls_per_worker = 1

    @property
    def slots(self) -> int:
        return self._most_workers * self._calls_per_worker

    def submit(self, key: int, call: Callable[[], Any]) -> None:
        all_busy = all(worker.pending_keys for worker in self._workers)
        if all_busy and len(self._workers) < self._most_workers:
            self._workers.append(_Worker(self._threads_each, self._replies))
        least_busy = min(self._workers, key=lambda worker: len(worker.pending_keys))
        least_busy.send(key, call)

    def collect(self) -> tuple[int, Any]:
        while not self._lost_keys:
            try:
                worker, reply = self._replies.get(timeout=_WAIT_SECONDS)
            except queue.Empty:
                continue
            if reply is None:
                self._remove_dead(worker)
                continue
            was_quick = reply.seconds < _QUICK_SECONDS
            self._calls_per_worker = _QUICK_CALLS_PER_WORKER if was_quick else 1
            return worker.pending_keys.popleft(), reply.result
        return self._lost_keys.popleft(), WORKER_DIED

    def close(self) -> None:
        for worker in self._workers:
            worker.process.kill()
        while self._workers:
            self._workers.pop().stop()

    def _remove_dead(self, worker: "_Worker") -> None:
        self._workers.remove(worker)
        worker.stop()
        # A negative code is a signal, such as the system's for lack of memory.
        if not worker.has_started and worker.process.returncode > 0:
            raise HJBError(f"cannot start a worker with {sys.executable}")
        self._lost_keys += worker.pending_keys


class InProcessPool:
    """Makes one call at a time in the caller's thread, for where no worker can be used."""

    slots = 1

    def __init__(self, threads: int) -> None:
        self._threads = threads

    def submit(self, key: int, call: Callable[[], Any]) -> None:
        self._key, self._call = key, call

    def collect(self) -> tuple[int, Any]:
        with thread_limit(self._threads):
            return self._key, result_or_failure(self._call)

    def close(self) -> None:
        pass


class _Worker:
    """One worker process, and a thread that puts its replies in the pool's queue."""

    def __init__(self, threads: int, replies: _Replies) -> None:
        self.pending_keys: deque[int] = deque()
        self.has_started = False
        self._already_sent: list[Shared[Any]] = []
        self.process: Any = _start_python(f"from {serve.__name__} import serve; serve({threads})")
        threading.Thread(target=self._listen, args=[replies], daemon=True).start()

    def send(self, key: int, call: Callable[[], Any]) -> None:
        self.pending_keys.append(key)
        message = io.BytesIO()
        pickler = pickle.Pickler(message, pickle.HIGHEST_PROTOCOL)
        pickler.dispatch_table = copyreg.dispatch_table | {Shared: self._reduce_shared}
        pickler.dump(call)
        with suppress(OSError):  # the listener reports its death
            self.process.stdin.write(message.getvalue())
            self.process.stdin.flush()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()

    def _reduce_shared(self, shared: Shared[Any]) -> tuple[Any, ...]:
        """Pickle a shared value the first time, and after that only its number.

        A map or a mask is larger than the pipe, so sending it keeps the other workers waiting.
        """
        if shared in self._already_sent:
            return serve.recall_shared, (self._already_sent.index(shared),)
        self._already_sent.append(shared)
        return serve.store_shared, (len(self._already_sent) - 1, shared.value)

    def _listen(self, replies: _Replies) -> None:
        with suppress(Exception), self.process.stdout as stream:
            # Python's own start may print something first.
            self.has_started = any(line.endswith(serve.READY) for line in stream)
            while True:
                replies.put((self, pickle.load(stream)))
        replies.put((self, None))


def _start_python(code: str) -> "subprocess.Popen[Any]":
    """Start a Python that has this one's import path, and that Ctrl-C never reaches."""
    import_path = [os.path.abspath(place) for place in sys.path]
    if inherited := os.environ.get("PYTHONPATH"):
        import_path.append(inherited)
    environment = _KEEP_FREED_MEMORY | ONE_BLAS_THREAD | os.environ
    start = partial(
        subprocess.Popen,
        # -P keeps the working folder, which may hold any files, off the import path.
        [sys.executable, "-P", "-X", f"utf8={sys.flags.utf8_mode}", "-c", code],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment | {"PYTHONPATH": os.pathsep.join(import_path)},
    )
    if sys.platform == "win32":
        return start(creationflags=subprocess.CREATE_NEW_PROCESS_GROUP)
    # The child inherits the mask, so the signal is blocked from its first instruction.
    usual_mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        return start()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual_mask)
