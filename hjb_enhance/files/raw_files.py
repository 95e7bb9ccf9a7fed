"""Tell a camera raw file by its name or its content. Nothing here imports numpy."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from hjb_enhance.errors import file_error
from hjb_enhance.files.metadata.ifd import Directory, TagFile

EXTENSIONS = (
    ".3fr .arw .cr2 .cr3 .crw .dcr .dng .erf .fff .iiq .k25 .kdc .mef .mos .mrw .nef .nrw .orf"
    " .ori .pef .raf .raw .rw2 .rwl .sr2 .srf .srw .x3f"
)
NEVER_WRITTEN = "a camera raw file is never written to; choose another name or format"
_SUFFIXES = frozenset(EXTENSIONS.split())
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# Olympus, Panasonic, Fujifilm, Minolta, Sigma; Canon's CRW, CR3 and CR2; Phase One.
_SIGNATURE = re.compile(
    rb"IIR[OS]|MMOR|IIU\0|FUJIFILM|\0MRM|FOVb|II.{4}HEAPCCDR|.{4}ftypcrx "
    rb"|(?:II\*\0|MM\0\*).{4}(?:CR\x02|IIII|MMMM)",
    re.DOTALL,
)
# TIFF tags.
_SUBFILE_TYPE = 254
_WIDTH = 256
_COMPRESSION = 259
_PHOTOMETRIC = 262
_MODEL = 272
_SUBIFDS = 330
_CFA_PATTERN, _LEAF_DATA, DNG_VERSION = 33422, 34310, 50706
SENSOR_PHOTOMETRICS = (32803, 34892)
"""A mosaic, and linear raw."""
# Kodak, Sony, Epson, Samsung, Nikon and Pentax.
_MAKERS_COMPRESSIONS = (262, 32767, 32769, 32770, 32772, 32867, 34713, 65000, 65535)
# Their raw files are called .TIF, and only the maker note leads to the sensor's data.
_EARLY_CANONS = (b"Canon EOS-1D", b"Canon EOS-1DS")
_WIDEST_PREVIEW = 320
_IS_REDUCED = 1
_MOST_DIRECTORIES = 16


def has_raw_name(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def is_raw_file(path: Path) -> bool:
    """Whether the content is camera raw, whatever the name. False if it cannot be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return holds_raw(stream, stream.read(32))
    return False


def check_not_raw(destination: Path) -> None:
    """Raise if writing to `destination` would replace a raw file, or give a file a raw name."""
    if has_raw_name(destination) or is_raw_file(destination):
        raise file_error(destination, NEVER_WRITTEN)


def holds_raw(stream: BinaryIO, head: bytes) -> bool:
    """Whether a stream that starts with `head` is camera raw. Its position is not restored."""
    if _SIGNATURE.match(head):
        return True
    if not head.startswith(_TIFF):
        return False
    with suppress(ValueError):
        tags = TagFile(stream)
        return any(_describes_raw(tags, directory) for directory in directories_in(tags))
    return False


def directories_in(tags: TagFile) -> Iterator[Directory]:
    """The first few directories that can be read, in the main chain and among its SubIFDs."""
    offsets = [tags.follow(tags.first_link)]
    for _ in range(_MOST_DIRECTORIES):
        with suppress(ValueError):
            directory, link = tags.read_directory(offsets.pop(0), 0)
            yield directory
            offsets += tags.integers(directory.get(_SUBIFDS))[:_MOST_DIRECTORIES]
            if next_in_chain := tags.follow(link):
                offsets.append(next_in_chain)
        if not offsets:
            break


def _describes_raw(tags: TagFile, directory: Directory) -> bool:
    def number(tag: int) -> int:
        return tags.integer(directory.get(tag)) or 0

    if number(_PHOTOMETRIC) in SENSOR_PHOTOMETRICS:
        return True
    if number(_COMPRESSION) in _MAKERS_COMPRESSIONS:
        return True
    # A finished TIFF may have inherited these marks, so they count only beside a preview.
    model = directory[_MODEL].value.rstrip(b"\0") if _MODEL in directory else b""
    if model in _EARLY_CANONS and number(_WIDTH) <= _WIDEST_PREVIEW:
        return True
    is_preview = number(_SUBFILE_TYPE) & _IS_REDUCED or _SUBIFDS in directory
    return bool(is_preview and directory.keys() & {_CFA_PATTERN, _LEAF_DATA, DNG_VERSION})
