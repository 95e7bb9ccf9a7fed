"""One picture, before and after."""

from hjb_enhance.files.picture import Frame
from hjb_enhance.report import measure
from hjb_enhance.report.table import Row


class Comparison:
    """Measures a frame before and after, without keeping a copy of it."""

    def __init__(self, before: Frame, preview_side: int) -> None:
        self._row = measure.measures(before.pixels, "_before")
        self._probe = measure.probe(before.shown)
        self._row["turned"] = before.metadata.orientation != 1
        self._side = preview_side
        self._thumbnail = measure.thumbnail_uri(before, preview_side) if preview_side else None

    def finish(self, after: Frame) -> Row:
        row = self._row | measure.measures(after.pixels, "_after")
        row["size"] = after.shown.shape[1::-1]
        if self._thumbnail:
            enhanced = measure.thumbnail_uri(after, self._side)
            row["thumbnails"] = {"before": self._thumbnail, "after": enhanced}
        return row | measure.changes(self._probe, measure.probe(after.shown))
