"""Photoshop's image resources, which carry IPTC, clipping paths and a thumbnail."""

import re
import struct

NAME = "Photoshop's resources"
_IPTC = 0x0404
_THUMBNAILS = (0x0409, 0x040C)
# ImageReady, PhotoDeluxe, Lightroom and DCS files sign theirs differently.
_SIGNATURE = re.compile(rb"8BIM|MeSa|PHUT|AgHg|DCSR")


def split_resources(block: bytes) -> tuple[bytes | None, bytes]:
    """The IPTC record, and all else but thumbnails, with what cannot be parsed last."""
    records, others, unparsed, position = [], [], [], 0
    while (found := _SIGNATURE.search(block, position)) and found.start() + 12 <= len(block):
        unparsed.append(block[position : found.start()])
        kind, name_length = struct.unpack_from(">HB", block, found.end())
        start = found.end() + 2 + (name_length + 2 & ~1) + 4
        size = int.from_bytes(block[start - 4 : start])
        position = start + size  # padding, which some writers omit, is skipped by the search
        if found[0] == b"8BIM" and kind == _IPTC:
            records.append(block[start:position])
        elif found[0] != b"8BIM" or kind not in _THUMBNAILS:
            others.append(block[found.start() : position] + bytes(size % 2))
    others += [piece for piece in (*unparsed, block[position:]) if piece.strip(b"\0")]
    return b"".join(dict.fromkeys(records)) or None, b"".join(others)


def iptc_resource(iptc: bytes) -> bytes:
    return struct.pack(">4sHHI", b"8BIM", _IPTC, 0, len(iptc)) + iptc + bytes(len(iptc) % 2)
