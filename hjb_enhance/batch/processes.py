"""Workers on this machine.

Each has its own pipe and one call at a time. Unlike with `concurrent.futures`, a worker's death
then points at its file and spares the others, and Ctrl-C can end them all at once.
"""

import gc
import multiprocessing
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from hjb_enhance.batch.pool import WorkerLost
from hjb_enhance.pixels.strips import thread_limit


class ProcessPool:
    def __init__(self, workers: int, threads: int) -> None:
        self.slots, self._threads = workers, threads
        self._processes: dict[Any, Any] = {}
        self._busy: dict[Any, int] = {}

    def submit(self, key: int, call: Callable[[], Any]) -> None:
        pipe = next((pipe for pipe in self._processes if pipe not in self._busy), None)
        pipe = pipe or self._start()
        self._busy[pipe] = key
        with suppress(OSError):  # a dead worker shows when its result is awaited
            pipe.send(call)

    def collect(self) -> tuple[int, Any]:
        pipe: Any = wait(list(self._busy))[0]
        key = self._busy.pop(pipe)
        try:
            return key, pipe.recv()
        except (EOFError, OSError):
            self._stop(pipe)
            return key, WorkerLost()

    def close(self) -> None:
        for pipe in list(self._processes):
            self._stop(pipe)

    def _start(self) -> Any:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(
            target=_serve, args=(theirs, self._threads, gc.get_threshold()), daemon=True
        )
        # A worker inherits this, so that Ctrl-C is quiet even while it is still importing.
        in_main = threading.current_thread() is threading.main_thread()
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if in_main else None
        try:
            process.start()
            self._processes[ours] = process
        finally:
            if handler:
                signal.signal(signal.SIGINT, handler)
        theirs.close()
        return ours

    def _stop(self, pipe: Any) -> None:
        process = self._processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()


def _serve(pipe: Any, threads: int, collection: tuple[int, int, int]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(*collection)
    with thread_limit(threads), suppress(EOFError, ConnectionError):
        while True:
            pipe.send(pipe.recv()())
