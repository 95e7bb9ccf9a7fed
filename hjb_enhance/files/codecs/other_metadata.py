"""The metadata of the formats that imageio reads. What cannot be carried over is named."""

from contextlib import suppress
from typing import Any

from hjb_enhance.files.codecs import boxes
from hjb_enhance.files.metadata import photoshop
from hjb_enhance.files.picture import Metadata, Picture, printable

# What Pillow reports that is only about the coding.
_CODING = {"compression", "orientation", "sizes", "transparency", "scale", "icc_profile", "dpi"}
_NAMES = {"comment": "comments", "id_section": "comments", "hotspot": "the cursor's hot spot"}
_PHOTOSHOP_BLOCKS = {0x0404: "iptc", 0x0422: "exif", 0x0424: "xmp"}
_JP2_BLOCKS = {
    b"JpgTiffExif->JP2": "exif",
    bytes.fromhex("be7acfcb97a942e89c71999491e3afac"): "xmp",
}
_JP2_BLOCKS[bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38")] = "iptc"
_JP2_STRUCTURE = (b"jP  ", b"ftyp", b"rreq", b"jp2h", b"jp2c", b"free")
_TGA_FOOTER = b"TRUEVISION-XFILE.\0"


def read_metadata(header: Any, data: bytes, picture: Picture) -> Metadata:
    """`header` is the file as Pillow opened it."""
    info = header.info
    metadata = Metadata(info.get("icc_profile"))
    with suppress(KeyError, TypeError, ValueError):
        x, y = map(float, info["dpi"])
        metadata.dpi = (x, y) if min(x, y) > 0 else None
    for key in sorted(info.keys() - _CODING) if picture.format not in ("IM", "SPIDER") else ():
        # OpenJPEG signs every file that it writes.
        if not str(info[key]).startswith("b'Created by OpenJPEG"):
            picture.lose(_NAMES.get(key, f"its {printable(str(key).encode())}"))
    if picture.format == "JPEG2000" and data[4:8] == _JP2_STRUCTURE[0]:
        _read_boxes(data, metadata, picture)
    elif picture.format == "PSD":
        for kind, _, body in header.resources:
            if kind in _PHOTOSHOP_BLOCKS:
                setattr(metadata, _PHOTOSHOP_BLOCKS[kind], body)
        picture.lose(photoshop.NAME)
        picture.note("only its finished picture was read; any layers were left out")
    elif picture.format == "TGA" and data.endswith(_TGA_FOOTER) and any(data[-26:-18]):
        picture.lose("TGA's author, comments and other extensions")
    elif picture.format == "SGI":
        if data[3] == 2:
            picture.note("its 16 bits a channel were read as 8")
        if data[24]:
            picture.lose("the picture's name")
    elif len(info.get("sizes", ())) > 1:
        picture.note("only the largest of its sizes was read")
    elif picture.format == "DDS" and (
        int.from_bytes(data[28:32], "little") > 1 or any(data[112:116])
    ):
        picture.note("only its first surface was read; mipmaps and other faces were left out")
    elif picture.format in ("IM", "SPIDER", "MCIDAS"):
        picture.lose("the fields of its header")
    return metadata


def _read_boxes(data: bytes, metadata: Metadata, picture: Picture) -> None:
    for body in boxes.find(data, b"jp2h", b"colr"):
        if body[0] in (2, 3):
            metadata.icc = bytes(body[3:])
    for kind, body in boxes.split(data):
        if kind == b"uuid" and (name := _JP2_BLOCKS.get(bytes(body[:16]))):
            setattr(metadata, name, bytes(body[16:]))
        elif kind not in _JP2_STRUCTURE:
            picture.lose(f"the {printable(kind)} box")
