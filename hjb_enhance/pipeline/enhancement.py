"""One picture on its way from source to output: read, fit, apply, mark, write."""

import io
import shutil
import sys
import zlib
from typing import BinaryIO

from hjb_enhance.color_map import FittedMap, fit_sample
from hjb_enhance.errors import cause_of, file_error
from hjb_enhance.files.formats import Format
from hjb_enhance.files.metadata.mark import Mark
from hjb_enhance.files.read import read_stream
from hjb_enhance.files.write import choose_format, write_stream
from hjb_enhance.pipeline.examine import applied_to
from hjb_enhance.pipeline.frames import enhance_frames, sample_picture
from hjb_enhance.pipeline.job import ON_TOP, Job, Outcome, Task
from hjb_enhance.pipeline.marking import mark_of, set_mark
from hjb_enhance.pipeline.measuring import start_comparison
from hjb_enhance.pipeline.names import identity, relative_name
from hjb_enhance.pipeline.record import Entry, Fingerprint
from hjb_enhance.pipeline.stored_settings import Applied, color_settings, is_among


class Enhancement:
    """The constructor reads the source. `suffix` is the output's; None keeps the format."""

    def __init__(self, task: Task, job: Job, suffix: str | None) -> None:
        self.task = task
        self.job = job
        self.before = _fingerprint_of_source(task)
        with self._open_source() as stream:
            self.picture = read_stream(stream, task.source, job.options.max_pixels)
        self.source_mark = mark_of(self.picture)
        self.is_marked = False
        """Whether the output gets a mark."""
        self._suffix = suffix
        # In a folder, a PNG that is named .jpg stays a PNG.
        self._keeps_format = job.into_folder and not job.suffix and suffix == task.source.suffix
        self._copies_bytes = False

    def already_applied(self) -> Applied:
        """What the source has been through, by its mark or else by the record beside it."""
        if self.source_mark:
            return self.source_mark.applied
        return applied_to(self.task.source, self.before) if self.task.piped is None else ()

    def enhance(self, earlier: Applied) -> Outcome:
        """Change the picture's pixels and its mark, after the enhancements in `earlier`."""
        job, picture = self.job, self.picture
        comparison = start_comparison(picture, job) if job.measure else None
        # Writing the picture may add to its notes, so the outcome shares that list.
        outcome = Outcome("written", picture.notes, made_with=job.stored_settings)
        applied = tuple(map(color_settings, earlier))
        color_map = self._fit_if_it_may_be_kept()
        if color_map and color_map.changes_little:
            outcome.status = "kept"
            self._copies_bytes = True
        elif self._converts_in_own_folder() and is_among(job.stored_settings, earlier):
            picture.note("it was already enhanced with these settings, so it was only converted")
        else:
            color_map = enhance_frames(
                picture, self.task.source, job.settings, job.options, color_map or job.color_map
            )
            applied += (color_settings(job.stored_settings),)
            if earlier or self.source_mark:
                picture.note(ON_TOP)

        if self._copies_bytes:
            picture.notes.clear()  # they tell of losses that a copy does not suffer
        else:
            mark = None if job.options.strip else Mark(applied, self.before.content)
            self.is_marked = set_mark(picture, mark, self._target_format())
        if color_map:
            outcome.color_map = color_map
            outcome.finding = color_map.finding
            outcome.chosen = _chosen(color_map) if job.settings.auto else None
        if comparison:
            outcome.measured = comparison.finish(picture.frames[0])
        return outcome

    def write(self, stream: BinaryIO) -> None:
        if self._copies_bytes:
            with self._open_source() as source:
                shutil.copyfileobj(source, stream)
            return
        write_stream(
            self.picture,
            stream,
            self.task.destination,
            self._suffix,
            quality=self.job.options.quality,
            strip=self.job.options.strip,
            keep_format=self._keeps_format,
        )

    def entry(self, outcome: Outcome, earlier: Applied, after: Fingerprint) -> Entry:
        """The record's line about the output."""
        place = self.task.recorded_as
        source = place.name if self.task.in_place else relative_name(self.task.source, place.parent)
        return Entry(
            output=place.name,
            source=source,
            before=self.before,
            after=after,
            settings=self.job.stored_settings,
            finding=outcome.finding,
            earlier=earlier,
            chosen=outcome.chosen,
            kept=outcome.status == "kept",
        )

    def _open_source(self) -> BinaryIO:
        if self.task.piped is not None:
            return io.BytesIO(self.task.piped)
        return self.task.source.open("rb")

    def _target_format(self) -> Format:
        target, _ = choose_format(self.picture, self._suffix, self._keeps_format)
        return target

    def _converts_in_own_folder(self) -> bool:
        """That is work in place too, although the output has another name."""
        task = self.task
        if not self.job.into_folder or task.in_place:
            return False
        return identity(task.source.parent) == identity(task.destination.parent)

    def _fit_if_it_may_be_kept(self) -> FittedMap | None:
        """With `keep_good`, the picture's map, unless the file has to be written anew anyway."""
        job, picture = self.job, self.picture
        converts = job.suffix or job.options.quality is not None or job.options.strip
        if not job.keep_good or converts or self._target_format().name != picture.format:
            return None
        if job.color_map:
            return job.color_map
        if len({frame.channel for frame in picture.frames}) > 1:  # each has a map of its own
            return None
        sample = sample_picture(picture, self.task.source, job.settings, job.options)
        return fit_sample(sample, job.settings)


def _fingerprint_of_source(task: Task) -> Fingerprint:
    if task.piped is not None:
        return Fingerprint(len(task.piped), modified_ns=0, crc32=zlib.crc32(task.piped))
    try:
        return Fingerprint.of(task.source)
    except (OSError, ValueError) as error:
        cause = cause_of(error)
        if sys.platform == "win32" and isinstance(error, PermissionError):
            cause = "another program has it open, or it is protected"  # Python reports both alike
        raise file_error(task.source, f"cannot read: {cause}") from error


def _chosen(color_map: FittedMap) -> dict[str, float]:
    strengths = color_map.strengths._asdict()
    return {name: round(float(value), 3) for name, value in strengths.items() if name != "tv"}
