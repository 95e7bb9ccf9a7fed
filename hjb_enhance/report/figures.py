"""Figures of a sweep. They use no window system, and leave no global matplotlib state."""

import io
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from hjb_enhance.files.atomic import atomic_output
from hjb_enhance.flow.field import Field
from hjb_enhance.report.table import COLUMNS, Table
from hjb_enhance.settings import DEFAULT_ALPHA

_NAMES = {
    "original": "Original",
    "histogram_equalization": "Histogram equalisation",
    "clahe": "CLAHE",
    "hjb": "HJB",
    "hjb+tv": "HJB+TV",
}


def save_figure(figure: Figure, path: Path) -> None:
    with atomic_output(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=130)


def inline_svg(figure: Figure) -> str:
    """Markup whose black is the page's text colour, so that it follows the theme."""
    unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "hjb"}):
        figure.savefig(text := io.StringIO(), format="svg", transparent=True, metadata=unsigned)
    markup = text.getvalue()
    return markup[markup.index("<svg") :].replace("#000000", "currentColor")


def central_alpha(table: Table) -> float:
    alphas = (row["alpha"] for row in table.rows if "alpha" in row)
    return min(alphas, key=lambda alpha: abs(alpha - DEFAULT_ALPHA))


def four_panels(table: Table) -> Figure:
    """Original, histogram equalisation, HJB and HJB+TV, at the α nearest the default."""
    alpha = central_alpha(table)
    shown = {row["method"]: row for row in table.rows if row.get("alpha", alpha) == alpha}
    shown.pop("clahe", None)
    height, width = shown["original"]["preview"].shape[:2]
    figure = Figure((10, 1 + 9.6 * np.clip(height / width, 0.2, 1.5)), layout="constrained")
    for axes, (method, row) in zip(figure.subplots(2, 2).flat, shown.items(), strict=True):
        axes.imshow(row["preview"])
        axes.set_axis_off()
        name = _NAMES[method] + (f", α = {alpha:g}" if "alpha" in row else "")
        numbers = f"EME {row['eme']:.2f}   Tenengrad {row['tenengrad']:.0f}   std {row['std']:.1f}"
        axes.set_title(f"{name}\n{numbers}", fontsize=11)
    return figure


def measure_against_alpha(table: Table, key: str) -> Figure:
    figure = Figure((3.6, 3.1), layout="constrained")
    axes = figure.subplots()
    for number, (method, name) in enumerate(_NAMES.items()):
        rows = [row for row in table.rows if row["method"] == method]
        color = ("0.5", "#009e73", "#cc79a7", "#2b8fd6", "#e06c10")[number]
        if rows and "alpha" in rows[0]:
            points = sorted((row["alpha"] - 1, row[key]) for row in rows)
            axes.plot(*zip(*points, strict=True), "o-", color=color, markersize=3, label=name)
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
    figure = Figure((4.2, 3.5), layout="constrained")
    axes = figure.subplots()
    figure.colorbar(axes.contourf(field.axis, field.axis, field.value, 12), label="V")
    few = slice(2, -2, max(len(field.axis) // 14, 1))
    drift = np.where(np.isnan(field.value)[..., None], np.nan, field.drift)[few, few]
    if fastest := np.nanmax(np.abs(drift)):
        arrows = np.moveaxis(drift / fastest, -1, 0)
        axes.quiver(field.axis[few], field.axis[few], *arrows, color="white", scale=20, width=0.005)
    axes.set(xlabel=field.labels[0], ylabel=field.labels[1], aspect="equal")
    return figure
