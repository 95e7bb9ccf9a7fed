"""What a worker is asked, and what it answers. Directing workers needs no numpy."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from hjb_enhance.report.table import CHANGES, MEASURES, Row
from hjb_enhance.settings import FileOptions, Settings

if TYPE_CHECKING:
    from hjb_enhance.flow.color_map import FittedMap

REPORT_COLUMNS = (
    *("file", "output", "status"),
    *(f"{key}_{when}" for key in MEASURES for when in ("before", "after")),
    *(*CHANGES, "message", "finding"),
)


@dataclass(frozen=True, slots=True)
class Task:
    source: Path
    destination: Path
    skip: bool = False
    """The output exists, and is to be left."""


@dataclass(frozen=True)
class Job:
    settings: Settings
    options: FileOptions
    color_map: "FittedMap | None" = None
    """One map for all files, in place of each one's own."""
    in_folder: bool = False
    """Make missing folders, and keep the modification time."""
    keep_format: bool = False
    measure: bool = False
    thumbnails: bool = False


@dataclass
class Outcome:
    status: str
    notes: list[str] = field(default_factory=list)
    """Warnings; for a failure, the one line that says why."""
    measured: Row = field(default_factory=dict)
    color_map: "FittedMap | None" = None

    def row(self, task: Task) -> Row:
        output = None if self.status == "failed" else str(task.destination)
        names = {"file": str(task.source), "output": output, "status": self.status}
        return names | self.measured | {"message": "; ".join(self.notes) or None}


def portable(task: Task, job: Job) -> tuple[Task, Job]:
    """A cluster's workers have working folders of their own."""
    if isinstance(job.options.mask, Path):
        job = replace(job, options=replace(job.options, mask=job.options.mask.absolute()))
    return Task(task.source.absolute(), task.destination.absolute(), task.skip), job
