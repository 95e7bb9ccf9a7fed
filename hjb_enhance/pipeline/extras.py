"""What a run writes besides pictures: its reports and its LUT."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hjb_enhance.pipeline.job import Job, Outcome, Task
from hjb_enhance.pipeline.names import check_extra_outputs
from hjb_enhance.pipeline.stored_settings import describe, with_defaults
from hjb_enhance.report.table import CHANGES, CHOSEN, MEASURES, Row, Table
from hjb_enhance.report.write import check_report_name, write_report

if TYPE_CHECKING:
    from hjb_enhance.color_map import FittedMap

# Thumbnails stay in memory until the report is written, and make the page heavy.
MOST_THUMBNAILS = 10_000
_COLUMNS = (
    *("file", "output", "status"),
    *(f"{key}_{when}" for key in MEASURES for when in ("before", "after")),
    *CHANGES,
    *("message", "finding", "mean_change", "alpha", "settings"),
    *CHOSEN,
)


@dataclass(frozen=True)
class Extras:
    reports: Sequence[Path] = ()
    lut: Path | None = None

    def check(self, used: list[Path], new_folder: Path | None = None) -> None:
        """Raise unless all can be written without harm to the files in `used`."""
        for report in self.reports:
            check_report_name(report)
        if self.lut:
            from hjb_enhance.files.lut import check_lut_name

            check_lut_name(self.lut)
        check_extra_outputs([*self.reports, self.lut], used, new_folder)

    def write_lut(self, color_map: "FittedMap | None", job: Job) -> list[str]:
        """Write the LUT, if one is wanted. Returns warnings about what it cannot hold."""
        if not self.lut or not color_map:
            return []
        from hjb_enhance.files.lut import write_lut

        if job.backup:
            job.backup.keep(self.lut)
        return [f"{self.lut}: {note}" for note in write_lut(color_map, self.lut)]

    def write_reports(self, subject: str, rows: list[Row], job: Job) -> None:
        """Write each report. `subject` names the picture or the folder in its title."""
        of_this_run = with_defaults(job.stored_settings)
        table = Table(
            f"Enhanced: {subject}",
            _COLUMNS,
            rows,
            settings={name: of_this_run[name] for name in vars(job.settings)},
            options=job.options,
            same_map="same_map" in job.stored_settings,
        )
        for report in self.reports:
            if job.backup:
                job.backup.keep(report)
            if report.suffix.lower() == ".json":
                write_report(replace(table, settings=_settings_of_all_rows(table)), report)
            else:
                write_report(table, report)


def report_row(task: Task, outcome: Outcome) -> Row:
    failed = outcome.status == "failed"
    row: Row = {
        "file": str(task.source),
        "output": None if failed else str(task.destination),
        "status": outcome.status,
        "message": "; ".join(outcome.notes) or None,
        "finding": outcome.finding or None,
    }
    if outcome.made_with is not None and not failed:
        alpha = outcome.made_with.get("alpha")  # from a record, it may be anything
        row["alpha"] = alpha if isinstance(alpha, int | float) and 1 < alpha <= 2 else None
        row["settings"] = describe(outcome.made_with)
        row["made_with"] = with_defaults(outcome.made_with)
    for name, strength in (outcome.chosen or {}).items():
        row[f"chosen_{name}"] = strength
    return row | outcome.measured


def _settings_of_all_rows(table: Table) -> dict[str, Any]:
    """None where rows differ, since a program that reads them takes them to hold for every row."""
    made_with = [row["made_with"] for row in table.rows if "made_with" in row] or [table.settings]
    first = made_with[0]
    return {
        name: first[name] if all(each[name] == first[name] for each in made_with) else None
        for name in table.settings
    }
