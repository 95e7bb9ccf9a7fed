"""Write a picture in the format that its name asks for, or in its own."""

from pathlib import Path

from hjb_enhance.errors import HJBError, cause_of, file_error
from hjb_enhance.files.atomic import atomic_output
from hjb_enhance.files.convert import convert_for
from hjb_enhance.files.formats import format_called, format_for_name
from hjb_enhance.files.picture import Picture


def write_picture(
    picture: Picture,
    path: Path,
    *,
    quality: int | None = None,
    strip: bool = False,
    keep_format: bool = False,
    modified_ns: int | None = None,
) -> None:
    """`picture` is changed to fit the format, and its notes say what that cost."""
    target, extension = format_for_name(path), path.suffix.lower()
    if keep_format:
        if target.name != picture.format:
            picture.note(f"it is {picture.format} despite its name, and was kept so")
        target, extension = format_called(picture.format), ""
    if quality is not None:
        picture.lossy, picture.quality = True, int(quality)
    try:
        convert_for(picture, target, extension, strip=strip)
        with atomic_output(path, modified_ns=modified_ns) as stream:
            target.codec.encode(picture, stream)
    except HJBError:
        raise
    except Exception as error:
        raise file_error(path, f"cannot write {target.name}: {cause_of(error)}") from error
