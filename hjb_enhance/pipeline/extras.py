"""What a run writes besides pictures: its reports and its LUT."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from hjb_enhance.batch.history import Task
from hjb_enhance.batch.plan import check_extra_outputs, check_names_free
from hjb_enhance.batch.record import Recipe
from hjb_enhance.pipeline.job import Job, Outcome
from hjb_enhance.pipeline.recipes import in_full, in_words
from hjb_enhance.report.table import CHANGES, MEASURES, Row, Table
from hjb_enhance.report.write import check_report_name, preview_side, write_report
from hjb_enhance.settings import FileOptions, Settings

if TYPE_CHECKING:
    from hjb_enhance.color_map import FittedMap

# Thumbnails stay in memory until the report is written, and make the page heavy.
MOST_THUMBNAILS = 10_000
_COLUMNS = (
    *("file", "output", "status"),
    *(f"{key}_{when}" for key in MEASURES for when in ("before", "after")),
    *(*CHANGES, "message", "finding", "mean_change", "alpha", "settings"),
)


@dataclass(frozen=True)
class Extras:
    reports: Sequence[Path] = ()
    lut: Path | None = None

    def prepare(
        self,
        settings: Settings,
        options: FileOptions,
        tasks: Sequence[Task],
        new_folder: Path | None = None,
    ) -> Job:
        """Check all that can be checked before a picture is read."""
        for report in self.reports:
            check_report_name(report)
        if self.lut:
            from hjb_enhance.files.lut import check_lut_name

            check_lut_name(self.lut)
        if settings.potential is not None:
            from hjb_enhance.color_map import check_potential

            check_potential(settings)
        used = [path for task in tasks for path in (task.source, task.destination)]
        if isinstance(mask := options.mask, Path):
            replacing = (task.destination for task in tasks if task.replaces != "nothing")
            check_names_free([mask], replacing)
            used.append(mask)
        check_extra_outputs([*self.reports, self.lut], used, new_folder)
        side = preview_side(self.reports, len(tasks))
        return Job(settings, options, measure=bool(self.reports), preview_side=side)

    def write_lut(self, color_map: "FittedMap | None") -> Iterator[str]:
        """Gives warnings."""
        if self.lut and color_map:
            from hjb_enhance.files.lut import write_lut

            yield from (f"{self.lut}: {note}" for note in write_lut(color_map, self.lut))

    def write_reports(self, subject: str, rows: list[Row], job: Job, recipe: Recipe) -> None:
        own = in_full(recipe)
        settings = {name: own[name] for name in vars(job.settings)}
        title, same_map = f"Enhanced: {subject}", "same_map" in recipe
        table = Table(title, _COLUMNS, rows, settings, options=job.options, same_map=same_map)
        made = [row["made_with"] for row in rows if "made_with" in row] or [own]
        # A program that reads the settings takes them to hold for every row.
        agreed = {
            name: made[0][name] if all(each[name] == made[0][name] for each in made) else None
            for name in settings
        }
        for report in self.reports:
            is_json = report.suffix.lower() == ".json"
            write_report(replace(table, settings=agreed) if is_json else table, report)


def report_row(task: Task, outcome: Outcome, made_with: Recipe | None) -> Row:
    row: Row = {
        "file": str(task.source),
        "output": None if outcome.status == "failed" else str(task.destination),
        "status": outcome.status,
        "message": "; ".join(outcome.notes) or None,
        "finding": outcome.finding or None,
    }
    if made_with is not None and outcome.status != "failed":
        alpha = made_with.get("alpha")
        row["alpha"] = alpha if isinstance(alpha, int | float) and 1 < alpha <= 2 else None
        row |= {"settings": in_words(made_with), "made_with": in_full(made_with)}
    return row | outcome.measured
