"""Choose the kind of pool for a run, and its number of workers."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from hjb_enhance.batch.workers.local import InProcessPool, ProcessPool
from hjb_enhance.batch.workers.memory import workers_that_fit
from hjb_enhance.batch.workers.pool import Pool
from hjb_enhance.pixels.strips import available_cores


def open_pool(
    sources: Sequence[Path],
    jobs: int | None,
    scheduler: str | None,
    tell: Callable[[str], None],
    *,
    in_process: bool = False,
    output_format: str | None = None,
) -> Pool:
    """A pool for working on the pictures `sources`.

    Without `jobs`, there is a worker for each core, or as many as fit in memory; `tell` hears if
    that is fewer. Cores that get no worker serve the others as threads. `in_process` is for calls
    that cannot be pickled. `output_format` is as for `--format`: some need more memory to write.
    """
    cores = jobs or available_cores()
    if scheduler and not in_process:
        from hjb_enhance.batch.workers.cluster import ClusterPool

        return ClusterPool(scheduler, jobs, tell)
    can_start_python = bool(sys.executable) and not getattr(sys, "frozen", False)
    if in_process or not can_start_python:
        return InProcessPool(threads=cores)
    workers = max(min(cores, len(sources)), 1)
    if jobs is None and workers > 1:
        fitting = workers_that_fit(workers, sources, output_format)
        if fitting < workers:
            tell(f"using {fitting} of {workers} workers, to fit in memory; --jobs overrides this")
            workers = fitting
    return ProcessPool(workers, threads_each=cores // workers)
