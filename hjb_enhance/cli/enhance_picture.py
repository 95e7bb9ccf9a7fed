"""What the main command asks and says about one picture."""

import os
import sys

from hjb_enhance.cli.console import confirm, inform, is_terminal, warn
from hjb_enhance.errors import HJBError, cause_of, file_error
from hjb_enhance.pipeline.single_run import SingleRun
from hjb_enhance.pixels.strips import available_cores, thread_limit
from hjb_enhance.report.table import printable


def run_picture(run: SingleRun, jobs: int | None, *, dry_run: bool) -> int:
    source = run.task.source
    if dry_run:
        print(printable(f"{source} -> {run.task.destination}"))
        return 0
    try:
        with thread_limit(jobs or available_cores()):
            outcome = run.execute()
    except Exception as error:
        if isinstance(error, OSError):
            raise
        raise file_error(source, cause_of(error)) from error
    for note in outcome.notes:
        warn(note)
    if outcome.finding and is_terminal(sys.stderr):
        inform(f"{source}: {outcome.finding}")
    return 0


def ask_before_replacing(run: SingleRun, max_pixels: int) -> None:
    """`*.jpg` in a folder of two photos must not cost the second. Scripts are not asked."""
    source, output = run.task.source, run.task.destination
    if not (is_terminal(sys.stdin) and is_terminal(sys.stderr)):
        return
    if not (os.path.exists(source) and os.path.isfile(output) and os.path.getsize(output)):
        return
    from hjb_enhance.batch.resemblance import is_version_of

    if os.path.isfile(source) and is_version_of(source, output, max_pixels):
        return
    if not confirm(f"{output} exists, and is not plainly a version of {source}. Replace it?"):
        raise HJBError(f"{output}: not replaced; for several pictures, name a folder last")
