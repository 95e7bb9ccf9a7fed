"""One file of a folder run, as a worker does it. Doing a task again does no harm."""

import os
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hjb_enhance.batch.history import Standing, Task, Verdict, judge_afresh
from hjb_enhance.batch.plan import unwritable
from hjb_enhance.batch.record import Entry, Fingerprint, Recipe, append, locked
from hjb_enhance.batch.workers.pool import Parcel
from hjb_enhance.errors import FileError, cause_of, file_error, is_disk_full
from hjb_enhance.files.atomic import check_replaceable
from hjb_enhance.files.permissions import make_folder
from hjb_enhance.pipeline.job import Job, Outcome

_ATTEMPTS = 3


@dataclass(frozen=True)
class FolderJob:
    job: Job
    recipe: Recipe
    keep_format: bool
    starts_record: bool


@dataclass
class Answer:
    outcome: Outcome
    verdict: Verdict | None = None
    """Why it was skipped after all."""
    recorded: bool = True
    hopeless: str = ""
    """Why no other file would fare better."""


class _Overtaken(Exception):
    """Someone else got to the output while it was being made."""


def work_on(task: Task, skipped: Standing | None, shared: Parcel[FolderJob]) -> Answer:
    """A task that the plan skips is only measured, for a report."""
    return _measure_skipped(task, skipped, shared.value) if skipped else do_task(task, shared.value)


def do_task(task: Task, shared: FolderJob) -> Answer:
    try:
        for _ in range(_ATTEMPTS):
            try:
                return _attempt(task, shared)
            except _Overtaken:
                continue
        raise file_error(task.destination, "another program keeps changing it")
    except Exception as error:
        named = error if isinstance(error, FileError) else file_error(task.source, cause_of(error))
        answer = Answer(Outcome("failed", [str(named)]))
        if is_disk_full(error):
            answer.hopeless = "the disk is full"
        elif unwritable(task.destination.parent):
            answer.hopeless = "an output folder cannot be written to"
        return answer


def _measure_skipped(task: Task, standing: Standing, shared: FolderJob) -> Answer:
    outcome = Outcome("skipped")
    if shared.job.measure:
        from hjb_enhance.pipeline.one_file import measure_existing

        is_gone = task.in_place or standing is Standing.SOURCE_CHANGED
        source = None if is_gone else task.source
        outcome.measured = measure_existing(source, task.destination, shared.job)
    return Answer(outcome)


def _attempt(task: Task, shared: FolderJob) -> Answer:
    # Imported here, so that workers need not wait for the directing process to load numpy.
    from hjb_enhance.files.read import read_picture
    from hjb_enhance.pipeline.one_file import enhance_picture, save_picture

    seen = _stamp(task.destination)
    if (verdict := judge_afresh(task, shared.recipe)).skip:
        answer = _measure_skipped(task, verdict.standing, shared)
        answer.verdict = verdict
        return answer
    check_replaceable(task.destination)
    try:
        before = Fingerprint.of(task.source)
    except OSError as error:
        raise file_error(task.source, f"cannot read: {cause_of(error)}") from error
    picture = read_picture(task.source, shared.job.options.max_pixels)
    answer = Answer(enhance_picture(picture, task.source, shared.job))
    answer.outcome.color_map = None
    place = task.recorded_as
    entry = partial(
        Entry,
        output=place.name,
        source=place.name if task.in_place else _relative(task.source, place.parent),
        before=before,
        settings=shared.recipe,
        finding=answer.outcome.finding,
        earlier=verdict.applied,
    )

    def commit(temporary: Path, target: Path) -> None:
        with ExitStack() as stack:
            try:
                entries = [entry(after=Fingerprint.of(temporary))]
                descriptor = stack.enter_context(locked(place.parent, create=shared.starts_record))
                _check_unchanged(task.destination, seen)
                append(descriptor, entries, durably=task.in_place)
            except OSError as error:
                if task.in_place and is_disk_full(error):
                    raise
                _check_unchanged(task.destination, seen)
                answer.recorded = not shared.starts_record
            try:
                os.replace(temporary, target)
            except FileNotFoundError:  # another run took it for a leftover
                raise _Overtaken from None

    if seen is None:
        make_folder(task.destination.parent, like=task.source.parent)
    save_picture(
        picture,
        task.source,
        task.destination,
        shared.job.options,
        keep_format=shared.keep_format,
        modified_ns=before.modified_ns,
        commit=commit,
    )
    return answer


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _check_unchanged(path: Path, seen: tuple[int, int, int] | None) -> None:
    if _stamp(path) != seen:
        raise _Overtaken


def _relative(source: Path, folder: Path) -> str:
    try:
        return os.path.relpath(source, folder).replace(os.sep, "/")
    except ValueError:  # on another of Windows' drives
        return f"../{source.name}"
