"""A run over many files, for the command and for `enhance_folder`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from hjb_enhance.batch.find import Search, some_of
from hjb_enhance.batch.folder_task import Answer, FolderJob, work_on
from hjb_enhance.batch.history import STALE, History, Standing, Task, Verdict
from hjb_enhance.batch.plan import plan_folder, unwritable
from hjb_enhance.batch.record import RECORD_NAME
from hjb_enhance.batch.workers.pool import Parcel, Pool, WorkerLost, open_pool, run_all
from hjb_enhance.errors import FileError, HJBError, InputError, cause_of, file_error
from hjb_enhance.files.atomic import clear_leftovers
from hjb_enhance.files.permissions import make_folder
from hjb_enhance.pipeline.extras import MOST_THUMBNAILS, Extras, report_row
from hjb_enhance.pipeline.job import Job, Outcome, Status
from hjb_enhance.pipeline.recipes import recipe_of
from hjb_enhance.pixels.strips import available_cores
from hjb_enhance.report.table import Row
from hjb_enhance.settings import FileOptions, FolderOptions, Settings


@dataclass(frozen=True)
class FileResult:
    """What `enhance_folder` did with one picture.

    - `status`: "written", "skipped" or "failed"; in a dry run, "planned" or "skipped".
    - `notes`: what could not be kept, why an output is stale, or why the picture failed.
    - `finding`: what was done to the picture and why, in a few words.
    """

    source: Path
    destination: Path
    status: Status
    notes: tuple[str, ...] = ()
    finding: str = ""


class FolderRun:
    """Making one plans and checks it. `execute` does the work."""

    def __init__(
        self,
        sources: Sequence[Path],
        folder: Path,
        settings: Settings,
        file_options: FileOptions,
        options: FolderOptions,
        extras: Extras,
    ) -> None:
        if extras.lut and not options.same_map:
            raise InputError("each picture has a map of its own: add --same-map to save one LUT")
        if options.scheduler and callable(settings.potential):
            raise InputError("a cluster needs the potential as an expression, not a function")
        self._folder, self._options, self._extras = folder, options, extras
        self._subject = str(sources[0] if len(sources) == 1 else folder)
        self._is_single = len(sources) == 1 and not sources[0].is_dir()
        self._mirrored = sources[0] if len(sources) == 1 and sources[0].is_dir() else None
        self._history = History()
        search = Search(options.recursive, options.raw, avoid=folder)
        self.tasks = plan_folder(sources, folder, options, search, self._history)
        self.left_out = search.left_out
        self._job = extras.prepare(settings, file_options, self.tasks, folder)
        self._recipe, self._shared_map = recipe_of(self._job), None
        if options.same_map and self.tasks:
            from hjb_enhance.batch.shared_map import SharedMap

            self._shared_map = SharedMap(self.tasks, self._recipe)
            self._recipe["same_map"] = self._shared_map.name
        if any(task.in_place for task in self.tasks):
            for recorded in search.recorded:  # its pictures may all have been moved elsewhere
                self._history.record(recorded)
        self._verdicts = self._history.judge_all(self.tasks, self._recipe)
        self._to_do = sum(not verdict.skip for verdict in self._verdicts)
        self.waiting = len(self.tasks) if self._job.measure else self._to_do
        """How many files go to the workers."""
        self._results: dict[int, FileResult] = {}
        self._rows: dict[int, Row] = {}
        self._unrecorded: set[str] = set()

    @property
    def results(self) -> list[FileResult]:
        """Of the files that are finished, in the plan's order."""
        return [self._results[number] for number in sorted(self._results)]

    def preview(self) -> list[FileResult]:
        return [
            _result(task, _explained(Outcome("skipped"), verdict))
            if verdict.skip
            else FileResult(task.source, task.destination, "planned")
            for task, verdict in self._judged()
        ]

    def warnings(self) -> Iterator[str]:
        """What the user should know before the work starts."""
        for record in self._history.records.values():
            if record.damaged or record.has_later_format:
                problem = "is damaged" if record.damaged else "is from a later version"
                yield f"{record.path} {problem}, so what earlier runs did is partly unknown"
        for standing, skip, words in _REMARKS:
            names = [
                str(task.destination)
                for task, verdict in self._judged()
                if verdict.standing is standing and verdict.skip == skip
                if standing is not Standing.EDITED or task.replaces != "nothing"
            ]
            if names:
                yield f"{some_of(names)}: {words}"
        maps = {each.entry.settings.get("same_map") for each in self._done_in_place() if each.entry}
        if self._to_do and self._shared_map and maps - {None, self._shared_map.name}:
            yield "the originals of the earlier map are gone, so the other pictures get a new one"

    def execute(
        self,
        finished: Callable[[FileResult], object],
        warn: Callable[[str], None],
        tell: Callable[[str], None],
    ) -> None:
        """`finished` hears of each file that went to the workers. Even if the run is interrupted
        or stopped, its reports are written."""
        folders = self._output_folders()
        for folder in {task.destination.parent for task, each in self._judged() if not each.skip}:
            if blocked := unwritable(folder):
                raise file_error(blocked, "cannot write in this folder")
        try:
            with closing(self._open_pool(tell)) as pool:
                self._make_folder()
                self._history.note_moves(self._judged())
                if self._shared_map and (self._to_do or self._extras.lut):
                    color_map = self._shared_map.fit(_portable(self._job), pool)
                    self._job = replace(self._job, color_map=color_map)
                self._run_tasks(pool, finished)
        except (KeyboardInterrupt, HJBError) as stop:
            try:
                if self._rows or isinstance(stop, KeyboardInterrupt):
                    self._write_reports()
            except FileError as error:
                warn(str(error))
            raise
        finally:
            for folder, names in folders.items():
                clear_leftovers(folder, names)
            if self._unrecorded:
                records = some_of(sorted(self._unrecorded))
                warn(f"{records}: cannot write, so a later run will not know what this one did")
        if self._shared_map:
            self._shared_map.release_originals()
        self._history.tidy()
        for note in self._extras.write_lut(self._job.color_map):
            warn(note)
        self._write_reports()

    def _judged(self) -> Iterator[tuple[Task, Verdict]]:
        return zip(self.tasks, self._verdicts, strict=True)

    def _done_in_place(self) -> Iterator[Verdict]:
        return (verdict for task, verdict in self._judged() if task.in_place and verdict.skip)

    def _output_folders(self) -> dict[Path, list[str]]:
        folders: dict[Path, list[str]] = {}
        for task in self.tasks:
            folders.setdefault(task.destination.parent, []).append(task.destination.name)
        return folders

    def _make_folder(self) -> None:
        try:
            self._folder.parent.mkdir(parents=True, exist_ok=True)
            make_folder(self._folder, like=self._mirrored)
        except OSError as error:
            raise file_error(self._folder, f"cannot create: {cause_of(error)}") from error

    def _open_pool(self, tell: Callable[[str], None]) -> Pool:
        if callable(self._job.settings.potential):  # a function of the caller's cannot be sent
            from hjb_enhance.batch.workers.local import OwnThread

            return OwnThread(self._options.jobs or available_cores())
        return open_pool(self.waiting, self._options.jobs, self._options.scheduler, tell)

    def _run_tasks(self, pool: Pool, finished: Callable[[FileResult], object]) -> None:
        numbers = []
        for number, verdict in enumerate(self._verdicts):
            if verdict.skip and not self._job.measure:
                self._take(number, Answer(Outcome("skipped")))
            else:
                numbers.append(number)
        for place, answer in run_all(pool, self._calls(numbers)):
            number = numbers[place]
            if isinstance(answer, WorkerLost):
                cause = f"{self.tasks[number].source}: {answer.cause}"
                skip = self._verdicts[number].skip
                answer = Answer(Outcome("skipped") if skip else Outcome("failed", [cause]))
            finished(self._take(number, answer))
            if answer.hopeless:
                raise FileError(f"stopped: {answer.hopeless}; mend that, and run again to resume")

    def _calls(self, numbers: list[int]) -> Iterator[Callable[[], Answer]]:
        job = _portable(self._job) if self._options.scheduler else _with_mask_read(self._job)
        pictured, plain = (
            Parcel(FolderJob(each, self._recipe, not self._options.format, not self._is_single))
            for each in (job, replace(job, preview_side=0))
        )
        for place, number in enumerate(numbers):
            task, verdict = self.tasks[number], self._verdicts[number]
            if self._options.scheduler:  # its workers have working folders of their own
                source, destination = task.source.absolute(), task.destination.absolute()
                task = replace(task, source=source, destination=destination)
            skipped = verdict.standing if verdict.skip else None
            yield partial(work_on, task, skipped, pictured if place < MOST_THUMBNAILS else plain)

    def _take(self, number: int, answer: Answer) -> FileResult:
        task, outcome = self.tasks[number], answer.outcome
        made_with = self._recipe if outcome.status == "written" else None
        if outcome.status == "skipped":
            verdict = answer.verdict or self._verdicts[number]
            made_with = verdict.entry.settings if verdict.entry else None
            _explained(outcome, verdict)
        elif outcome.status == "failed":
            outcome.notes = [_as_typed(outcome.notes[0], task)]
        if not answer.recorded:
            self._unrecorded.add(str(task.recorded_as.with_name(RECORD_NAME)))
        if self._job.measure:
            self._rows[number] = report_row(task, outcome, made_with)
        self._results[number] = _result(task, outcome)
        return self._results[number]

    def _write_reports(self) -> None:
        rows = [self._rows[number] for number in sorted(self._rows)]
        self._extras.write_reports(self._subject, rows, self._job, self._recipe)


