"""`hjb-enhance sweep`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from hjb_enhance.cli import options
from hjb_enhance.cli.console import counting
from hjb_enhance.cli.options import argument, check_figure_name, name_hint, numbers, option
from hjb_enhance.errors import file_error
from hjb_enhance.settings import (
    DEFAULT_MAX_PIXELS,
    DEFAULT_TV_WEIGHT,
    PAPER_ALPHAS,
    FileOptions,
    PresetName,
    Settings,
)

if TYPE_CHECKING:
    from hjb_enhance.arrays import Array
    from hjb_enhance.color_map import FittedMap


def sweep(
    image: Annotated[Path, argument("PICTURE")],
    alphas: Annotated[
        str | None, option("Rows", "--alphas A,B,...", "Values to try (the paper's ten)")
    ] = None,
    preset: Annotated[
        PresetName | None,
        option("Rows", "--preset NAME", "paper (default) or natural (default with --auto)"),
    ] = None,
    tv_weight: Annotated[
        float, option("Rows", "--tv-weight W", "For the HJB+TV rows (0.04)")
    ] = DEFAULT_TV_WEIGHT,
    clahe: Annotated[bool, option("Rows", "--clahe", "Add a row for CLAHE")] = False,
    auto: options.Auto = False,
    local: options.Local = None,
    detail: options.Detail = None,
    white_balance: options.WhiteBalance = None,
    mask: options.Mask = None,
    potential: options.Potential = None,
    reports: options.Reports = None,
    figure: Annotated[
        Path | None, option("Files", "--figure FILE", "Four panels, at the alpha nearest 1.15")
    ] = None,
    max_pixels: options.MaxPixels = DEFAULT_MAX_PIXELS,
    quiet: options.Quiet = False,
) -> None:
    """Print the paper's table: the original, histogram equalisation, and HJB at each alpha.

    \b
    hjb-enhance sweep in.jpg --preset natural --report sweep.html
    """
    from hjb_enhance.files.read import read_picture
    from hjb_enhance.pipeline.frames import enhance_frames, sample_picture
    from hjb_enhance.pipeline.names import check_extra_outputs
    from hjb_enhance.report.sweep import sweep as sweep_table
    from hjb_enhance.report.write import as_text, check_report_name, wants_pictures, write_report

    values = PAPER_ALPHAS if alphas is None else numbers("--alphas", alphas)
    settings = Settings(
        preset=preset or ("natural" if auto else "paper"),
        tv=tv_weight,
        potential=potential,
        local=local,
        detail=detail,
        white_balance=white_balance,
        auto=auto,
    )
    series = [replace(settings, alpha=alpha) for alpha in dict.fromkeys(values)]
    file_options = FileOptions(mask=mask, max_pixels=max_pixels)
    reports = reports or []
    for path in reports:
        check_report_name(path)
    check_figure_name(figure)
    check_extra_outputs([*reports, figure], [image, mask] if mask else [image])
    if not image.is_file():
        raise file_error(image, f"no such picture file{name_hint('sweep')}")
    picture = read_picture(image, max_pixels)
    # The table is of the first frame, but its map is fitted to all, as the main command's is.
    frame = picture.frames[0]
    picture.frames = [each for each in picture.frames if each.channel == frame.channel]
    sample = sample_picture(picture, image, settings, file_options)

    def apply_map(color_map: "FittedMap") -> "Array":
        copy = replace(frame, pixels=frame.pixels.copy())
        enhance_frames(replace(picture, frames=[copy]), image, settings, file_options, color_map)
        return copy.pixels

    previews = bool(figure) or wants_pictures(reports)
    with counting(len(series), "values") as advance:
        table = sweep_table(
            image,
            frame,
            sample,
            apply_map,
            series,
            file_options,
            clahe=clahe,
            previews=previews,
            advance=advance,
        )
    for path in reports:
        write_report(table, path, [image])
    if figure:
        from hjb_enhance.report.figures import four_panels, save_figure

        save_figure(four_panels(table), figure, [image])
    print(as_text(table))
