"""What has come of a folder run's tasks so far, and what there is to say of it at the end."""

from collections.abc import Iterator

from hjb_enhance.batch import messages
from hjb_enhance.batch.find import some_of
from hjb_enhance.pipeline.extras import report_row
from hjb_enhance.pipeline.job import Decision, FileResult, Outcome, Task
from hjb_enhance.pipeline.record import RECORD_NAME
from hjb_enhance.report.table import Row


class Tally:
    """Tasks finish in any order. They are known by their numbers, and given back in that order."""

    def __init__(self, *, with_rows: bool) -> None:
        self.sidecar_warnings: list[str] = []
        """About the sidecars of skipped pictures, whose own notes the command does not show."""
        self._with_rows = with_rows
        self._results: dict[int, FileResult] = {}
        self._rows: dict[int, Row] = {}
        self._skipped_by_workers: dict[int, tuple[Task, Decision]] = {}
        self._unwritten_records: set[str] = set()

    def add(self, number: int, task: Task, planned: Decision, outcome: Outcome) -> FileResult:
        if outcome.decision and not planned.skips:
            self._skipped_by_workers[number] = task, outcome.decision
        if not outcome.recorded:
            self._unwritten_records.add(str(task.recorded_as.with_name(RECORD_NAME)))
        if self._with_rows:
            self._rows[number] = report_row(task, outcome)
        self._results[number] = outcome.result(task)
        return self._results[number]

    @property
    def results(self) -> list[FileResult]:
        return [self._results[number] for number in sorted(self._results)]

    @property
    def rows(self) -> list[Row]:
        """For the reports."""
        return [self._rows[number] for number in sorted(self._rows)]

    @property
    def skipped_by_workers(self) -> list[tuple[Task, Decision]]:
        """The tasks that were planned, but that a worker's closer look ruled out."""
        return [self._skipped_by_workers[number] for number in sorted(self._skipped_by_workers)]

    def counts(self) -> str:
        return messages.counts_of(self.results)

    def summary(self, planned: list[Decision]) -> str:
        """The counts, with advice about what was skipped."""
        decisions = [*planned, *(decision for _, decision in self.skipped_by_workers)]
        skipped = [decision.state for decision in decisions if decision.skips]
        return self.counts() + messages.advice_about(skipped)

    def warnings(self) -> Iterator[str]:
        yield from messages.warnings_about(self.skipped_by_workers)
        yield from self.sidecar_warnings
        if self._unwritten_records:
            records = some_of(sorted(self._unwritten_records))
            yield f"{records}: cannot write, so a later run will not know what this one did"
