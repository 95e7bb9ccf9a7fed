"""A raw file's date, camera, lens, exposure and place, as metadata for the developed picture."""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from hjb_enhance.files import color_spaces
from hjb_enhance.files.codecs import boxes, jpeg_segments
from hjb_enhance.files.codecs.tiff_tags import IPTC, SHARED, XMP
from hjb_enhance.files.metadata import exif, maker_notes, stale, xmp
from hjb_enhance.files.metadata.ifd import (
    ASCII,
    EXIF,
    GPS,
    LONG,
    UNDEFINED,
    Directory,
    IfdEntry,
    TagFile,
    children_of,
    entry_of,
)
from hjb_enhance.files.picture import TRUNCATED, Metadata, Picture, UnsupportedError
from hjb_enhance.files.raw_files import directories_in

# Tags of EXIF and DNG.
_EXPOSURE_TIME = 33434
_F_NUMBER = 33437
_ISO = 34855
_VERSION = 36864
_DATE_TAKEN = 36867
_FOCAL_LENGTH = 37386
_CFA_PATTERN = 41730
_LENS_MODEL = 42036
_PRIVATE_DATA = 50740
_EXPOSURE_PROGRAM = 34850
_SHOT_SETTINGS = range(37377, 37387)  # from the shutter speed to the focal length
# TIFF/EP keeps in its first directory what EXIF keeps in one of its own.
_DETAILS = {_EXPOSURE_TIME, _F_NUMBER, _EXPOSURE_PROGRAM, _ISO, _DATE_TAKEN, *_SHOT_SETTINGS}
# The tags for strips, and those for tiles.
_OFFSETS_AND_SIZES = ((273, 279), (324, 325))
_NO_OFFSET = 2**32 - 1
# Some cameras state a size that includes padding which they do not write.
_LEAST_SHARE_WRITTEN = 0.98
_RAF_PREVIEW_FIELDS = 84
_UUID_BYTES = 16
_SRGB = 1
_CANON_TAGS = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")
_XMP_BOX = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")


def check_whole(data: bytes) -> None:
    """Refuse a file that is shorter than its directories say. LibRaw would fill in the rest."""
    with suppress(ValueError):
        tags = TagFile(io.BytesIO(_as_tiff(data)))
        for directory in directories_in(tags):
            for pair in _OFFSETS_AND_SIZES:
                offsets, sizes = (tags.integers(directory.get(tag)) for tag in pair)
                for start, size in zip(offsets, sizes, strict=False):
                    if start < _NO_OFFSET and start + _LEAST_SHARE_WRITTEN * size > len(data):
                        raise UnsupportedError(TRUNCATED)


def read_metadata(data: bytes, raw: Any, preview: bytes, picture: Picture) -> Metadata:
    """Tags come from the container or its preview, and any that they lack from LibRaw."""
    tags, first = next(_sources(data, preview), (TagFile.empty(), {}))
    metadata = Metadata(dpi=exif.resolution_in(tags, first))
    metadata.xmp, metadata.iptc = (
        first[tag].value if tag in first else None for tag in (XMP, IPTC)
    )
    if metadata.xmp:  # a raw converter's settings, which it would apply a second time
        packet = xmp.without(metadata.xmp, rb"crs:\w+")
        if packet != metadata.xmp:
            picture.lose("the development settings in its XMP")
        metadata.xmp = packet
    details = {tag: first[tag] for tag in _DETAILS & first.keys()} | children_of(first, EXIF)
    details.pop(_CFA_PATTERN, None)
    # The maker note describes the sensor's data, not the developed picture.
    if details.pop(maker_notes.TAG, None) or _PRIVATE_DATA in first:
        picture.lose(maker_notes.NAME)
    details = _from_libraw(raw, tags) | details | {color_spaces.COLOR_SPACE: tags.number(_SRGB)}
    kept = {tag: first[tag] for tag in (SHARED | {*exif.RESOLUTION_TAGS}) & first.keys()}
    if not first:
        picture.note("its tags could not be read; at most the date, lens and exposure were kept")
    metadata.exif = TagFile.empty(tags.order).as_exif(kept | {EXIF: _subdirectory(details)})
    stale.after_conversion_to_srgb(metadata)
    return metadata


