"""The pictures and charts on a sweep's page."""

from typing import Any

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.pixels.layout import LUMA
from hjb_enhance.report import figures
from hjb_enhance.report.previews import webp_uri
from hjb_enhance.report.table import COLUMNS, MEASURES, Table, cell_text

_BINS = 64


def sweep_context(table: Table) -> dict[str, Any]:
    alphas = sorted({row["alpha"] for row in table.rows if "alpha" in row}, reverse=True)
    steps: dict[float, dict[str, Any]] = {alpha: {"alpha": f"{alpha:g}"} for alpha in alphas}
    for row in table.rows:
        if "alpha" in row:
            step = steps[row["alpha"]]
            step[row["method"]] = _view(row["preview"]) | {"command": row["command"]}
            step["finding"] = cell_text(row, "finding")
            if row["field"] and "field" not in step:
                step["field"] = figures.inline_svg(figures.value_and_drift(row["field"]))
    original = table.rows[0]["preview"]
    return {
        "original": _view(original),
        "aspect": round(original.shape[1] / original.shape[0], 4),
        "steps": list(steps.values()),
        "start": alphas.index(figures.central_alpha(table)),
        "charts": {
            COLUMNS[key].label: figures.inline_svg(figures.measure_against_alpha(table, key))
            for key in MEASURES
        },
    }


def _view(rgb: Array) -> dict[str, str]:
    """A picture, and its histogram as points in a 256×100 box."""
    counts, edges = np.histogram(rgb @ LUMA, _BINS, (0, 256))
    heights = 100 - np.minimum(counts / counts.sum() * 1000, 100)
    tops = np.column_stack([np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)])
    outline = " ".join(f"{x:.0f},{y:.1f}" for x, y in tops)
    return {"picture": webp_uri(rgb, 88), "histogram": f"0,100 {outline} 256,100"}
