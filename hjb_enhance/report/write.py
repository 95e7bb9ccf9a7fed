"""Render a table in the format that a file's name asks for."""

import csv
import io
import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from hjb_enhance.errors import InputError
from hjb_enhance.files.atomic import atomic_output
from hjb_enhance.report.table import COLUMNS, Table, cell_text, printable

_MARKDOWN_SYNTAX = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")
_FORMULA_START = tuple("=+-@＝＋－＠")


def as_text(table: Table) -> str:
    """Aligned columns, without those that are empty."""
    columns = []
    for key in table.columns:
        cells = [COLUMNS[key].label, *(cell_text(row, key) for row in table.rows)]
        align = str.rjust if COLUMNS[key].number_format else str.ljust
        if any(cells[1:]):
            width = max(map(len, cells))
            columns.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def as_markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        return _MARKDOWN_SYNTAX.sub(r"\\\g<0>", text)

    lines = [
        [COLUMNS[key].label for key in table.columns],
        ["--:" if COLUMNS[key].number_format else ":--" for key in table.columns],
        *([escaped(cell_text(row, key)) for key in table.columns] for row in table.rows),
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _as_csv(table: Table) -> str:
    def inert(value: object) -> object:
        if not isinstance(value, str):
            return value
        return "'" * value.lstrip().startswith(_FORMULA_START) + printable(value)

    writer = csv.writer(text := io.StringIO())
    writer.writerow(table.columns)
    writer.writerows(map(inert, record.values()) for record in table.records())
    return text.getvalue()


def _as_json(table: Table) -> str:
    report = {"title": table.title, "settings": table.settings, "rows": table.records()}
    return json.dumps(report, indent=1, allow_nan=False, ensure_ascii=False) + "\n"


_RENDERERS: dict[str, Callable[[Table], str]] = {
    ".csv": _as_csv,
    ".json": _as_json,
    ".md": as_markdown,
}
_PAGES = (".html", ".htm")


def check_report_name(path: Path) -> None:
    if path.suffix.lower() not in (*_RENDERERS, *_PAGES):
        raise InputError(f"{path}: a report's name must end in .csv, .json, .md or .html")


def wants_pictures(paths: Sequence[Path]) -> bool:
    return any(path.suffix.lower() in _PAGES for path in paths)


def preview_side(paths: Sequence[Path], pictures: int) -> int:
    """How long the previews in these reports may be, in pixels; 0 if they need none."""
    if not wants_pictures(paths):
        return 0
    # They shrink as they grow in number, so that a page of thousands still opens quickly.
    return min(max(round(2700 / max(pictures, 1) ** (1 / 3)), 144), 1000)


def write_report(table: Table, path: Path) -> None:
    if wants_pictures([path]):
        from hjb_enhance.report.page import render_page

        text = render_page(table, path)
    else:
        text = _RENDERERS[path.suffix.lower()](table)
    with atomic_output(path) as stream:
        stream.write(text.encode(errors="backslashreplace"))
