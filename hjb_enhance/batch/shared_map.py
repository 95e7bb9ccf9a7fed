"""`--same-map`: one map, from a bounded sample of a whole folder.

A resumed run must get the same map. So work in place keeps the sampled originals, under hidden
names, until it is finished.
"""

import os
import shutil
import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from hjb_enhance.analysis.sample import Sample, spread_ranks
from hjb_enhance.batch.history import Standing, Task, Verdict, judge_afresh
from hjb_enhance.batch.record import Fingerprint, Recipe
from hjb_enhance.batch.workers.pool import Pool, run_all
from hjb_enhance.color_map import FittedMap, fit_sample
from hjb_enhance.errors import HJBError
from hjb_enhance.files.atomic import atomic_output
from hjb_enhance.pipeline.job import Job
from hjb_enhance.pipeline.one_file import sample_file
from hjb_enhance.settings import MOST_SAMPLED

_KEPT = ".hjb-{}.original"


class _Original(NamedTuple):
    path: Path
    content: Fingerprint
    to_copy: Path | None = None
    is_gone: bool = False


class SharedMap:
    def __init__(self, tasks: Sequence[Task], recipe: Recipe) -> None:
        self._recipe = recipe | {"same_map": ""}
        self._folders = {task.source.parent for task in tasks if task.in_place}
        # Spread over the whole plan, done or not; failing that, over what is still original.
        self._chosen = self._choose(tasks)
        if any(each.is_gone for each in self._chosen):
            self._chosen = self._choose([task for task in tasks if not self._verdict(task).skip])
        crcs = [each.content.crc32 for each in self._chosen]
        self.name = f"{zlib.crc32(repr(crcs).encode()):08x}"
        """Changes with the pictures that the map is fitted to."""

    def fit(self, job: Job, pool: Pool) -> FittedMap:
        for each in self._chosen:
            if each.to_copy:
                _keep(each.to_copy, each.path)
        share = 1 / max(len(self._chosen), 1)
        calls = (partial(sample_file, each.path.absolute(), job, share) for each in self._chosen)
        results = sorted(run_all(pool, calls), key=lambda result: result[0])
        samples = [sample for _, sample in results if isinstance(sample, Sample)]
        if not samples:
            raise HJBError(
                "--same-map found no original to fit the map to; run without it to see why"
            )
        return fit_sample(Sample.merged(samples), job.settings)

    def release_originals(self) -> None:
        for folder in self._folders:
            for kept in folder.glob(_KEPT.format("*")):
                with suppress(OSError):
                    kept.unlink()

    def _choose(self, tasks: Sequence[Task]) -> list[_Original]:
        chosen = []
        for rank in spread_ranks(len(tasks), MOST_SAMPLED):
            with suppress(OSError):  # it fails when its own turn comes
                chosen.append(self._original(tasks[rank]))
        return chosen

    def _original(self, task: Task) -> _Original:
        content = Fingerprint.of(task.source)
        if not task.in_place:
            return _Original(task.source, content)
        if (verdict := self._verdict(task)).skip and verdict.entry:
            content = verdict.entry.before
        kept = task.source.with_name(_KEPT.format(f"{content.size}-{content.crc32:08x}"))
        if verdict.skip:
            return _Original(kept, content, is_gone=not kept.exists())
        return _Original(kept, content, to_copy=task.source)

    def _verdict(self, task: Task) -> Verdict:
        return judge_afresh(task, self._recipe) if task.in_place else Verdict(Standing.TO_DO)


def _keep(original: Path, kept: Path) -> None:
    try:
        os.link(original.resolve(), kept)
    except FileExistsError:
        pass
    except OSError:  # this file system has no hard links
        with atomic_output(kept, source=original) as copy, original.open("rb") as stream:
            shutil.copyfileobj(stream, copy)
