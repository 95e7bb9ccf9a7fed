"""Decide, for every format alike, which gain maps, depth maps and videos are written.

These are a picture's attachments. `codecs.jpeg_attachments` and `codecs.heif_attachments` find
them. Their labels are the XMP properties that announce them, and are kept true here.

A gain map holds a ratio for each place, so it brightens the new pixels as it did the old ones.
Depth, mattes and video do not depend on tone. So within a format they are all copied unchanged.
"""

from contextlib import suppress

from hjb_enhance.files.metadata import exif, labels
from hjb_enhance.files.picture import Metadata, Picture, Role


def after_reading(picture: Picture) -> None:
    """Add the attachments that lie inside XMP, and drop labels whose data the file lacks."""
    if packet := picture.frames[0].metadata.xmp:
        picture.attachments += labels.embedded_in(packet)
    _drop_stale_labels(picture)


def leave_out(picture: Picture) -> list[str]:
    """Remove every attachment, with its labels. Returns their names, for a warning."""
    names = [attachment.name for attachment in picture.attachments if attachment.name]
    picture.attachments = []
    _drop_stale_labels(picture)
    return names


def strip(picture: Picture) -> None:
    """Keep only the attachments that can hold no place or time."""
    had_gain_map = Role.GAIN_MAP in picture.roles
    stripped = (attachment.stripped() for attachment in picture.attachments)
    picture.attachments = [attachment for attachment in stripped if attachment]
    if had_gain_map and Role.GAIN_MAP not in picture.roles:
        picture.note_damaged(Role.GAIN_MAP.value)
    _drop_stale_labels(picture)


def needed_tags(picture: Picture, metadata: Metadata) -> tuple[bytes | None, bytes | None]:
    """The least EXIF and XMP with which the picture's attachments still work."""
    if not picture.attachments:
        return None, None
    packet = None
    if metadata.xmp:
        with suppress(ValueError):  # readers cannot use labels in XMP that is not well formed
            packet = labels.labels_only(metadata.xmp)
    # The picture is not turned upright, since its maps would have to be turned with it.
    has_gain_map = Role.GAIN_MAP in picture.roles
    block = exif.minimal(metadata.exif, metadata.orientation, keep_headroom=has_gain_map)
    return block, packet


def _drop_stale_labels(picture: Picture) -> None:
    roles = picture.roles
    for frame in picture.frames:
        if frame.metadata.xmp:
            frame.metadata.xmp = labels.for_roles(frame.metadata.xmp, roles)
