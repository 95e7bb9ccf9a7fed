"""Run a planned folder on a pool of workers."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from hjb_enhance.batch.pool import Pool, WorkerLost, run_all
from hjb_enhance.batch.processes import ProcessPool
from hjb_enhance.pipeline.job import Job, Outcome, Task, portable
from hjb_enhance.pixels.strips import available_cores

# Thumbnails stay in memory until the report is written, and make the page heavy.
MOST_THUMBNAILS = 10_000
# Windows waits on a limited number of pipes at once.
_MOST_WORKERS = 60 if os.name == "nt" else None


def open_pool(
    files: int, jobs: int | None, scheduler: str | None, tell: Callable[[str], None]
) -> Pool:
    if scheduler:
        from hjb_enhance.batch.cluster import ClusterPool

        return ClusterPool(scheduler, jobs, tell)
    cores = jobs or available_cores()
    workers = max(min(cores, files, _MOST_WORKERS or cores), 1)
    return ProcessPool(workers, cores // workers)


def run_tasks(tasks: Sequence[Task], job: Job, pool: Pool) -> Iterator[tuple[Task, Outcome]]:
    """Every task with its outcome, as they finish."""
    pending = []
    for task in tasks:
        if task.skip and not job.measure:
            yield task, Outcome("skipped")
        else:
            pending.append(task)
    plain = replace(job, thumbnails=False)
    calls = (
        partial(_attempt, *portable(task, job if number < MOST_THUMBNAILS else plain))
        for number, task in enumerate(pending)
    )
    for number, outcome in run_all(pool, calls):
        task = pending[number]
        if isinstance(outcome, WorkerLost):
            cause = f"{task.source}: {outcome.cause}"
            outcome = Outcome("skipped") if task.skip else Outcome("failed", [cause])
        elif outcome.status == "failed":
            outcome.notes = [_as_typed(outcome.notes[0], task)]
        yield task, outcome


def _attempt(task: Task, job: Job) -> Outcome:
    # Only workers import this, so they need not wait for the directing process to load numpy.
    from hjb_enhance.pipeline.one_file import attempt

    return attempt(task, job)


def _as_typed(message: str, task: Task) -> str:
    for path in (task.source, task.destination):
        message = message.replace(str(path.absolute()), str(path), 1)
    return message
