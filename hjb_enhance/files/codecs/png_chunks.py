"""PNG's chunks."""

import struct
import zlib
from collections.abc import Iterable

from hjb_enhance.files.picture import TRUNCATED, Picture, UnsupportedError, printable

SIGNATURE = b"\x89PNG\r\n\x1a\n"
PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"acTL", b"fcTL", b"fdAT")

Chunk = tuple[bytes, bytes]


def split(data: bytes, picture: Picture | None = None) -> list[Chunk]:
    """All sound chunks before the end marker. `picture` is told of the rest."""
    chunks, faulty, position = [], [], len(SIGNATURE)
    while position + 8 <= len(data):
        size, kind = struct.unpack_from(">I4s", data, position)
        body, position = data[position + 8 : position + 8 + size], position + size + 12
        if kind == b"IEND":
            if data[position:].strip(b"\0"):
                faulty.append("the data after the picture")
            break
        if _checksum(kind, body) == data[position - 4 : position]:
            chunks.append((kind, body))
        elif position > len(data) or kind[:1].isupper() or kind in PIXEL_CHUNKS:
            raise UnsupportedError(TRUNCATED)
        else:
            faulty.append(f"{name_of(kind)}, which is damaged")
    if picture:
        picture.lost += faulty
    return chunks


def name_of(kind: bytes) -> str:
    return f"the {printable(kind) or 'nameless'} chunk"


def join(chunks: Iterable[Chunk]) -> bytes:
    pieces = [SIGNATURE]
    for kind, body in (*chunks, (b"IEND", b"")):
        pieces += [len(body).to_bytes(4), kind, body, _checksum(kind, body)]
    return b"".join(pieces)


def _checksum(kind: bytes, body: bytes) -> bytes:
    return zlib.crc32(body, zlib.crc32(kind)).to_bytes(4)
