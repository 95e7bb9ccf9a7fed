"""A decoded file: pixels, and all that is needed to write it again unharmed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from hjb_enhance.arrays import Array
from hjb_enhance.files.orientation import upright

SizeCheck = Callable[[int], None]
"""Raises if this many pixels, over all frames, are too many."""

TRUNCATED = "the file is cut short or damaged; copy it again"
EXTRA_PICTURES = "its gain map, depth map, preview or video would not match, and was left out"


class UnsupportedError(Exception):
    """A file that is refused, for a reason that is ready to show."""


@dataclass
class Metadata:
    icc: bytes | None = None
    exif: bytes | None = None
    """From the TIFF header on."""
    xmp: bytes | None = None
    iptc: bytes | None = None
    dpi: tuple[float, float] | None = None
    orientation: int = 1
    remarks: list[tuple[Any, Any]] = field(default_factory=list)
    """Comments and other records that only the source's format can hold."""
    technical: list[tuple[Any, Any]] = field(default_factory=list)
    """Likewise, but about how to show the picture, so `--strip` keeps them."""


@dataclass
class Frame:
    pixels: Array
    """Contiguous, writable, and in the stored orientation."""
    metadata: Metadata = field(default_factory=Metadata)
    duration: float | None = None
    """Milliseconds; None for a still, a page or an animation's poster."""
    indices: Array | None = None
    """The palette indices that the pixels came from."""
    ink: Array | None = None
    """The CMYK that the pixels came from."""
    bilevel: bool = False
    layout: Any = None
    """What the source's codec needs to store this frame the same way."""

    @property
    def shown(self) -> Array:
        """A view of the pixels, the right way up."""
        return upright(self.pixels, self.metadata.orientation)


@dataclass
class Picture:
    format: str
    frames: list[Frame]
    plays: int = 0
    """How often an animation runs; 0 is for ever."""
    lossy: bool = False
    quality: int | None = None
    specimen: tuple[Array, float] | None = None
    """Where a format does not record its quality: original pixels, and the bytes they took."""
    subsampling: str | None = None
    """Such as "420"."""
    stored_bits: int | None = None
    """The file's depth, where its samples were scaled up to 16 bits."""
    data_bits: int | None = None
    """How many bits of the 16 the header says are in use."""
    notes: list[str] = field(default_factory=list)
    """Warnings for the user."""

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
