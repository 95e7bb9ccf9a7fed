"""Measure files and folders as they are."""

import traceback
from collections.abc import Sequence
from pathlib import Path

from hjb_enhance.batch.find import Search, is_raw
from hjb_enhance.errors import FileError, InputError, cause_of
from hjb_enhance.files.read import read_picture
from hjb_enhance.report.measure import likeness, measures, thumbnail_uri
from hjb_enhance.report.table import CHANGES, MEASURES, Row

Subject = tuple[Path, Path | None]
"""A file, and what to compare it with."""


def survey_columns(compared: bool) -> tuple[str, ...]:
    comparisons = ("psnr", "ssim", *CHANGES) if compared else ()
    return ("file", "status", *MEASURES, *comparisons, "message")


def plan_survey(paths: Sequence[Path], reference: Path | None, *, recursive: bool) -> list[Subject]:
    """Pair each picture with its reference: in a folder, the file of its name, or else its stem."""
    partners = {}
    if reference and reference.is_dir():
        for path in _pictures_in(reference, recursive):
            partners[path.relative_to(reference).with_suffix("")] = path
    subjects: list[Subject] = []
    for root in paths:
        for path in _pictures_in(root, recursive) if root.is_dir() else [root]:
            partner = reference
            if reference and reference.is_dir():
                name = path.relative_to(root) if root.is_dir() else Path(path.name)
                partner = reference / name
                if not partner.exists():
                    partner = partners.get(name.with_suffix(""), partner)
            subjects.append((path, partner))
    return subjects


def measure_one(subject: Subject, max_pixels: int, preview_side: int) -> Row:
    """The report's row for one picture. A file that cannot be read gives a failed row."""
    path, partner = subject
    row: Row = {"file": str(path), "status": "measured"}
    try:
        frame = read_picture(path, max_pixels).frames[0]
        row |= measures(frame.pixels)
        if preview_side:
            row["thumbnails"] = {"picture": thumbnail_uri(frame, preview_side)}
        if partner:
            row |= likeness(frame.shown, read_picture(partner, max_pixels).frames[0].shown)
    except (FileError, InputError, MemoryError) as error:
        message = str(error) if isinstance(error, FileError) else f"{path}: {cause_of(error)}"
        row |= {"status": "failed", "message": message, "traceback": traceback.format_exc()}
    return row


def _pictures_in(folder: Path, recursive: bool) -> list[Path]:
    return [path for path in Search(recursive).pictures(folder) if not is_raw(path)]
