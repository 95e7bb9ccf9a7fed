"""Metadata that new pixels would make false. It is updated, or else dropped."""

import re
import struct

from hjb_enhance.files import color_spaces
from hjb_enhance.files.metadata import exif, xmp
from hjb_enhance.files.metadata.ifd import EXIF, INTEROPERABILITY, children_of
from hjb_enhance.files.orientation import SIDEWAYS, upright_point
from hjb_enhance.files.picture import CREDENTIALS, Metadata, Picture

# Tags of TIFF and EXIF.
_WIDTHS = (256, 40962)  # ImageWidth, PixelXDimension
_HEIGHTS = (257, 40963)  # ImageLength, PixelYDimension
_FOCAL_PLANE_RESOLUTION = (41486, 41487)
_RESOLUTIONS = ((exif.X_RESOLUTION, exif.Y_RESOLUTION), _FOCAL_PLANE_RESOLUTION)
_SUBJECT_PLACES = (37396, 41492)  # SubjectArea, SubjectLocation
# Properties of XMP.
_REGIONS = rb"mwg-rs:Regions|MP:RegionInfo|Iptc4xmpExt:ImageRegion|exif:Subject(?:Area|Location)"
_COLOR_LABELS = (
    rb"photoshop:(?:ICCProfile|ColorMode)|exif:(?:ColorSpace|Gamma)"
    rb"|tiff:(?:WhitePoint|PrimaryChromaticities|TransferFunction)"
)
# In the descriptions that ImageJ, OME and GDAL write.
_DISPLAY_RANGE = re.compile(rb"\n(?:min|max)=[^\n\0]*")
_CALIBRATION = re.compile(rb"\n(?:cf|c\d|vunit)=[^\n\0]*")
_SIGNIFICANT_BITS = re.compile(rb"""\sSignificantBits=["']\d+["']""")
_GDAL_ITEM = rb"\s*<Item [^<>]*%b[^<>]*>[^<>]*</Item>"
_GDAL_STATISTICS = _GDAL_ITEM % rb'name="(?:STATISTICS_|TIFFTAG_M..SAMPLEVALUE|NBITS)'
_GDAL_UNITS = _GDAL_ITEM % rb'(?:role="(?:scale|offset|unittype)"|name="(?:scale_fac|add_offset))'
_UNITS = "the samples' physical units"


def after_enhancing(packet: bytes, picture: Picture) -> bytes:
    """XMP without the thumbnails and signatures that belong to the old colours."""
    if b"dcterms:provenance" in packet and b"c2pa" in packet:
        picture.note(CREDENTIALS)
        packet = xmp.without(packet, b"dcterms:provenance")
    return xmp.without(packet, b"x[ma]p:Thumbnails")


def after_resizing(metadata: Metadata, height: int, width: int) -> None:
    """Update the size that XMP and EXIF state."""
    if metadata.xmp:
        packet = xmp.with_number(metadata.xmp, b"tiff:ImageWidth|exif:PixelXDimension", width)
        metadata.xmp = xmp.with_number(packet, b"tiff:ImageLength|exif:PixelYDimension", height)
    if metadata.exif:
        tags, first, _ = exif.parse(metadata.exif)
        for tag, entry in (first | children_of(first, EXIF)).items():
            if tag in _WIDTHS + _HEIGHTS:
                tags.set_integers(entry, [width if tag in _WIDTHS else height])
        metadata.exif = tags.content()


def after_turning(
    metadata: Metadata, orientation: int, shown: tuple[int, ...], picture: Picture
) -> None:
    """Update the metadata after pixels stored in `orientation` were turned to shape `shown`."""
    height, width = shown[:2]
    sideways = orientation in SIDEWAYS
    metadata.orientation = 1
    after_resizing(metadata, height, width)
    if metadata.dpi and sideways:
        metadata.dpi = metadata.dpi[::-1]
    if metadata.xmp:
        packet = xmp.without(metadata.xmp, _REGIONS)
        if packet != metadata.xmp:
            picture.lose("the regions of faces and subjects, which were not turned")
        if sideways:
            packet = xmp.with_axes_swapped(packet)
        metadata.xmp = xmp.with_orientation(packet, 1)
    if metadata.exif:
        metadata.exif = _turned_exif(metadata.exif, orientation, width, height)


