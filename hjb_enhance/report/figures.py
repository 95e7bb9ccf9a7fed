"""Figures of a sweep. They use no window system, and leave no global matplotlib state."""

import io
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from hjb_enhance.files.atomic import atomic_output
from hjb_enhance.files.permissions import restrict_to_readers_of
from hjb_enhance.flow.field import Field
from hjb_enhance.report.table import COLUMNS, Table
from hjb_enhance.settings import DEFAULT_ALPHA

_METHOD_NAMES = {
    "original": "Original",
    "histogram_equalization": "Histogram equalisation",
    "clahe": "CLAHE",
    "hjb": "HJB",
    "hjb+tv": "HJB+TV",
}
_METHOD_COLORS = {
    "original": "0.5",
    "histogram_equalization": "#009e73",
    "clahe": "#cc79a7",
    "hjb": "#2b8fd6",
    "hjb+tv": "#e06c10",
}
_ARROWS_ACROSS = 14


def save_figure(figure: Figure, path: Path, pictures: Iterable[Path] = ()) -> None:
    """Save it in the format of its name, no more readable than the `pictures` that it shows."""
    with atomic_output(path) as stream:
        restrict_to_readers_of(stream.fileno(), path, pictures)
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=130)


def inline_svg(figure: Figure) -> str:
    """Return SVG markup in which black is the page's text colour, so that it follows the theme."""
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    text = io.StringIO()
    # Text stays text, and the salt makes the ids, and so the page, the same in every run.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "hjb"}):
        figure.savefig(text, format="svg", transparent=True, metadata=no_metadata)
    markup = text.getvalue()
    return markup[markup.index("<svg") :].replace("#000000", "currentColor")


def central_alpha(table: Table) -> float:
    """Return the sweep's α that is nearest the default."""
    alphas = (row["alpha"] for row in table.rows if "alpha" in row)
    return min(alphas, key=lambda alpha: abs(alpha - DEFAULT_ALPHA))


def four_panels(table: Table) -> Figure:
    """Draw the original, histogram equalisation, HJB and HJB+TV, at the α nearest the default."""
    alpha = central_alpha(table)
    shown = {row["method"]: row for row in table.rows if row.get("alpha", alpha) == alpha}
    shown.pop("clahe", None)
    height, width = shown["original"]["preview"].shape[:2]
    figure = Figure((10, 1 + 9.6 * np.clip(height / width, 0.2, 1.5)), layout="constrained")
    for axes, (method, row) in zip(figure.subplots(2, 2).flat, shown.items(), strict=True):
        axes.imshow(row["preview"])
        axes.set_axis_off()
        name = _METHOD_NAMES[method] + (f", α = {alpha:g}" if "alpha" in row else "")
        numbers = f"EME {row['eme']:.2f}   Tenengrad {row['tenengrad']:.0f}   std {row['std']:.1f}"
        axes.set_title(f"{name}\n{numbers}", fontsize=11)
    return figure


def measure_against_alpha(table: Table, key: str) -> Figure:
    """Chart the column `key`: a curve for each HJB method, and a level line for each other."""
    figure = Figure((3.6, 3.1), layout="constrained")
    axes = figure.subplots()
    for method, name in _METHOD_NAMES.items():
        rows = [row for row in table.rows if row["method"] == method]
        color = _METHOD_COLORS[method]
        if rows and "alpha" in rows[0]:
            rows.sort(key=lambda row: row["alpha"])
            x = [row["alpha"] - 1 for row in rows]  # strength goes with the logarithm of this
            axes.plot(x, [row[key] for row in rows], "o-", color=color, markersize=3, label=name)
        elif rows:
            axes.axhline(rows[0][key], color=color, linestyle="--", linewidth=1, label=name)
    axes.set(title=COLUMNS[key].label, xlabel="α, from gentle to strong", xscale="log")
    axes.set_xticks([0.02, 0.05, 0.15, 0.5, 1], ["1.02", "1.05", "1.15", "1.5", "2"])
    axes.minorticks_off()
    axes.invert_xaxis()  # as the page's slider runs
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=2, fontsize=8, frameon=False)
    return figure


def value_and_drift(field: Field) -> Figure:
    """Draw V on the chromaticity plane, with the drift field as arrows."""
    figure = Figure((4.2, 3.5), layout="constrained")
    axes = figure.subplots()
    figure.colorbar(axes.contourf(field.axis, field.axis, field.value, 12), label="V")
    thinned = slice(2, -2, max(len(field.axis) // _ARROWS_ACROSS, 1))
    drift = np.where(np.isnan(field.value)[..., None], np.nan, field.drift)[thinned, thinned]
    if fastest := np.nanmax(np.abs(drift)):
        along_x, along_y = np.moveaxis(drift / fastest, -1, 0)
        places = field.axis[thinned]
        axes.quiver(places, places, along_x, along_y, color="white", scale=20, width=0.005)
    axes.set(xlabel=field.labels[0], ylabel=field.labels[1], aspect="equal")
    return figure
