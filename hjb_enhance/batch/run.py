"""Run a planned folder on a pool of workers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from hjb_enhance.batch.job import Job, Outcome, attempt, sample_one
from hjb_enhance.batch.plan import Task
from hjb_enhance.batch.pool import Pool, WorkerLost, run_all
from hjb_enhance.batch.processes import ProcessPool
from hjb_enhance.errors import HJBError
from hjb_enhance.flow.color_map import ColorMap, fit_sample
from hjb_enhance.flow.sample import Sample, spread_ranks
from hjb_enhance.strips import available_cores

_SAMPLED_FILES = 64
# Thumbnails stay in memory until the report is written, and make the page heavy.
MOST_THUMBNAILS = 10_000


def open_pool(
    files: int, jobs: int | None, scheduler: str | None, tell: Callable[[str], None]
) -> Pool:
    if scheduler:
        from hjb_enhance.batch.cluster import ClusterPool

        return ClusterPool(scheduler, jobs, tell)
    cores = jobs or available_cores()
    workers = max(min(cores, files), 1)
    return ProcessPool(workers, cores // workers)


def fit_shared_map(tasks: Sequence[Task], job: Job, pool: Pool) -> ColorMap:
    """From files spread over the whole plan, done or not, so that a resumed run gets the same."""
    chosen = [tasks[rank] for rank in spread_ranks(len(tasks), _SAMPLED_FILES)]
    calls = (partial(sample_one, *_portable(task, job), 1 / len(chosen)) for task in chosen)
    results = sorted(run_all(pool, calls), key=lambda result: result[0])
    samples = [sample for _, sample in results if isinstance(sample, Sample)]
    if not samples:
        raise HJBError("--same-map found no picture to fit the map to; run without it to see why")
    return fit_sample(Sample.merged(samples), job.settings)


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
        partial(attempt, *_portable(task, job if number < MOST_THUMBNAILS else plain))
        for number, task in enumerate(pending)
    )
    for number, outcome in run_all(pool, calls):
        task = pending[number]
        if isinstance(outcome, WorkerLost):
            cause = f"{task.source}: its worker crashed or ran out of memory"
            outcome = Outcome("skipped") if task.skip else Outcome("failed", [cause])
        elif outcome.status == "failed":
            outcome.notes = [_as_typed(outcome.notes[0], task)]
        yield task, outcome


def _portable(task: Task, job: Job) -> tuple[Task, Job]:
    """A cluster's workers have working folders of their own."""
    if isinstance(job.options.mask, Path):
        job = replace(job, options=replace(job.options, mask=job.options.mask.absolute()))
    return Task(task.source.absolute(), task.destination.absolute(), task.skip), job


def _as_typed(message: str, task: Task) -> str:
    for path in (task.source, task.destination):
        message = message.replace(str(path.absolute()), str(path), 1)
    return message
