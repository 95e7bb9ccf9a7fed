"""A decoded file: pixels, and all that is needed to write it again unharmed."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hjb_enhance.arrays import Array
from hjb_enhance.files.orientation import upright

TRUNCATED = "the file is cut short or damaged; copy it again"
EXTRA_PICTURES = "its gain map, depth map, preview or video would not match, and was left out"
CREDENTIALS = "its content credentials would no longer verify, and were left out"
PIXEL_SHAPE = "the pixels' aspect ratio"


class UnsupportedError(Exception):
    """A file that is refused, for a reason that is ready to show."""


@dataclass(frozen=True)
class SizeCheck:
    limit: int

    def __call__(self, pixels: int) -> None:
        """Raises if this many pixels, over all frames, are too many."""
        if pixels > self.limit:
            raise UnsupportedError(
                f"{pixels:,} pixels is past the limit of {self.limit:,}; raise it with --max-pixels"
            )


class NativeBlock(NamedTuple):
    """A segment, chunk, tag or box that only the source's format can hold."""

    key: Any
    value: Any
    name: str
    """What a warning calls it. Empty only if every format is told the same in another way."""


@dataclass
class Metadata:
    icc: bytes | None = None
    exif: bytes | None = None
    """From the TIFF header on."""
    xmp: bytes | None = None
    iptc: bytes | None = None
    dpi: tuple[float, float] | None = None
    orientation: int = 1
    implied_icc: bytes | None = None
    """A profile for the colour space that the file declares without one."""
    is_labelled: bool = False
    """The container names the colour space, if only as sRGB, so EXIF has no say."""
    remarks: list[NativeBlock] = field(default_factory=list)
    """Comments, and whatever is not understood."""
    technical: list[NativeBlock] = field(default_factory=list)
    """Records about how to show the picture, which `--strip` keeps."""

    @property
    def profile(self) -> bytes | None:
        """What the colours mean; None is sRGB."""
        return self.icc or self.implied_icc

    def technical_value(self, key: Any) -> Any:
        return next((record.value for record in self.technical if record.key == key), None)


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
    present: Array | None = None
    """(H, W), where the file declares some pixels absent: set for the others."""
    channel: int = 0
    """Which channel of a microscope stack this is. Each has a map of its own."""
    reduced: bool = False
    """A smaller copy of another frame."""

    @property
    def shown(self) -> Array:
        """A view of the pixels, the right way up."""
        return upright(self.pixels, self.metadata.orientation)


@dataclass
class Picture:
    format: str
    frames: list[Frame]
    """The one that viewers show comes first."""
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
    main_place: int = 0
    """Where in its file the first frame stood."""
    output_format: str = ""
    output_extension: str = ""
    """What it is being written as, for a codec that serves several formats."""
    notes: list[str] = field(default_factory=list)
    """Warnings for the user."""
    lost: list[str] = field(default_factory=list)
    """Metadata that will not be written. Writing names it in a warning, unless it strips."""

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def lose(self, name: str) -> None:
        self.lost.append(name)

    def one_of(self, blocks: list[bytes], name: str) -> bytes | None:
        """The first block of a kind that a file should have only one of."""
        if len(set(blocks)) > 1:
            self.lose(f"a second {name} block")
        return blocks[0] if blocks else None

    def put_first(self, place: int) -> None:
        self.frames.insert(0, self.frames.pop(place))
        self.main_place = place

    @property
    def frames_as_stored(self) -> list[Frame]:
        main, *others = self.frames
        return [*others[: self.main_place], main, *others[self.main_place :]]


def printable(label: bytes) -> str:
    """The start of a label from a file, fit for a message."""
    text = label[:40].decode("latin-1")
    end = next((n for n, letter in enumerate(text) if not " " <= letter <= "~"), len(text))
    return text[:end].strip()
