"""The main command at work, on one picture or on a folder."""

from collections import Counter
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from hjb_enhance.batch.plan import check_extra_outputs, plan_folder, plan_single
from hjb_enhance.cli.console import counting, say
from hjb_enhance.errors import InputError
from hjb_enhance.files.atomic import clear_leftovers
from hjb_enhance.files.formats import format_for_name
from hjb_enhance.pipeline.job import REPORT_COLUMNS, Job, Outcome, Task
from hjb_enhance.pixels.strips import available_cores, thread_limit
from hjb_enhance.report.table import Row, Table, printable
from hjb_enhance.report.write import check_report_name, wants_pictures, write_report
from hjb_enhance.settings import FileOptions, Settings

if TYPE_CHECKING:
    from hjb_enhance.flow.color_map import FittedMap


@dataclass
class Run:
    settings: Settings
    options: FileOptions
    reports: list[Path]
    lut: Path | None
    overwrite: bool
    dry_run: bool
    jobs: int | None

    def single(self, source: Path, output: Path, extension: str | None) -> int:
        from hjb_enhance.pipeline.one_file import attempt

        if extension and format_for_name(output) != format_for_name(Path(f"--format .{extension}")):
            raise InputError(f"{output}: its extension sets the format; --format is for folders")
        task = plan_single(source, output, overwrite=self.overwrite)
        job = self._prepare([task])
        if self.dry_run:
            return _list([task])
        with thread_limit(self.jobs or available_cores()):
            outcome = attempt(task, job)
        _announce(task, outcome)
        if outcome.status == "failed":
            return 1
        self._write_extras(source.name, [outcome.row(task)], outcome.color_map)
        return 0

    def folder(
        self,
        sources: list[Path],
        output: Path,
        recursive: bool,
        extension: str | None,
        same_map: bool,
        scheduler: str | None,
    ) -> int:
        from hjb_enhance.batch.run import open_pool, run_tasks

        if self.lut and not same_map:
            raise InputError("each picture has a map of its own: add --same-map to save one LUT")
        tasks = plan_folder(
            sources, output, recursive=recursive, overwrite=self.overwrite, extension=extension
        )
        job = replace(self._prepare(tasks, output), in_folder=True, keep_format=not extension)
        if not tasks:
            hint = "" if recursive else "; --recursive looks in subfolders too"
            say(f"no pictures in {', '.join(map(str, sources))}{hint}")
            return 0
        if self.dry_run:
            return _list(tasks)
        counts: Counter[str] = Counter()
        rows = {}
        try:
            with closing(open_pool(len(tasks), self.jobs, scheduler, say)) as pool:
                output.mkdir(parents=True, exist_ok=True)
                if same_map:
                    from hjb_enhance.batch.shared_map import fit_shared_map

                    job = replace(job, color_map=fit_shared_map(tasks, job, pool))
                waiting = len(tasks) if job.measure else sum(not task.skip for task in tasks)
                with counting(waiting, "files") as advance:
                    for task, outcome in run_tasks(tasks, job, pool):
                        counts[outcome.status] += 1
                        _announce(task, outcome)
                        if job.measure:
                            rows[task] = outcome.row(task)
                        if job.measure or not task.skip:
                            advance()
        except KeyboardInterrupt:
            say(f"interrupted: {_summary(counts)}; run it again without --overwrite to resume")
            raise
        finally:
            clear_leftovers(task.destination for task in tasks)
        hint = "; add --overwrite to redo the skipped ones" * bool(counts["skipped"])
        say(_summary(counts) + hint)
        ordered = [rows[task] for task in tasks if task in rows]
        self._write_extras(
            str(sources[0]) if len(sources) == 1 else str(output), ordered, job.color_map
        )
        return int(counts["failed"] > 0)

    def _prepare(self, tasks: list[Task], new_folder: Path | None = None) -> Job:
        """Check all that can be checked before a picture is read."""
        for report in self.reports:
            check_report_name(report)
        if self.lut:
            from hjb_enhance.files.lut import check_lut_name

            check_lut_name(self.lut)
        if self.settings.potential is not None:
            from hjb_enhance.flow.color_map import check_potential

            check_potential(self.settings)
        used = [path for task in tasks for path in (task.source, task.destination)]
        if isinstance(mask := self.options.mask, Path):
            from hjb_enhance.pipeline.frames import read_mask

            read_mask(self.options)
            check_extra_outputs([mask], (task.destination for task in tasks if not task.skip))
            used.append(mask)
        check_extra_outputs([*self.reports, self.lut], used, new_folder)
        pictured = wants_pictures(self.reports)
        return Job(self.settings, self.options, measure=bool(self.reports), thumbnails=pictured)

    def _write_extras(self, subject: str, rows: list[Row], color_map: "FittedMap | None") -> None:
        if self.lut and color_map:
            from hjb_enhance.files.lut import write_lut

            for note in write_lut(color_map, self.lut):
                say(f"warning: {self.lut}: {note}")
        table = Table(f"Enhanced: {subject}", REPORT_COLUMNS, rows, asdict(self.settings))
        for report in self.reports:
            write_report(table, report)


def _announce(task: Task, outcome: Outcome) -> None:
    for note in outcome.notes:
        say(f"error: {note}" if outcome.status == "failed" else f"warning: {task.source}: {note}")


def _list(tasks: list[Task]) -> int:
    for task in tasks:
        print(printable(f"{task.source} -> {task.destination}" + " (exists: skipped)" * task.skip))
    return 0


def _summary(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[status]} {status}" for status in ("written", "skipped", "failed"))
