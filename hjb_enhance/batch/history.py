"""What earlier runs did to an output, judged from the record and the files as they are now."""

import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache
from pathlib import Path
from stat import S_ISREG

from hjb_enhance.batch.record import Entry, Fingerprint, Recipe, Record, append, locked
from hjb_enhance.files.atomic import followed
from hjb_enhance.pipeline.recipes import look_of
from hjb_enhance.settings import Replaces


@dataclass(frozen=True, slots=True)
class Task:
    source: Path
    destination: Path
    in_place: bool = False
    replaces: Replaces = "nothing"

    @property
    def recorded_as(self) -> Path:
        """A picture that is replaced through a link is recorded where it really lies."""
        return followed(self.destination) if self.in_place else self.destination


class Standing(Enum):
    """The values are for messages."""

    TO_DO = ""
    DONE = "up to date"
    UNKNOWN = "made by an unrecorded run"
    SOURCE_CHANGED = "its source has changed"
    OTHER_SETTINGS = "made with other settings"
    EDITED = "edited since it was enhanced"
    ENHANCED_OTHERWISE = "already enhanced with other settings"


STALE = (Standing.SOURCE_CHANGED, Standing.OTHER_SETTINGS)


@dataclass(frozen=True, slots=True)
class Verdict:
    standing: Standing
    skip: bool = False
    entry: Entry | None = None
    """What describes the output as it is now."""
    applied: tuple[Recipe, ...] = ()
    """In place: what the picture has been through."""


_TO_DO = Verdict(Standing.TO_DO)


class History:
    """The records of a run's output folders."""

    def __init__(self) -> None:
        self.records: dict[Path, Record] = {}

    def record(self, folder: Path) -> Record:
        if (record := self.records.get(folder)) is None:
            record = self.records[folder] = Record(folder)
        return record

    def entries(self, output: Path) -> list[Entry]:
        return self.record(output.parent).entries.get(output.name, [])

    def judge_all(self, tasks: list[Task], recipe: Recipe) -> list[Verdict]:
        """A picture that was enhanced in place is known by its content, if moved or renamed."""
        places = [task.recorded_as for task in tasks]
        entries = [self.entries(place) for place in places]
        by_size: dict[int, list[Entry]] = {}
        if any(task.in_place for task in tasks):
            for record in self.records.values():
                for entry in (entry for each in record.entries.values() for entry in each):
                    by_size.setdefault(entry.after.size, []).append(entry)
        pairs = zip(tasks, entries, strict=True)
        return [judge(task, recipe, own, by_size) for task, own in pairs]

    def note_moves(self, judged: Iterable[tuple[Task, Verdict]]) -> None:
        """Record the new names and times of known files, which then need not be read again."""
        news: dict[Path, list[Entry]] = {}
        for task, verdict in judged:
            if verdict.entry and verdict.entry not in self.entries(place := task.recorded_as):
                news.setdefault(place.parent, []).append(verdict.entry)
        for folder, entries in news.items():
            with suppress(OSError), locked(folder) as descriptor:
                append(descriptor, entries)

    def tidy(self) -> None:
        """Drop damaged lines, and those about outputs that were since redone."""
        for folder, record in self.records.items():
            if record.is_bloated():
                with suppress(OSError), locked(folder, create=False):
                    record.refresh()
                    if not record.has_later_format:
                        record.rewrite(list(_still_of_use(record)))


def judge(
    task: Task, recipe: Recipe, entries: list[Entry], by_size: dict[int, list[Entry]] | None = None
) -> Verdict:
    if task.replaces == "anything" and not task.in_place:
        return _TO_DO
    try:
        output = _File(task.destination)
        if not output.size or not output.is_regular:
            return _TO_DO
        if task.in_place:
            return _judge_in_place(task, output, recipe, entries, by_size or {})
    except OSError:  # not there; or unreadable, and then it fails in its turn
        return _TO_DO
    with suppress(OSError):
        if entries:
            return _judge_copy(task, output, recipe, entries)
    return Verdict(Standing.UNKNOWN, skip=True)


