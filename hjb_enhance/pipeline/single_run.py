"""A run on one picture whose output is named by itself: the work of `enhance_file`."""

import io
import os
import stat
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from hjb_enhance.errors import InputError, cause_of, file_error
from hjb_enhance.files.atomic import check_replaceable
from hjb_enhance.files.formats import format_for_name
from hjb_enhance.files.metadata.mark import read_mark
from hjb_enhance.pipeline.examine import decide_now
from hjb_enhance.pipeline.extras import Extras, report_row
from hjb_enhance.pipeline.job import FileResult, Job, Outcome, Task
from hjb_enhance.pipeline.listener import current_listener
from hjb_enhance.pipeline.names import check_folder_exists, identity, output_is_input, suffix_for
from hjb_enhance.pipeline.prepare import prepare_job
from hjb_enhance.pipeline.rules import Action, Mode, State
from hjb_enhance.pipeline.sidecars import SPLIT_LIVE_PHOTO, Sidecars, copy_sidecar
from hjb_enhance.settings import FileOptions, RunOptions, Settings

_STREAM = Path("-")


def run_single(
    source: Path | BinaryIO,
    destination: Path | BinaryIO,
    settings: Settings,
    options: FileOptions,
    run_options: RunOptions,
    extras: Extras,
) -> FileResult:
    """Raises if the picture fails. Warnings go to the listener."""
    task = _plan(source, destination, run_options)
    job = prepare_job([task], settings, options, run_options, extras)
    if run_options.dry_run:
        return Outcome("planned").result(task)
    from hjb_enhance.pipeline.one_file import enhance_to_bytes, enhance_to_file

    if not isinstance(source, Path):
        task = replace(task, piped=source.read())
    elif _is_pipe(source):
        task = replace(task, piped=source.read_bytes())

    if isinstance(destination, Path):
        outcome = enhance_to_file(_with_permission(task, job), job)
        if outcome.decision and outcome.decision.state is not State.ALREADY_GOOD:
            outcome.notes = [f"{outcome.decision.state.value}, so left alone"]
        if task.piped is None:
            outcome.notes += _follow_with_sidecars(task, job, run_options)
    else:
        outcome, data = enhance_to_bytes(task, job)
        _write_all(destination, data)

    lut_warnings = extras.write_lut(outcome.color_map, job)
    extras.write_reports(task.source.name, [report_row(task, outcome)], job)
    for warning in [*(f"{task.source}: {note}" for note in outcome.notes), *lut_warnings]:
        current_listener().warn(warning)
    return outcome.result(task)


def _plan(source: Path | BinaryIO, destination: Path | BinaryIO, run_options: RunOptions) -> Task:
    source_name = source if isinstance(source, Path) else _STREAM
    if not isinstance(destination, Path):
        return Task(source_name, _STREAM, Mode.OVERWRITE)
    named_format = format_for_name(destination)
    suffix = suffix_for(run_options.format)
    if suffix and named_format != format_for_name(Path(f"output{suffix}")):
        raise InputError(f"{destination}: its extension sets the format; --format is for folders")
    in_place = isinstance(source, Path) and identity(source) == identity(destination)
    if in_place and not run_options.overwrite:
        raise output_is_input(destination)
    check_folder_exists(destination)
    check_replaceable(destination)
    mode = Mode.OVERWRITE if run_options.overwrite and not in_place else Mode.ONE_PICTURE
    return Task(source_name, destination, mode, in_place)


def _with_permission(task: Task, job: Job) -> Task:
    """Ask, where the rules say so: `*.jpg` in a folder of two photos must not cost the second."""
    if task.in_place or task.mode is Mode.OVERWRITE:
        return task
    # A source that is missing fails before anything is replaced.
    if task.piped is not None or os.path.exists(task.source):
        decision = decide_now(task, job, read_mark(task.destination))
        if decision.action is not Action.WRITE:
            output = task.destination
            what = decision.state.value
            if decision.state is State.UNKNOWN:
                what = f"not marked as a result of {task.source}"
            answer = current_listener().confirm(f"{output} exists ({what}). Replace it?")
            if answer is False:
                raise file_error(output, "not replaced; for several pictures, name a folder last")
            if answer is None and decision.action is Action.ASK_OR_STOP:
                raise file_error(output, f"{what}; choose another name")
    return replace(task, mode=Mode.OVERWRITE)


def _follow_with_sidecars(task: Task, job: Job, run_options: RunOptions) -> list[str]:
    """Copy the source's sidecars if they are wanted. Returns warnings."""
    sidecars = Sidecars()
    if not run_options.sidecars:
        return [SPLIT_LIVE_PHOTO] if sidecars.leaves_video_behind(task) else []
    warnings = (
        copy_sidecar(sidecar, copy, job, overwrite=run_options.overwrite)
        for sidecar, copy in sidecars.of(task)
    )
    return [warning for warning in warnings if warning]


def _is_pipe(path: Path) -> bool:
    try:
        mode = path.stat().st_mode
    except (OSError, ValueError):
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


def _write_all(stream: BinaryIO, data: bytes) -> None:
    try:
        if isinstance(stream, io.RawIOBase):  # it may take only a part at a time
            rest = memoryview(data)
            while rest:
                rest = rest[stream.write(rest) or 0 :]
        else:
            stream.write(data)
    except OSError as error:
        raise file_error(_STREAM, f"cannot write: {cause_of(error)}") from error
