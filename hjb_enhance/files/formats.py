"""The formats: how to recognise each, and what it can hold."""

from contextlib import suppress
from dataclasses import dataclass
from enum import Flag, auto
from importlib import import_module
from pathlib import Path
from re import DOTALL, match
from typing import TYPE_CHECKING

from hjb_enhance.errors import InputError
from hjb_enhance.files.raw_files import NEVER_WRITTEN, is_raw_file
from hjb_enhance.files.raw_files import has_raw_name as has_raw_name

if TYPE_CHECKING:
    from hjb_enhance.files.codecs import Codec


class Feature(Flag):
    """Something that a format can hold."""

    NOTHING = 0
    ICC = auto()
    EXIF = auto()
    XMP = auto()
    IPTC = auto()
    DPI = auto()
    ALPHA = auto()
    GREY = auto()
    CMYK = auto()
    DEEP = auto()
    """More than 8 bits a channel."""
    FLOAT = auto()
    HDR = auto()
    """PQ and HLG, declared by CICP codes."""
    ANIMATION = auto()
    PAGES = auto()
    ROTATION = auto()
    """The container says which way is up, so EXIF's orientation does not count."""


@dataclass(frozen=True)
class Format:
    """One file format. To add one, write its codec and list it in `FORMATS`."""

    name: str
    module: str
    """The module in `files.codecs` whose `CODEC` reads and writes it."""
    extensions: str
    """Separated by spaces. Empty for a format that is only read."""
    signature: bytes = b""
    """A regular expression that matches the start of a file."""
    features: Feature = Feature.NOTHING
    longest_side: int = 2**31 - 1
    peak_bytes_per_pixel: int = 15
    """The memory that enhancing a photograph takes, at the greatest depth that is usual."""

    def can_hold(self, feature: Feature) -> bool:
        return feature in self.features

    @property
    def codec(self) -> "Codec":
        """Imported on first use, since each codec loads a heavy library."""
        return import_module(f"hjb_enhance.files.codecs.{self.module}").CODEC


def _through_imageio(
    name: str, extensions: str, features: Feature, longest_side: int = 65535
) -> Format:
    return Format(
        name,
        "other",
        extensions,
        features=features,
        longest_side=longest_side,
        peak_bytes_per_pixel=40,  # as JPEG 2000 needs
    )


