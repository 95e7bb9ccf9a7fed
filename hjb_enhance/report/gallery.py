"""What a page needs to show a run's pictures: their order, links, and commands to redo them."""

import os
import stat
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from hjb_enhance.files.formats import format_for_name, has_picture_name
from hjb_enhance.report.commands import Choices, option_words, shell_line, variations
from hjb_enhance.report.table import Row, Table, cell_text, printable

_WEB_FORMATS = ("JPEG", "PNG", "WebP", "AVIF", "GIF", "BMP")
_REPLACED = "the original was replaced"
_NOT_A_FILE = "the original or the result is not a file on disk"


def gallery_data(table: Table, page: Path) -> dict[str, Any]:
    """`pictures` follows the table's rows, and `order` says which to look at first."""
    gallery, rows = _Gallery(table, page), table.rows
    pictures = [gallery.picture(row) for row in rows]
    order = sorted(range(len(rows)), key=lambda number: _urgency(rows[number]))
    return {"pictures": pictures, "order": order, "redos": gallery.redos}


def _urgency(row: Row) -> tuple[bool, bool, float]:
    return row["status"] != "failed", not row.get("message"), -(row.get("mean_change") or 0)


class _Gallery:
    def __init__(self, table: Table, page: Path) -> None:
        self.redos: list[list[tuple[str, str]]] = []
        """Labels with their options. Pictures that were made alike share an entry."""
        self._redo_numbers: dict[str, int | None] = {}
        self._choices = table.choices()
        self._real_folder = cache(os.path.realpath)
        self._home = os.path.realpath(page.parent)
        self._shared_length = len(_shared_folder([row["file"] for row in table.rows]))

    def picture(self, row: Row) -> dict[str, Any]:
        picture = {
            "name": printable(row["file"][self._shared_length :]),
            "status": row["status"],
            "finding": cell_text(row, "finding"),
            "message": printable((row.get("message") or "").removeprefix(f"{row['file']}: ")),
            "change": cell_text(row, "mean_change"),
            "size": row.get("size"),
            "previews": list(row.get("thumbnails", {}).values()),
        }
        if row["status"] != "failed":
            names = [row[key] for key in ("file", "output") if row.get(key)]
            obstacle = _obstacle_on_disk(names)
            picture |= self._links(row, names, obstacle)
            if len(names) == 2:
                picture |= self._command(row, names, obstacle)
        return {key: value for key, value in picture.items() if value or value == 0}

    def _links(self, row: Row, names: list[str], obstacle: str | None) -> dict[str, Any]:
        """Or the reason that there are none."""
        if "size" not in row and obstacle != _NOT_A_FILE:
            # Nothing was compared: what this result was made from has changed, or is gone.
            names, obstacle = names[-1:], None
        if obstacle := obstacle or _obstacle_in_browsers(names, row.get("turned", False)):
            return {"noLinks": printable(obstacle)}
        return {"links": [self._link(self._located(name)) for name in names]}

    def _command(self, row: Row, names: list[str], obstacle: str | None) -> dict[str, Any]:
        """Or the reason that there is none."""
        if obstacle:
            advice = ", so a command would enhance it twice" * (obstacle == _REPLACED)
            return {"noCommand": obstacle + advice}
        made_with = row["made_with"] if row.get("alpha") else {}  # unknown: start from the run's
        if (number := self._redo_number(made_with)) is None:
            return {"noCommand": "its mask or potential can be given only from Python"}
        return {"command": shell_line(["hjb-enhance", *map(self._located, names)]), "redo": number}

    def _located(self, name: str) -> str:
        folder, last = os.path.split(name)
        return os.path.join(self._real_folder(folder), last)

    def _link(self, path: str) -> str:
        try:
            return quote(os.fsencode(os.path.relpath(path, self._home).replace(os.sep, "/")))
        except ValueError:  # on another drive
            return Path(path).as_uri()

    def _redo_number(self, made_with: Choices) -> int | None:
        if (key := repr(made_with)) not in self._redo_numbers:
            choices = {**self._choices, **made_with}
            self._redo_numbers[key] = None
            if option_words(choices) is not None:
                self._redo_numbers[key] = len(self.redos)
                self.redos.append(
                    [
                        (label, shell_line(option_words(varied) or []))
                        for label, varied in variations(choices).items()
                    ]
                )
        return self._redo_numbers[key]


def _shared_folder(names: list[str]) -> str:
    """With its last separator. The names may mix relative and absolute."""
    first, last = min(names, default=""), max(names, default="")
    folder = first[: first.rfind(os.sep) + 1]
    while not last.startswith(folder):
        folder = folder[: folder.rfind(os.sep, 0, -1) + 1]
    return folder


def _obstacle_on_disk(names: list[str]) -> str | None:
    """Why these files are not a picture's before and after, if they are not."""
    try:
        found = [os.stat(name) for name in names]
    except OSError:
        return _NOT_A_FILE
    if "-" in names or not all(stat.S_ISREG(each.st_mode) for each in found):
        return _NOT_A_FILE
    if len(found) == 1:
        return None
    if found[0].st_ino:
        return _REPLACED if os.path.samestat(*found) else None
    # Some network drives do not number their files.
    return _REPLACED if len({os.path.realpath(name).casefold() for name in names}) == 1 else None


def _obstacle_in_browsers(names: list[str], turned: bool) -> str | None:
    """`turned` says that the first has an orientation tag. A new format has had it applied."""
    paths = list(map(Path, names))
    for path in paths:
        if not has_picture_name(path) or format_for_name(path).name not in _WEB_FORMATS:
            return f"browsers do not show {path.suffix or 'such'} files"
    if turned and format_for_name(paths[0]).name in ("PNG", "WebP"):
        return f"browsers may not turn {paths[0].suffix} files upright"
    return None
