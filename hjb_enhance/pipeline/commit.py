"""Give a finished output its name, so that a kill at any moment loses nothing.

The steps are: keep what is to be replaced, lock the record, make sure that nobody has changed the
output meanwhile, append the entry, and only then rename.
"""

import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from hjb_enhance.errors import cause_of, file_error, is_disk_full
from hjb_enhance.files.atomic import replace_file
from hjb_enhance.pipeline.job import Job, Task
from hjb_enhance.pipeline.record import RECORD_NAME, Entry, Fingerprint
from hjb_enhance.pipeline.record_writing import append, locked

# FAT keeps dates in steps of two seconds, so a smaller step could be rounded away.
_NOTICEABLY_LATER_NS = 2 * 10**9


class OutputChangedError(Exception):
    """Another run or program changed the output while its replacement was being made."""


class Stamp(NamedTuple):
    """Changes whenever a file is changed or replaced."""

    inode: int
    size: int
    modified_ns: int


def stamp_of(path: Path) -> Stamp | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return Stamp(status.st_ino, status.st_size, status.st_mtime_ns)


def date_for_output(source_date_ns: int, replaced: Stamp | None) -> int:
    """The source's date; but later than a replaced file's, or rsync and `cp -u` would miss it."""
    if replaced and replaced.size:
        return max(source_date_ns, replaced.modified_ns + _NOTICEABLY_LATER_NS)
    return source_date_ns


def commit_output(
    temporary: Path,
    target: Path,
    task: Task,
    job: Job,
    seen: Stamp | None,
    describe: Callable[[Fingerprint], Entry],
    *,
    is_marked: bool,
) -> bool:
    """Rename `temporary` to `target`. Returns False if that could not be recorded.

    `seen` is the destination's stamp from before the work. `describe` makes the record's entry
    from the new file's fingerprint.
    """
    if job.backup and seen:
        job.backup.keep(task.destination)
    folder = task.recorded_as.parent
    # A single copy stays out of the record, so that --update spares a result made by hand.
    should_record = job.starts_record or (
        (job.into_folder or task.in_place) and os.path.lexists(folder / RECORD_NAME)
    )
    recorded = True
    with ExitStack() as until_renamed:
        try:
            if should_record:
                entry = describe(Fingerprint.of(temporary))
                descriptor = until_renamed.enter_context(locked(folder))
                _check_unchanged(task.destination, seen)
                append(descriptor, [entry], durably=task.in_place)
        except FileNotFoundError:
            raise OutputChangedError from None
        except OSError as error:
            # With neither a mark nor an entry, the next run would enhance the picture again.
            if task.in_place and (is_disk_full(error) or not is_marked):
                cause = f"cannot write ({cause_of(error)}), so {task.source} was left as it is"
                raise file_error(folder / RECORD_NAME, cause) from error
            recorded = False
        _check_unchanged(task.destination, seen)
        try:
            replace_file(temporary, target)
        except FileNotFoundError:  # another run took it for a killed run's leftover
            raise OutputChangedError from None
    return recorded


def _check_unchanged(path: Path, seen: Stamp | None) -> None:
    if stamp_of(path) != seen:
        raise OutputChangedError
