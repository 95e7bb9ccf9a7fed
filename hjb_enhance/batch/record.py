"""The records of all of a run's folders: deciding by them, and keeping them in order."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from hjb_enhance.files.atomic import atomic_output
from hjb_enhance.files.metadata.mark import read_mark
from hjb_enhance.pipeline.examine import KnownFile, decide
from hjb_enhance.pipeline.job import Decision, Job, Task
from hjb_enhance.pipeline.record import EntriesByContent, Entry, Record
from hjb_enhance.pipeline.record_writing import locked, try_to_append
from hjb_enhance.pipeline.rules import State
from hjb_enhance.pipeline.stored_settings import is_among


class Records:
    """Each record is read once, when it is first needed."""

    def __init__(self) -> None:
        self.by_folder: dict[Path, Record] = {}
        self._pooled: EntriesByContent = {}

    def of(self, folder: Path) -> Record:
        if folder not in self.by_folder:
            self.by_folder[folder] = Record(folder)
        return self.by_folder[folder]

    def entries_for(self, output: Path) -> list[Entry]:
        return self.of(output.parent).entries_for(output.name)

    def pool_contents(self, folders: Iterable[Path]) -> None:
        """Let a picture that was moved out of one of these folders be known by its content."""
        for folder in folders:
            for size, by_crc32 in self.of(folder).by_content.items():
                self._pooled.setdefault(size, {}).update(by_crc32)

    def decide(self, task: Task, job: Job, *, thoroughly: bool) -> Decision:
        """Decide about a task, if possible without opening a file.

        A worker looks closely before it replaces a file, so only a forecast needs `thoroughly`.
        """
        record = self.of(task.recorded_as.parent)
        decision = decide(task, job, record, trust_dates=True, known_contents=self._pooled)
        if _mark_would_tell(decision, job) or (thoroughly and not decision.skips):
            mark = read_mark(task.destination) if task.in_place else None
            decision = decide(task, job, record, mark, known_contents=self._pooled)
        return decision

    def remember(self, decided: Iterable[tuple[Task, Decision]], *, create: bool) -> None:
        """Record the new names and dates of known files, which then need not be read again."""
        new_entries: dict[Path, list[Entry]] = {}
        for task, decision in decided:
            place = task.recorded_as
            if decision.entry and decision.entry not in self.entries_for(place):
                new_entries.setdefault(place.parent, []).append(decision.entry)
        for folder, entries in new_entries.items():
            try_to_append(folder, entries, create=create)

    def tidy(self, accounted_for: set[Path]) -> None:
        """Drop the lines about outputs that were since redone, and damaged ones.

        A damaged line may have told of work in place, and is what stops that from being repeated.
        So it goes only where there was no such work, or in the folders of `accounted_for`, whose
        pictures are all known without it.
        """
        for folder, record in self.by_folder.items():
            entries = [entry for each in record.entries.values() for entry in each]
            if record.damaged:
                holds_only_copies = bool(entries) and not any(each.in_place for each in entries)
                should_rewrite = holds_only_copies or folder in accounted_for
            else:
                superseded = (old for each in record.entries.values() for old in each[:-1])
                should_rewrite = sum(not old.in_place for old in superseded) > len(record.entries)
            if should_rewrite:
                with suppress(OSError):
                    _rewrite(record)


def _mark_would_tell(decision: Decision, job: Job) -> bool:
    """Whether the record alone leaves open if a picture should be enhanced in place."""
    if decision.state is State.UNMARKED_EDIT:
        return not is_among(job.stored_settings, decision.applied)
    return decision.state is State.RECORD_UNREADABLE


def _rewrite(record: Record) -> None:
    with ExitStack() as lock:
        lock.enter_context(locked(record.path.parent, create=False))
        record.refresh()
        if record.has_later_format or record.unreadable:
            return
        size = record.path.stat().st_size

        def commit(temporary: Path, target: Path) -> None:
            if sys.platform == "win32":
                # Windows replaces no open file: not ours, and not one that another run has locked.
                lock.close()
                if target.stat().st_size != size:
                    raise OSError("another run has added to it")
            os.replace(temporary, target)

        with atomic_output(record.path, commit=commit) as stream:
            stream.writelines(entry.line() for entry in _still_of_use(record))


def _still_of_use(record: Record) -> Iterator[Entry]:
    by_name: dict[str, list[Entry]] = {}
    for entries in record.entries.values():
        for entry in entries:
            by_name.setdefault(entry.output, []).append(entry)
    for name, entries in by_name.items():
        *older, latest = entries
        # Every step of work in place is kept, so that a restored original is known as one.
        yield from (entry for entry in older if entry.in_place)
        yield latest
        # If a run was killed before its rename, an older line describes the file.
        with suppress(OSError, ValueError):
            file = KnownFile(record.path.parent / name, trust_dates=True)
            current = file.entry_among(entries)
            if current and not current.in_place and current != latest:
                yield current
