"""Find a HEIC or AVIF file's attachments: the items, groups and boxes beside its pictures."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from hjb_enhance.files.codecs import boxes, heif_metadata, samsung, trailer
from hjb_enhance.files.codecs.heif_items import (
    AUXILIARY_OF,
    DESCRIBES,
    MADE_FROM,
    MEMBERS,
    THUMBNAIL_OF,
    Item,
    Items,
    with_parts,
)
from hjb_enhance.files.codecs.trailer import Claim
from hjb_enhance.files.metadata import labels
from hjb_enhance.files.picture import CREDENTIALS, Attachment, Picture, Role, label_text

TONE_MAP = b"tmap"
"""ISO's item for the other rendition, HDR or SDR. It is made from a picture and a gain map."""
ALTERNATIVES, _STEREO_PAIR = b"altr", b"ster"
_CODINGS = {b"hvc1": b"hvcC", b"av01": b"av1C"}
_APPLE_STYLES = (b"linearthumbnail", b"styledeltamap", b"metadata:styles")
# Times of creation and change, and descriptions in words.
_PERSONAL_PROPERTIES = (b"crtt", b"mdft", b"udes", b"altt")
_PICTURE_BOXES = (b"ftyp", b"meta", b"mdat", b"moov", b"moof", b"mfra", b"sidx", b"free", b"skip")
_CREDENTIALS_UUID = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")
_MOST_BOXES = 256
# In the `hvcC` property: its two low bits are the size of a unit's length, less one.
_HEVC_LENGTH_SIZE = slice(21, 22)
# A version and flags, the numbers of the last row and column, and a width and height.
_GRID_HEADER = struct.Struct(">2xBB4x")


@dataclass
class ItemAttachment(Attachment):
    """An item, then its tiles and the items that describe it. Links still lead to the old items."""

    items: list[Item]

    def stripped(self) -> Attachment | None:
        if self.role not in (Role.GAIN_MAP, Role.DEPTH_MAP, Role.MATTE):
            return None
        # The items are changed in place, since links refer to them.
        kept = []
        for item in self.items:
            if DESCRIBES not in item.links:
                item.properties = [
                    found for found in item.properties if found.kind not in _PERSONAL_PROPERTIES
                ]
                kept.append(item)
            elif heif_metadata.tag_format(item) == "XMP":
                try:
                    packet = labels.labels_only(item.data)
                except ValueError:
                    return None
                if packet:
                    item.extents = [packet]
                    kept.append(item)
        return replace(self, items=kept)


@dataclass
class AlphaAttachment(ItemAttachment):
    """A picture's alpha, as it was coded. Coding it anew without loss can take far more bytes."""

    def stripped(self) -> Attachment | None:
        return self


@dataclass
class GroupAttachment(Attachment):
    """A group of items. It is written only if they all are."""

    group: Item

    def stripped(self) -> Attachment | None:
        if self.group.kind not in (ALTERNATIVES, _STEREO_PAIR):
            return None
        self.group.properties = [
            found for found in self.group.properties if found.kind not in _PERSONAL_PROPERTIES
        ]
        return self


def read(data: bytes, items: Items, shown: list[Item], picture: Picture) -> list[Attachment]:
    """Find all attachments. `shown` are the items that became the picture's frames."""
    return [
        *_alpha_attachments(items, shown, picture),
        *_item_attachments(items, shown, picture),
        *_group_attachments(items, picture),
        *_trailer(data, picture),
    ]


def _alpha_attachments(items: Items, shown: list[Item], picture: Picture) -> Iterator[Attachment]:
    for item in shown:
        alphas = [other for other in items.linked_to(item, AUXILIARY_OF) if other.is_alpha]
        is_premultiplied = b"prem" in item.links  # which the new colours are not
        # libheif pads other sizes, after which the old alpha would not fit.
        keeps_size = picture.format == "AVIF" or all(n >= 64 and n % 2 == 0 for n in item.size)
        if alphas and keeps_size and not is_premultiplied and alphas[0].size == item.size:
            yield AlphaAttachment(Role.OTHER, "", with_parts(alphas[:1]))


def _item_attachments(items: Items, shown: list[Item], picture: Picture) -> list[Attachment]:
    # What describes an item, or is auxiliary to it, stays or goes with it.
    dependants = defaultdict(list)
    for item in items.all:
        for kind in (DESCRIBES, AUXILIARY_OF, THUMBNAIL_OF):
            for target in item.targets(kind):
                dependants[target].append(item)
    # A frame's tiles, alpha and tags are read with it. Its thumbnails show the old colours.
    remade = [
        other
        for item in shown
        for other in dependants[item]
        if other.is_alpha or THUMBNAIL_OF in other.links or heif_metadata.tag_format(other)
    ]
    replaced = set(with_parts(shown + remade))
    parts = {part for item in items.all for part in item.targets(MADE_FROM)}
    attachments: list[Attachment] = []
    for root in items.all:
        if root in replaced or root in parts or _belongs_elsewhere(root, shown):
            continue
        members = [item for item in with_parts([root]) if item not in replaced]
        members += with_parts(
            other
            for member in members
            for other in dependants[member]
            if _belongs_elsewhere(other, shown) and THUMBNAIL_OF not in other.links
        )
        role, name = _role_and_name(root)
        if root.kind != TONE_MAP and replaced.intersection(root.targets(MADE_FROM)):
            picture.lose(f"{name}, which is computed from the old colours")
        elif not all(map(_is_intact, members)) or not _has_its_base(root, shown):
            picture.note_damaged(name)
        else:
            attachments.append(ItemAttachment(role, name, members))
    return attachments


