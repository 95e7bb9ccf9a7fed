"""A decoded file: its pixels, and all that is needed to write it again unharmed."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from hjb_enhance.arrays import Array
from hjb_enhance.files.orientation import upright

TRUNCATED = "the file is cut short or damaged; copy it again"
CREDENTIALS = "its content credentials would no longer verify, and were left out"
PIXEL_SHAPE = "the pixels' aspect ratio"
PQ, HLG = 16, 18
"""The codes of the two HDR transfer functions in ITU-T H.273."""


class UnsupportedError(Exception):
    """A file that is refused, for a reason that is ready to show."""


@dataclass(frozen=True)
class SizeCheck:
    """Refuses a picture that has more pixels than the limit."""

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
    """What a warning calls it. Empty if leaving it out loses nothing that the user would miss."""


class Cicp(NamedTuple):
    """A colour space, by its code points in ITU-T H.273."""

    primaries: int
    transfer: int


class Role(Enum):
    """What an attachment is for. The value is what a warning calls it."""

    GAIN_MAP = "its gain map"
    DEPTH_MAP = "its depth map"
    MATTE = "its mattes"
    STEREO = "the stereo grouping of its pictures"
    VIDEO = "its video"
    SOUND = "its sound"
    PICTURE = "a further picture"
    OTHER = "the data after the picture"


@dataclass
class Attachment:
    """Something that a file carries beside its picture, such as a gain map or a video.

    It is never decoded or changed, and only the source's format can hold it. Each way of storing
    one is a subclass, which has the content. `files.attachments` decides which ones are written.
    """

    role: Role
    name: str
    """What a warning calls it. Empty for padding and indexes, which nobody would miss."""

    def stripped(self) -> "Attachment | None":
        """A copy that can hold no place or time, for `--strip`. None if it has to go."""
        return None


@dataclass
class Metadata:
    """What a file says about one frame."""

    icc: bytes | None = None
    exif: bytes | None = None
    """From the TIFF header on."""
    xmp: bytes | None = None
    iptc: bytes | None = None
    dpi: tuple[float, float] | None = None
    orientation: int = 1
    """As in EXIF, from 1 to 8."""
    cicp: Cicp | None = None
    implied_icc: bytes | None = None
    """A profile for the colour space that the file declares without one."""
    declares_color_space: bool = False
    """The container names the colour space, if only as sRGB, so EXIF's claim is ignored."""
    remarks: list[NativeBlock] = field(default_factory=list)
    """Comments, and whatever is not understood. `--strip` drops them."""
    technical: list[NativeBlock] = field(default_factory=list)
    """Blocks that say how to show the picture. `--strip` keeps them."""

    @property
    def profile(self) -> bytes | None:
        """The ICC profile that says what the colours mean; None is sRGB."""
        return self.icc or self.implied_icc

    @property
    def is_hdr(self) -> bool:
        """Whether the samples are PQ or HLG. A picture with a gain map is usually not."""
        return self.cicp is not None and self.cicp.transfer in (PQ, HLG)

    def technical_value(self, key: Any) -> Any:
        """The value of the first technical block with this key, or None."""
        return next((block.value for block in self.technical if block.key == key), None)


@dataclass
class Frame:
    """A still picture, a page, or one frame of an animation."""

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
    """It was stored with one bit a pixel."""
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


class QualitySample(NamedTuple):
    """Patches of the original pixels, and their share of the bytes that the picture took."""

    pixels: Array
    coded_size: float


@dataclass
class Picture:
    """A whole file."""

    format: str
    frames: list[Frame]
    """The one that viewers show comes first."""
    attachments: list[Attachment] = field(default_factory=list)
    """In the file's order."""
    plays: int = 0
    """How often an animation runs; 0 is for ever."""
    lossy: bool = False
    """Whether the source was coded with loss, or the user has asked for a quality."""
    quality: int | None = None
    """The user's, or else the source's if its format records one."""
    quality_sample: QualitySample | None = None
    """For a format that does not record its quality."""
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
        """Add a warning, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)

    def note_damaged(self, name: str) -> None:
        """Warn that an attachment cannot be carried over."""
        self.note(f"damaged, and left out: {name}")

    def lose(self, name: str) -> None:
        """Record that some metadata will not be written."""
        self.lost.append(name)

    def one_of(self, blocks: list[bytes], name: str) -> bytes | None:
        """The first block of a kind that a file should have only one of. Others are lost."""
        if len(set(blocks)) > 1:
            self.lose(f"a second {name} block")
        return blocks[0] if blocks else None

    def put_first(self, place: int) -> None:
        """Make this frame the main one, and remember where it stood."""
        self.frames.insert(0, self.frames.pop(place))
        self.main_place = place

    @property
    def frames_as_stored(self) -> list[Frame]:
        """The frames in the order of their file."""
        main, *others = self.frames
        return [*others[: self.main_place], main, *others[self.main_place :]]

    @property
    def is_animated(self) -> bool:
        return any(frame.duration is not None for frame in self.frames)

    @property
    def roles(self) -> set[Role]:
        """The roles of its attachments."""
        return {attachment.role for attachment in self.attachments}


def label_text(label: bytes) -> str:
    """The start of a label from a file, up to the first byte that is not printable ASCII."""
    text = label[:40].decode("latin-1")
    end = next((n for n, letter in enumerate(text) if not " " <= letter <= "~"), len(text))
    return text[:end].strip()
