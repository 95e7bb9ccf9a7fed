"""The paper's table for one picture."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from hjb_enhance import baselines
from hjb_enhance.arrays import Array
from hjb_enhance.files.picture import Picture
from hjb_enhance.flow.color_map import fit_sample, sample_frames
from hjb_enhance.report.measure import changes, measures, preview, probe
from hjb_enhance.report.table import CHANGES, MEASURES, Row, Table
from hjb_enhance.settings import DEFAULT_TV_WEIGHT, Settings

_PREVIEW_SIDE = 1100


def sweep(
    path: Path,
    picture: Picture,
    series: Sequence[Settings],
    *,
    clahe: bool = False,
    previews: bool = False,
    advance: Callable[[], None] = lambda: None,
) -> Table:
    """For each of `series`, one row without its TV and one with it."""
    frame = picture.frames[0]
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
    sample = sample_frames([original], first, bits=picture.data_bits)
    for settings in series:
        color_map = fit_sample(sample, settings)
        field = color_map.field
        for method, weight in (("hjb", 0.0), ("hjb+tv", settings.tv)):
            replace(color_map, tv=weight).apply_in_place(pixels := original.copy())
            command = _command(path, replace(settings, tv=weight))
            rows.append(row(method, pixels, alpha=settings.alpha, command=command, field=field))
        advance()
    columns = ("method", "alpha", *MEASURES, *CHANGES)
    return Table(f"α sweep of {path.name}", columns, rows, {"preset": first.preset, "tv": first.tv})


def _command(path: Path, settings: Settings) -> str:
    source = f"./{path}" if str(path).startswith("-") else str(path)
    words = [
        "hjb-enhance",
        source,
        f"enhanced{path.suffix or '.png'}",
        "--alpha",
        str(settings.alpha),
    ]
    if settings.preset != "natural":
        words += ["--preset", settings.preset]
    if settings.tv:
        words += ["--tv"] if settings.tv == DEFAULT_TV_WEIGHT else ["--tv-weight", str(settings.tv)]
    return shlex.join(words)
