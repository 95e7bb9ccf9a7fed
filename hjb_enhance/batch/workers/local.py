"""Workers on this machine.

Each is a Python of its own, on a pair of pipes. Unlike with `multiprocessing`, the caller's script
is not imported again, so it needs no `__main__` guard; a worker's death points at its own files and
spares the others; and Ctrl-C can end them all at once.
"""

import copyreg
import gc
import io
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from hjb_enhance.batch.workers.pool import Parcel, WorkerLost
from hjb_enhance.errors import HJBError
from hjb_enhance.pixels.strips import thread_limit
from hjb_enhance.settings import ONE_BLAS_THREAD

_READY = b"hjb-enhance worker\n"
# A call that waits behind another saves a round trip, but may leave a worker idle at the end.
_QUICK_SECONDS, _QUICK_CALLS_IN_LINE = 0.05, 3
# glibc would hand each picture's arrays back to the system, and fault them in again for the next.
# The padding lets a picture above the highest possible threshold come from the heap too.
_KEEP_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
    "MALLOC_TOP_PAD_": str(128 << 20),
}


class ProcessPool:
    def __init__(self, workers: int, threads: int) -> None:
        self._most_workers, self._threads = workers, threads
        self._workers: list[_Worker] = []
        self._answers: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()
        self._lost: list[int] = []
        self._calls_in_line = 1

    @property
    def slots(self) -> int:
        return self._most_workers * self._calls_in_line

    def submit(self, key: int, call: Callable[[], Any]) -> None:
        if len(self._workers) < self._most_workers and all(each.keys for each in self._workers):
            self._workers.append(_Worker(self._threads, self._answers))
        min(self._workers, key=lambda worker: len(worker.keys)).send(key, call)

    def collect(self) -> tuple[int, Any]:
        while not self._lost:
            try:
                worker, answer = self._answers.get(timeout=0.5)  # Windows hears Ctrl-C in between
            except queue.Empty:
                continue
            if answer is not None:
                result, seconds = answer
                self._calls_in_line = _QUICK_CALLS_IN_LINE if seconds < _QUICK_SECONDS else 1
                return worker.keys.popleft(), result
            self._workers.remove(worker)
            worker.stop()
            if not worker.has_started and worker.process.returncode > 0:
                raise HJBError(f"cannot start a worker with {sys.executable}")
            self._lost += worker.keys
        return self._lost.pop(0), WorkerLost()

    def close(self) -> None:
        for worker in self._workers:
            worker.process.kill()
        while self._workers:
            self._workers.pop().stop()


class OwnThread:
    """A pool for where no worker can be started, or sent its call."""

    slots = 1

    def __init__(self, threads: int) -> None:
        self._threads = threads

    def submit(self, key: int, call: Callable[[], Any]) -> None:
        self._key, self._call = key, call

    def collect(self) -> tuple[int, Any]:
        with thread_limit(self._threads):
            return self._key, self._call()

    def close(self) -> None:
        pass


class _Worker:
    def __init__(self, threads: int, answers: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        self.keys: deque[int] = deque()
        self.has_started = False
        self._parcels: list[Parcel[Any]] = []
        self.process: Any = _start(f"from {__name__} import serve; serve({threads})")
        threading.Thread(target=self._listen, args=[answers], daemon=True).start()

    def send(self, key: int, call: Callable[[], Any]) -> None:
        self.keys.append(key)
        pickler = pickle.Pickler(message := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
        pickler.dispatch_table = copyreg.dispatch_table | {Parcel: self._send_once}
        pickler.dump(call)
        with suppress(OSError):  # its death is heard by the listener
            self.process.stdin.write(message.getvalue())
            self.process.stdin.flush()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()

    def _send_once(self, parcel: Parcel[Any]) -> tuple[Any, ...]:
        """A map or a mask is too large for the pipe, and would keep the other workers waiting."""
        if parcel in self._parcels:
            return _received, (self._parcels.index(parcel),)
        self._parcels.append(parcel)
        return _received, (len(self._parcels) - 1, parcel.value)

    def _listen(self, answers: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        """Passes on each answer, and None at the end."""
        with suppress(Exception), self.process.stdout as stream:
            # Python's own start may print something first.
            self.has_started = any(line.endswith(_READY) for line in stream)
            while True:
                answers.put((self, pickle.load(stream)))
        answers.put((self, None))


def _start(code: str) -> "subprocess.Popen[Any]":
    """A Python that imports what this one does, and is deaf to Ctrl-C from its first moment."""
    places = [*map(os.path.abspath, sys.path), *filter(None, [os.environ.get("PYTHONPATH")])]
    paths = {"PYTHONPATH": os.pathsep.join(places)}
    start = partial(
        subprocess.Popen,
        [sys.executable, "-P", "-X", f"utf8={sys.flags.utf8_mode}", "-c", code],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=_KEEP_MEMORY | ONE_BLAS_THREAD | os.environ | paths,
    )
    if sys.platform == "win32":
        return start(creationflags=subprocess.CREATE_NEW_PROCESS_GROUP)
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        return start()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


_parcels: dict[int, Parcel[Any]] = {}


def _received(number: int, *value: Any) -> Parcel[Any]:
    if value:
        _parcels[number] = Parcel(*value)
    return _parcels[number]


def serve(threads: int) -> None:
    """A worker's life. It ends with its pipes."""
    gc.set_threshold(100_000)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # what a library prints is no answer
    with thread_limit(threads), suppress(EOFError, OSError, pickle.UnpicklingError), answers:
        answers.write(_READY)
        while True:
            answers.flush()
            call = pickle.load(sys.stdin.buffer)
            start = time.monotonic()
            answers.write(pickle.dumps((call(), time.monotonic() - start)))
