"""Measure pictures for a run's report."""

from contextlib import suppress
from typing import TYPE_CHECKING

from hjb_enhance.errors import HJBError
from hjb_enhance.files.picture import Picture
from hjb_enhance.files.read import read_picture
from hjb_enhance.pipeline.job import Decision, Job, Outcome, Task
from hjb_enhance.pipeline.rules import State

if TYPE_CHECKING:
    from hjb_enhance.report.comparison import Comparison

# In these states, the source is not what the existing output was made from.
_UNRELATED = (State.SOURCE_CHANGED, State.OTHER_SOURCE, State.ONLY_COPY)


def start_comparison(picture: Picture, job: Job) -> "Comparison":
    """Measure a picture as it is before it is enhanced."""
    from hjb_enhance.report.comparison import Comparison

    return Comparison(picture.frames[0], job.preview_side)


def measure_skipped(task: Task, job: Job, decision: Decision) -> Outcome:
    """The outcome of leaving an output alone, with its metrics if a report wants them."""
    outcome = decision.as_skipped()
    if not job.measure:
        return outcome
    from hjb_enhance.report.measure import measures

    limit = job.options.max_pixels
    with suppress(HJBError, MemoryError):
        if task.in_place or decision.state in _UNRELATED:
            output = read_picture(task.destination, limit)
            outcome.measured = measures(output.frames[0].pixels, "_after")
        else:
            comparison = start_comparison(read_picture(task.source, limit), job)
            outcome.measured = comparison.finish(read_picture(task.destination, limit).frames[0])
    return outcome
