"""What is done to one file. The command, the Python API and every kind of worker come here."""

from contextlib import suppress
from typing import TYPE_CHECKING

from hjb_enhance.errors import FileError, HJBError, cause_of
from hjb_enhance.files.picture import Picture
from hjb_enhance.files.read import read_picture
from hjb_enhance.files.write import write_picture
from hjb_enhance.flow.sample import Sample
from hjb_enhance.pipeline.frames import enhance_frames, sample_picture
from hjb_enhance.pipeline.job import Job, Outcome, Task
from hjb_enhance.report.table import Row

if TYPE_CHECKING:
    from hjb_enhance.report.comparison import Comparison


def enhance_one(task: Task, job: Job) -> Outcome:
    picture = read_picture(task.source, job.options.max_pixels)
    comparison = _start_comparison(picture, job) if job.measure else None
    color_map = enhance_frames(picture, task.source, job.settings, job.options, job.color_map)
    measured = comparison.finish(picture.frames[0]) if comparison else {}
    measured["finding"] = color_map.finding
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
        picture = read_picture(task.source, job.options.max_pixels)
        return sample_picture(picture, task.source, job.settings, job.options, share)
    return None


def _start_comparison(picture: Picture, job: Job) -> "Comparison":
    from hjb_enhance.report.comparison import Comparison

    return Comparison(picture.frames[0], job.thumbnails)


def _measure_existing(task: Task, job: Job) -> Row:
    comparison = _start_comparison(read_picture(task.source, job.options.max_pixels), job)
    return comparison.finish(read_picture(task.destination, job.options.max_pixels).frames[0])
