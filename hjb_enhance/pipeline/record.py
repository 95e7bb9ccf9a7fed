"""The record: a hidden file in each output folder that says how its pictures were made.

Its format is released, and is described in docs/record.md. A line is appended before its picture
takes its name, and counts only for a file with the content that it describes. So a run may be
killed at any moment. This module reads the record, and `record_writing` writes it.
"""

import json
import os
import re
import stat
import time
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hjb_enhance.files.atomic import long_name
from hjb_enhance.pipeline.names import folded, identity
from hjb_enhance.pipeline.stored_settings import Applied, StoredSettings
from hjb_enhance.version import __version__

RECORD_NAME = ".hjb-enhance.jsonl"
_FORMAT = 1
_CHUNK = 1 << 18
# Whatever else has the record's name, such as a link or a pipe, is not followed or waited for.
_SAFE_OPEN_FLAGS = sum(getattr(os, flag, 0) for flag in ("O_NOFOLLOW", "O_NONBLOCK", "O_BINARY"))
_BYTE_ORDER_MARK = re.compile(rb"\A(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)")
_SECONDS_TO_FINISH_A_LINE = 0.05


class Fingerprint(NamedTuple):
    """What a file is known by."""

    size: int
    modified_ns: int
    crc32: int

    @property
    def content(self) -> tuple[int, int]:
        """The part that a copy of the file shares."""
        return self.size, self.crc32

    @staticmethod
    def of(path: Path) -> "Fingerprint":
        with open(path, "rb", buffering=0) as stream:
            status = os.fstat(stream.fileno())
            crc32 = 0
            while chunk := stream.read(_CHUNK):
                crc32 = zlib.crc32(chunk, crc32)
        return Fingerprint(status.st_size, status.st_mtime_ns, crc32)


@dataclass(frozen=True, slots=True)
class Entry:
    """One line of the record: how one output was made."""

    output: str
    source: str
    """Relative to the record's folder."""
    before: Fingerprint
    after: Fingerprint
    settings: StoredSettings
    finding: str = ""
    earlier: Applied = ()
    """What had already been applied to the source."""
    version: str = __version__
    chosen: dict[str, float] | None = None
    """With `auto`: the strength of each option."""
    kept: bool = False
    """The picture was already good, so the settings were not applied."""

    @property
    def in_place(self) -> bool:
        return self.source == self.output

    @property
    def applied(self) -> Applied:
        """Every enhancement that the output has been through, oldest first."""
        return self.earlier if self.kept else (*self.earlier, self.settings)

    def line(self) -> bytes:
        fields = {"format": _FORMAT} | {name: getattr(self, name) for name in self.__slots__}
        for optional in ("chosen", "kept"):
            if not fields[optional]:
                del fields[optional]
        return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


EntriesByContent = dict[int, dict[int, Entry]]
"""The latest entry for each output's size, and then for its CRC-32."""


class Record:
    """One folder's record, as far as it has been read."""

    _is_cut_short: bool

    def __init__(self, folder: Path) -> None:
        self.path = folder / RECORD_NAME
        self._forget()
        self.refresh()

    @property
    def problem(self) -> str:
        """Why the record may lack something, as words to follow its name. Empty if it is sound."""
        if self.unreadable:
            return "cannot be read"
        if self.damaged:
            return "is damaged"
        return "is from a later version" if self.has_later_format else ""

    @property
    def damaged(self) -> bool:
        return self._has_bad_line or self._is_cut_short

    def entries_for(self, name: str) -> list[Entry]:
        """The entries about the file of this name, oldest first.

        Another spelling of the name counts, unless another file has that spelling.
        """
        entries = self.entries.get(folded(name), [])
        return [entry for entry in entries if self._is_same_name(entry.output, name)]

    def refresh(self) -> None:
        """Read what has been added since the last time."""
        try:
            with open(open_record(self.path, os.O_RDONLY), "rb") as stream:
                had_been_cut_short = self._is_cut_short
                self._read_on(stream)
                if self._is_cut_short and not had_been_cut_short:  # or is just being written
                    time.sleep(_SECONDS_TO_FINISH_A_LINE)
                    self._read_on(stream)
        except (FileNotFoundError, NotADirectoryError):
            self._forget()
        except OSError:
            self._forget()
            self.unreadable = True

    def _is_same_name(self, recorded: str, name: str) -> bool:
        if recorded == name:
            return True
        other = self.path.parent / recorded
        return not os.path.lexists(other) or identity(other) == identity(self.path.parent / name)

    def _forget(self) -> None:
        self.entries: dict[str, list[Entry]] = {}
        """By the output's folded name."""
        self.by_content: EntriesByContent = {}
        self.length = 0
        """How many bytes have been read."""
        self.unreadable = self.has_later_format = False
        self._has_bad_line = self._is_cut_short = False
        self._last_line = b""
        self._last_settings: StoredSettings = {}

    def _read_on(self, stream: BinaryIO) -> None:
        stream.seek(self.length - len(self._last_line))
        if stream.read(len(self._last_line)) != self._last_line:  # it was rewritten
            self._forget()
            stream.seek(0)
        self.unreadable = self._is_cut_short = False
        for line in stream.read().splitlines(keepends=True):
            if not self._add_line(line):
                if not line.endswith((b"\n", b"\r")):
                    self._is_cut_short = True
                    return
                self._has_bad_line = True
            self.length += len(line)
            self._last_line = line

    def _add_line(self, line: bytes) -> bool:
        """Returns whether the line is sound."""
        # The record is ASCII. So if an editor saved it as UTF-16, only zeros were added.
        text = _BYTE_ORDER_MARK.sub(b"", line).replace(b"\0", b"").strip()
        if not text:
            return b"\0\0" not in line  # a blank line, but no stretch that a crash has zeroed
        try:
            fields = json.loads(text.decode())
            if fields["format"] > _FORMAT:
                self.has_later_format = True
                return True
            if fields["settings"] != self._last_settings:  # else shared, to save memory
                self._last_settings = dict(fields["settings"].items())
            entry = Entry(
                output=str(fields["output"]),
                source=str(fields["source"]),
                before=Fingerprint(*map(int, fields["before"])),
                after=Fingerprint(*map(int, fields["after"])),
                settings=self._last_settings,
                finding=str(fields["finding"]),
                earlier=tuple(map(dict, fields["earlier"])),
                version=str(fields["version"]),
                chosen={name: float(n) for name, n in fields.get("chosen", {}).items()} or None,
                kept=bool(fields.get("kept")),
            )
        except (ValueError, TypeError, KeyError, AttributeError, ArithmeticError, RecursionError):
            return False
        self.entries.setdefault(folded(entry.output), []).append(entry)
        self.by_content.setdefault(entry.after.size, {})[entry.after.crc32] = entry
        return True


def open_record(path: Path, flags: int) -> int:
    """Open a record as `os.open` does, but only if it is a regular file."""
    descriptor = os.open(long_name(path), flags | _SAFE_OPEN_FLAGS, 0o666)
    if not stat.S_ISREG(os.fstat(descriptor).st_mode):
        os.close(descriptor)
        raise OSError("it is not a regular file")
    return descriptor
