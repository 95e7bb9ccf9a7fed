"""Render a table in the format that a file's name asks for."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from hjb_enhance.errors import InputError
from hjb_enhance.files.atomic import atomic_output
from hjb_enhance.files.permissions import restrict_to_readers_of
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
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(table.columns)
    writer.writerows(map(_csv_cell, record.values()) for record in table.records())
    content = text.getvalue()
    # Without a byte-order mark, Excel reads UTF-8 in the system's code page. ASCII needs none.
    return content if content.isascii() else "\N{BYTE ORDER MARK}" + content


def _csv_cell(value: object) -> object:
    """An apostrophe keeps a spreadsheet from taking a text for a formula."""
    if not isinstance(value, str):
        return value
    looks_like_formula = value.lstrip().startswith(_FORMULA_START)
    return "'" + printable(value) if looks_like_formula else printable(value)


def _as_json(table: Table) -> str:
    report = {"title": table.title, "settings": table.settings, "rows": table.records()}
    return json.dumps(report, indent=1, allow_nan=False, ensure_ascii=False) + "\n"


_RENDERERS: dict[str, Callable[[Table], str]] = {
    ".csv": _as_csv,
    ".json": _as_json,
    ".md": as_markdown,
}
_PAGES = (".html", ".htm")
_SMALLEST_PREVIEW, _LARGEST_PREVIEW = 144, 1000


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
    side = round(2700 / max(pictures, 1) ** (1 / 3))
    return min(max(side, _SMALLEST_PREVIEW), _LARGEST_PREVIEW)


def write_report(table: Table, path: Path, pictures: Iterable[Path] = ()) -> None:
    """Write a report that is no more readable than `pictures`, or the files that its rows name."""
    if wants_pictures([path]):
        from hjb_enhance.report.page import render_page

        text = render_page(table, path)
    else:
        text = _RENDERERS[path.suffix.lower()](table)
    named = (Path(row[key]) for row in table.rows for key in ("file", "output") if row.get(key))
    with atomic_output(path) as stream:
        restrict_to_readers_of(stream.fileno(), path, [*pictures, *named])
        stream.write(text.encode(errors="backslashreplace"))
