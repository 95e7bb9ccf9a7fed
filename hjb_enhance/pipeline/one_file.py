"""What is done to one file. The command, the Python API and every kind of worker come here."""

import io
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from hjb_enhance.analysis.sample import Sample
from hjb_enhance.errors import HJBError
from hjb_enhance.files.atomic import Commit, atomic_output
from hjb_enhance.files.picture import Picture
from hjb_enhance.files.raw_files import check_not_raw
from hjb_enhance.files.read import read_picture
from hjb_enhance.files.write import write_stream
from hjb_enhance.pipeline.frames import enhance_frames, sample_picture
from hjb_enhance.pipeline.job import Job, Outcome
from hjb_enhance.report.table import Row
from hjb_enhance.settings import FileOptions

if TYPE_CHECKING:
    from hjb_enhance.report.comparison import Comparison


def enhance_picture(picture: Picture, name: Path, job: Job) -> Outcome:
    """In place. The outcome's notes are the picture's, which writing it may add to."""
    comparison = _start_comparison(picture, job) if job.measure else None
    color_map = enhance_frames(picture, name, job.settings, job.options, job.color_map)
    measured = comparison.finish(picture.frames[0]) if comparison else {}
    return Outcome("written", picture.notes, color_map.finding, measured, color_map)


def save_picture(
    picture: Picture,
    source: Path | None,
    destination: Path,
    options: FileOptions,
    *,
    keep_format: bool = False,
    modified_ns: int | None = None,
    commit: Commit = os.replace,
) -> None:
    check_not_raw(destination)
    output = atomic_output(destination, source=source, modified_ns=modified_ns, commit=commit)
    with output as stream:
        _encode(picture, stream, destination, destination.suffix, options, keep_format)


def encoded(picture: Picture, name: Path, extension: str | None, options: FileOptions) -> bytes:
    """Without an `extension`, in the picture's own format."""
    _encode(picture, stream := io.BytesIO(), name, extension, options, False)
    return stream.getvalue()


def sample_file(source: Path, job: Job, share: float) -> Sample | None:
    """None for a file that cannot be read; it fails when its own turn comes."""
    with suppress(HJBError, MemoryError):
        picture = read_picture(source, job.options.max_pixels)
        return sample_picture(picture, source, job.settings, job.options, share)
    return None


def measure_existing(source: Path | None, output: Path, job: Job) -> Row:
    """An earlier run's output, beside its source if that is still there. Empty if unreadable."""
    from hjb_enhance.report.measure import measures

    limit = job.options.max_pixels
    with suppress(HJBError, MemoryError):
        if source is None:
            return measures(read_picture(output, limit).frames[0].pixels, "_after")
        comparison = _start_comparison(read_picture(source, limit), job)
        return comparison.finish(read_picture(output, limit).frames[0])
    return {}


def _encode(
    picture: Picture,
    stream: BinaryIO,
    name: Path,
    extension: str | None,
    options: FileOptions,
    keep_format: bool,
) -> None:
    quality, strip = options.quality, options.strip
    write_stream(
        picture, stream, name, extension, quality=quality, strip=strip, keep_format=keep_format
    )


def _start_comparison(picture: Picture, job: Job) -> "Comparison":
    from hjb_enhance.report.comparison import Comparison

    return Comparison(picture.frames[0], job.preview_side)
