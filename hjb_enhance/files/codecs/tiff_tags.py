"""The tags of a TIFF page that are not about how its pixels are stored."""

import re

from hjb_enhance.files.metadata import exif, photoshop
from hjb_enhance.files.metadata.ifd import ASCII, BYTE, LONG, UNDEFINED, Directory, Entry, TagFile
from hjb_enhance.files.picture import Metadata, Picture

_DESCRIPTION, _XMP, _IPTC, _PHOTOSHOP, _ICC = 270, 700, 33723, 34377, 34675
# Tags that EXIF's first directory shares with TIFF.
_SHARED = {269, 270, 271, 272, 274, 305, 306, 315, 316, 18246, 18249, 33432, 34665, 34853}
_SHARED |= set(range(40091, 40096))
# Page name, position and number; then GeoTIFF's, GDAL's no-data value and ImageJ's.
_TECHNICAL = {285, 286, 287, 297, 33550, 33922, 34264, 34735, 34736, 34737, 42113, 50838, 50839}
# Reduced copies, Photoshop's layers, and microscopes' tags that point to places in the old file.
_STALE = {330, 37724, 33628, 33629, 33630, 33631, 34412, 34362, 34361}
_FIRST_PRIVATE = 32768
_DISPLAY_RANGE = re.compile(rb"\n(?:min|max)=[^\n]*")


def read_metadata(tags: TagFile, directory: Directory, picture: Picture) -> Metadata:
    rest = dict(directory)
    metadata = Metadata(dpi=exif.resolution_in(tags, rest))
    metadata.icc, metadata.xmp, metadata.iptc = (
        rest.pop(tag).value if tag in rest else None for tag in (_ICC, _XMP, _IPTC)
    )
    if _PHOTOSHOP in rest:
        iptc, resources = photoshop.split_resources(rest.pop(_PHOTOSHOP).value)
        metadata.iptc = metadata.iptc or iptc
        if resources:
            metadata.remarks.append((_PHOTOSHOP, _entry(BYTE, resources)))
    description = rest[_DESCRIPTION].value if _DESCRIPTION in rest else b""
    if description.startswith((b"ImageJ=", b'{"shape"')) or b"</OME>" in description[-16:]:
        del rest[_DESCRIPTION]  # it says how the pages form a stack
        metadata.technical.append(
            (_DESCRIPTION, _entry(ASCII, _DISPLAY_RANGE.sub(b"", description)))
        )
    if shared := {tag: entry for tag, entry in rest.items() if tag in _SHARED}:
        metadata.exif = TagFile.empty(tags.order).as_exif(shared)
    for tag, entry in rest.items():
        if tag in _TECHNICAL or tag in exif.RESOLUTION_TAGS:
            metadata.technical.append((tag, entry))
        elif tag in _STALE:
            picture.note("its layers, reduced copies or instrument tags were left out")
        elif tag >= _FIRST_PRIVATE and tag not in _SHARED:
            metadata.remarks.append((tag, entry))
    return metadata


def metadata_entries(tags: TagFile, metadata: Metadata) -> Directory:
    """The EXIF block must have the byte order of `tags`."""
    entries: Directory = {}
    if metadata.exif:
        entries = {
            tag: entry for tag, entry in exif.parse(metadata.exif)[1].items() if tag in _SHARED
        }
    entries |= dict(metadata.remarks) | dict(metadata.technical)
    if metadata.dpi and exif.resolution_in(tags, entries) != metadata.dpi:
        entries |= exif.resolution_entries(tags, metadata.dpi)
    if metadata.icc:
        entries[_ICC] = _entry(UNDEFINED, metadata.icc)
    if metadata.xmp:
        entries[_XMP] = _entry(BYTE, metadata.xmp)
    if metadata.iptc:  # readers expect it to be declared as longs
        padded = metadata.iptc + bytes(-len(metadata.iptc) % 4)
        entries[_IPTC] = Entry(LONG, len(padded) // 4, padded)
    return entries


def _entry(kind: int, value: bytes) -> Entry:
    return Entry(kind, len(value), value)
