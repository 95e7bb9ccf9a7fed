"""Split a PNG into its chunks, and join chunks into a PNG."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hjb_enhance.files.picture import TRUNCATED, Picture, UnsupportedError, label_text

SIGNATURE = b"\x89PNG\r\n\x1a\n"
STILL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT")
"""All that is needed to decode a still."""
PIXEL_CHUNKS = (*STILL_CHUNKS, b"acTL", b"fcTL", b"fdAT")
PALETTE_TYPE = 3
# Before a chunk's body come its size and its kind; after it, a checksum.
_CHUNK_START = struct.Struct(">I4s")
_CHECKSUM_BYTES = 4

Chunk = tuple[bytes, bytes]
"""The kind and the body."""


class Header(NamedTuple):
    width: int
    height: int
    bits: int
    color_type: int
    """A sum of 1 for a palette, 2 for colour and 4 for alpha."""

    @staticmethod
    def of(body: bytes) -> "Header":
        """From the body of the IHDR chunk."""
        return Header(*struct.unpack_from(">IIBB", body))


def split(data: bytes, picture: Picture | None = None) -> list[Chunk]:
    """All intact chunks before the end marker. What is skipped is noted in `picture` as lost."""
    chunks, skipped, position = [], [], len(SIGNATURE)
    while position + _CHUNK_START.size <= len(data):
        size, kind = _CHUNK_START.unpack_from(data, position)
        start = position + _CHUNK_START.size
        end = start + size
        body, position = data[start:end], end + _CHECKSUM_BYTES
        if kind == b"IEND":
            if data[position:].strip(b"\0"):
                skipped.append("the data after the picture")
            break
        is_needed = kind[:1].isupper() or kind in PIXEL_CHUNKS  # a capital marks a critical chunk
        if _checksum(kind, body) == data[end:position]:
            chunks.append((kind, body))
        elif position > len(data) or is_needed:
            raise UnsupportedError(TRUNCATED)
        else:
            skipped.append(f"{name_of(kind)}, which is damaged")
    if picture:
        picture.lost += skipped
    return chunks


def name_of(kind: bytes) -> str:
    return f"the {label_text(kind) or 'nameless'} chunk"


def pieces(chunks: Iterable[Chunk]) -> Iterator[bytes]:
    """The bytes of a whole file, from its signature to its end marker."""
    yield SIGNATURE
    for kind, body in (*chunks, (b"IEND", b"")):
        yield from (_CHUNK_START.pack(len(body), kind), body, _checksum(kind, body))


def join(chunks: Iterable[Chunk]) -> bytes:
    return b"".join(pieces(chunks))


def _checksum(kind: bytes, body: bytes) -> bytes:
    return zlib.crc32(body, zlib.crc32(kind)).to_bytes(_CHECKSUM_BYTES)
