"""Write a picture in the format that its name asks for, or in its own."""

from pathlib import Path
from typing import BinaryIO

from hjb_enhance.errors import HJBError, cause_of, file_error
from hjb_enhance.files.atomic import atomic_output
from hjb_enhance.files.convert import convert_for, listed
from hjb_enhance.files.formats import RAW, format_called, format_for_name
from hjb_enhance.files.picture import Picture
from hjb_enhance.files.raw_files import check_not_raw


def write_picture(picture: Picture, path: Path) -> None:
    """`write_stream`, to a file that appears whole or not at all."""
    format_for_name(path)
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
    """`picture` is changed to fit the format, and its notes say what that cost.

    `stream` is empty, and can be read and sought. `name` stands for it in messages. Without an
    `extension`, such as ".png", or with `keep_format`, the picture keeps its own format, if that
    can be written. If not, camera raw becomes JPEG and the others PNG.
    """
    target = own = format_called(picture.format)
    extension = (extension or "").lower()
    if not own.extensions:
        extension, keep_format = extension or (".jpg" if own == RAW else ".png"), False
    if extension:
        target = format_for_name(Path(f"output{extension}"))
    if keep_format:
        if target != own:
            picture.note(f"it is {picture.format} despite its name, and was kept so")
        target, extension = own, ""
    if quality is not None:
        picture.lossy, picture.quality = True, int(quality)
    picture.output_format, picture.output_extension = target.name, extension
    try:
        assert target.codec.encode, "a format that has an extension can be written"
        convert_for(picture, target, extension, strip=strip)
        target.codec.encode(picture, stream)
    except HJBError:
        raise
    except Exception as error:
        raise file_error(name, f"cannot write {target.name}: {cause_of(error)}") from error
    if picture.lost and not strip:
        picture.note(f"left out: {listed(picture.lost)}")
