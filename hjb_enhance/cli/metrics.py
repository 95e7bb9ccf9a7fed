"""`hjb-enhance metrics`."""

from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Annotated

from hjb_enhance.cli import options
from hjb_enhance.cli.console import counting, say
from hjb_enhance.cli.debug import log_traceback
from hjb_enhance.cli.options import argument, name_hint, option
from hjb_enhance.errors import file_error
from hjb_enhance.settings import DEFAULT_MAX_PIXELS


def metrics(
    paths: Annotated[list[Path], argument("PICTURES_OR_FOLDERS...")],
    reference: Annotated[
        Path | None,
        option("Files", "--reference PATH", "A picture to compare with, or a folder of namesakes"),
    ] = None,
    reports: options.Reports = None,
    max_pixels: options.MaxPixels = DEFAULT_MAX_PIXELS,
    recursive: options.Recursive = False,
    jobs: options.Jobs = None,
    quiet: options.Quiet = False,
) -> int:
    """Measure pictures: EME, Tenengrad, std and clipping; with a reference, PSNR and SSIM too.

    \b
    hjb-enhance metrics enhanced/ --reference photos/ --report metrics.csv
    """
    from hjb_enhance.batch.measure_files import measure_one, plan_survey, survey_columns
    from hjb_enhance.batch.workers.choose import open_pool
    from hjb_enhance.batch.workers.pool import CallFailure, run_all
    from hjb_enhance.pipeline.extras import MOST_THUMBNAILS
    from hjb_enhance.pipeline.names import check_extra_outputs
    from hjb_enhance.report.table import Table
    from hjb_enhance.report.write import as_text, check_report_name, preview_side, write_report

    reports = reports or []
    for path in reports:
        check_report_name(path)
    if reference and not reference.exists():
        raise file_error(reference, "no such file or folder")
    if len(paths) == 1 and not paths[0].exists():
        raise file_error(paths[0], f"no such file or folder{name_hint('metrics')}")
    subjects = plan_survey(paths, reference, recursive=recursive)
    check_extra_outputs(reports, (path for path, _ in subjects))
    if not subjects:
        hint = "" if recursive else "; --recursive looks in subfolders too"
        say(f"no pictures found{hint}")
    side = preview_side(reports, len(subjects))
    calls = (
        partial(measure_one, subject, max_pixels, side if number < MOST_THUMBNAILS else 0)
        for number, subject in enumerate(subjects)
    )
    rows = [{"file": str(path), "status": "failed"} for path, _ in subjects]
    with (
        closing(open_pool([path for path, _ in subjects], jobs, None, say)) as pool,
        counting(len(rows), "files") as advance,
    ):
        for number, result in run_all(pool, calls):
            if isinstance(result, CallFailure):
                result = {"message": f"{subjects[number][0]}: {result.cause}"}
            row = rows[number]
            row.update(result)
            if traceback := row.pop("traceback", None):
                log_traceback(traceback)
            if row["status"] == "failed":
                say(f"error: {row['message']}")
            advance()
    columns = survey_columns(reference is not None)
    for path in reports:
        write_report(Table("Metrics", columns, rows), path)
    measured = [row for row in rows if row["status"] != "failed"]
    if measured:
        print(as_text(Table("", tuple(key for key in columns if key != "status"), measured)))
    return 0 if len(measured) == len(rows) else 1
