"""Keep a copy of a file before it is replaced."""

import errno
import filecmp
import os
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path

from hjb_enhance.errors import FileError, InputError, cause_of, file_error
from hjb_enhance.files import permissions
from hjb_enhance.files.atomic import atomic_output, clear_leftovers, flush_folder, flush_to_disk
from hjb_enhance.pipeline.names import folded, identity, unwritable
from hjb_enhance.pipeline.record import RECORD_NAME

BACKUP_LABEL = ".hjb-backup"
"""The file by which later runs know a backup folder. It holds that folder's name."""


class Backup:
    """The folder of `--backup`, for a run whose outputs lie in `output_folder`."""

    def __init__(self, folder: Path, output_folder: Path) -> None:
        # Absolute, since a cluster's workers have working folders of their own.
        self.folder = Path(os.path.abspath(folder))
        self._output_folder = Path(os.path.abspath(output_folder))

    def check(self, used_folders: set[Path]) -> None:
        """Raise unless backups can be kept there, apart from the run's own pictures."""
        if os.path.lexists(self.folder) and not self.folder.is_dir():
            raise InputError(f"{self.folder}: this is a file; --backup takes a folder")
        backup = identity(self.folder)
        for used in {*used_folders, self._output_folder}:
            real = used.resolve()
            if backup in map(identity, (real, *real.parents)):
                problem = "it holds this run's pictures; give --backup a folder of its own"
                raise InputError(f"{self.folder}: {problem}")
        if blocked := unwritable(self.folder):
            raise file_error(blocked, "cannot write in this folder")

    def keep(self, path: Path) -> None:
        """Copy the file, if there is one, to the backup folder under its relative name."""
        if not os.path.isfile(path):
            return
        wanted = self._place_for(path)
        try:
            self.folder.parent.mkdir(parents=True, exist_ok=True)
            permissions.make_folder(wanted.parent, like=Path(os.path.abspath(path)).parent)
        except OSError as error:
            raise file_error(wanted.parent, f"cannot create: {cause_of(error)}") from error
        if not _has_own_label(self.folder):
            with atomic_output(self.folder / BACKUP_LABEL) as label:
                label.write(_label_for(self.folder))
            permissions.hide(self.folder / BACKUP_LABEL)
        keep_copy(path, wanted)

    def clear_leftovers(self, folder: Path, names: list[str]) -> None:
        """Remove what a killed run left of its backups of these files in an output folder."""
        clear_leftovers(self._place_for(folder / names[0]).parent, names)

    def _place_for(self, path: Path) -> Path:
        absolute = Path(os.path.abspath(path))
        if absolute.is_relative_to(self._output_folder):
            return self.folder / absolute.relative_to(self._output_folder)
        return self.folder / path.name


def is_backup_folder(folder: Path) -> bool:
    """Whether the folder is a backup, and so is not to be taken as input.

    A restored backup brings its label along, but to a folder with another name, or with a record.
    """
    return _has_own_label(folder) and not os.path.exists(folder / RECORD_NAME)


def _has_own_label(folder: Path) -> bool:
    label = folder / BACKUP_LABEL
    with suppress(OSError):
        return label.is_file() and label.read_bytes() == _label_for(folder)
    return False


def _label_for(folder: Path) -> bytes:
    return folded(folder.resolve().name).encode(errors="backslashreplace")


def keep_copy(path: Path, wanted: Path) -> Path:
    """Put a copy of `path` on the disk, and return its name. No existing file is replaced.

    If `wanted` is taken by another content, `a.jpg` becomes `a.kept-1.jpg`, and so on.
    """
    for number in count():
        name = wanted.with_stem(f"{wanted.stem}.kept-{number}") if number else wanted
        if os.path.lexists(name):
            if _is_copy_of(path, name):  # an earlier attempt got this far
                return name
            continue
        try:
            _copy_to_new_file(path, name)
            return name
        except FileError as error:
            if not isinstance(error.__cause__, FileExistsError):  # else another run took the name
                raise
    raise AssertionError("count() has no end")


def _is_copy_of(path: Path, other: Path) -> bool:
    """A link to the file is no copy, since it may change with it."""
    with suppress(OSError):
        filecmp.clear_cache()
        return identity(path) != identity(other) and filecmp.cmp(path, other, shallow=False)
    return False


def _copy_to_new_file(path: Path, name: Path) -> None:
    modified_ns = path.stat().st_mtime_ns
    output = atomic_output(name, like=path, modified_ns=modified_ns, commit=_rename_if_free)
    with output as copy, path.open("rb") as original:
        shutil.copyfileobj(original, copy)
        copy.flush()
        flush_to_disk(copy.fileno())
    flush_folder(name.parent)  # the copy's name must reach the disk before the original goes


def _rename_if_free(temporary: Path, name: Path) -> None:
    try:
        os.link(temporary, name)  # unlike a rename, this fails if the name is taken
    except FileExistsError:
        raise
    except OSError:  # this file system has no hard links
        if os.path.lexists(name):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST)) from None
        os.rename(temporary, name)
    else:
        with suppress(OSError):
            temporary.unlink()
