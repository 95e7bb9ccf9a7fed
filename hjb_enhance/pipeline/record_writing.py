"""Add to a folder's record, while every other process and machine is kept waiting."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hjb_enhance.files.atomic import flush_to_disk, long_name
from hjb_enhance.files.permissions import hide, share_like_folder
from hjb_enhance.pipeline.record import RECORD_NAME, Entry, open_record

_MOST_REOPENINGS = 5


@contextmanager
def locked(folder: Path, *, create: bool = True) -> Iterator[int]:
    """Lock the folder's record, and yield its descriptor."""
    path = folder / RECORD_NAME
    flags = os.O_RDWR | os.O_APPEND | (os.O_CREAT if create else 0)
    for attempt in range(_MOST_REOPENINGS + 1):
        descriptor = open_record(path, flags)
        try:
            with _lock(descriptor):
                status = os.fstat(descriptor)
                # Another run may have replaced the record while this one waited. But on some
                # shares a file's number is never the same twice, so the attempts are limited.
                is_current = status.st_ino == os.stat(long_name(path)).st_ino
                if is_current or attempt == _MOST_REOPENINGS:
                    if not status.st_size:
                        hide(long_name(path))
                        share_like_folder(descriptor, folder)
                    yield descriptor
                    return
        finally:
            os.close(descriptor)


def append(descriptor: int, entries: list[Entry], *, durably: bool = False) -> None:
    """Add lines to a locked record: all of them, or none."""
    data = b"".join(entry.line() for entry in entries)
    length = os.lseek(descriptor, 0, os.SEEK_END)
    if length:
        os.lseek(descriptor, length - 1, os.SEEK_SET)
        if os.read(descriptor, 1) != b"\n":  # an unfinished line must not spoil the first new one
            data = b"\n" + data
    try:
        while data:
            data = data[os.write(descriptor, data) :]
    except OSError:
        with suppress(OSError):  # on a full disk, half a line would count as damage
            os.ftruncate(descriptor, length)
        raise
    if durably:
        flush_to_disk(descriptor)


def try_to_append(folder: Path, entries: list[Entry], *, create: bool = True) -> None:
    """For entries that only save a later run some reading."""
    with suppress(OSError), locked(folder, create=create) as descriptor:
        append(descriptor, entries)


if sys.platform == "win32":
    import msvcrt

    # Locked bytes cannot be read, so the lock is on one far past the end.
    _LOCKED_BYTE = 2**31 - 2
    _SECONDS_BETWEEN_TRIES = 0.005

    @contextmanager
    def _lock(descriptor: int) -> Iterator[None]:
        """Windows' own way of waiting sleeps a second at a time, and gives up after ten."""
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        while True:
            try:
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
                break
            except PermissionError:  # another process holds it
                time.sleep(_SECONDS_BETWEEN_TRIES)
            except OSError:  # some network shares have no locks
                break
        try:
            yield
        finally:
            os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
            with suppress(OSError):
                msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    @contextmanager
    def _lock(descriptor: int) -> Iterator[None]:
        """Closing the descriptor unlocks it, and so does being killed."""
        with suppress(OSError):  # some network shares have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
