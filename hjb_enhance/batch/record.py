"""The hidden file in each output folder that says how its pictures were made.

Its format is released, and is described in docs/record.md. A line is appended before its picture
takes its name, and counts only for a file with the content that it describes. So a run may be
killed at any moment.
"""

import json
import os
import stat
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from hjb_enhance.files.atomic import atomic_output, flush_to_disk
from hjb_enhance.version import __version__

RECORD_NAME = ".hjb-enhance.jsonl"
_FORMAT = 1
_CHUNK = 1 << 18
# Whatever else has the record's name, such as a link or a pipe, is not followed or waited for.
_PLAINLY = sum(getattr(os, flag, 0) for flag in ("O_NOFOLLOW", "O_NONBLOCK", "O_BINARY"))

Recipe = dict[str, Any]
"""The settings that shaped an output. Those that were off are left out."""


class Fingerprint(NamedTuple):
    size: int
    modified_ns: int
    crc32: int

    @staticmethod
    def of(path: Path) -> "Fingerprint":
        with open(path, "rb", buffering=0) as stream:
            status, crc = os.fstat(stream.fileno()), 0
            while chunk := stream.read(_CHUNK):
                crc = zlib.crc32(chunk, crc)
        return Fingerprint(status.st_size, status.st_mtime_ns, crc)


@dataclass(frozen=True, slots=True)
class Entry:
    output: str
    source: str
    """Relative to the record's folder."""
    before: Fingerprint
    after: Fingerprint
    settings: Recipe
    finding: str = ""
    earlier: tuple[Recipe, ...] = ()
    """What had already been applied to a source that was replaced."""
    version: str = __version__

    @property
    def in_place(self) -> bool:
        return self.source == self.output

    def line(self) -> bytes:
        fields = {"format": _FORMAT} | {name: getattr(self, name) for name in self.__slots__}
        return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


class Record:
    """One folder's entries, oldest first for each name."""

    _length: int
    _last_line: bytes

    def __init__(self, folder: Path) -> None:
        self.path = folder / RECORD_NAME
        self._forget()
        self.refresh()

    def refresh(self) -> None:
        """Read what has been added since."""
        try:
            with open(os.open(self.path, os.O_RDONLY | _PLAINLY), "rb") as stream:
                _check_regular(stream.fileno())
                stream.seek(self._length - len(self._last_line))
                if stream.read(len(self._last_line)) != self._last_line:  # it was rewritten
                    self._forget()
                    stream.seek(0)
                for line in stream:
                    if line.endswith(b"\n"):  # otherwise it is still being written
                        self._take(line)
        except (FileNotFoundError, NotADirectoryError):
            self._forget()
        except OSError:
            self._forget()
            self.damaged = True

    def is_bloated(self) -> bool:
        replaced = sum(not old.in_place for each in self.entries.values() for old in each[:-1])
        return self.damaged or replaced > len(self.entries)

    def rewrite(self, entries: list[Entry]) -> None:
        """Call while it is locked. Windows, which cannot replace an open file, refuses."""
        with atomic_output(self.path) as stream:
            stream.writelines(entry.line() for entry in entries)

    def _forget(self) -> None:
        self.entries: dict[str, list[Entry]] = {}
        self.damaged = self.has_later_format = False
        self._length, self._last_line = 0, b""
        self._recipe: Recipe = {}

    def _take(self, line: bytes) -> None:
        self._length, self._last_line = self._length + len(line), line
        try:
            fields = json.loads(line.decode())
            if fields["format"] > _FORMAT:
                self.has_later_format = True
                return
            if fields["settings"] != self._recipe:  # else shared, to save memory
                self._recipe = dict(fields["settings"].items())
            entry = Entry(
                str(fields["output"]),
                str(fields["source"]),
                Fingerprint(*map(int, fields["before"])),
                Fingerprint(*map(int, fields["after"])),
                self._recipe,
                str(fields["finding"]),
                tuple(map(dict, fields["earlier"])),
                str(fields["version"]),
            )
        except (ValueError, TypeError, KeyError, AttributeError, ArithmeticError, RecursionError):
            self.damaged = True
        else:
            self.entries.setdefault(entry.output, []).append(entry)


@contextmanager
def locked(folder: Path, *, create: bool = True) -> Iterator[int]:
    """The record's descriptor, while every other process and machine is kept waiting."""
    path = folder / RECORD_NAME
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_APPEND | os.O_CREAT * create | _PLAINLY, 0o666)
        try:
            status = _check_regular(descriptor)
            with _lock(descriptor):
                if status.st_ino == os.stat(path).st_ino:  # else it was rewritten meanwhile
                    if not status.st_size:
                        _set_up(path, descriptor)
                    yield descriptor
                    return
        finally:
            os.close(descriptor)


def append(descriptor: int, entries: list[Entry], *, durably: bool = False) -> None:
    data = b"".join(entry.line() for entry in entries)
    if length := os.lseek(descriptor, 0, os.SEEK_END):
        os.lseek(descriptor, length - 1, os.SEEK_SET)
        if os.read(descriptor, 1) != b"\n":  # a line that was cut short must not spoil this one
            data = b"\n" + data
    while data:
        data = data[os.write(descriptor, data) :]
    if durably:
        flush_to_disk(descriptor)


def _check_regular(descriptor: int) -> os.stat_result:
    if not stat.S_ISREG((status := os.fstat(descriptor)).st_mode):
        raise OSError("it is not a regular file")
    return status


if sys.platform == "win32":
    import ctypes
    import msvcrt

    _HIDDEN = 2
    # Locked bytes cannot be read, so the lock is on one far past the end.
    _LOCKED_BYTE = 2**31 - 2

    @contextmanager
    def _lock(descriptor: int) -> Iterator[None]:
        def set_lock(how: int) -> None:
            os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
            with suppress(OSError):
                msvcrt.locking(descriptor, how, 1)

        set_lock(msvcrt.LK_LOCK)
        try:
            yield
        finally:
            set_lock(msvcrt.LK_UNLCK)

    def _set_up(path: Path, descriptor: int) -> None:
        ctypes.windll.kernel32.SetFileAttributesW(str(path), _HIDDEN)

else:
    import fcntl

    @contextmanager
    def _lock(descriptor: int) -> Iterator[None]:
        """Closing the descriptor unlocks it, and so does being killed."""
        with suppress(OSError):  # some network shares have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield

    def _set_up(path: Path, descriptor: int) -> None:
        """Whoever may replace the folder's pictures must be able to record that."""
        folder = path.parent.stat()
        if not folder.st_mode & stat.S_ISVTX and os.fstat(descriptor).st_nlink == 1:
            for owner, group in ((-1, folder.st_gid), (folder.st_uid, -1)):
                with suppress(OSError):
                    os.fchown(descriptor, owner, group)
            with suppress(OSError):
                os.fchmod(descriptor, folder.st_mode & 0o666)
