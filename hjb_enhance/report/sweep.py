"""The paper's table for one picture."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from hjb_enhance import baselines
from hjb_enhance.analysis.sample import Sample
from hjb_enhance.arrays import Array
from hjb_enhance.color_map import FittedMap, fit_sample
from hjb_enhance.files.formats import has_picture_name
from hjb_enhance.files.picture import Frame
from hjb_enhance.report.commands import absolute_path, option_words
from hjb_enhance.report.measure import changes, measures, sample_pixels
from hjb_enhance.report.previews import preview
from hjb_enhance.report.quoting import shell_line
from hjb_enhance.report.table import CHANGES, CHOSEN, CHOSEN_OPTIONS, MEASURES, Row, Table
from hjb_enhance.settings import FileOptions, Settings

_PREVIEW_SIDE = 1100


def sweep(
    path: Path,
    frame: Frame,
    sample: Sample,
    apply_map: Callable[[FittedMap], Array],
    series: Sequence[Settings],
    options: FileOptions,
    *,
    clahe: bool = False,
    previews: bool = False,
    advance: Callable[[], None] = lambda: None,
) -> Table:
    """Measure the frame as it is, after the baselines, and under each of `series`.

    Each of those gives two rows: one without its TV, and one with it. `apply_map` returns the
    frame's pixels under a map, as a copy. `advance` is called after each of `series`.
    """
    original = frame.pixels
    original_sample = sample_pixels(original)

    def make_row(method: str, pixels: Array) -> Row:
        row = (
            {"method": method} | measures(pixels) | changes(original_sample, sample_pixels(pixels))
        )
        if previews:
            row["preview"] = preview(replace(frame, pixels=pixels), _PREVIEW_SIDE)
        return row

    def make_hjb_row(method: str, settings: Settings) -> Row:
        color_map = fit_sample(sample, settings)
        row = make_row(method, apply_map(color_map))
        row["alpha"] = settings.alpha
        row["finding"] = color_map.finding or None
        row["field"] = color_map.field
        row["command"] = _command(path, settings, options)
        if settings.auto:
            row |= {key: getattr(color_map.strengths, name) for key, name in CHOSEN_OPTIONS.items()}
        return row

    rows = [
        make_row("original", original),
        make_row("histogram_equalization", baselines.equalize_histogram(original)),
    ]
    if clahe:
        rows.append(make_row("clahe", baselines.clahe(original)))
    for settings in series:
        rows.append(make_hjb_row("hjb", replace(settings, tv=None)))
        rows.append(make_hjb_row("hjb+tv", settings))
        advance()

    columns = ("method", "alpha", *MEASURES, *CHANGES, "finding")
    if series[0].auto:
        columns += CHOSEN
    shared_settings = {name: value for name, value in vars(series[0]).items() if name != "alpha"}
    return Table(f"α sweep of {path.name}", columns, rows, shared_settings, options)


def _command(path: Path, settings: Settings, options: FileOptions) -> str:
    """Return the command that makes this row's picture. It always spells out α."""
    stem = "enhanced-2" if path.stem.lower() == "enhanced" else "enhanced"
    output = stem + (path.suffix if has_picture_name(path) else ".png")
    others = option_words(vars(settings) | vars(options) | {"alpha": None}) or []
    return shell_line(
        ["hjb-enhance", absolute_path(path), output, "--alpha", str(settings.alpha), *others]
    )
