"""One picture, before and after."""

from hjb_enhance.files.picture import Frame
from hjb_enhance.report import measure
from hjb_enhance.report.table import Row


class Comparison:
    """Measures a frame before and after, without keeping a copy of it."""

    def __init__(self, before: Frame, preview_side: int) -> None:
        """`preview_side` is the length of the thumbnails in pixels, or 0 for none."""
        self._row = measure.measures(before.pixels, "_before")
        self._row["turned"] = before.metadata.orientation != 1
        self._sample = measure.sample_pixels(before.shown)
        self._preview_side = preview_side
        self._thumbnail = measure.thumbnail_uri(before, preview_side) if preview_side else None

    def finish(self, after: Frame) -> Row:
        """Measure the enhanced frame, and return the report's row."""
        row = self._row | measure.measures(after.pixels, "_after")
        height, width = after.shown.shape[:2]
        row["size"] = (width, height)
        if self._thumbnail:
            enhanced = measure.thumbnail_uri(after, self._preview_side)
            row["thumbnails"] = {"before": self._thumbnail, "after": enhanced}
        return row | measure.changes(self._sample, measure.sample_pixels(after.shown))