def _turned_exif(block: bytes, orientation: int, width: int, height: int) -> bytes:
    sideways = orientation in SIDEWAYS
    tags, first, _ = exif.parse(exif.with_orientation(block, 1))
    entries = first | children_of(first, EXIF)
    for x, y in _RESOLUTIONS:
        if sideways and x in entries and y in entries:
            tags.set_value(entries[x], entries[y].value)
            tags.set_value(entries[y], entries[x].value)
    for tag in _SUBJECT_PLACES:
        if len(place := tags.integers(entries.get(tag))) >= 2:
            x, y, *extent = place  # the extent is nothing, a diameter, or a width and a height
            centre = upright_point(x, y, orientation, width, height)
            tags.set_integers(entries[tag], [*centre, *(reversed(extent) if sideways else extent)])
    return tags.content()


def after_conversion_to_srgb(metadata: Metadata) -> None:
    """Drop the old colour space, and make EXIF say sRGB."""
    metadata.icc = metadata.implied_icc = metadata.cicp = None
    metadata.xmp = metadata.xmp and xmp.without(metadata.xmp, _COLOR_LABELS)
    if not metadata.exif:
        return
    tags, first, _ = exif.parse(metadata.exif)
    details = children_of(first, EXIF)
    if color_spaces.COLOR_SPACE in details:
        tags.set_integers(details[color_spaces.COLOR_SPACE], [color_spaces.EXIF_SRGB])
    index = children_of(details, INTEROPERABILITY).get(color_spaces.INTEROPERABILITY_INDEX)
    if index and index.value == b"R03\0":  # a camera's mark for Adobe RGB; R98 is that for sRGB
        tags.set_value(index, b"R98\0")
    tags, first, _ = exif.parse(tags.content())
    dropped = [first.pop(tag, None) for tag in color_spaces.COLORIMETRY_TAGS]
    dropped.append(children_of(first, EXIF).pop(color_spaces.GAMMA, None))
    metadata.exif = tags.as_exif(first) if any(dropped) else tags.content()


def stack_description(text: bytes, picture: Picture) -> bytes:
    """An ImageJ or OME description, without what it says of the old values."""
    if not text.startswith(b"ImageJ="):
        return _SIGNIFICANT_BITS.sub(b"", text)
    if _CALIBRATION.search(text):
        picture.lose(_UNITS)
    return _CALIBRATION.sub(b"", _DISPLAY_RANGE.sub(b"", text))


def gdal_metadata(text: bytes, picture: Picture) -> bytes:
    """GDAL's metadata, without the statistics and units of the old values."""
    text, units = re.subn(_GDAL_UNITS, b"", re.sub(_GDAL_STATISTICS, b"", text))
    if units:
        picture.lose(_UNITS)
    return text


def imagej_blocks(sizes: tuple[int, ...], data: bytes, order: str) -> list[bytes]:
    """ImageJ's binary metadata, as its header and then its blocks, without the display ranges.

    The header is a signature, then a kind and a number of blocks for each kind that follows.
    """
    blocks, position = [], 0
    for size in sizes:
        blocks.append(data[position : position + size])
        position += size
    header, *rest = blocks
    kept = [header[:4]]
    for kind, count in struct.iter_unpack(order + "4sI", header[4:]):
        if kind not in (b"rang", b"gnar"):  # "ranges", in either byte order
            kept[0] += struct.pack(order + "4sI", kind, count)
            kept += rest[:count]
        rest = rest[count:]
    return kept