def _belongs_elsewhere(item: Item, shown: list[Item]) -> bool:
    """Whether it serves other items, and none of those is a frame."""
    served = item.targets(DESCRIBES) + item.targets(AUXILIARY_OF) + item.targets(THUMBNAIL_OF)
    return bool(served) and not any(target in shown for target in served)


def _role_and_name(item: Item) -> tuple[Role, str]:
    role = Role.GAIN_MAP if item.kind == TONE_MAP else labels.role_described_by(item.auxiliary_type)
    if role:
        return role, role.value
    if any(word in item.auxiliary_type + item.label for word in _APPLE_STYLES):
        return Role.OTHER, "Apple's data for photographic styles"
    if item.find(b"ispe"):
        return Role.OTHER, Role.PICTURE.value
    media_type = label_text(item.label.partition(b"\0")[2])
    return Role.OTHER, f"the {media_type or label_text(item.kind)} item"


def _has_its_base(item: Item, shown: list[Item]) -> bool:
    inputs = item.targets(MADE_FROM)
    return item.kind != TONE_MAP or (len(inputs) == 2 and inputs[0] in shown)


def _is_intact(item: Item) -> bool:
    """Whether its structure is whole. Readers may refuse a whole file for one item that is not."""
    data = item.data
    if item.is_cut_short or not data:
        return item.kind == b"iden" and not item.is_cut_short  # which needs no data
    if item.kind == b"grid":
        if len(data) < _GRID_HEADER.size:
            return False
        last_row, last_column = _GRID_HEADER.unpack_from(data)
        tiles = (last_row + 1) * (last_column + 1)
        return tiles == len(item.targets(MADE_FROM)) and all(item.size)
    if item.kind not in _CODINGS:
        return True
    configuration = item.find(_CODINGS[item.kind])
    if not (configuration and all(item.size)):
        return False
    return _hevc_units_fit(data, configuration) if item.kind == b"hvc1" else _starts_as_av1(data)


def _hevc_units_fit(data: bytes, configuration: bytes) -> bool:
    """HEVC data is a chain of units, each after its length. The last must end with the data."""
    length_size = (int.from_bytes(configuration[_HEVC_LENGTH_SIZE]) & 0b11) + 1
    position = 0
    while position < len(data):
        if not (length := int.from_bytes(data[position : position + length_size])):
            return position > 0 and not data[position:].strip(b"\0")
        position += length_size + length
    return position == len(data)


def _starts_as_av1(data: bytes) -> bool:
    """AV1 data starts with a temporal delimiter or a sequence header, after a bit that is 0."""
    return data[0] >> 3 in (1, 2)


def _group_attachments(items: Items, picture: Picture) -> list[Attachment]:
    attachments: list[Attachment] = []
    for group in items.groups:
        role, name = Role.OTHER, f"the {label_text(group.kind)} grouping of its pictures"
        if group.kind == _STEREO_PAIR:
            role, name = Role.STEREO, Role.STEREO.value
        if group.targets(MEMBERS):
            # Alternatives are named as the items that they are.
            name = "" if group.kind == ALTERNATIVES else name
            attachments.append(GroupAttachment(role, name, group))
        elif group.kind != ALTERNATIVES:
            picture.note_damaged(name)
    return attachments


def _trailer(data: bytes, picture: Picture) -> list[trailer.Span]:
    """The boxes that are not the pictures' own, and whatever follows the boxes."""
    claims: list[Claim] = []
    samsung_start = samsung.trailer_start(data)
    for kind, start, body_start, end in islice(boxes.places(data), _MOST_BOXES):
        if kind == b"ftyp" and start > 0:  # a video file, appended as it is
            break
        if kind == b"uuid" and data.startswith(_CREDENTIALS_UUID, body_start):
            picture.note(CREDENTIALS)
            claims.append(Claim(start, end, None))
        elif kind in _PICTURE_BOXES:
            if kind == b"moov" and not picture.is_animated:  # its offsets lead into the old file
                picture.lose("its sequence of pictures")
            is_padding = kind in (b"free", b"skip") and any(claim.role for claim in claims)
            claims.append(Claim(start, end, Role.OTHER if is_padding else None))
        elif kind == b"mpvd":
            claims.append(_video_box(data, start, body_start, end, samsung_start, picture))
        elif kind == b"sefd" and body_start == samsung_start:
            claims.append(Claim(start, body_start, Role.OTHER))
        elif end <= samsung_start and len(label_text(kind)) >= 3:
            claims.append(Claim(start, end, Role.OTHER, f"the {label_text(kind)} box"))
    return trailer.read(data, 0, claims, picture)


def _video_box(
    data: bytes, start: int, body_start: int, end: int, samsung_start: int, picture: Picture
) -> Claim:
    is_cut_short = end > len(data)
    has_header = data.startswith(b"ftyp", body_start + 4)
    # Samsung's trailer can lie inside the box, and has claims of its own.
    if body_start < samsung_start < end:
        end = samsung_start
    return trailer.claim_video(
        start, end, picture, is_cut_short=is_cut_short, has_header=has_header
    )
