"""The HTML report: one file that needs no network."""

from collections import Counter
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from hjb_enhance.report.commands import Choices, switched_on
from hjb_enhance.report.gallery import gallery_data
from hjb_enhance.report.table import COLUMNS, Table, cell_text, printable

_IN_SIGHT_FIRST = ("file", "status", "finding", "mean_change")


def render_page(table: Table, path: Path) -> str:
    """`path` is where the page will lie, for its links."""
    loader = PackageLoader("hjb_enhance.report")
    templates = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    context: dict[str, Any] = {
        "title": printable(table.title),
        "table": table,
        "columns": {key: COLUMNS[key] for key in _shown_columns(table)},
        "cell_text": cell_text,
        "verbatim": lambda name: loader.get_source(templates, name)[0],
    }
    if "method" in table.columns:
        from hjb_enhance.report.sweep_page import sweep_context

        # TV is a switch on the page, not a setting of the whole sweep.
        context["settings"] = _described({**table.choices(), "tv": None}, "preset")
        return templates.get_template("sweep.html").render(context | sweep_context(table))
    return templates.get_template("files.html").render(
        context,
        settings=_described(table.choices(), "alpha") + ["one map for all"] * table.same_map,
        counts=Counter(row["status"] for row in table.rows),
        warned=sum(row["status"] != "failed" and bool(row.get("message")) for row in table.rows),
        gallery=gallery_data(table, path),
    )


def _shown_columns(table: Table) -> list[str]:
    keys = [key for key in table.columns if any(cell_text(row, key) for row in table.rows)]
    if "method" in keys:
        return keys
    left_out = {"output", "alpha"}
    if len({row.get("settings") for row in table.rows if row["status"] != "failed"}) < 2:
        left_out.add("settings")  # the heading has them
    kept = (key for key in keys if key not in left_out)
    return sorted(kept, key=lambda key: key not in _IN_SIGHT_FIRST)


def _described(choices: Choices, always: str) -> list[str]:
    shown = ({always: choices[always]} if always in choices else {}) | switched_on(choices)
    phrases = []
    for name, value in shown.items():
        label = {"alpha": "α", "tv": "TV"}.get(name, name.replace("_", " "))
        if isinstance(value, float):
            label += f" {value:g}"
        elif isinstance(value, str | int | Path) and value is not True:
            label += f" {value}"
        phrases.append(printable(label))
    return phrases
