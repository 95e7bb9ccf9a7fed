"""The metadata of the formats that imageio reads. What cannot be carried over is named."""

from contextlib import suppress
from typing import Any

from hjb_enhance.files.codecs import boxes
from hjb_enhance.files.picture import Metadata, Picture, label_text

# Keys of Pillow's `info` that are carried over, or are only about how the pixels were coded.
_HANDLED_KEYS = {"compression", "orientation", "sizes", "transparency", "scale"}
_HANDLED_KEYS |= {"icc_profile", "dpi"}
_KEY_NAMES = {"comment": "comments", "id_section": "comments", "hotspot": "the cursor's hot spot"}
# Their `info` is their whole header, which is named once.
_INFO_IS_HEADER = ("IM", "SPIDER")
# The attribute of `Metadata` that each kind of uuid box holds.
_JP2_UUIDS = {
    b"JpgTiffExif->JP2": "exif",
    bytes.fromhex("be7acfcb97a942e89c71999491e3afac"): "xmp",
    bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38"): "iptc",
}
_UUID_BYTES = 16
_FIRST_BOX_KIND = slice(4, 8)
_JP2_SIGNATURE_BOX = b"jP  "
_JP2_STRUCTURE = (_JP2_SIGNATURE_BOX, b"ftyp", b"rreq", b"jp2h", b"jp2c", b"free")
_JP2_ICC_METHODS = (2, 3)
_TGA_FOOTER = b"TRUEVISION-XFILE.\0"
_TGA_EXTENSION_OFFSETS = slice(-26, -18)
_SGI_BYTES_PER_SAMPLE, _SGI_NAME = 3, 24
_DDS_MIPMAP_COUNT, _DDS_CUBE_AND_VOLUME_FLAGS = slice(28, 32), slice(112, 116)


def read_metadata(image: Any, data: bytes, picture: Picture) -> Metadata:
    """`image` is the file as Pillow opened it, and `data` its bytes."""
    metadata = Metadata(icc=image.info.get("icc_profile"))
    with suppress(KeyError, TypeError, ValueError):
        x, y = map(float, image.info["dpi"])
        metadata.dpi = (x, y) if min(x, y) > 0 else None
    if picture.format not in _INFO_IS_HEADER:
        _name_lost_info(image.info, picture)
    if picture.format == "JPEG2000" and data[_FIRST_BOX_KIND] == _JP2_SIGNATURE_BOX:
        _read_jp2_boxes(data, metadata, picture)
    elif picture.format == "TGA":
        if data.endswith(_TGA_FOOTER) and any(data[_TGA_EXTENSION_OFFSETS]):
            picture.lose("TGA's author, comments and other extensions")
    elif picture.format == "SGI":
        if data[_SGI_BYTES_PER_SAMPLE] == 2:
            picture.note("its 16 bits a channel were read as 8")
        if data[_SGI_NAME]:
            picture.lose("the picture's name")
    elif picture.format == "DDS":
        has_mipmaps = int.from_bytes(data[_DDS_MIPMAP_COUNT], "little") > 1
        if has_mipmaps or any(data[_DDS_CUBE_AND_VOLUME_FLAGS]):
            picture.note("only its first surface was read; mipmaps and other faces were left out")
    elif picture.format in (*_INFO_IS_HEADER, "MCIDAS"):
        picture.lose("the fields of its header")
    elif len(image.info.get("sizes", ())) > 1:
        picture.note("only the largest of its sizes was read")
    return metadata


def _name_lost_info(info: dict[str, Any], picture: Picture) -> None:
    for key in sorted(info.keys() - _HANDLED_KEYS):
        value = info[key]
        # OpenJPEG signs every file that it writes, which is no loss.
        if not (isinstance(value, bytes) and value.startswith(b"Created by OpenJPEG")):
            picture.lose(_KEY_NAMES.get(key, f"its {label_text(str(key).encode())}"))


def _read_jp2_boxes(data: bytes, metadata: Metadata, picture: Picture) -> None:
    for body in boxes.find(data, b"jp2h", b"colr"):
        if body[0] in _JP2_ICC_METHODS:
            metadata.icc = bytes(body[3:])  # after the method, a precedence and an accuracy
    for kind, body in boxes.split(data):
        if kind == b"uuid" and (attribute := _JP2_UUIDS.get(bytes(body[:_UUID_BYTES]))):
            setattr(metadata, attribute, bytes(body[_UUID_BYTES:]))
        elif kind not in _JP2_STRUCTURE:
            picture.lose(f"the {label_text(kind)} box")
