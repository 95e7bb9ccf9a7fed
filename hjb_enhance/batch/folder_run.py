"""A run over many files: the work of `enhance_folder`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from hjb_enhance.batch import messages
from hjb_enhance.batch.find import Search, is_cloud_placeholder, some_of
from hjb_enhance.batch.plan import plan_folder
from hjb_enhance.batch.record import Records
from hjb_enhance.batch.tally import Tally
from hjb_enhance.batch.work import enhance_task, failure, measure_task
from hjb_enhance.batch.workers.choose import open_pool
from hjb_enhance.batch.workers.pool import CallFailure, Pool, Shared, run_all
from hjb_enhance.errors import FileError, HJBError, InputError, cause_of, file_error
from hjb_enhance.files.atomic import clear_leftovers
from hjb_enhance.files.permissions import make_folder
from hjb_enhance.pipeline.examine import unreadable_record_error
from hjb_enhance.pipeline.extras import MOST_THUMBNAILS, Extras
from hjb_enhance.pipeline.job import ON_TOP, Decision, FileResult, Job, Outcome, Task
from hjb_enhance.pipeline.listener import current_listener
from hjb_enhance.pipeline.names import unwritable
from hjb_enhance.pipeline.prepare import prepare_job
from hjb_enhance.pipeline.rules import Action, Mode, State
from hjb_enhance.pipeline.sidecars import SPLIT_LIVE_PHOTO, Sidecars, copy_sidecar
from hjb_enhance.settings import FileOptions, RunOptions, Settings

Progress = Callable[[FileResult], object]
# In these states, the existing output may show another picture than its source's sidecars do.
_PERHAPS_ANOTHER_PICTURE = (
    State.SOURCE_CHANGED,
    State.OTHER_SOURCE,
    State.ONLY_COPY,
    State.UNKNOWN,
)


class FolderRun:
    """The constructor plans the run and validates it. `execute` does the work."""

    def __init__(
        self,
        sources: Sequence[Path],
        folder: Path,
        settings: Settings,
        file_options: FileOptions,
        options: RunOptions,
        extras: Extras,
    ) -> None:
        if extras.lut and not options.same_map:
            raise InputError("each picture has a map of its own: add --same-map to save one LUT")
        if options.scheduler and callable(settings.potential):
            raise InputError("a cluster needs the potential as an expression, not a function")
        self._sources = sources
        self._folder = folder
        self._options = options
        self._extras = extras
        self._listener = current_listener()
        self._records = Records()
        self._sidecars = Sidecars()
        own_folders = (folder, options.backup) if options.backup else (folder,)
        self._search = Search(options.recursive, options.raw, avoid=own_folders)
        self._tasks = plan_folder(sources, folder, options, self._search, self._records)

        job = prepare_job(self._tasks, settings, file_options, options, extras, folder)
        is_one_picture = len(sources) == 1 and not sources[0].is_dir()
        job = replace(job, starts_record=not is_one_picture)
        if in_place := {task.recorded_as.parent for task in self._tasks if task.in_place}:
            self._records.pool_contents([*self._search.recorded, *in_place])
        self._shared_map = None
        if options.same_map and self._tasks:
            from hjb_enhance.batch.shared_map import SharedMap

            self._shared_map = SharedMap(self._tasks, job, self._records)
            stored = job.stored_settings | {"same_map": self._shared_map.name}
            job = replace(job, stored_settings=stored)
        self._job = job

        self._decisions = [
            self._records.decide(task, job, thoroughly=options.dry_run) for task in self._tasks
        ]
        for task, decision in self._decided():
            if decision.action is Action.STOP:
                raise unreadable_record_error(task)
        self._to_do = [task for task, decision in self._decided() if not decision.skips]
        self._tally = Tally(with_rows=job.measure)

    def execute(self, progress: Progress) -> list[FileResult]:
        """Do the run. Even if it is interrupted or stopped, its reports are written."""
        left_out = self._left_out()
        for warning in self._early_warnings():
            self._listener.warn(warning)
        if self._search.left_out.may_hold_photos and not self._listener.shows_summary:
            self._listener.warn(left_out)
        if not self._tasks:
            nothing = f"no pictures in {', '.join(map(str, self._sources))}"
            self._listener.announce(f"{nothing}; {left_out}" if left_out else nothing)
            return []
        if self._options.dry_run:
            self._listener.inform(left_out)
            return [self._forecast(task, decision) for task, decision in self._decided()]

        try:
            self._work(progress)
        except (KeyboardInterrupt, HJBError) as stop:
            self._after_stop(stop)
            raise
        if self._shared_map:
            self._shared_map.release_originals()
        self._records.tidy(self._accounted_for())
        lut_warnings = self._extras.write_lut(self._job.color_map, self._job)
        self._write_reports()
        for warning in [*self._tally.warnings(), *lut_warnings]:
            self._listener.warn(warning)
        self._listener.inform(left_out)
        self._listener.inform(self._tally.summary(self._decisions))
        return self._tally.results

    # The work

    def _work(self, progress: Progress) -> None:
        for folder in {task.destination.parent for task in self._to_do}:
            if blocked := unwritable(folder):
                raise file_error(blocked, "cannot write in this folder")
        for_workers = [
            number
            for number, decision in enumerate(self._decisions)
            if self._job.measure or not decision.skips
        ]
        try:
            with closing(self._open_pool(for_workers)) as pool:
                self._make_folder()
                self._records.remember(self._decided(), create=self._job.starts_record)
                for number, decision in enumerate(self._decisions):
                    if decision.skips and not self._job.measure:
                        result = self._finish(number, decision.as_skipped())
                        if result.status == "failed":  # at a sidecar
                            progress(result)
                with self._listener.counting(len(for_workers)) as advance:
                    if self._shared_map and (self._to_do or self._extras.lut):
                        color_map = self._shared_map.fit(self._job_for_workers(), pool)
                        self._job = replace(self._job, color_map=color_map)
                    for number, outcome in self._outcomes(pool, for_workers):
                        progress(self._finish(number, outcome))
                        advance()
                        if outcome.fatal_error:
                            advice = "mend that, and run again to resume"
                            raise FileError(f"stopped: {outcome.fatal_error}; {advice}")
        finally:
            self._records.remember(self._tally.skipped_by_workers, create=self._job.starts_record)
            self._clear_leftovers()

    def _open_pool(self, numbers: list[int]) -> Pool:
        return open_pool(
            [self._tasks[number].source for number in numbers],
            self._options.jobs,
            self._options.scheduler,
            self._listener.announce if self._listener.shows_summary else self._listener.warn,
            in_process=callable(self._job.settings.potential),  # a function cannot be sent
            output_format=self._options.format,
        )

    def _make_folder(self) -> None:
        first = self._sources[0]
        mirrored = first if len(self._sources) == 1 and first.is_dir() else None
        try:
            self._folder.parent.mkdir(parents=True, exist_ok=True)
            make_folder(self._folder, like=mirrored)
        except OSError as error:
            raise file_error(self._folder, f"cannot create: {cause_of(error)}") from error

    def _job_for_workers(self) -> Job:
        """With the mask read once, not for every picture; but a cluster is sent only its name."""
        options = self._job.options
        if options.mask is None:
            return self._job
        if self._options.scheduler and isinstance(options.mask, Path):
            return replace(self._job, options=replace(options, mask=options.mask.absolute()))
        from hjb_enhance.pipeline.frames import read_mask

        return replace(self._job, options=replace(options, mask=read_mask(options)))

    def _outcomes(self, pool: Pool, numbers: list[int]) -> Iterator[tuple[int, Outcome]]:
        """Have the workers do these tasks, and yield each as it is finished."""
        for place, outcome in run_all(pool, self._calls(numbers)):
            number = numbers[place]
            if not isinstance(outcome, CallFailure):
                yield number, outcome
            elif self._decisions[number].skips:  # it was only being measured
                yield number, self._decisions[number].as_skipped()
            else:
                yield number, Outcome("failed", [f"{self._tasks[number].source}: {outcome.cause}"])

    def _calls(self, numbers: list[int]) -> Iterator[Callable[[], Outcome]]:
        job = self._job_for_workers()
        with_previews, without_previews = Shared(job), Shared(replace(job, preview_side=0))
        for place, number in enumerate(numbers):
            task, decision = self._tasks[number], self._decisions[number]
            if self._options.scheduler:  # its workers have working folders of their own
                source, destination = task.source.absolute(), task.destination.absolute()
                task = replace(task, source=source, destination=destination)
            shared = with_previews if place < MOST_THUMBNAILS else without_previews
            if decision.skips:
                yield partial(measure_task, task, shared, decision)
            else:
                yield partial(enhance_task, task, shared)

    def _finish(self, number: int, outcome: Outcome) -> FileResult:
        """Take in a task's outcome, and copy its sidecars."""
        task, planned = self._tasks[number], self._decisions[number]
        if planned.state is State.ENHANCED_OTHERWISE and ON_TOP in outcome.notes:
            outcome.notes.remove(ON_TOP)  # it was said at the start, once for all
        if self._options.sidecars and _has_own_output(outcome):
            self._copy_sidecars(task, outcome)
        if outcome.status == "failed":
            outcome.notes = [_with_names_as_typed(outcome.notes[0], task)]
            _log_traceback(outcome.traceback)
        return self._tally.add(number, task, planned, outcome)

    def _copy_sidecars(self, task: Task, outcome: Outcome) -> None:
        overwrite = task.mode is Mode.OVERWRITE
        try:
            for sidecar, copy in self._sidecars.of(task):
                if warning := copy_sidecar(sidecar, copy, self._job, overwrite=overwrite):
                    outcome.notes.append(warning)
                    if outcome.status == "skipped":
                        self._tally.sidecar_warnings.append(f"{task.source}: {warning}")
        except FileError as error:
            failed = failure(task, error)
            outcome.status, outcome.notes = failed.status, failed.notes
            outcome.traceback, outcome.fatal_error = failed.traceback, failed.fatal_error

    def _clear_leftovers(self) -> None:
        names_by_folder: dict[Path, list[str]] = {}
        for task in self._tasks:
            names = names_by_folder.setdefault(task.destination.parent, [])
            names.append(task.destination.name)
            if self._options.sidecars:
                names += (copy.name for _, copy in self._sidecars.of(task))
        for folder, names in names_by_folder.items():
            clear_leftovers(folder, names)
            if self._job.backup:
                self._job.backup.clear_leftovers(folder, names)

    def _accounted_for(self) -> set[Path]:
        """The folders in which this run has looked at every picture, in place."""
        in_place = {task.recorded_as.parent for task in self._tasks if task.in_place}
        return in_place & set(self._search.recorded)

    # What the run says before the work, and after a stop

    def _left_out(self) -> str:
        left_out = self._search.left_out
        if self._options.sidecars:
            copied = {sidecar for task in self._tasks for sidecar, _ in self._sidecars.of(task)}
            left_out.extensions.subtract(sidecar.suffix.lower() for sidecar in copied)
        return left_out.summary()

    def _early_warnings(self) -> Iterator[str]:
        """What the user should know before the work starts."""
        for record in self._records.by_folder.values():
            if record.problem:
                yield f"{record.path} {record.problem}, so what earlier runs did is partly unknown"
        yield from messages.warnings_about(self._decided())
        if not self._options.sidecars:
            split = [str(t.source) for t in self._to_do if self._sidecars.leaves_video_behind(t)]
            if split:
                yield f"{some_of(split)}: {SPLIT_LIVE_PHOTO}"
        if remote := [str(t.source) for t in self._to_do if is_cloud_placeholder(t.source)]:
            yield f"{some_of(remote)}: only a placeholder; it will be downloaded from the cloud"
        if self._shared_map and self._to_do:
            earlier_maps = {
                decision.entry.settings.get("same_map")
                for task, decision in self._decided()
                if task.in_place and decision.skips and decision.entry
            }
            if earlier_maps - {None, self._shared_map.name}:
                yield "the originals of the earlier map are gone, so the rest get a new one"

    def _after_stop(self, stop: BaseException) -> None:
        interrupted = isinstance(stop, KeyboardInterrupt)
        try:
            if self._tally.rows or interrupted:
                self._write_reports()
        except FileError as error:
            self._listener.warn(str(error))
        for warning in self._tally.warnings():
            self._listener.warn(warning)
        if interrupted:
            advice = "to finish, run the command again as it is"
            self._listener.announce(f"interrupted: {self._tally.counts()}; {advice}")
        elif self._tally.results:
            self._listener.inform(self._tally.counts())

    def _write_reports(self) -> None:
        subject = self._sources[0] if len(self._sources) == 1 else self._folder
        self._extras.write_reports(str(subject), self._tally.rows, self._job)

    def _decided(self) -> Iterator[tuple[Task, Decision]]:
        return zip(self._tasks, self._decisions, strict=True)

    @staticmethod
    def _forecast(task: Task, decision: Decision) -> FileResult:
        return (decision.as_skipped() if decision.skips else Outcome("planned")).result(task)


def _has_own_output(outcome: Outcome) -> bool:
    if outcome.decision:
        return outcome.decision.state not in _PERHAPS_ANOTHER_PICTURE
    return outcome.status != "failed"


def _with_names_as_typed(message: str, task: Task) -> str:
    """A cluster's workers were given absolute names."""
    for path in (task.source, task.destination):
        message = message.replace(str(path.absolute()), str(path), 1)
    return message


def _log_traceback(traceback: str) -> None:
    """For --debug, and for a program that listens to the logger `hjb_enhance`."""
    if traceback:
        import logging

        logging.getLogger(__name__).debug("%s", traceback)
