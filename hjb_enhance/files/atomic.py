"""Write a file whole or not at all."""

import os
import re
import stat
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hjb_enhance.errors import HJBError, cause_of, file_error
from hjb_enhance.files import permissions

Commit = Callable[[Path, Path], object]
"""Gives a finished temporary file its name, as `os.replace` does."""

_LEFTOVER = re.compile(r"\.hjb-([0-9a-f]{8})-[0-9a-f]{8}\.partial")


@contextmanager
def atomic_output(
    path: Path,
    *,
    source: Path | None = None,
    modified_ns: int | None = None,
    commit: Commit = os.replace,
) -> Iterator[BinaryIO]:
    """A stream that becomes `path` only if the block finishes.

    The file is no more readable than `source`.
    """
    target = followed(path)
    temporary = _temporary_name(target)
    try:
        replacing = check_replaceable(path)
        origin = source.stat() if source else None
        mode = 0o600 if replacing else permissions.creation_mode(origin)
        with open(temporary, "x+b", opener=lambda name, how: os.open(name, how, mode)) as stream:
            if replacing:
                permissions.inherit(stream.fileno(), target)
            if source and origin and not (replacing and source.samefile(target)):
                permissions.restrict(stream.fileno(), source, origin)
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
    """A link is written through, not replaced."""
    return Path(os.path.realpath(path)) if os.path.islink(path) else path


def check_replaceable(path: Path) -> bool:
    """Whether there is a file to replace. A rename would heed only the folder's permissions."""
    if not os.path.exists(path):
        return False
    if not os.path.isfile(path):
        raise file_error(path, "cannot write: it is not a regular file")
    if not os.access(path, os.W_OK):
        raise file_error(path, "cannot write: it is write-protected")
    return True


def check_writable(path: Path) -> None:
    """Find out before the work, by trying."""
    check_replaceable(path)
    temporary = _temporary_name(followed(path))
    try:
        temporary.touch(0o600, exist_ok=False)
    except OSError as error:
        raise file_error(path, f"cannot write: {cause_of(error)}") from error
    _remove(temporary)


def flush_to_disk(descriptor: int) -> None:
    if sys.platform == "darwin":  # there, fsync stops at the drive's cache
        import fcntl

        with suppress(OSError):  # network shares refuse
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def clear_leftovers(folder: Path, names: Iterable[str]) -> None:
    """Remove what a killed run left on its way to these files, and nothing else."""
    with suppress(OSError):
        found = [match for name in os.listdir(folder) if (match := _LEFTOVER.fullmatch(name))]
        wanted = set(map(_mark, names)) if found else set()
        for match in found:
            if match[1] in wanted:
                _remove(folder / match[0])


def _temporary_name(target: Path) -> Path:
    return target.with_name(f".hjb-{_mark(target.name)}-{os.urandom(4).hex()}.partial")


def _mark(name: str) -> str:
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def _remove(temporary: Path) -> None:
    with suppress(OSError):
        if sys.platform == "win32":  # it does not remove a read-only file
            temporary.chmod(stat.S_IWRITE)
        temporary.unlink()
