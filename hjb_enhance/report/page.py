"""The HTML report: one file that needs no network."""

from collections import Counter
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from hjb_enhance.report.commands import Options, given_options
from hjb_enhance.report.gallery import gallery_data
from hjb_enhance.report.table import COLUMNS, Table, cell_text, printable

# These come first, so that they show without scrolling.
_LEADING_COLUMNS = ("file", "status", "finding", "mean_change")


def render_page(table: Table, path: Path) -> str:
    """Return the page's HTML. Its links are relative to `path`, where it will be saved."""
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
        context["settings"] = _describe(table.run_options() | {"tv": None}, always="preset")
        return templates.get_template("sweep.html").render(context | sweep_context(table))
    settings = _describe(table.run_options(), always="alpha")
    if table.same_map:
        settings.append("one map for all")
    return templates.get_template("files.html").render(
        context,
        settings=settings,
        counts=Counter(row["status"] for row in table.rows),
        warned=sum(1 for row in table.rows if row["status"] != "failed" and row.get("message")),
        gallery=gallery_data(table, path),
    )


def _shown_columns(table: Table) -> list[str]:
    """Return the keys of the columns that tell the reader something."""
    keys = [key for key in table.columns if any(cell_text(row, key) for row in table.rows)]
    if "method" in keys:  # a sweep
        return keys
    left_out = {"output", "alpha"}
    if len({row.get("settings") for row in table.rows if row["status"] != "failed"}) < 2:
        left_out.add("settings")  # the heading has them
    leading = [key for key in keys if key in _LEADING_COLUMNS]
    return leading + [key for key in keys if key not in leading and key not in left_out]


def _describe(options: Options, always: str) -> list[str]:
    """Return a phrase for each option that is not the default, and for the one named `always`."""
    shown = {always: options[always]} if always in options else {}
    shown |= given_options(options)
    return [printable(_phrase(name, value)) for name, value in shown.items()]


def _phrase(name: str, value: object) -> str:
    label = {"alpha": "α", "tv": "TV"}.get(name, name.replace("_", " "))
    if isinstance(value, bool):
        return label if value else f"no {label}"
    if isinstance(value, float):
        return f"{label} {value:g}"
    if isinstance(value, str | int | Path):
        return f"{label} {value}"
    return label  # an array or a function
