"""What a page needs to show a run's pictures: their order, links, and commands to redo them."""

import os
import stat
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from hjb_enhance.files.formats import format_for_name, has_picture_name
from hjb_enhance.report.commands import Options, option_words, variations
from hjb_enhance.report.quoting import shell_line
from hjb_enhance.report.table import CHOSEN_OPTIONS, Row, Table, cell_text, printable

_WEB_FORMATS = ("JPEG", "PNG", "WebP", "AVIF", "GIF", "BMP")
_REPLACED = "the original was replaced"
_NOT_A_FILE = "the original or the result is not a file on disk"
# Chosen strengths are rounded to this, so that many pictures share one list of redo commands.
_STRENGTH_UNIT = 0.05

_Redos = list[tuple[str, str]]
"""The buttons under a picture: each one's label, and the options of its command."""


def gallery_data(table: Table, page: Path) -> dict[str, Any]:
    """Return what the page's scripts read.

    `pictures` has an entry for each row, and `order` their numbers as the gallery lists them. A
    picture's `redo` is an index into `redos`.
    """
    gallery, rows = _Gallery(table, page), table.rows
    pictures = [gallery.picture(row) for row in rows]
    order = sorted(range(len(rows)), key=lambda number: _sort_key(rows[number]))
    return {"pictures": pictures, "order": order, "redos": gallery.redos}


def _sort_key(row: Row) -> tuple[bool, bool, bool, float]:
    """Failures come first, then warnings, then the largest changes, and last what was kept."""
    change = row.get("mean_change") or 0
    return row["status"] != "failed", not row.get("message"), row["status"] == "kept", -change


class _Gallery:
    def __init__(self, table: Table, page: Path) -> None:
        self.redos: list[_Redos] = []
        self._redo_numbers: dict[str, int | None] = {}
        self._run_options = table.run_options()
        self._real_folder = cache(os.path.realpath)
        self._page_folder = os.path.realpath(page.parent)
        self._common_folder = _common_folder([row["file"] for row in table.rows])

    def picture(self, row: Row) -> dict[str, Any]:
        """Return one row's entry. Empty values are left out, to keep a large page small."""
        previews = list(row.get("thumbnails", {}).values())
        picture = {
            "name": printable(row["file"].removeprefix(self._common_folder)),
            "status": row["status"],
            "finding": cell_text(row, "finding"),
            "message": printable((row.get("message") or "").removeprefix(f"{row['file']}: ")),
            "change": cell_text(row, "mean_change"),
            "size": row.get("size"),
            "previews": previews,
        }
        if row["status"] == "kept":  # there is one picture, and nothing to compare
            picture |= {"previews": previews[:1], "change": None}
        if row["status"] != "failed":
            names = [row[key] for key in ("file", "output") if row.get(key)]
            problem = _problem_on_disk(names)
            picture |= self._links(row, names, problem)
            if len(names) == 2:
                picture |= self._command(row, names, problem)
        return {key: value for key, value in picture.items() if value or value == 0}

    def _links(self, row: Row, names: list[str], problem: str | None) -> dict[str, Any]:
        """Return `links` to the files, or `noLinks` with the reason that there are none."""
        # A row has no size if what its result was made from has changed, or is gone.
        shows_result_only = "size" not in row or row["status"] == "kept"
        if shows_result_only and problem != _NOT_A_FILE:
            names, problem = names[-1:], None
        if problem := problem or _problem_in_browsers(names, row.get("turned", False)):
            return {"noLinks": printable(problem)}
        return {"links": [self._link(self._absolute(name)) for name in names]}

    def _command(self, row: Row, names: list[str], problem: str | None) -> dict[str, Any]:
        """Return a `command` and its `redo`, or `noCommand` with the reason that there is none."""
        if problem == _REPLACED and row["status"] == "kept":
            return {"noCommand": "this is the original, which a command would replace"}
        if problem == _REPLACED:
            return {"noCommand": f"{problem}, so a command would enhance it twice"}
        if problem:
            return {"noCommand": problem}
        if (number := self._redo_number(row)) is None:
            return {"noCommand": "its mask or potential can be given only from Python"}
        return {"command": shell_line(["hjb-enhance", *map(self._absolute, names)]), "redo": number}

    def _absolute(self, name: str) -> str:
        folder, last = os.path.split(name)
        return os.path.join(self._real_folder(folder), last)

    def _link(self, path: str) -> str:
        try:
            relative = os.path.relpath(path, self._page_folder)
        except ValueError:  # on another drive
            return Path(path).as_uri()
        return quote(os.fsencode(relative.replace(os.sep, "/")))

    def _redo_number(self, row: Row) -> int | None:
        """Return the index of this row's entry in `redos`, which rows that are alike share."""
        # Where nobody knows what an output was made with, the run's options are the start.
        made_with = row["made_with"] if row.get("alpha") else {}
        chosen = {
            name: _rounded_strength(row[key])
            for key, name in CHOSEN_OPTIONS.items()
            if row.get(key) is not None
        }
        is_kept = row["status"] == "kept"
        key = repr((made_with, chosen, is_kept))
        if key not in self._redo_numbers:
            self._redo_numbers[key] = None
            options = self._run_options | made_with
            if option_words(options) is not None:
                self._redo_numbers[key] = len(self.redos)
                self.redos.append(_redos(options, chosen, is_kept))
        return self._redo_numbers[key]


def _rounded_strength(strength: float) -> float:
    """Round to `_STRENGTH_UNIT`, but never to 0: an option that acted can be turned off."""
    if strength == 0:
        return 0.0
    return max(round(strength / _STRENGTH_UNIT), 1) * _STRENGTH_UNIT


def _redos(options: Options, chosen: dict[str, float], is_kept: bool) -> _Redos:
    offered = variations(options, chosen)
    if is_kept:  # no command has --keep-good, so the run's own options do change this picture
        offered.pop("Gentler", None)
        offered = {"Enhance it anyway": options} | offered
    return [(label, shell_line(option_words(varied) or [])) for label, varied in offered.items()]


def _common_folder(names: list[str]) -> str:
    """Return the folder that all names start with, with its last separator; or ""."""
    # Unlike `commonpath`, this takes relative and absolute names together.
    first, last = min(names, default=""), max(names, default="")
    folder = ""
    for part in first.split(os.sep)[:-1]:
        if not last.startswith(folder + part + os.sep):
            break
        folder += part + os.sep
    return folder


def _problem_on_disk(names: list[str]) -> str | None:
    """Say why these files are not a picture's before and after, if they are not."""
    try:
        statuses = [os.stat(name) for name in names]
    except OSError:
        return _NOT_A_FILE
    if "-" in names or not all(stat.S_ISREG(status.st_mode) for status in statuses):
        return _NOT_A_FILE
    if len(statuses) == 1:
        return None
    if statuses[0].st_ino:
        is_same_file = os.path.samestat(*statuses)
    else:  # some network drives do not number their files
        is_same_file = len({os.path.realpath(name).casefold() for name in names}) == 1
    return _REPLACED if is_same_file else None


def _problem_in_browsers(names: list[str], has_orientation: bool) -> str | None:
    """Say why a browser would not show these files rightly, if it would not.

    Only the first file's orientation tag matters: a result in another format is stored upright.
    """
    paths = [Path(name) for name in names]
    for path in paths:
        if not has_picture_name(path) or format_for_name(path).name not in _WEB_FORMATS:
            return f"browsers do not show {path.suffix or 'such'} files"
    if has_orientation and format_for_name(paths[0]).name in ("PNG", "WebP"):
        return f"browsers may not turn {paths[0].suffix} files upright"
    return None