_TAGS = Feature.ICC | Feature.EXIF | Feature.XMP | Feature.DPI
_STILLS = _TAGS | Feature.IPTC | Feature.ALPHA | Feature.DEEP | Feature.GREY
_HEIF = Feature.DEEP | Feature.HDR | Feature.ROTATION
FORMATS = (
    Format(
        "JPEG",
        "jpeg",
        ".jpg .jpeg .jpe .jfif .mpo",
        signature=rb"\xff\xd8\xff",
        features=_TAGS | Feature.IPTC | Feature.CMYK | Feature.GREY,
        longest_side=65500,
        peak_bytes_per_pixel=6,
    ),
    Format(
        "PNG",
        "png",
        ".png .apng",
        signature=rb"\x89PNG\r\n",
        features=_STILLS | Feature.HDR | Feature.ANIMATION,
    ),
    Format(
        "TIFF",
        "tiff",
        ".tif .tiff",
        signature=rb"II[*+]\0|MM\0[*+]",
        features=_STILLS | Feature.FLOAT | Feature.PAGES | Feature.CMYK,
    ),
    Format(
        "WebP",
        "webp",
        ".webp",
        signature=rb"RIFF....WEBP",
        features=_TAGS | Feature.ALPHA | Feature.ANIMATION,
        longest_side=16383,
        peak_bytes_per_pixel=42,  # when it is written without loss
    ),
    Format(
        "AVIF",
        "avif",
        ".avif",
        signature=rb"....ftyp(....){0,8}avi[fs]",
        features=_TAGS | _HEIF | Feature.ALPHA | Feature.ANIMATION,
        longest_side=32768,
        peak_bytes_per_pixel=45,  # when it is written with chroma in full
    ),
    Format(
        "HEIC",
        "heic",
        ".heic .heif .hif",
        signature=rb"....ftyp(he[iv][cxms]|m[is]f1)",
        features=_STILLS | _HEIF | Feature.PAGES,
        peak_bytes_per_pixel=26,  # when it cannot be written as tiles
    ),
    Format(
        "GIF",
        "gif",
        ".gif",
        signature=rb"GIF8[79]a",
        features=Feature.ALPHA | Feature.ANIMATION | Feature.XMP,
        longest_side=65535,
        peak_bytes_per_pixel=24,
    ),
    Format(
        "BMP",
        "bmp",
        ".bmp",
        signature=rb"BM.{12}[\x0c-\x7c]\0\0\0",
        features=Feature.ALPHA | Feature.DPI,
    ),
    Format(
        "PNM",
        "pnm",
        ".pnm .ppm .pgm .pbm",
        signature=rb"P[1-6](\s|#[^\n]*\n)+\d",
        features=Feature.DEEP | Feature.GREY,
    ),
)
"""The formats with codecs of their own. Folders are searched for these."""
OTHER_FORMATS = (
    _through_imageio("TGA", ".tga", Feature.ALPHA | Feature.GREY),
    _through_imageio(
        "JPEG2000",
        ".jp2 .j2k .j2c .jpf .jpx",
        Feature.ALPHA | Feature.DEEP | Feature.GREY,
        2**31 - 1,
    ),
    _through_imageio("PCX", ".pcx", Feature.GREY, 65534),
    _through_imageio("SGI", ".sgi .rgb .rgba .bw", Feature.ALPHA | Feature.GREY),
    _through_imageio("QOI", ".qoi", Feature.ALPHA),
    _through_imageio("DDS", ".dds", Feature.ALPHA),
    _through_imageio("ICO", ".ico", Feature.ALPHA, 256),
)
"""The formats that are written through imageio, by Pillow's names for them."""
UNLISTED = _through_imageio("picture", "", Feature.NOTHING)
"""Stands for any other file, which may still be in a format that is only read."""
RAW = Format("camera raw", "raw", "", features=Feature.ROTATION, peak_bytes_per_pixel=24)
NAMES = ", ".join(known.name for known in FORMATS)
_BY_NAME = {known.name: known for known in (*FORMATS, *OTHER_FORMATS, RAW)}
_BY_EXTENSION = {end: known for known in _BY_NAME.values() for end in known.extensions.split()}
_SEARCHED = frozenset(end for known in FORMATS for end in known.extensions.split())


def format_of_content(head: bytes) -> Format | None:
    """The format whose signature matches the start of a file."""
    return next((known for known in FORMATS if match(known.signature, head, DOTALL)), None)


def format_called(name: str) -> Format:
    return _BY_NAME.get(name, UNLISTED)


def has_picture_name(path: Path) -> bool:
    return path.suffix.lower() in _SEARCHED


def likely_format(path: Path) -> Format:
    """The format that a file's name suggests. The file is not opened."""
    return RAW if has_raw_name(path) else _BY_EXTENSION.get(path.suffix.lower(), UNLISTED)


def default_suffix(source: Path) -> str:
    """The suffix of a source's output in a folder, where the user names no format.

    It is the source's own, if that can be written. Camera raw becomes JPEG, a picture with an
    unusual name gets its format's usual one, and formats that are only read become PNG.
    """
    named = likely_format(source)
    could_be_raw = named == UNLISTED or named.name == "TIFF"
    if named == RAW or (could_be_raw and is_raw_file(source)):
        return ".jpg"
    if named != UNLISTED:
        return source.suffix
    with suppress(OSError):
        if source.is_file():
            with source.open("rb") as stream:
                if found := format_of_content(stream.read(1024)):
                    return found.extensions.split()[0]
    return ".png"


def format_for_name(path: Path) -> Format:
    """The format in which to write to `path`. Raises an `InputError` if there is none."""
    if has_raw_name(path):
        raise InputError(f"{path}: {NEVER_WRITTEN}")
    if path.suffix.lower() not in _BY_EXTENSION:
        usual = " ".join(known.extensions.split()[0] for known in FORMATS)
        problem = f"unknown extension {path.suffix}" if path.suffix else "no extension"
        raise InputError(f"{path}: {problem}; end the name in one of {usual}")
    return _BY_EXTENSION[path.suffix.lower()]
