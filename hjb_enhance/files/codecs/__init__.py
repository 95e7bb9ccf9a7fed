"""One module for each format. Each ends by declaring its `CODEC`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import BinaryIO

from hjb_enhance.files.picture import Picture, SizeCheck


@dataclass(frozen=True)
class Codec:
    """Reads and writes one format.

    Both functions may raise anything: the caller turns that into a line that names the file.
    """

    decode: Callable[[BinaryIO, SizeCheck], Picture]
    """Reads a whole file. It calls the `SizeCheck` before it allocates pixels."""
    encode: Callable[[Picture, BinaryIO], None] | None = None
    """Writes a picture that has only what the format can hold. None if the format is only read."""
