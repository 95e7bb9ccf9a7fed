"""One picture, before and after."""

from hjb_enhance.files.picture import Frame
from hjb_enhance.report import measure
from hjb_enhance.report.table import Row


class Comparison:
    """Measures a frame before and after, without keeping a copy of it."""

    def __init__(self, before: Frame, thumbnails: bool) -> None:
        self._row = measure.measures(before.pixels, "_before")
        self._probe = measure.probe(before.shown)
        self._thumbnail = measure.thumbnail_uri(before) if thumbnails else None

    def finish(self, after: Frame) -> Row:
        row = self._row | measure.measures(after.pixels, "_after")
        if self._thumbnail:
            row["thumbnails"] = {"before": self._thumbnail, "after": measure.thumbnail_uri(after)}
        return row | measure.changes(self._probe, measure.probe(after.shown))
