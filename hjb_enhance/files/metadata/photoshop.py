"""Photoshop's image resources, which carry IPTC, clipping paths and a thumbnail."""

import struct

_IPTC = 0x0404
_THUMBNAILS = (0x0409, 0x040C)


def split_resources(block: bytes) -> tuple[bytes | None, bytes]:
    """The IPTC record, and the other resources but for thumbnails."""
    iptc, others, position = None, [], 0
    while block.startswith(b"8BIM", position) and position + 12 <= len(block):
        kind, name_length = struct.unpack_from(">HB", block, position + 4)
        start = position + 6 + (name_length + 2 & ~1) + 4
        size = int.from_bytes(block[start - 4 : start])
        if kind == _IPTC:
            iptc = block[start : start + size]
        elif kind not in _THUMBNAILS:
            others.append(block[position : start + size] + bytes(size % 2))
        position = start + size + size % 2
    return iptc, b"".join(others)


def iptc_resource(iptc: bytes) -> bytes:
    return struct.pack(">4sHHI", b"8BIM", _IPTC, 0, len(iptc)) + iptc + bytes(len(iptc) % 2)
