"""Check all that can be checked before a picture is read, and make the run's `Job`."""

from collections.abc import Sequence
from pathlib import Path

from hjb_enhance.pipeline.backup import Backup
from hjb_enhance.pipeline.extras import Extras
from hjb_enhance.pipeline.job import Job, Task
from hjb_enhance.pipeline.names import check_names_free, suffix_for
from hjb_enhance.pipeline.rules import Mode
from hjb_enhance.pipeline.stored_settings import to_stored
from hjb_enhance.report.write import preview_side
from hjb_enhance.settings import FileOptions, RunOptions, Settings


def prepare_job(
    tasks: Sequence[Task],
    settings: Settings,
    options: FileOptions,
    run_options: RunOptions,
    extras: Extras,
    output_folder: Path | None = None,
) -> Job:
    """`output_folder` is None for one picture whose output was named by itself."""
    if settings.potential is not None:
        from hjb_enhance.color_map import check_potential

        check_potential(settings)
    used = [path for task in tasks for path in (task.source, task.destination)]
    used_folders = {path.parent for path in used} if run_options.backup else set()
    if isinstance(options.mask, Path):
        may_be_replaced = (task.destination for task in tasks if task.mode is not Mode.FOLDER)
        check_names_free([options.mask], may_be_replaced)
        used.append(options.mask)
    extras.check(used, output_folder)
    backup = None
    if run_options.backup:
        backup = Backup(run_options.backup, output_folder or tasks[0].destination.parent)
        backup.check(used_folders)
    return Job(
        settings,
        options,
        to_stored(settings, options),
        suffix=suffix_for(run_options.format),
        keep_good=run_options.keep_good,
        backup=backup,
        into_folder=output_folder is not None,
        measure=bool(extras.reports),
        preview_side=preview_side(extras.reports, len(tasks)),
    )
