"""The HTML report: one file that needs no network."""

from collections import Counter
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.layout import LUMA
from hjb_enhance.report.measure import picture_uri
from hjb_enhance.report.table import COLUMNS, MEASURES, Table, cell_text, printable

_BINS = 64
_PAGE_ROWS = 100


def render_page(table: Table) -> str:
    templates = Environment(
        loader=PackageLoader("hjb_enhance.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    keys = [key for key in table.columns if any(row.get(key) is not None for row in table.rows)]
    context = {
        "title": printable(table.title),
        "table": table,
        "columns": {key: COLUMNS[key] for key in keys if key != "output"},
        "cell_text": cell_text,
        "page_rows": _PAGE_ROWS,
    }
    if "alpha" in table.columns:
        return templates.get_template("sweep.html").render(context | _sweep_context(table))
    return templates.get_template("files.html").render(
        context,
        counts=Counter(row["status"] for row in table.rows),
        failures=[row for row in table.rows if row["status"] == "failed"],
    )


def _sweep_context(table: Table) -> dict[str, Any]:
    from hjb_enhance.report import figures

    alphas = sorted({row["alpha"] for row in table.rows if "alpha" in row}, reverse=True)
    steps: dict[float, dict[str, Any]] = {alpha: {"alpha": f"{alpha:g}"} for alpha in alphas}
    for row in table.rows:
        if "alpha" in row:
            step = steps[row["alpha"]]
            step[row["method"]] = _view(row["preview"]) | {"command": printable(row["command"])}
            if row["field"] and "field" not in step:
                step["field"] = figures.figure_uri(figures.value_and_drift(row["field"]))
    original = table.rows[0]["preview"]
    return {
        "original": _view(original),
        "aspect": round(original.shape[1] / original.shape[0], 4),
        "steps": list(steps.values()),
        "start": alphas.index(figures.central_alpha(table)),
        "charts": {
            COLUMNS[key].label: figures.figure_uri(figures.measure_against_alpha(table, key))
            for key in MEASURES
        },
    }


def _view(rgb: Array) -> dict[str, str]:
    """A picture, and its histogram as points in a 256×100 box."""
    counts, edges = np.histogram(rgb @ LUMA, _BINS, (0, 256))
    heights = 100 - np.minimum(counts / counts.sum() * 1000, 100)
    tops = np.column_stack([np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)])
    outline = " ".join(f"{x:.0f},{y:.1f}" for x, y in tops)
    return {"picture": picture_uri(rgb, 88), "histogram": f"0,100 {outline} 256,100"}
