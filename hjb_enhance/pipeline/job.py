"""What is to be done to each file, and what came of it. Directing workers needs no numpy."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from hjb_enhance.report.table import Row
from hjb_enhance.settings import FileOptions, Settings

if TYPE_CHECKING:
    from hjb_enhance.color_map import FittedMap

Status = Literal["written", "skipped", "failed", "planned"]


@dataclass(frozen=True)
class Job:
    settings: Settings
    options: FileOptions
    color_map: "FittedMap | None" = None
    """One map for all files, in place of each one's own."""
    measure: bool = False
    preview_side: int = 0


@dataclass
class Outcome:
    status: Status
    notes: list[str] = field(default_factory=list)
    """Warnings; for a failure, the one line that says why."""
    finding: str = ""
    measured: Row = field(default_factory=dict)
    color_map: "FittedMap | None" = None
