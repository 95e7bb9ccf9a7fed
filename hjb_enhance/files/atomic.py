"""Write a file whole or not at all."""

import os
import re
import stat
import sys
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hjb_enhance.errors import HJBError, cause_of, file_error
from hjb_enhance.files import permissions

Commit = Callable[[Path, Path], object]
"""Gives a finished temporary file its name, as `replace_file` does."""

# A temporary file's name holds a checksum of the name that it is to get, and a random part.
_TEMPORARY_NAME = re.compile(r"\.hjb-(?P<checksum>[0-9a-f]{8})-[0-9a-f]{8}\.partial")
# Windows' limit is 260 characters for a file's path, and twelve fewer for a folder's.
_LONGEST_PLAIN_PATH = 247
_PAUSES_WHILE_HELD = (0.01, 0.05, 0.2, 0.5, 1.0)


def replace_file(temporary: Path, target: Path) -> None:
    """Rename a file, replacing any that has the name.

    Windows refuses while another program has the target open. A virus scanner or an indexer soon
    lets go, so it is worth waiting a little.
    """
    if sys.platform != "win32":
        os.replace(temporary, target)
        return
    for pause in _PAUSES_WHILE_HELD:
        with suppress(PermissionError):
            os.replace(temporary, target)
            return
        time.sleep(pause)
    try:
        os.replace(temporary, target)
    except PermissionError as error:
        cause = "another program has it open, or it is protected; close it, and run again"
        raise OSError(cause) from error


@contextmanager
def atomic_output(
    path: Path,
    *,
    source: Path | None = None,
    like: Path | None = None,
    modified_ns: int | None = None,
    commit: Commit = replace_file,
) -> Iterator[BinaryIO]:
    """A stream that becomes the file `path` only if the block finishes.

    The file gets the owner, permissions and attributes of `like`, or else of the file that it
    replaces. It is no more readable than `source`. `modified_ns` is its date.
    """
    target = followed(path)
    temporary = _temporary_name(target)
    try:
        replacing = check_replaceable(path)
        like = like or (target if replacing else None)
        source_status = source.stat() if source else None
        mode = 0o600 if like else permissions.creation_mode(source_status)
        with open(temporary, "x+b", opener=lambda name, how: os.open(name, how, mode)) as stream:
            if like:
                permissions.inherit(stream.fileno(), temporary, like)
            if source and source_status and not (replacing and source.samefile(target)):
                permissions.restrict(stream.fileno(), source, source_status)
            yield stream
            stream.flush()
            if replacing:
                flush_to_disk(stream.fileno())  # a power cut must not cost both the old and the new
        if modified_ns is not None:
            with suppress(OSError):  # some network shares refuse
                os.utime(temporary, ns=(modified_ns, modified_ns))
        commit(temporary, target)
    except BaseException as error:
        _remove(temporary)
        if isinstance(error, OSError) and not isinstance(error, HJBError):
            raise file_error(path, f"cannot write: {cause_of(error)}") from error
        raise


def followed(path: Path) -> Path:
    """The file that `path` leads to, since a link is written through and not replaced."""
    return Path(os.path.realpath(path)) if os.path.islink(path) else path


def long_name(path: Path) -> Path:
    """A form of the path that Windows takes at any length.

    Our own files' names are longer than many pictures', and so may pass the limit where those fit.
    """
    if sys.platform != "win32":
        return path
    absolute = os.path.abspath(path)
    if len(absolute) <= _LONGEST_PLAIN_PATH or absolute.startswith("\\\\?\\"):
        return path
    if absolute.startswith("\\\\"):  # a network share
        return Path("\\\\?\\UNC\\" + absolute.removeprefix("\\\\"))
    return Path("\\\\?\\" + absolute)


def check_replaceable(path: Path) -> bool:
    """Return whether there is a file to replace, and raise if it must not be.

    A rename alone would heed only the folder's permissions.
    """
    if not os.path.exists(path):
        return False
    if not os.path.isfile(path):
        raise file_error(path, "cannot write: it is not a regular file")
    if not os.access(path, os.W_OK):
        raise file_error(path, "cannot write: it is write-protected")
    return True


def check_writable(path: Path) -> None:
    """Raise now, before the work, if the file could not be written afterwards."""
    check_replaceable(path)
    try:
        try_writing(followed(path).parent)
    except OSError as error:
        raise file_error(path, f"cannot write: {cause_of(error)}") from error


def try_writing(folder: Path, *, as_folder: bool = False) -> None:
    """Make a file or a subfolder in `folder`, and remove it again. Raises what the system does."""
    trial = _temporary_name(folder / "trial")
    if as_folder:
        trial.mkdir()
        trial.rmdir()
    else:
        trial.touch(0o600, exist_ok=False)
        _remove(trial)


def flush_to_disk(descriptor: int) -> None:
    if sys.platform == "darwin":  # there, fsync stops at the drive's cache
        import fcntl

        with suppress(OSError):  # network shares refuse
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def flush_folder(folder: Path) -> None:
    """Put a folder's list of names on the disk, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            flush_to_disk(descriptor)
        finally:
            os.close(descriptor)


def clear_leftovers(folder: Path, names: Iterable[str]) -> None:
    """Remove the temporary files that a killed run left on its way to these names."""
    with suppress(OSError):
        found = [match for name in os.listdir(folder) if (match := _TEMPORARY_NAME.fullmatch(name))]
        checksums = set(map(_name_checksum, names)) if found else set()
        for match in found:
            if match["checksum"] in checksums:
                _remove(long_name(folder / match.string))


def _temporary_name(target: Path) -> Path:
    name = f".hjb-{_name_checksum(target.name)}-{os.urandom(4).hex()}.partial"
    return long_name(target.with_name(name))


def _name_checksum(name: str) -> str:
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def _remove(temporary: Path) -> None:
    with suppress(OSError):
        if sys.platform == "win32":  # it does not remove a read-only file
            temporary.chmod(stat.S_IWRITE)
        temporary.unlink()
