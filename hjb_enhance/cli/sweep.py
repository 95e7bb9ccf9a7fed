"""`hjb-enhance sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from hjb_enhance.cli.console import counting
from hjb_enhance.cli.options import (
    MaxPixels,
    Reports,
    check_figure_name,
    name_hint,
    numbers,
    option,
    presets,
)
from hjb_enhance.errors import file_error
from hjb_enhance.settings import DEFAULT_MAX_PIXELS, DEFAULT_TV_WEIGHT, PAPER_ALPHAS, Settings


def sweep(
    image: Annotated[Path, typer.Argument(metavar="PICTURE")],
    alphas: Annotated[
        str | None, option("--alphas", "A,B,...", "Values to try (the paper's ten)")
    ] = None,
    preset: Annotated[
        str, option("--preset", "NAME", "paper (default) or natural", autocompletion=presets)
    ] = "paper",
    tv_weight: Annotated[
        float, option("--tv-weight", "W", "For the HJB+TV rows (0.04)")
    ] = DEFAULT_TV_WEIGHT,
    clahe: Annotated[bool, option("--clahe", None, "Add a row for CLAHE")] = False,
    report: Reports = None,
    figure: Annotated[
        Path | None, option("--figure", "FILE", "Four panels, at the alpha nearest 1.15", "Files")
    ] = None,
    max_pixels: MaxPixels = DEFAULT_MAX_PIXELS,
) -> None:
    """Print the paper's table: the original, histogram equalisation, and HJB at each alpha.

    \b
    hjb-enhance sweep in.jpg --preset natural --report sweep.html
    """
    from hjb_enhance.batch.plan import check_extra_outputs
    from hjb_enhance.files.read import read_picture
    from hjb_enhance.report.sweep import sweep as sweep_table
    from hjb_enhance.report.write import as_text, check_report_name, wants_pictures, write_report

    values = PAPER_ALPHAS if alphas is None else numbers("--alphas", alphas)
    series = [Settings(alpha, preset, tv_weight) for alpha in dict.fromkeys(values)]
    for path in (reports := report or []):
        check_report_name(path)
    check_figure_name(figure)
    check_extra_outputs([*reports, figure], [image])
    if not image.is_file():
        raise file_error(image, f"no such picture file{name_hint('sweep')}")
    picture = read_picture(image, max_pixels)
    previews = bool(figure) or wants_pictures(reports)
    with counting(len(series), "values") as advance:
        table = sweep_table(image, picture, series, clahe=clahe, previews=previews, advance=advance)
    for path in reports:
        write_report(table, path)
    if figure:
        from hjb_enhance.report.figures import four_panels, save_figure

        save_figure(four_panels(table), figure)
    print(as_text(table))