def judge_afresh(task: Task, recipe: Recipe) -> Verdict:
    """Just before the work: another run, or an earlier attempt, may have done it meanwhile."""
    entries = []
    if (task.in_place or task.replaces != "anything") and os.path.exists(place := task.recorded_as):
        with _reading:
            (record := _recent_record(place.parent.absolute())).refresh()
            entries = list(record.entries.get(place.name, ()))
    return judge(task, recipe, entries)


_reading = threading.Lock()
_recent_record = lru_cache(4)(Record)


class _File:
    """It is read only if its size and time leave a doubt."""

    def __init__(self, path: Path) -> None:
        status = os.stat(path)
        self.path, self.size, self.modified_ns = path, status.st_size, status.st_mtime_ns
        self.is_regular = S_ISREG(status.st_mode)

    @cached_property
    def crc32(self) -> int:
        return Fingerprint.of(self.path).crc32

    def which_of(self, known: Iterable[Fingerprint], *, surely: bool = False) -> Fingerprint | None:
        """Its fingerprint, if it has the content of one of these."""
        alike = [each for each in known if each.size == self.size]
        if not alike:
            return None
        crcs = {each.crc32 for each in alike}
        as_dated = any(each.modified_ns == self.modified_ns for each in alike)
        crc = alike[0].crc32 if as_dated and len(crcs) == 1 and not surely else self.crc32
        return Fingerprint(self.size, self.modified_ns, crc) if crc in crcs else None


def _judge_copy(task: Task, output: _File, recipe: Recipe, entries: list[Entry]) -> Verdict:
    if not (entry := _entry_for(output, entries)):
        return Verdict(Standing.EDITED, skip=True)
    if not (source := _File(task.source).which_of([entry.before])):
        standing = Standing.SOURCE_CHANGED
    else:
        entry = entry if source == entry.before else replace(entry, before=source)
        standing = Standing.DONE if entry.settings == recipe else Standing.OTHER_SETTINGS
    if standing is Standing.DONE or task.replaces == "nothing":
        return Verdict(standing, True, entry)
    if not output.which_of([entry.after], surely=True):  # some editors keep a file's time
        return Verdict(Standing.EDITED, skip=True)
    return Verdict(standing, False, entry)


def _judge_in_place(
    task: Task, file: _File, recipe: Recipe, entries: list[Entry], by_size: dict[int, list[Entry]]
) -> Verdict:
    originals = [entry for entry in entries if entry.in_place]
    now = file.which_of([*(old.after for old in entries), *(old.before for old in originals)])
    if now is None:  # a stranger, unless it was moved here
        known = by_size.get(file.size, [])
        entry = _entry_for(file, known, surely=True)
        name = task.recorded_as.name
        entry = entry and replace(entry, output=name, source=name)
    else:
        made = [entry for entry in entries if _same_content(entry.after, now)]
        entry = replace(made[-1], after=now) if made else None
    if entry:
        applied = (*entry.earlier, entry.settings)
    elif now:  # restored, or a run was killed just before it replaced it
        applied = next(old for old in originals if _same_content(old.before, now)).earlier
    else:
        applied = (*entries[-1].earlier, entries[-1].settings) if entries else ()
    if not applied:
        return _TO_DO
    if look_of(recipe) not in map(look_of, applied):
        return Verdict(Standing.ENHANCED_OTHERWISE, False, entry, applied)
    return Verdict(Standing.DONE if entry or now else Standing.EDITED, True, entry, applied)


def _entry_for(file: _File, entries: list[Entry], *, surely: bool = False) -> Entry | None:
    """The latest whose result this file is."""
    if now := file.which_of((entry.after for entry in entries), surely=surely):
        entry = next(entry for entry in reversed(entries) if _same_content(entry.after, now))
        return entry if entry.after == now else replace(entry, after=now)
    return None


def _same_content(first: Fingerprint, second: Fingerprint) -> bool:
    return (first.size, first.crc32) == (second.size, second.crc32)


def _still_of_use(record: Record) -> Iterator[Entry]:
    """Every step of work in place is kept, so that a restored original is known as one."""
    for name, entries in record.entries.items():
        current = None
        with suppress(OSError, ValueError):
            current = _entry_for(_File(record.path.parent / name), entries)
        yield from (entry for entry in entries[:-1] if entry.in_place)
        if current and not current.in_place and current != entries[-1]:
            yield from (entries[-1], current)
        else:
            yield entries[-1]
