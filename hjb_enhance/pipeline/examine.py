"""Find out what the file that has an output's name is, and whose, from the record and the mark."""

import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from stat import S_ISREG

from hjb_enhance.errors import FileError, file_error
from hjb_enhance.files.metadata.mark import Mark
from hjb_enhance.pipeline.job import Decision, Job, Task
from hjb_enhance.pipeline.names import folded, identity, relative_name
from hjb_enhance.pipeline.record import EntriesByContent, Entry, Fingerprint, Record
from hjb_enhance.pipeline.rules import RULES, Mode, State
from hjb_enhance.pipeline.stored_settings import Applied, StoredSettings, color_settings, is_among


class KnownFile:
    """A file to be compared with fingerprints. It is read only if its size leaves a doubt.

    With `trust_dates`, a file that has a fingerprint's size and date is not read either.
    """

    def __init__(self, path: Path, *, trust_dates: bool) -> None:
        self._path = path
        self._trust_dates = trust_dates
        self.status = os.stat(path)

    @cached_property
    def fingerprint(self) -> Fingerprint:
        return Fingerprint.of(self._path)

    def has_content(self, content: tuple[int, int] | None) -> bool:
        if content is None or content[0] != self.status.st_size:
            return False
        return content == self.fingerprint.content

    def match(self, known: Iterable[Fingerprint]) -> Fingerprint | None:
        """The file's fingerprint, if it has the content of one of these."""
        of_same_size = [each for each in known if each.size == self.status.st_size]
        contents = {each.content for each in of_same_size}
        if self._trust_dates:
            of_same_date = {
                each for each in of_same_size if each.modified_ns == self.status.st_mtime_ns
            }
            if len(of_same_date) == 1:
                return of_same_date.pop()
        return self.fingerprint if contents and self.fingerprint.content in contents else None

    def entry_among(self, entries: list[Entry]) -> Entry | None:
        """The latest entry whose output this file is, with the file's present date."""
        now = self.match(entry.after for entry in entries)
        return _latest_with_output(entries, now) if now else None


def decide(
    task: Task,
    job: Job,
    record: Record,
    mark: Mark | None = None,
    *,
    trust_dates: bool = False,
    known_contents: EntriesByContent | None = None,
) -> Decision:
    """Look up in the rules what to do about the file at the task's destination.

    `record` is that of the file's folder. `mark` is the file's, if it has one that was looked for.
    `known_contents` may add other folders' entries, by which a picture is known after a move.
    """
    entry: Entry | None = None
    applied: Applied = ()
    if task.in_place:
        try:
            file = KnownFile(task.destination, trust_dates=trust_dates)
            contents = known_contents or record.by_content
            state, entry, applied = _examine_in_place(task, job, file, record, mark, contents)
        except OSError:  # it fails when it is read
            state = State.ORIGINAL
    elif not _holds_data(task.destination):
        state = State.MISSING
    elif task.mode is Mode.OVERWRITE:  # it is replaced whatever it is, so it need not be read
        state = State.UNKNOWN
    else:
        try:
            state, entry = _examine_copy(task, job, record, mark, trust_dates)
        except OSError:
            state = State.UNKNOWN
    return Decision(state, RULES[state][task.mode], entry, applied)


def decide_now(task: Task, job: Job, mark: Mark | None = None) -> Decision:
    """Decide just before the work: another run, or an earlier attempt, may have done it by now."""
    if not task.in_place and not _holds_data(task.destination):  # spares reading the record
        return Decision(State.MISSING, RULES[State.MISSING][task.mode])
    with _records_lock:
        record = _current_record(task.recorded_as.parent)
    return decide(task, job, record, mark)


def applied_to(source: Path, before: Fingerprint) -> Applied:
    """What the record beside a source, which has this fingerprint, says it has been through."""
    with _records_lock:
        entry = _current_record(source.parent).by_content.get(before.size, {}).get(before.crc32)
    return entry.applied if entry else ()


def unreadable_record_error(task: Task) -> FileError:
    """For `State.RECORD_UNREADABLE`."""
    record = Record(task.recorded_as.parent)
    return file_error(
        record.path,
        f"it {record.problem or 'cannot be read'}, so {task.source} may already be enhanced;"
        " restore the record, or enhance into another folder",
    )


