"""The tags of a TIFF page that are not about how its pixels are stored."""

import struct

from hjb_enhance.files import color_spaces
from hjb_enhance.files.metadata import exif, maker_notes, photoshop, stale
from hjb_enhance.files.metadata.ifd import (
    ASCII,
    BYTE,
    EXIF,
    GPS,
    IFD,
    IFD8,
    LONG,
    UNDEFINED,
    Directory,
    TagFile,
    entry_of,
)
from hjb_enhance.files.picture import CREDENTIALS, PIXEL_SHAPE, Metadata, NativeBlock, Picture

# TIFF tags.
PHOTOMETRIC = 262
DESCRIPTION = 270
XMP = 700
IPTC = 33723
_SUBIFDS = 330
_PHOTOSHOP = 34377
_ICC = 34675
_LAYERS = 37724
_GDAL_METADATA, _DNG_VERSION, _CREDENTIALS = 42112, 50706, 52545
_IMAGEJ_SIZES, _IMAGEJ_DATA = 50838, 50839
_GREY_PHOTOMETRICS, _CMYK_PHOTOMETRIC = (0, 1), 5
# How the samples were laid out and coded. The writer states its own.
_STORAGE = {
    *range(254, 260),  # subfile type, size, depth and compression
    *range(262, 267),  # photometric interpretation, dithering and bit order
    *(273, 277, 278, 279, 284, 288, 289),  # strips, planes and free space
    *(280, 281, 340, 341),  # the extremes
    *(292, 293, 326, 327, 328),  # fax coding
    *(317, 320, 321, 346),  # predictor, palette and halftones
    *range(322, 326),  # tiles
    *(338, 339, 342),  # extra samples, sample format and transfer range
    *(347, *range(512, 522)),  # JPEG
    *range(529, 533),  # YCbCr
    *range(32995, 32999),  # SGI's volumes
}
SHARED = {
    *(269, 270, 271, 272, 274),  # name, description, make, model and orientation
    *(305, 306, 315, 316, 33432),  # software, date, artist, computer and copyright
    *(18246, 18249, *range(40091, 40096), 59932),  # Windows' rating, texts and padding
    50341,  # PrintIM
    EXIF,
    GPS,
}
"""Tags that EXIF's first directory shares with TIFF."""
# Tags that `--strip` keeps, with what a warning calls them. Those with no name need no warning.
_TECHNICAL = {
    **dict.fromkeys((*exif.RESOLUTION_TAGS, *color_spaces.COLORIMETRY_TAGS), ""),
    **dict.fromkeys((297, 332, 334), ""),  # the page's number, and the inks
    **dict.fromkeys((285, 286, 287), "the page's name and position"),
    **dict.fromkeys((33550, 33920, 33922, 34264, 34735, 34736, 34737, 50844), "the georeferencing"),
    **dict.fromkeys((_IMAGEJ_SIZES, _IMAGEJ_DATA), "ImageJ's labels, overlays and colour tables"),
    42113: "the no-data value",
}
# They show the old colours, or point to places in the old file.
_STALE = {
    **dict.fromkeys((290, 291), "the grey response curve"),
    **dict.fromkeys((33628, 33629, 33630, 33631, 34412, 34362, 34361), "the microscope's tags"),
    **dict.fromkeys((400, 33424, 50740), "a private directory of tags"),
    _SUBIFDS: "its reduced copies",
}


def for_full_size(preview: Directory, full: Directory) -> Directory:
    """The tags of a picture that lies beneath its preview, which carries those of both."""
    return {tag: entry for tag, entry in (preview | full).items() if tag != _SUBIFDS}


