"""Put the mark into a decoded picture's XMP."""

from hjb_enhance.files.formats import Feature, Format
from hjb_enhance.files.metadata.mark import Mark, mark_in, with_mark, without_mark
from hjb_enhance.files.picture import Metadata, Picture


def mark_of(picture: Picture) -> Mark | None:
    return mark_in(picture.frames[0].metadata.xmp)


def set_mark(picture: Picture, mark: Mark | None, target: Format) -> bool:
    """Replace the picture's mark, or with None remove it. Returns whether it now has one.

    A format without room for XMP gets none, so that its loss is nothing to warn about.
    """
    main = picture.frames[0].metadata
    old_tags = _tags(main)
    packet = unmarked = without_mark(main.xmp)
    if mark and target.can_hold(Feature.XMP):
        packet = with_mark(unmarked, mark)
    for frame in picture.frames[1:]:
        # Pages that only repeat the first one's tags must go on repeating them.
        if any(old_tags) and _tags(frame.metadata) == old_tags:
            frame.metadata.xmp = packet
    main.xmp = packet
    return packet != unmarked


def _tags(metadata: Metadata) -> tuple[bytes | None, ...]:
    return metadata.exif, metadata.xmp, metadata.iptc
