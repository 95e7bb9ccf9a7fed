"""Compare names as the file system does, and check that a run's outputs can have theirs."""

import errno
import os
import sys
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from pathlib import Path

from hjb_enhance.errors import InputError, file_error
from hjb_enhance.files.atomic import check_writable, try_writing
from hjb_enhance.files.formats import format_for_name

NameKey = Callable[[str], str]
"""Gives the same key for names that a file system takes for one."""


def identity(path: str | Path) -> object:
    """A value that is equal for two names of one file, whether or not it exists yet."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    # Some network drives do not number their files.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def folded(name: str) -> str:
    """The name without regard to case, or to how its accents are encoded."""
    return _composed(name).casefold()


def name_key(folder: Path) -> NameKey:
    """How the file system that holds `folder` compares names."""
    if _ignores_case(folder):
        return folded if sys.platform == "darwin" else str.casefold
    return _composed if sys.platform == "darwin" else str


def relative_name(path: Path, folder: Path) -> str:
    """The way from `folder` to `path`, with forward slashes."""
    parent, name = os.path.split(os.path.abspath(path))
    way = _way_between(os.path.abspath(folder), parent)
    return name if way == os.curdir else f"{way}/{name}"


def suffix_for(format_name: str | None) -> str | None:
    """The checked value of --format, as in ".webp"."""
    if not format_name:
        return None
    suffix = "." + format_name.lower().lstrip(".")
    format_for_name(Path(f"--format {suffix}"))
    return suffix


def output_is_input(path: Path) -> InputError:
    advice = "choose another name, or add --overwrite --backup DIR"
    return InputError(f"{path}: the output is the input; {advice}")


def check_extra_outputs(
    wanted: Sequence[Path | None], taken: Iterable[Path], new_folder: Path | None = None
) -> None:
    """Reports, figures and LUTs must be writable, under a name that nothing else in the run has.

    They may lie in `new_folder`, which the run is about to create.
    """
    extras = [path for path in wanted if path]
    check_names_free(extras, taken)
    for path in extras:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; give a file name")
        is_in_new_folder = new_folder and identity(path.parent) == identity(new_folder)
        if path.parent.exists() or not is_in_new_folder:
            check_folder_exists(path)
            check_writable(path)


def check_names_free(wanted: Sequence[Path], taken: Iterable[Path]) -> None:
    if not wanted:
        return
    identities = {identity(path): path for path in wanted}
    for path in taken:
        if clash := identities.get(identity(path)):
            raise InputError(f"{clash}: this run also uses that file; choose another name")


def check_folder_exists(path: Path) -> None:
    if not os.path.isdir(path.parent):
        raise file_error(path, f"the folder {path.parent} does not exist; create it first")


def unwritable(folder: Path) -> Path | None:
    """The folder, or its nearest parent that exists, if the system refuses to write in it.

    This tries to write, since `os.access` knows nothing of Windows' access lists.
    """
    existing = next((path for path in (folder, *folder.parents) if os.path.exists(path)), folder)
    try:
        try_writing(existing, as_folder=existing != folder)
    except OSError as error:
        if isinstance(error, PermissionError) or error.errno == errno.EROFS:
            return existing
    return None


@lru_cache(16)
def _way_between(start: str, goal: str) -> str:
    """Cached, since it is asked for each picture."""
    try:
        return os.path.relpath(goal, start).replace(os.sep, "/")
    except ValueError:  # on another of Windows' drives
        return os.pardir


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _ignores_case(folder: Path) -> bool:
    """Found out by looking for the folder, or its nearest parent, under the opposite case."""
    real = folder.resolve()
    for path in (real, *real.parents):
        if path.exists() and path.name != path.name.swapcase():
            return identity(path) == identity(path.with_name(path.name.swapcase()))
    return os.name == "nt"
