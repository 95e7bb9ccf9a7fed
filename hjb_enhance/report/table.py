"""The table that every report is made from, and its columns."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hjb_enhance.settings import FileOptions

Row = dict[str, Any]
"""Values by column key: text, finite numbers or None."""


class Column(NamedTuple):
    label: str
    number_format: str | None = None
    """None for a column of text."""
    meaning: str = ""


_MEASURES = {
    "eme": Column("EME", ".2f", "Contrast within 8×8 blocks. Rewards nearly crushed blacks."),
    "tenengrad": Column("Tenengrad", ".1f", "Mean squared gradient. Rewards noise."),
    "std": Column("Std", ".2f", "Spread of luminance. Rewards clipping."),
    "clipped_percent": Column("Clipped %", ".2f", "Pixels within a level of black or white."),
}
COLUMNS = {
    "file": Column("File"),
    "output": Column("Output"),
    "status": Column("Status"),
    "message": Column("Message"),
    "finding": Column("Finding"),
    "settings": Column("Made with"),
    "method": Column("Method"),
    "alpha": Column("α", "g"),
    **_MEASURES,
    **{
        f"{key}_{when}": column._replace(label=f"{column.label} {when}")
        for key, column in _MEASURES.items()
        for when in ("before", "after")
    },
    "hue_drift": Column("Hue drift °", ".2f", "Mean change of hue in coloured pixels."),
    "brightness_shift": Column("Brightness shift", "+.1f", "Change of mean luminance, of 255."),
    "mean_change": Column("Change", ".1f", "Mean distance that a channel moved, of 255."),
    "chosen_local": Column("Auto local", ".2f", "The strength of --local that --auto chose."),
    "chosen_detail": Column("Auto detail", ".2f", "The strength of --detail that --auto chose."),
    "chosen_white_balance": Column("Auto white balance", ".2f", "How far it removed a cast, 0..1."),
    "chosen_denoise": Column("Auto denoise", ".3f", "The noise that it took out; white is 1."),
    "psnr": Column("PSNR", ".2f", "Closeness to the reference in dB. Empty if they are equal."),
    "ssim": Column("SSIM", ".4f", "Structural similarity to the reference; 1 is the same."),
}
MEASURES = tuple(_MEASURES)
CHANGES = ("hue_drift", "brightness_shift")
CHOSEN_OPTIONS = {
    f"chosen_{name}": name for name in ("local", "detail", "white_balance", "denoise")
}
"""The columns for the strengths that --auto chose, each with that strength's name."""
CHOSEN = tuple(CHOSEN_OPTIONS)

# Line breaks and terminal escapes; and, in names that are not UTF-8, stray bytes.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


@dataclass
class Table:
    title: str
    columns: tuple[str, ...]
    rows: list[Row]
    """A row may leave out columns, and may carry extras for the HTML page."""
    settings: dict[str, Any] = field(default_factory=dict)
    options: FileOptions = field(default_factory=FileOptions)
    same_map: bool = False

    def run_options(self) -> dict[str, Any]:
        """Return the run's settings and file options, without those on which rows disagree."""
        both = vars(self.options) | self.settings
        return {name: value for name, value in both.items() if value is not None}

    def records(self) -> list[Row]:
        """Return the rows with exactly the table's columns, for CSV and JSON."""
        return [{key: row.get(key) for key in self.columns} for row in self.rows]


def printable(text: str) -> str:
    """Write what could break a line or steer a terminal as an escape, such as \\n or \\x1b."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def cell_text(row: Row, key: str) -> str:
    """Format one value for people to read."""
    value = row.get(key)
    if value is None:
        return ""
    if isinstance(value, str):
        return printable(value)
    return format(value, COLUMNS[key].number_format or "")
