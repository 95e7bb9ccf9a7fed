"""What is done to one file. The command, the Python API and every kind of worker come here."""

from contextlib import suppress
from pathlib import Path

from hjb_enhance.arrays import Array
from hjb_enhance.batch.job import Job, Outcome
from hjb_enhance.batch.plan import Task
from hjb_enhance.errors import FileError, HJBError, cause_of, file_error
from hjb_enhance.files.orientation import as_stored
from hjb_enhance.files.picture import Frame, Picture
from hjb_enhance.files.read import read_picture
from hjb_enhance.files.write import write_picture
from hjb_enhance.flow.color_map import apply_in_place, fit_sample, sample_frames
from hjb_enhance.flow.sample import Sample
from hjb_enhance.pixels import as_mask
from hjb_enhance.report.table import Row
from hjb_enhance.settings import FileOptions


def enhance_one(task: Task, job: Job) -> Outcome:
    picture = read_picture(task.source, job.options.max_pixels)
    color_map = job.color_map or fit_sample(_sample(task, picture, job), job.settings)
    comparison = _Comparison(picture.frames[0], job) if job.measure else None
    for frame in picture.frames:
        apply_in_place(color_map, frame.pixels)
    measured = comparison.finish(picture.frames[0]) if comparison else {}
    if job.in_folder:
        task.destination.parent.mkdir(parents=True, exist_ok=True)
    write_picture(
        picture,
        task.destination,
        quality=job.options.quality,
        strip=job.options.strip,
        keep_format=job.keep_format,
        modified_ns=task.source.stat().st_mtime_ns if job.in_folder else None,
    )
    return Outcome("written", picture.notes, measured, None if job.in_folder else color_map)


def attempt(task: Task, job: Job) -> Outcome:
    """As `enhance_one`, but a failure is an outcome, and a skipped file is only measured."""
    if task.skip:
        outcome = Outcome("skipped")
        with suppress(HJBError, MemoryError):
            outcome.measured = _measure_existing(task, job)
        return outcome
    try:
        return enhance_one(task, job)
    except FileError as error:
        return Outcome("failed", [str(error)])
    except Exception as error:
        return Outcome("failed", [f"{task.source}: {cause_of(error)}"])


def sample_one(task: Task, job: Job, share: float) -> Sample | None:
    """None for a file that cannot be read; it fails when its own turn comes."""
    with suppress(HJBError, MemoryError):
        return _sample(task, read_picture(task.source, job.options.max_pixels), job, share)
    return None


def read_mask(options: FileOptions) -> Array | None:
    """As the picture is shown."""
    if not isinstance(options.mask, Path):
        return None if options.mask is None else as_mask(options.mask)
    return as_mask(read_picture(options.mask, options.max_pixels).frames[0].shown)


def _sample(task: Task, picture: Picture, job: Job, share: float = 1.0) -> Sample:
    masks = []
    if (mask := read_mask(job.options)) is not None:
        masks = [as_stored(mask, frame.metadata.orientation) for frame in picture.frames]
    frames = [frame.pixels for frame in picture.frames]
    try:
        return sample_frames(frames, job.settings, masks=masks, bits=picture.data_bits, share=share)
    except HJBError as error:
        raise file_error(task.source, str(error)) from error


def _measure_existing(task: Task, job: Job) -> Row:
    comparison = _Comparison(read_picture(task.source, job.options.max_pixels).frames[0], job)
    return comparison.finish(read_picture(task.destination, job.options.max_pixels).frames[0])


class _Comparison:
    """Measures a frame before and after, without keeping a copy of it."""

    def __init__(self, before: Frame, job: Job) -> None:
        from hjb_enhance.report import measure

        self._row = measure.measures(before.pixels, "_before")
        self._probe = measure.probe(before.shown)
        self._thumbnail = measure.thumbnail_uri(before) if job.thumbnails else None

    def finish(self, after: Frame) -> Row:
        from hjb_enhance.report import measure

        row = self._row | measure.measures(after.pixels, "_after")
        if self._thumbnail:
            row["thumbnails"] = {"before": self._thumbnail, "after": measure.thumbnail_uri(after)}
        return row | measure.changes(self._probe, measure.probe(after.shown))
