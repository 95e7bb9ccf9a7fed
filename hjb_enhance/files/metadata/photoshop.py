"""Photoshop's image resources, which carry IPTC, clipping paths and a thumbnail."""

import re
import struct

NAME = "Photoshop's resources"
_IPTC = 0x0404
_THUMBNAILS = (0x0409, 0x040C)
_SHORTEST = 12
# ImageReady, PhotoDeluxe, Lightroom and DCS files sign theirs differently.
_SIGNATURE = re.compile(rb"8BIM|MeSa|PHUT|AgHg|DCSR")


def split_resources(block: bytes) -> tuple[bytes | None, bytes]:
    """The IPTC record, and the other resources without thumbnails.

    A resource is a signature, a kind, a name after its length, a size, and data. The name and the
    data are padded to even lengths. Bytes that are no resource are kept, at the end.
    """
    records, others, unparsed = [], [], []
    position = 0
    while (found := _SIGNATURE.search(block, position)) and found.start() + _SHORTEST <= len(block):
        unparsed.append(block[position : found.start()])
        kind, name_length = struct.unpack_from(">HB", block, found.end())
        name_start = found.end() + 2
        size_start = name_start + _padded(1 + name_length)
        start = size_start + 4
        size = int.from_bytes(block[size_start:start])
        position = start + size  # padding, which some writers omit, is skipped by the search
        if found[0] == b"8BIM" and kind == _IPTC:
            records.append(block[start:position])
        elif found[0] != b"8BIM" or kind not in _THUMBNAILS:
            others.append(block[found.start() : position] + bytes(size % 2))
    others += [piece for piece in (*unparsed, block[position:]) if piece.strip(b"\0")]
    return b"".join(dict.fromkeys(records)) or None, b"".join(others)


def _padded(length: int) -> int:
    return length + length % 2


def iptc_resource(iptc: bytes) -> bytes:
    """An IPTC record as a resource without a name."""
    return struct.pack(">4sHHI", b"8BIM", _IPTC, 0, len(iptc)) + iptc + bytes(len(iptc) % 2)
