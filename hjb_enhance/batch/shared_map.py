"""`--same-map`: one map, fitted to a bounded sample of a whole folder.

A resumed run must get the same map. So work in place keeps the sampled originals, under hidden
names, until it is finished.
"""

import os
import shutil
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from hjb_enhance.analysis.sample import Sample, spread_ranks
from hjb_enhance.batch.record import Records
from hjb_enhance.batch.workers.pool import Pool, run_all
from hjb_enhance.color_map import FittedMap, fit_sample
from hjb_enhance.errors import HJBError
from hjb_enhance.files.atomic import atomic_output, long_name
from hjb_enhance.files.read import read_picture
from hjb_enhance.pipeline.frames import sample_picture
from hjb_enhance.pipeline.job import Decision, Job, Task
from hjb_enhance.pipeline.record import Fingerprint
from hjb_enhance.settings import MOST_SAMPLED

_KEPT_ORIGINAL = ".hjb-{}.original"


class _Original(NamedTuple):
    path: Path
    """Where it is sampled from."""
    crc32: int
    to_keep: Path | None = None
    """The picture that must first be kept at `path`, since it is going to be replaced."""
    is_gone: bool = False


class SharedMap:
    def __init__(self, tasks: Sequence[Task], job: Job, records: Records) -> None:
        self._records = records
        self._job = replace(job, stored_settings=job.stored_settings | {"same_map": True})
        self._folders_in_place = {task.source.parent for task in tasks if task.in_place}
        # Spread over the whole plan, done or not; failing that, over what is still original.
        self._originals = self._choose(tasks)
        if any(each.is_gone for each in self._originals):
            self._originals = self._choose([task for task in tasks if not self._if_done(task)])
        checksums = [each.crc32 for each in self._originals]
        self.name = f"{zlib.crc32(repr(checksums).encode()):08x}"
        """Changes with the pictures that the map is fitted to. Records store it."""

    def fit(self, job: Job, pool: Pool) -> FittedMap:
        for each in self._originals:
            if each.to_keep:
                _keep(each.to_keep, each.path)
        share = 1 / max(len(self._originals), 1)
        calls = (partial(_sample, each.path.absolute(), job, share) for each in self._originals)
        in_order = sorted(run_all(pool, calls), key=lambda numbered: numbered[0])
        samples = [sample for _, sample in in_order if isinstance(sample, Sample)]
        if not samples:
            raise HJBError(
                "--same-map found no original to fit the map to; run without it to see why"
            )
        return fit_sample(Sample.merged(samples), job.settings)

    def release_originals(self) -> None:
        for folder in self._folders_in_place:
            for kept in folder.glob(_KEPT_ORIGINAL.format("*")):
                with suppress(OSError):
                    long_name(kept).unlink()

    def _choose(self, tasks: Sequence[Task]) -> list[_Original]:
        chosen = []
        for rank in spread_ranks(len(tasks), MOST_SAMPLED):
            with suppress(OSError):  # it fails when its own turn comes
                chosen.append(self._original_of(tasks[rank]))
        return chosen

    def _original_of(self, task: Task) -> _Original:
        done = self._if_done(task)
        original = done.entry.before if done and done.entry else self._fingerprint(task)
        if not task.in_place:
            return _Original(task.source, original.crc32)
        name = _KEPT_ORIGINAL.format(f"{original.size}-{original.crc32:08x}")
        kept = long_name(task.source.with_name(name))
        if done and not (done.entry and done.entry.kept):
            return _Original(kept, original.crc32, is_gone=not kept.exists())
        return _Original(kept, original.crc32, to_keep=task.source)

    def _fingerprint(self, task: Task) -> Fingerprint:
        """The source's; from the record if that has its size and date, so as not to open it."""
        status = task.source.stat()
        entries = self._records.entries_for(task.recorded_as)
        if entries and not task.in_place:
            before = entries[-1].before
            if (before.size, before.modified_ns) == (status.st_size, status.st_mtime_ns):
                return before
        return Fingerprint.of(task.source)

    def _if_done(self, task: Task) -> Decision | None:
        """The decision, if the task is one in place that is going to be skipped."""
        if not task.in_place:
            return None
        decision = self._records.decide(task, self._job, thoroughly=True)
        return decision if decision.skips else None


def _sample(source: Path, job: Job, share: float) -> Sample | None:
    """None for a file that cannot be read; it fails when its own turn comes."""
    with suppress(HJBError, MemoryError):
        picture = read_picture(source, job.options.max_pixels)
        return sample_picture(picture, source, job.settings, job.options, share)
    return None


def _keep(original: Path, kept: Path) -> None:
    try:
        os.link(original.resolve(), kept)
    except FileExistsError:
        pass
    except OSError:  # this file system has no hard links
        with atomic_output(kept, source=original) as copy, original.open("rb") as stream:
            shutil.copyfileobj(stream, copy)
