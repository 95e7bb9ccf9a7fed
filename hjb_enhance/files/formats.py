"""The formats: how to recognise each, and what it can hold."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from re import DOTALL, match
from types import ModuleType

from hjb_enhance.errors import InputError
from hjb_enhance.files.raw_files import NEVER_WRITTEN
from hjb_enhance.files.raw_files import has_raw_name as has_raw_name


@dataclass(frozen=True)
class Format:
    name: str
    extensions: str
    """Empty for a format that is only read."""
    signature: bytes
    """A regular expression."""
    holds: str
    """With "rotation", the container says which way is up, and EXIF does not count."""
    longest_side: int = 2**31 - 1
    module: str = ""

    def can_hold(self, feature: str) -> bool:
        return feature in self.holds.split()

    @property
    def codec(self) -> ModuleType:
        return import_module(f"hjb_enhance.files.codecs.{self.module or self.name.lower()}")


def _other(name: str, extensions: str, holds: str, longest_side: int = 65535) -> Format:
    return Format(name, extensions, b"", holds, longest_side, "other")


_TAGS = "icc exif xmp dpi"
FORMATS = (
    Format("JPEG", ".jpg .jpeg .jpe .jfif .mpo", rb"\xff\xd8\xff", f"{_TAGS} iptc ink grey", 65500),
    Format("PNG", ".png .apng", rb"\x89PNG\r\n", f"{_TAGS} iptc alpha deep animation grey"),
    Format(
        "TIFF", ".tif .tiff", rb"II[*+]\0|MM\0[*+]", f"{_TAGS} iptc alpha deep float pages ink grey"
    ),
    Format("WebP", ".webp", rb"RIFF....WEBP", f"{_TAGS} alpha animation", 16383),
    Format(
        "AVIF",
        ".avif",
        rb"....ftyp(....){0,8}avi[fs]",
        f"{_TAGS} alpha deep animation rotation",
        32768,
    ),
    Format(
        "HEIC",
        ".heic .heif .hif",
        rb"....ftyp(he[iv][cxms]|m[is]f1)",
        f"{_TAGS} iptc alpha deep pages grey rotation",
    ),
    Format("GIF", ".gif", rb"GIF8[79]a", "alpha animation", 65535),
    Format("BMP", ".bmp", rb"BM.{12}[\x0c-\x7c]\0\0\0", "alpha dpi"),
    Format("PNM", ".pnm .ppm .pgm .pbm", rb"P[1-6](\s|#[^\n]*\n)+\d", "deep grey"),
)
"""What a folder is searched for."""
OTHER_FORMATS = (
    _other("TGA", ".tga", "alpha grey"),
    _other("JPEG2000", ".jp2 .j2k .j2c .jpf .jpx", "alpha deep grey", 2**31 - 1),
    _other("PCX", ".pcx", "grey", 65534),
    _other("SGI", ".sgi .rgb .rgba .bw", "alpha grey"),
    _other("QOI", ".qoi", "alpha"),
    _other("DDS", ".dds", "alpha"),
    _other("ICO", ".ico", "alpha", 256),
)
"""Written through imageio, and called as Pillow calls them."""
UNLISTED = _other("picture", "", "")
RAW = Format("camera raw", "", b"", "rotation", module="raw")
NAMES = ", ".join(known.name for known in FORMATS)
_BY_NAME = {known.name: known for known in (*FORMATS, *OTHER_FORMATS, RAW)}
_BY_EXTENSION = {end: known for known in _BY_NAME.values() for end in known.extensions.split()}
_SEARCHED = frozenset(end for known in FORMATS for end in known.extensions.split())


def format_of_content(head: bytes) -> Format | None:
    return next((known for known in FORMATS if match(known.signature, head, DOTALL)), None)


def format_called(name: str) -> Format:
    return _BY_NAME.get(name, UNLISTED)


def has_picture_name(path: Path) -> bool:
    return path.suffix.lower() in _SEARCHED


def format_for_name(path: Path) -> Format:
    if has_raw_name(path):
        raise InputError(f"{path}: {NEVER_WRITTEN}")
    if path.suffix.lower() not in _BY_EXTENSION:
        usual = " ".join(known.extensions.split()[0] for known in FORMATS)
        problem = f"unknown extension {path.suffix}" if path.suffix else "no extension"
        raise InputError(f"{path}: {problem}; end the name in one of {usual}")
    return _BY_EXTENSION[path.suffix.lower()]
