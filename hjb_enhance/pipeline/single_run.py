"""A run on one picture, for the command and for `enhance_file`. It adds nothing to any record."""

import io
import os
import stat
import sys
from pathlib import Path

from hjb_enhance.batch.history import Standing, Task, judge_afresh
from hjb_enhance.batch.plan import check_folder_exists, plan_single, suffix_for
from hjb_enhance.errors import InputError, cause_of, file_error
from hjb_enhance.files.atomic import check_replaceable
from hjb_enhance.files.formats import format_for_name
from hjb_enhance.files.picture import Picture
from hjb_enhance.files.read import read_picture, read_stream
from hjb_enhance.pipeline.extras import Extras, report_row
from hjb_enhance.pipeline.job import Outcome
from hjb_enhance.pipeline.one_file import encoded, enhance_picture, save_picture
from hjb_enhance.pipeline.recipes import recipe_of
from hjb_enhance.settings import FileOptions, Settings

_STREAM = Path("-")


class SingleRun:
    """Making one checks it. A source or destination of None is standard input or output."""

    def __init__(
        self,
        source: Path | None,
        destination: Path | None,
        settings: Settings,
        options: FileOptions,
        extras: Extras,
        *,
        overwrite: bool = False,
        format: str | None = None,
    ) -> None:
        self._source, self._destination, self._extras = source, destination, extras
        self._suffix = suffix_for(format)
        self.task = Task(source or _STREAM, destination or _STREAM, False, "anything")
        if destination:
            written = format_for_name(destination)
            if self._suffix and written != format_for_name(Path(f"output{self._suffix}")):
                raise InputError(
                    f"{destination}: its extension sets the format; --format is for folders"
                )
            if source:
                self.task = plan_single(source, destination, overwrite=overwrite)
            check_folder_exists(destination)
            check_replaceable(destination)
        self._job = extras.prepare(settings, options, [self.task])
        self._recipe = recipe_of(self._job)

    def execute(self) -> Outcome:
        """Raises if the picture fails. Its notes name the file that they are about."""
        verdict = judge_afresh(self.task, self._recipe)
        if verdict.standing is Standing.DONE and verdict.entry:
            outcome = Outcome("skipped", ["already enhanced with these settings, so left alone"])
            outcome.finding = verdict.entry.finding
        else:
            outcome = self._enhance()
            if verdict.applied:
                outcome.notes.append("it had already been enhanced; these settings went on top")
        row = report_row(self.task, outcome, self._recipe)
        outcome.notes = [f"{self.task.source}: {note}" for note in outcome.notes]
        outcome.notes += self._extras.write_lut(outcome.color_map)
        self._extras.write_reports(self.task.source.name, [row], self._job, self._recipe)
        return outcome

    def _enhance(self) -> Outcome:
        options = self._job.options
        source = None if self._source is None or _is_pipe(self._source) else self._source
        picture = read_picture(source, options.max_pixels) if source else self._read_pipe()
        outcome = enhance_picture(picture, self.task.source, self._job)
        if self._destination:
            save_picture(picture, source, self._destination, options)
        else:
            data = memoryview(encoded(picture, _STREAM, self._suffix, options))
            try:
                while data:
                    data = data[os.write(sys.stdout.fileno(), data) :]
            except OSError as error:
                raise file_error(_STREAM, f"cannot write: {cause_of(error)}") from error
        return outcome

    def _read_pipe(self) -> Picture:
        data = self._source.read_bytes() if self._source else sys.stdin.buffer.read()
        return read_stream(io.BytesIO(data), self.task.source, self._job.options.max_pixels)


def _is_pipe(path: Path) -> bool:
    try:
        return stat.S_ISFIFO(mode := path.stat().st_mode) or stat.S_ISSOCK(mode)
    except (OSError, ValueError):
        return False
