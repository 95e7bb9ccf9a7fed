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
from hjb_enhance.report.commands import located, option_words, shell_line
from hjb_enhance.report.measure import changes, measures, probe
from hjb_enhance.report.previews import preview
from hjb_enhance.report.table import CHANGES, MEASURES, Row, Table
from hjb_enhance.settings import FileOptions, Settings

_PREVIEW_SIDE = 1100


def sweep(
    path: Path,
    frame: Frame,
    sample: Sample,
    enhanced: Callable[[FittedMap], Array],
    series: Sequence[Settings],
    options: FileOptions,
    *,
    clahe: bool = False,
    previews: bool = False,
    advance: Callable[[], None] = lambda: None,
) -> Table:
    """For each of `series`, one row without its TV and one with it.

    `enhanced` applies a map to a copy of the frame's pixels.
    """
    original, first = frame.pixels, series[0]
    before = probe(original)

    def row(method: str, pixels: Array, **extras: object) -> Row:
        if previews:
            extras["preview"] = preview(replace(frame, pixels=pixels), _PREVIEW_SIDE)
        return {"method": method, **measures(pixels), **changes(before, probe(pixels)), **extras}

    rows = [
        row("original", original),
        row("histogram_equalization", baselines.equalize_histogram(original)),
    ]
    if clahe:
        rows.append(row("clahe", baselines.clahe(original)))
    for settings in series:
        color_map = fit_sample(sample, settings)
        shared: Row = {"alpha": settings.alpha, "field": color_map.field}
        shared["finding"] = color_map.finding or None
        for method, weight in (("hjb", 0.0), ("hjb+tv", settings.tv)):
            pixels = enhanced(replace(color_map, tv=weight))
            command = _command(path, replace(settings, tv=weight), options)
            rows.append(row(method, pixels, command=command, **shared))
        advance()
    columns = ("method", "alpha", *MEASURES, *CHANGES, "finding")
    used = {name: value for name, value in vars(first).items() if name != "alpha"}
    return Table(f"α sweep of {path.name}", columns, rows, used, options)


def _command(path: Path, settings: Settings, options: FileOptions) -> str:
    stem = "enhanced-2" if path.stem.lower() == "enhanced" else "enhanced"
    output = stem + (path.suffix if has_picture_name(path) else ".png")
    others = option_words(vars(settings) | vars(options) | {"alpha": None}) or []
    return shell_line(
        ["hjb-enhance", located(path), output, "--alpha", str(settings.alpha), *others]
    )