_REMARKS = (
    (Standing.SOURCE_CHANGED, True, "stale, as the source has changed; add --update to redo"),
    (Standing.OTHER_SETTINGS, True, "stale, as made with other settings; add --update to redo"),
    (Standing.EDITED, True, "edited since it was enhanced, so left alone"),
    (Standing.ENHANCED_OTHERWISE, False, "already enhanced with other settings; these go on top"),
)


def _explained(outcome: Outcome, verdict: Verdict) -> Outcome:
    outcome.finding = verdict.entry.finding if verdict.entry else ""
    if verdict.standing in (*STALE, Standing.EDITED):
        outcome.notes.append("stale: " * (verdict.standing in STALE) + verdict.standing.value)
    return outcome


def _result(task: Task, outcome: Outcome) -> FileResult:
    notes = tuple(outcome.notes)
    return FileResult(task.source, task.destination, outcome.status, notes, outcome.finding)


def _portable(job: Job) -> Job:
    if isinstance(job.options.mask, Path):
        return replace(job, options=replace(job.options, mask=job.options.mask.absolute()))
    return job


def _with_mask_read(job: Job) -> Job:
    """Once, not for every picture."""
    if job.options.mask is None:
        return job
    from hjb_enhance.pipeline.frames import read_mask

    return replace(job, options=replace(job.options, mask=read_mask(job.options)))


def _as_typed(message: str, task: Task) -> str:
    for path in (task.source, task.destination):
        message = message.replace(str(path.absolute()), str(path), 1)
    return message