def _sources(data: bytes, preview: bytes) -> Iterator[tuple[TagFile, Directory]]:
    """The sets of tags that can be read, best first."""
    if data.startswith(b"ftypcrx ", 4):  # Canon's CR3, after its first box's size
        with suppress(ValueError, KeyError):
            yield _canon_tags(data)
    blocks = [_as_tiff(data)]
    if data.startswith(b"\0MRM"):  # Minolta's has a TIFF after a block's name and length
        blocks.append(data[data.find(b"\0TTW") + 8 :])
    if data.startswith(b"FUJIFILM"):
        start, size = struct.unpack_from(">II", data, _RAF_PREVIEW_FIELDS)
        preview = data[start : start + size]
    with suppress(UnsupportedError):
        bodies = (body for _, body in jpeg_segments.split(preview)[0])
        blocks += [body[len(exif.PREFIX) :] for body in bodies if body.startswith(exif.PREFIX)]
    for block in blocks:
        with suppress(ValueError):
            yield exif.parse(block)[:2]


def _as_tiff(data: bytes) -> bytes:
    """Olympus and Panasonic change only TIFF's magic number."""
    if data.startswith((b"IIRO", b"IIRS", b"IIU\0", b"MMOR")):
        return (b"II*\0" if data.startswith(b"II") else b"MM\0*") + data[4:]
    return data


def _canon_tags(data: bytes) -> tuple[TagFile, Directory]:
    """A CR3 has each directory in a box of its own."""
    groups = (
        body[_UUID_BYTES:]
        for body in boxes.find(data, b"moov", b"uuid")
        if body[:_UUID_BYTES] == _CANON_TAGS
    )
    parts = {kind: bytes(body) for group in groups for kind, body in boxes.split(group)}
    tags, first, _ = exif.parse(parts[b"CMT1"], 0)
    for kind, tag in ((b"CMT2", EXIF), (b"CMT4", GPS)):
        if kind in parts:
            first[tag] = _subdirectory(exif.parse(parts[kind])[1])
    if b"CMT3" in parts:
        children_of(first, EXIF)[maker_notes.TAG] = entry_of(UNDEFINED, parts[b"CMT3"])
    for body in boxes.find(data, b"uuid"):
        if body[:_UUID_BYTES] == _XMP_BOX:
            first[XMP] = entry_of(UNDEFINED, bytes(body[_UUID_BYTES:]))
    return tags, first


def _subdirectory(children: Directory) -> IfdEntry:
    return IfdEntry(LONG, 1, bytes(4), children=children)


def _from_libraw(raw: Any, tags: TagFile) -> Directory:
    """EXIF tags from LibRaw, which also finds a lens or a sensitivity in the makers' own tags."""
    details = {_VERSION: entry_of(UNDEFINED, b"0232")}
    if not hasattr(raw, "other"):  # as in the last rawpy for Intel Macs
        return details
    shot = raw.other
    for tag, value in (
        (_EXPOSURE_TIME, shot.shutter_speed),
        (_F_NUMBER, shot.aperture),
        (_FOCAL_LENGTH, shot.focal_length),
    ):
        if value > 0:
            details[tag] = tags.ratio(float(f"{value:.6g}"))
    if shot.iso_speed >= 1:
        details[_ISO] = tags.number(round(min(shot.iso_speed, 65535)))
    if shot.timestamp and shot.timestamp.year > 1970:
        details[_DATE_TAKEN] = entry_of(ASCII, f"{shot.timestamp:%Y:%m:%d %H:%M:%S}\0".encode())
    if lens := raw.lens.model:
        details[_LENS_MODEL] = entry_of(ASCII, lens.encode() + b"\0")
    return details
