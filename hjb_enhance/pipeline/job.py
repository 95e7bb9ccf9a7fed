"""What is to be done to a file, and what came of it. Nothing here imports numpy.

A `Task` names one file, and a `Job` holds what all tasks of a run share. A `Decision` says whether
the task may be done. The work gives an `Outcome`, of which a caller sees the `FileResult`.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from hjb_enhance.files.atomic import followed
from hjb_enhance.pipeline.record import Entry
from hjb_enhance.pipeline.rules import Action, Mode, State
from hjb_enhance.pipeline.stored_settings import Applied, StoredSettings
from hjb_enhance.report.table import Row
from hjb_enhance.settings import FileOptions, Settings

if TYPE_CHECKING:
    from hjb_enhance.color_map import FittedMap
    from hjb_enhance.pipeline.backup import Backup

Status = Literal["written", "kept", "skipped", "failed", "planned"]
ON_TOP = "it had already been enhanced; these settings went on top"
_NEEDS_NO_NOTE = (
    State.UP_TO_DATE,
    State.FROM_THIS_SOURCE,
    State.UNKNOWN,
    State.ENHANCED,
    State.ALREADY_GOOD,
)


@dataclass(frozen=True, slots=True)
class Task:
    source: Path
    destination: Path
    mode: Mode
    in_place: bool = False
    """The destination is the source itself."""
    piped: bytes | None = None
    """The source's content, if it came from a stream. `source` is then only a name for messages."""

    @property
    def recorded_as(self) -> Path:
        """A picture that is replaced through a link is recorded where it really lies."""
        return followed(self.destination) if self.in_place else self.destination


@dataclass(frozen=True)
class Job:
    settings: Settings
    options: FileOptions
    stored_settings: StoredSettings
    suffix: str | None = None
    """The format that the user asked for, as in ".webp"."""
    keep_good: bool = False
    backup: "Backup | None" = None
    into_folder: bool = False
    """The user named a folder, so an output keeps its source's format and date, and is recorded."""
    starts_record: bool = False
    """Whether a folder that has no record gets one."""
    color_map: "FittedMap | None" = None
    """One map for all files, in place of each one's own."""
    measure: bool = False
    """Whether a report wants each picture's metrics."""
    preview_side: int = 0


class Decision(NamedTuple):
    """What the rules say about the file at a task's destination."""

    state: State
    action: Action
    entry: Entry | None = None
    """Describes the existing file under its present name and date. The record may lack it."""
    applied: Applied = ()
    """In place: what the picture has been through."""

    @property
    def skips(self) -> bool:
        return self.action is Action.SKIP

    def as_skipped(self) -> "Outcome":
        """The outcome of leaving the existing file alone."""
        outcome = Outcome("skipped", decision=self)
        if self.state not in _NEEDS_NO_NOTE:
            outcome.notes.append(self.state.value)
        if self.entry:
            outcome.finding = self.entry.finding
            outcome.made_with = self.entry.settings
            outcome.chosen = self.entry.chosen
        return outcome


@dataclass(frozen=True)
class FileResult:
    """What `enhance_file` or `enhance_folder` did with one picture.

    Attributes
    ----------
    source, destination : pathlib.Path
        The picture and its output. A stream is ``Path("-")``.
    status : str
        "written", "skipped" or "failed". With `keep_good`, a picture that was already good is
        "kept". In a dry run, one that would be worked on is "planned".
    notes : tuple of str
        What could not be kept, why an existing output was left alone, or why the picture failed.
    finding : str
        What was done to the picture and why, in a few words.
    """

    source: Path
    destination: Path
    status: Status
    notes: tuple[str, ...] = ()
    finding: str = ""


@dataclass
class Outcome:
    status: Status
    notes: list[str] = field(default_factory=list)
    """Warnings; for a failure, the one line that says why."""
    finding: str = ""
    made_with: StoredSettings | None = None
    """The settings of the output as it is now, if they are known."""
    chosen: dict[str, float] | None = None
    """With `auto`: the strength of each option."""
    measured: Row = field(default_factory=dict)
    color_map: "FittedMap | None" = None
    decision: Decision | None = None
    """Why the file was skipped."""
    recorded: bool = True
    """False if the record should have been written, but could not be."""
    traceback: str = ""
    fatal_error: str = ""
    """Why no other file would fare better."""

    def result(self, task: Task) -> FileResult:
        notes = tuple(self.notes)
        return FileResult(task.source, task.destination, self.status, notes, self.finding)