def read_metadata(tags: TagFile, directory: Directory, picture: Picture) -> Metadata:
    rest = {tag: entry for tag, entry in directory.items() if tag not in _STORAGE}
    metadata = Metadata(dpi=exif.resolution_in(tags, rest))
    metadata.icc, metadata.xmp, metadata.iptc = (
        rest.pop(tag).value if tag in rest else None for tag in (_ICC, XMP, IPTC)
    )
    photometric = tags.integer(directory.get(PHOTOMETRIC))
    if not metadata.icc and photometric != _CMYK_PHOTOMETRIC:
        metadata.implied_icc = color_spaces.from_tags(
            tags, rest, grey=photometric in _GREY_PHOTOMETRICS
        )
    if _PHOTOSHOP in rest:
        iptc, resources = photoshop.split_resources(rest.pop(_PHOTOSHOP).value)
        metadata.iptc = metadata.iptc or iptc
        if resources:
            metadata.remarks.append(
                NativeBlock(_PHOTOSHOP, entry_of(BYTE, resources), photoshop.NAME)
            )
    description = rest[DESCRIPTION].value if DESCRIPTION in rest else b""
    if description.startswith((b"ImageJ=", b'{"shape"')) or b"OME>" in description[-16:]:
        del rest[DESCRIPTION]  # it says how the pages form a stack
        entry = entry_of(ASCII, stale.stack_description(description, picture))
        is_only_shape = description.startswith(b'{"shape"') and description.count(b":") <= 1
        name = "" if is_only_shape else "the stack's description"
        metadata.technical.append(NativeBlock(DESCRIPTION, entry, name))
    _drop_old_values(tags, rest, picture)
    if shared := {tag: rest.pop(tag) for tag in SHARED & rest.keys()}:
        metadata.exif = as_exif(shared, tags.order, picture)
    for tag, entry in rest.items():
        if tag in _TECHNICAL:
            name = _TECHNICAL[tag]
            if tag == exif.X_RESOLUTION and not metadata.dpi:
                square = tags.ratios(entry) == tags.ratios(rest.get(exif.Y_RESOLUTION))
                name = "" if square else PIXEL_SHAPE
            metadata.technical.append(NativeBlock(tag, entry, name))
        elif tag == _CREDENTIALS:
            picture.note(CREDENTIALS)
        elif tag == _LAYERS:
            picture.note("its Photoshop layers would show the old colours, and were left out")
        elif tag in _STALE or entry.type in (IFD, IFD8):
            picture.lose(_STALE.get(tag, f"TIFF tag {tag}"))
        else:
            name = "GDAL's metadata" if tag == _GDAL_METADATA else f"TIFF tag {tag}"
            metadata.remarks.append(NativeBlock(tag, entry, name))
    return metadata


def as_exif(directory: Directory, order: str, picture: Picture) -> bytes:
    """An EXIF block that holds these tags."""
    block = TagFile.empty(order)
    block.append(bytes(8))  # a BigTIFF's header will need the room
    if not maker_notes.relocate(directory, block):
        picture.lose(maker_notes.NAME)
    return block.as_exif(directory)


def _drop_old_values(tags: TagFile, directory: Directory, picture: Picture) -> None:
    """Take the old pixels' statistics and display ranges out of GDAL's and ImageJ's tags."""
    if entry := directory.get(_GDAL_METADATA):
        directory[_GDAL_METADATA] = entry_of(ASCII, stale.gdal_metadata(entry.value, picture))
    sizes, data = directory.pop(_IMAGEJ_SIZES, None), directory.pop(_IMAGEJ_DATA, None)
    if not (sizes and data):
        return
    try:
        blocks = stale.imagej_blocks(tags.integers(sizes), data.value, tags.order)
    except (ValueError, struct.error):
        picture.lose(_TECHNICAL[_IMAGEJ_DATA])
        return
    if len(blocks) > 1:
        lengths = struct.pack(f"{tags.order}{len(blocks)}I", *map(len, blocks))
        directory[_IMAGEJ_SIZES] = entry_of(LONG, lengths)
        directory[_IMAGEJ_DATA] = entry_of(BYTE, b"".join(blocks))


def metadata_entries(tags: TagFile, metadata: Metadata, picture: Picture) -> Directory:
    """The tags to write for a page's metadata. Its EXIF must have the byte order of `tags`."""
    entries: Directory = {}
    for tag, entry in (exif.parse(metadata.exif)[1] if metadata.exif else {}).items():
        # These point into the old file, or would make readers take this one for camera raw.
        if tag in (*_STALE, _DNG_VERSION) or (entry.type == IFD and entry.children is None):
            picture.lose(f"EXIF tag {tag}")
        elif tag not in _STORAGE:
            entries[tag] = entry
    if not maker_notes.relocate(entries, tags):
        picture.lose(maker_notes.NAME)
    entries |= {tag: entry for tag, entry, _ in metadata.remarks + metadata.technical}
    if metadata.dpi and exif.resolution_in(tags, entries) != metadata.dpi:
        entries |= exif.resolution_entries(tags, metadata.dpi)
    if metadata.icc:
        entries[_ICC] = entry_of(UNDEFINED, metadata.icc)
    if metadata.xmp:
        entries[XMP] = entry_of(BYTE, metadata.xmp)
    if metadata.iptc:  # readers expect it to be declared as longs
        entries[IPTC] = entry_of(LONG, metadata.iptc + bytes(-len(metadata.iptc) % 4))
    return entries