def _examine_copy(
    task: Task, job: Job, record: Record, mark: Mark | None, trust_dates: bool
) -> tuple[State, Entry | None]:
    source = KnownFile(task.source, trust_dates=trust_dates)
    entries = record.entries_for(task.destination.name)
    # The entry that describes the file's very content. Any other describes only its name.
    exact = KnownFile(task.destination, trust_dates=trust_dates).entry_among(entries)
    if not exact and mark and source.has_content(mark.source):
        # If the record has the mark's settings but another content, an editor has been at it.
        is_edited = bool(entries) and is_among(entries[-1].settings, mark.applied[-1:])
        return (State.EDITED if is_edited else State.FROM_THIS_SOURCE), None
    if not entries:
        return State.UNKNOWN, None

    entry = exact or entries[-1]
    same_source = source.match([entry.before])
    if entry.in_place:
        return (State.FROM_THIS_SOURCE, exact) if exact and same_source else (State.ONLY_COPY, None)
    source_name = relative_name(task.source, task.destination.parent)
    if not same_source and not _is_same_place(entry.source, source_name, task):
        return State.OTHER_SOURCE, None
    if not exact:
        return State.EDITED, None
    if not same_source:
        return State.SOURCE_CHANGED, exact
    # The source may have been moved or touched since.
    exact = replace(exact, before=same_source, source=source_name)
    is_current = exact.settings == job.stored_settings and (job.keep_good or not exact.kept)
    return (State.UP_TO_DATE if is_current else State.OTHER_SETTINGS), exact


def _examine_in_place(
    task: Task,
    job: Job,
    file: KnownFile,
    record: Record,
    mark: Mark | None,
    known_contents: EntriesByContent,
) -> tuple[State, Entry | None, Applied]:
    name = task.recorded_as.name
    entries = record.entries_for(name)
    replaced = [entry for entry in entries if entry.in_place]
    now = file.match([*(each.after for each in entries), *(each.before for each in replaced)])
    entry = _latest_with_output(entries, now) if now else _moved_here(file, name, known_contents)

    applied: Applied
    if entry:
        applied = entry.applied
    elif now:  # it was restored from a backup, or a run was killed just before it replaced it
        applied = next(each for each in replaced if each.before.content == now.content).earlier
    elif mark:
        if not mark.applied or not mark.source:
            return State.MARK_UNREADABLE, None, ()
        entry = _entry_from_mark(mark, mark.source, name, file.fingerprint)
        applied = entry.applied
    elif entries and entries[-1].applied:
        return State.UNMARKED_EDIT, None, entries[-1].applied
    elif record.problem:
        return State.RECORD_UNREADABLE, None, ()
    else:
        applied = ()
    if mark:  # it knows what was done before the picture came under this record
        applied = (*(each for each in mark.applied if not is_among(each, applied)), *applied)

    wanted = job.stored_settings
    if is_among(wanted, applied):
        return State.ENHANCED, entry, applied
    if entry and entry.kept and job.keep_good and _keeps_alike(entry.settings, wanted):
        return State.ALREADY_GOOD, entry, applied
    return (State.ENHANCED_OTHERWISE if applied else State.ORIGINAL), entry, applied


def _keeps_alike(first: StoredSettings, second: StoredSettings) -> bool:
    """Whether a picture that was kept as good under one would be kept under the other."""
    converts = "quality" in second or "strip" in second
    return not converts and color_settings(first) == color_settings(second)


def _latest_with_output(entries: list[Entry], now: Fingerprint) -> Entry | None:
    for entry in reversed(entries):
        if entry.after.content == now.content:
            return entry if entry.after == now else replace(entry, after=now)
    return None


def _moved_here(file: KnownFile, name: str, known_contents: EntriesByContent) -> Entry | None:
    """The entry of an output that had another name, brought up to date."""
    of_same_size = known_contents.get(file.status.st_size)
    if of_same_size and (entry := of_same_size.get(file.fingerprint.crc32)):
        return replace(entry, output=name, source=name, after=file.fingerprint)
    return None


def _entry_from_mark(mark: Mark, source: tuple[int, int], name: str, now: Fingerprint) -> Entry:
    *earlier, latest = mark.applied
    size, crc32 = source
    before = Fingerprint(size, modified_ns=0, crc32=crc32)
    return Entry(name, name, before, now, latest, earlier=tuple(earlier), version=mark.version)


def _is_same_place(recorded: str, source_name: str, task: Task) -> bool:
    if folded(recorded) == folded(source_name):
        return True
    with suppress(ValueError):  # no system allows such a name
        return identity(task.destination.parent / recorded) == identity(task.source)
    return False


def _holds_data(path: Path) -> bool:
    """What is no regular file counts as missing here, and is refused when it is to be written."""
    try:
        status = os.stat(path)
    except OSError:
        return False
    return S_ISREG(status.st_mode) and status.st_size > 0


# A worker keeps the records of its last few folders, and reads only their new lines.
_records_lock = threading.Lock()
_cached_record = lru_cache(4)(Record)


def _current_record(folder: Path) -> Record:
    record = _cached_record(folder.absolute())
    record.refresh()
    return record
