"""Write a picture in the format that its name asks for, or in its own."""

from pathlib import Path
from typing import BinaryIO

from hjb_enhance.errors import HJBError, cause_of, file_error
from hjb_enhance.files import library_logs
from hjb_enhance.files.atomic import atomic_output
from hjb_enhance.files.convert import convert_for, listed
from hjb_enhance.files.formats import RAW, Format, format_called, format_for_name
from hjb_enhance.files.picture import Picture
from hjb_enhance.files.raw_files import check_not_raw


def write_picture(picture: Picture, path: Path) -> None:
    """`write_stream`, to a file that appears whole or not at all."""
    format_for_name(path)  # refuses an unknown extension before any file is made
    check_not_raw(path)
    with atomic_output(path) as stream:
        write_stream(picture, stream, path, path.suffix)


def write_stream(
    picture: Picture,
    stream: BinaryIO,
    name: str | Path,
    extension: str | None,
    *,
    quality: int | None = None,
    strip: bool = False,
    keep_format: bool = False,
) -> None:
    """Encode a picture. It is changed to fit the format, and its notes say what that cost.

    `stream` is empty, readable and seekable. `name` stands for it in messages. Without an
    `extension`, such as ".png", or with `keep_format`, the picture keeps its own format, if that
    can be written. If not, camera raw becomes JPEG and the others PNG.
    """
    target, extension = choose_format(picture, extension, keep_format)
    if quality is not None:
        picture.lossy, picture.quality = True, int(quality)
    picture.output_format, picture.output_extension = target.name, extension
    try:
        assert target.codec.encode, "a format that has an extension can be written"
        with library_logs.unprinted():
            convert_for(picture, target, extension, strip=strip)
            target.codec.encode(picture, stream)
    except HJBError:
        raise
    except Exception as error:
        raise file_error(name, f"cannot write {target.name}: {cause_of(error)}") from error
    if picture.lost and not strip:
        picture.note(f"left out: {listed(picture.lost)}")


def choose_format(picture: Picture, extension: str | None, keep_format: bool) -> tuple[Format, str]:
    """The format that `write_stream` writes, and the extension that asked for it, if one did."""
    own = format_called(picture.format)
    is_writable = bool(own.extensions)
    if not extension and is_writable:
        return own, ""
    if not extension:
        extension = ".jpg" if own == RAW else ".png"
    extension = extension.lower()
    named = format_for_name(Path(f"output{extension}"))
    if keep_format and is_writable:
        if named != own:
            picture.note(f"it is {picture.format} despite its name, and was kept so")
        return own, ""
    return named, extension
