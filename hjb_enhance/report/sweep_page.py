"""The pictures and charts on a sweep's page."""

from typing import Any

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.layout import LUMA
from hjb_enhance.report import figures
from hjb_enhance.report.previews import webp_uri
from hjb_enhance.report.table import COLUMNS, MEASURES, Table, cell_text

_BINS = 64
# A bar that holds a larger fraction of the pixels is cut off.
_TALLEST_BAR = 0.1


def sweep_context(table: Table) -> dict[str, Any]:
    """Return the template's variables. `steps` are the slider's stops, from gentle to strong."""
    alphas = sorted({row["alpha"] for row in table.rows if "alpha" in row}, reverse=True)
    original = table.rows[0]["preview"]
    return {
        "original": _view(original),
        "aspect": round(original.shape[1] / original.shape[0], 4),
        "steps": [_step(table, alpha) for alpha in alphas],
        "start": alphas.index(figures.central_alpha(table)),
        "charts": {
            COLUMNS[key].label: figures.inline_svg(figures.measure_against_alpha(table, key))
            for key in MEASURES
        },
    }


def _step(table: Table, alpha: float) -> dict[str, Any]:
    """Return what the page shows at one α, with a view under each method's name."""
    rows = [row for row in table.rows if row.get("alpha") == alpha]
    step: dict[str, Any] = {"alpha": f"{alpha:g}"}
    for row in rows:
        details = {"command": row["command"], "finding": cell_text(row, "finding")}
        step[row["method"]] = _view(row["preview"]) | details
    if field := rows[0]["field"]:
        step["field"] = figures.inline_svg(figures.value_and_drift(field))
    return step


def _view(rgb: Array) -> dict[str, str]:
    """Return a picture, and the outline of its histogram as points in a 256×100 SVG box."""
    counts, edges = np.histogram(rgb @ LUMA, _BINS, (0, 256))
    heights = np.minimum(counts / counts.sum() / _TALLEST_BAR, 1)
    corners = ["0,100"]
    for left, right, height in zip(edges[:-1], edges[1:], heights, strict=True):
        top = 100 * (1 - height)  # y runs downwards
        corners += [f"{left:.0f},{top:.1f}", f"{right:.0f},{top:.1f}"]
    corners.append("256,100")
    return {"picture": webp_uri(rgb, 88), "histogram": " ".join(corners)}
