"""Maker notes. Many point at their own values by offsets that hold only where the note stands."""

import re
import struct

from hjb_enhance.files.metadata.ifd import EXIF, IFD, SIZES, Directory, TagFile, children_of

TAG = 37500
NAME = "the maker note"
# These count from their own start, or are plain text.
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


def settle(directory: Directory, target: TagFile) -> bool:
    """Give the directory's maker note a place in `target` where it reads true.

    If there is none, the note is removed, and the answer is False.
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
    if _SELF_CONTAINED.match(note):
        return note
    preamble = _PREAMBLE.match(note)
    assert preamble
    first = preamble.end() + 2
    count = int.from_bytes(note[first - 2 : first], "little" if order == "<" else "big")
    end = first + 12 * count
    if not count or end > len(note) or new + len(note) >= 2**32:
        return None
    moved = bytearray(note)
    for place in range(first, end, 12):
        tag, kind, length, offset = struct.unpack_from(order + "HHII", note, place)
        nested = note.startswith(b"OLYMP") and tag in _OLYMPUS_SUBDIRECTORIES
        if nested or kind == IFD or (kind not in SIZES and (tag or kind)):
            return None
        if (size := SIZES.get(kind, 0) * length) > 4:
            if not end <= offset - old <= len(note) - size:
                return None
            struct.pack_into(order + "I", moved, place + 8, offset - old + new)
    if note[-8:-4] in (b"II*\0", b"MM\0*"):  # Canon ends with where the note stands
        struct.pack_into(order + "I", moved, len(note) - 4, new)
    return bytes(moved)
