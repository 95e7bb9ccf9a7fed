"""Do one task safely. The command, the Python API and every kind of worker come here.

Doing a task a second time does no harm, since each attempt first looks at what is there.
"""

import io
from contextlib import suppress
from functools import partial
from pathlib import Path

from hjb_enhance.errors import HJBError, file_error
from hjb_enhance.files.atomic import atomic_output, check_replaceable
from hjb_enhance.files.metadata import exif
from hjb_enhance.files.metadata.ifd import EXIF, children_of
from hjb_enhance.files.permissions import make_folder
from hjb_enhance.files.picture import Picture
from hjb_enhance.files.raw_files import check_not_raw
from hjb_enhance.files.read import read_picture
from hjb_enhance.pipeline.backup import keep_copy
from hjb_enhance.pipeline.commit import (
    OutputChangedError,
    Stamp,
    commit_output,
    date_for_output,
    stamp_of,
)
from hjb_enhance.pipeline.enhancement import Enhancement
from hjb_enhance.pipeline.examine import decide_now, unreadable_record_error
from hjb_enhance.pipeline.job import ON_TOP, Decision, Job, Outcome, Task
from hjb_enhance.pipeline.measuring import measure_skipped
from hjb_enhance.pipeline.record_writing import try_to_append
from hjb_enhance.pipeline.rules import Action, State
from hjb_enhance.pipeline.stored_settings import Applied

_ATTEMPTS = 3
_DATE_TIME_ORIGINAL, _SUB_SECOND_ORIGINAL = 36867, 37521


def enhance_to_file(task: Task, job: Job) -> Outcome:
    """Do the task as the rules allow. Raises if the picture fails."""
    for _ in range(_ATTEMPTS):
        with suppress(OutputChangedError):
            return _attempt(task, job)
    raise file_error(task.destination, "another program keeps changing it")


def enhance_to_bytes(task: Task, job: Job) -> tuple[Outcome, bytes]:
    """For a destination that is a stream."""
    enhancement = Enhancement(task, job, suffix=job.suffix)
    outcome = enhancement.enhance(enhancement.already_applied())
    enhancement.write(stream := io.BytesIO())
    return outcome, stream.getvalue()


def _attempt(task: Task, job: Job) -> Outcome:
    seen = stamp_of(task.destination)
    check_replaceable(task.destination)
    enhancement = Enhancement(task, job, suffix=task.destination.suffix)
    decision = decide_now(task, job, enhancement.source_mark if task.in_place else None)
    if decision.action is Action.STOP:
        raise unreadable_record_error(task)
    if decision.skips:
        return measure_skipped(task, job, decision)
    check_not_raw(task.destination)

    earlier = decision.applied if task.in_place else enhancement.already_applied()
    outcome = enhancement.enhance(earlier)
    if decision.state is State.UNMARKED_EDIT:
        outcome.notes[:] = [note for note in outcome.notes if note != ON_TOP]
        outcome.notes.append("edited since it was enhanced, or replaced; it may be enhanced twice")
    if outcome.status == "kept" and task.in_place:
        entry = enhancement.entry(outcome, earlier, after=enhancement.before)
        try_to_append(task.recorded_as.parent, [entry], create=job.starts_record)
        return outcome
    if _must_set_aside(decision, enhancement):
        name = keep_copy(task.destination, task.destination)
        outcome.notes.append(f"its earlier result may show another picture, and was kept as {name}")
    _save(enhancement, outcome, earlier, seen)
    return outcome


def _save(enhancement: Enhancement, outcome: Outcome, earlier: Applied, seen: Stamp | None) -> None:
    task, job = enhancement.task, enhancement.job

    def commit(temporary: Path, target: Path) -> None:
        describe = partial(enhancement.entry, outcome, earlier)
        outcome.recorded = commit_output(
            temporary, target, task, job, seen, describe, is_marked=enhancement.is_marked
        )

    if job.into_folder and seen is None:
        make_folder(task.destination.parent, like=task.source.parent)
    keeps_date = job.into_folder or task.in_place
    with atomic_output(
        task.destination,
        source=task.source if task.piped is None else None,
        modified_ns=date_for_output(enhancement.before.modified_ns, seen) if keeps_date else None,
        commit=commit,
    ) as stream:
        enhancement.write(stream)


def _must_set_aside(decision: Decision, enhancement: Enhancement) -> bool:
    """Whether the old result must be kept, since its source may have been another picture."""
    if decision.action is not Action.SET_ASIDE or enhancement.job.backup:
        return False
    try:
        old_result = read_picture(enhancement.task.destination, enhancement.job.options.max_pixels)
    except HJBError:
        return True
    taken = _time_taken(enhancement.picture)
    return taken is None or taken != _time_taken(old_result)


def _time_taken(picture: Picture) -> tuple[bytes, bytes] | None:
    """The moment of the shot by its EXIF, if the camera's clock was set."""
    try:
        _, first_directory, _ = exif.parse(picture.frames[0].metadata.exif or b"")
    except ValueError:
        return None
    values = {
        tag: entry.value.strip(b"\0 ") for tag, entry in children_of(first_directory, EXIF).items()
    }
    moment = values.get(_DATE_TIME_ORIGINAL, b"")
    if not moment[-1:].isdigit() or moment.endswith(b"00:00:00"):
        return None
    return moment, values.get(_SUB_SECOND_ORIGINAL, b"")
