"""Maker notes. Many point at their own values by offsets that hold only where the note stands."""

import re
import struct
from contextlib import suppress

from hjb_enhance.files.metadata.ifd import EXIF, IFD, SIZES, Directory, TagFile, children_of

TAG = 37500
NAME = "the maker note"
# These count offsets from their own start, or are plain text, so they can stand anywhere.
_SELF_CONTAINED = re.compile(
    rb"Nikon\0\x02|FUJIFILM|GENERALE|OLYMPUS\0|OM SYSTEM\0|Apple iOS\0|PENTAX \0|RICOH\0[IM]"
    rb"|[\t-~]*\0*\Z"
)
# What may stand before a plain directory that counts from the TIFF header. Canon has nothing.
_PREAMBLE = re.compile(
    rb"(?:SONY (?:DSC|CAM) |Panasonic)\0{3}|(?:OLYMP|EPSON|SANYO|Nikon|LEICA)\0..|(?:QVC|AOC)\0..|",
    re.DOTALL,
)
_OLYMPUS_SUBDIRECTORIES = range(0x2010, 0x5001)
# A directory is a count, then rows of a tag, a type, a length, and a value or its offset.
_COUNT_SIZE, _ROW_SIZE, _VALUE_SIZE = 2, 12, 4
_APPLE_HEADER = b"Apple iOS\0\0\1MM"
# The note's version, and the two numbers from which readers work out a gain map's headroom.
_APPLE_HEADROOM_TAGS = (1, 33, 48)


def relocate(directory: Directory, target: TagFile) -> bool:
    """Give the directory's maker note a place in `target` where its offsets are true.

    If that cannot be done, the note is removed, and the result is False.
    """
    details = children_of(directory, EXIF)
    note = details.get(TAG)
    if note is None or len(note.value) <= 8 or target.has_in_place(note):
        return True
    value = _moved(note.value, note.position, target.end, target.order)
    if value is None:
        del details[TAG]
        return False
    details[TAG] = note._replace(value=value, position=target.append(value))
    return True


def _moved(note: bytes, old: int, new: int, order: str) -> bytes | None:
    """The note with its offsets corrected for a move; None if its layout is not understood."""
    if _SELF_CONTAINED.match(note):
        return note
    preamble = _PREAMBLE.match(note)
    assert preamble, "the empty preamble always matches"
    first_row = preamble.end() + _COUNT_SIZE
    count = int.from_bytes(note[preamble.end() : first_row], "little" if order == "<" else "big")
    rows_end = first_row + _ROW_SIZE * count
    if not count or rows_end > len(note) or new + len(note) >= 2**32:
        return None
    moved = bytearray(note)
    for row in range(first_row, rows_end, _ROW_SIZE):
        tag, kind, length, offset = struct.unpack_from(order + "HHII", note, row)
        is_nested = kind == IFD or (note.startswith(b"OLYMP") and tag in _OLYMPUS_SUBDIRECTORIES)
        is_padding = not tag and not kind
        if is_nested or (kind not in SIZES and not is_padding):
            return None
        size = SIZES.get(kind, 0) * length
        if size > _VALUE_SIZE:
            if not rows_end <= offset - old <= len(note) - size:
                return None
            struct.pack_into(order + "HHII", moved, row, tag, kind, length, offset - old + new)
    if note[-8:-4] in (b"II*\0", b"MM\0*"):  # Canon's ends with its own offset
        moved[-4:] = struct.pack(order + "I", new)
    return bytes(moved)


def apple_headroom_only(note: bytes) -> bytes | None:
    """Apple's note, cut down to what its gain map needs. None for any other note."""
    if not note.startswith(_APPLE_HEADER):
        return None
    first_row = len(_APPLE_HEADER) + _COUNT_SIZE
    count = int.from_bytes(note[len(_APPLE_HEADER) : first_row])
    kept = {}
    with suppress(struct.error):  # it is cut short
        for row in range(first_row, first_row + _ROW_SIZE * count, _ROW_SIZE):
            tag, kind, length, value = struct.unpack_from(">HHI4s", note, row)
            if tag in _APPLE_HEADROOM_TAGS and kind in SIZES and length == 1:
                if SIZES[kind] > _VALUE_SIZE:
                    offset = int.from_bytes(value)
                    (value,) = struct.unpack_from(f"{SIZES[kind]}s", note, offset)
                kept[tag] = kind, value
    rows, long_values = [], b""
    no_next_directory = bytes(4)
    values_start = first_row + _ROW_SIZE * len(kept) + len(no_next_directory)
    for tag, (kind, value) in kept.items():
        field = value
        if len(value) > _VALUE_SIZE:
            field = (values_start + len(long_values)).to_bytes(_VALUE_SIZE)
            long_values += value
        rows.append(struct.pack(">HHI4s", tag, kind, 1, field))
    header = _APPLE_HEADER + len(rows).to_bytes(_COUNT_SIZE)
    return b"".join([header, *rows, no_next_directory, long_values]) if rows else None
