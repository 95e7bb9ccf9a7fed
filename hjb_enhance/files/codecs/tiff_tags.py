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

DESCRIPTION, XMP, IPTC, _PHOTOSHOP, _ICC = 270, 700, 33723, 34377, 34675
PHOTOMETRIC, _SUBIFDS, _GDAL_METADATA, _CREDENTIALS = 262, 330, 42112, 52545
_IMAGEJ_SIZES, _IMAGEJ_DATA = 50838, 50839
# How the samples were laid out and coded, and their extremes. The writer states its own.
_STORAGE = {*range(254, 260), *range(262, 267), 273, *range(277, 282), 284, 288, 289, 292, 293}
_STORAGE |= {317, *range(320, 329), *range(338, 343), 346, 347, *range(512, 522), *range(529, 533)}
_STORAGE |= {*range(32995, 32999)}
# Tags that EXIF's first directory shares with TIFF. The last are PrintIM and Windows' padding.
SHARED = {269, 270, 271, 272, 274, 305, 306, 315, 316, 18246, 18249, 33432, EXIF, GPS}
SHARED |= {*range(40091, 40096), 50341, 59932}
_TECHNICAL = {
    **dict.fromkeys((*exif.RESOLUTION_TAGS, *color_spaces.COLORIMETRY_TAGS, 297, 332, 334), ""),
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
_LAYERS, _DNG_VERSION = 37724, 50706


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
    if not metadata.icc and photometric != 5:
        metadata.implied_icc = color_spaces.from_tags(tags, rest, grey=photometric in (0, 1))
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
        says_more = not description.startswith(b'{"shape"') or description.count(b":") > 1
        metadata.technical.append(
            NativeBlock(DESCRIPTION, entry, "the stack's description" * says_more)
        )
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
    block = TagFile.empty(order)
    block.append(bytes(8))  # a BigTIFF's header will need the room
    if not maker_notes.settle(directory, block):
        picture.lose(maker_notes.NAME)
    return block.as_exif(directory)


def _drop_old_values(tags: TagFile, directory: Directory, picture: Picture) -> None:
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
    """The EXIF block must have the byte order of `tags`."""
    entries: Directory = {}
    for tag, entry in (exif.parse(metadata.exif)[1] if metadata.exif else {}).items():
        # These point into the old file, or would make readers take this one for camera raw.
        if tag in (*_STALE, _DNG_VERSION) or (entry.type == IFD and entry.children is None):
            picture.lose(f"EXIF tag {tag}")
        elif tag not in _STORAGE:
            entries[tag] = entry
    if not maker_notes.settle(entries, tags):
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
