"""The XMP properties that tell readers of a picture's attachments, and where to find them.

Android's `Container:Directory` lists the picture, then each thing that is appended to it, with its
length. Readers find those by counting back from the end of the file.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

from hjb_enhance.files.metadata import xmp
from hjb_enhance.files.picture import Attachment, Role

_LABELS = {
    Role.GAIN_MAP: rb"(?:hdrgm|HDRGainMap|apdi):\w+",
    Role.DEPTH_MAP: rb"(?:GDepth|GFocus|Device):\w+",
    Role.VIDEO: rb"(?:G|Op)?Camera:(?:MotionPhoto|MicroVideo|OLivePhoto|VideoLength)\w*",
    Role.SOUND: rb"GAudio:\w+",
    Role.PICTURE: rb"GImage:\w+",
}
_DIRECTORY = rb"G?Container:Directory"
_PREFIXES = b"hdrgm HDRGainMap apdi GDepth GImage Container GContainer".split()
_EMBEDDED = {
    b"GDepth:Data": Role.DEPTH_MAP,
    b"GImage:Data": Role.PICTURE,
    b"GAudio:Data": Role.SOUND,
}
_SEMANTICS = {b"GainMap": Role.GAIN_MAP, b"MotionPhoto": Role.VIDEO, b"Depth": Role.DEPTH_MAP}
_LENGTH, _PADDING = rb"\w*Item:Length", rb"\w*Item:Padding"
# The namespaces that describe gain maps, depth maps and mattes. None has a place or a time.
_MAP_NAMESPACES = re.compile(
    r"http://ns\.adobe\.com/hdr-gain-map/"
    r"|http://ns\.apple\.com/(?:HDRGainMap|HDRToneMap|pixeldatainfo|depth|portrait|semanticSeg)"
    r"|http://ns\.google\.com/photos/1\.0/(?:container|depthmap|focus)/"
)
# What a map's own bytes, or the name of its type, say that it is.
_SELF_DESCRIPTIONS = {
    Role.GAIN_MAP: re.compile(rb"hdrgm:|hdrgainmap|iso:ts:21496", re.IGNORECASE),
    Role.MATTE: re.compile(rb"aux:\w*matte"),
    Role.DEPTH_MAP: re.compile(rb"depthData:|au(?:x|xiliary):(?:depth|disparity)|auxid:2"),
}


@dataclass
class EmbeddedAttachment(Attachment):
    """One whose data is an XMP property. It goes when its labels go."""

    def stripped(self) -> Attachment | None:
        # An embedded photograph or recording may have tags of its own.
        return self if self.role is Role.DEPTH_MAP else None


class DirectoryEntry(NamedTuple):
    role: Role | None
    """None for the picture itself, and for what is not understood."""
    length: int
    padding: int
    place: slice
    """Where its `rdf:li` element is in the packet."""


def embedded_in(packet: bytes) -> list[Attachment]:
    """The attachments whose data lies in the packet itself."""
    roles = [role for name, role in _EMBEDDED.items() if name in packet]
    return [EmbeddedAttachment(role, role.value) for role in roles]


def role_described_by(description: bytes) -> Role | None:
    """The kind of map that has this metadata, or this name for its type."""
    matching = (role for role, words in _SELF_DESCRIPTIONS.items() if words.search(description))
    return next(matching, None)


def is_label(name: str) -> bool:
    """Whether a property with this prefixed name is a label."""
    return any(re.fullmatch(names, name.encode()) for names in (*_LABELS.values(), _DIRECTORY))


def for_roles(packet: bytes, roles: set[Role]) -> bytes:
    """The packet without the labels of attachments that have none of these roles."""
    if not re.search(rb"hdrgm|HDRGainMap|apdi|Container|Camera:|Device:|G[ADFI]\w+:", packet):
        return packet  # the usual case, and much quicker
    for role, names in _LABELS.items():
        if role not in roles:
            packet = xmp.without(packet, names)
    later = directory(packet)[1:]
    gone = [entry for entry in later if (entry.role or Role.OTHER) not in roles]
    if Role.DEPTH_MAP in roles and b"Device:" in packet:
        # A portrait's directory also lists parts of its depth data that have no role here.
        gone = [entry for entry in gone if entry.role]
    if len(gone) == len(later):
        packet = xmp.without(packet, _DIRECTORY)
    elif gone:
        for entry in reversed(gone):
            packet = packet[: entry.place.start] + packet[entry.place.stop :]
        packet = with_length(packet, directory(packet)[0], 0)  # 0 means that it is not stated
    return xmp.without_unused_prefixes(packet, _PREFIXES)


def labels_only(packet: bytes) -> bytes | None:
    """Only what describes gain maps, depth and mattes. Raises ValueError if it is malformed."""
    from hjb_enhance.files.metadata import xmp_tree

    kept = xmp_tree.only(packet, _MAP_NAMESPACES)
    # Whatever padded or followed the maps is gone.
    return kept and xmp.with_number(kept, _PADDING, 0)


def directory(packet: bytes) -> list[DirectoryEntry]:
    """The entries of the packet's directories. The first is the picture itself."""
    entries = []
    for whole in xmp.elements(packet, _DIRECTORY):
        for place in xmp.elements(packet, b"rdf:li", whole):
            text = packet[place]
            semantic = xmp.word(text, rb"\w*Item:Semantic")
            role = Role.DEPTH_MAP if b"/depthmap<" in text or b'/depthmap"' in text else None
            length, padding = xmp.number(text, _LENGTH), xmp.number(text, _PADDING)
            entries.append(DirectoryEntry(_SEMANTICS.get(semantic, role), length, padding, place))
    return entries


def with_length(packet: bytes, entry: DirectoryEntry, length: int) -> bytes:
    """Set an entry's length, if it states one."""
    edited = xmp.with_number(packet[entry.place], _LENGTH, length)
    return packet[: entry.place.start] + edited + packet[entry.place.stop :]


def video_length(packet: bytes) -> int:
    """How far from the end of the file the labels say that a video starts; 0 if they do not."""
    lengths = (entry.length for entry in directory(packet) if entry.role is Role.VIDEO)
    return next(lengths, 0) or xmp.number(packet, rb"G?Camera:MicroVideoOffset")
