"""What a worker does with one task of a folder run."""

import traceback

from hjb_enhance.batch.workers.pool import Shared
from hjb_enhance.errors import FileError, cause_of, file_error, is_disk_full
from hjb_enhance.pipeline.job import Decision, Job, Outcome, Task
from hjb_enhance.pipeline.names import unwritable

# What needs numpy is imported inside the functions. The process that directs the workers imports
# this module only to name them.


def enhance_task(task: Task, job: Shared[Job]) -> Outcome:
    """A picture that fails gives a failed outcome, and raises nothing."""
    from hjb_enhance.pipeline.one_file import enhance_to_file

    try:
        outcome = enhance_to_file(task, job.value)
    except Exception as error:
        return failure(task, error)
    outcome.color_map = None  # large, and of no use to the run
    return outcome


def measure_task(task: Task, job: Shared[Job], decision: Decision) -> Outcome:
    """Measure, for a report, an output that the run skips."""
    from hjb_enhance.pipeline.measuring import measure_skipped

    return measure_skipped(task, job.value, decision)


def failure(task: Task, error: Exception) -> Outcome:
    named = error if isinstance(error, FileError) else file_error(task.source, cause_of(error))
    outcome = Outcome("failed", [str(named)], traceback="".join(traceback.format_exception(error)))
    if is_disk_full(error):
        outcome.fatal_error = "the disk is full"
    elif unwritable(task.destination.parent):
        outcome.fatal_error = "an output folder cannot be written to"
    return outcome
