"""Find the pictures in a folder, and keep count of all that is passed over."""

import os
import stat
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from hjb_enhance.batch.record import RECORD_NAME
from hjb_enhance.errors import cause_of, file_error
from hjb_enhance.files.formats import has_picture_name
from hjb_enhance.files.raw_files import has_raw_name, is_raw_file

# Bins, snapshots and indexes of NAS boxes and operating systems, and photo programs' own folders.
_RESERVED_NAMES = frozenset(
    (
        *("#recycle", "#snapshot", "~snapshot", "@eadir", "@sharesnap", "@synoresource", "@tmp"),
        *("@recycle", "@recently-snapshot", "@__thumb", "@transcode", "network trash folder"),
        *("$recycle.bin", "recycler", "system volume information", "lost+found", "__macosx"),
        *("temporary items", "backups.backupdb", "iphoto library", "photo booth library"),
        "captureone",
    )
)
_RESERVED_STARTS = ("@gmt-", ".trash", ".recycle", ".snapshot", ".zfs", ".@")
_PACKAGE_ENDINGS = (
    *(".photoslibrary", ".photolibrary", ".migratedphotolibrary", ".aplibrary", ".apvault"),
    *(".migratedaplibrary", ".lrdata", ".lrlibrary", ".lrcat-data", ".cocatalog"),
    *(".imovielibrary", ".fcpbundle", ".app"),
)
_OUR_OWN = ".hjb-"
_MOST_NAMED = 3


@dataclass
class LeftOut:
    raw: int = 0
    subfolders: int = 0
    hidden: int = 0
    links: list[str] = field(default_factory=list)
    reserved: list[str] = field(default_factory=list)
    extensions: Counter[str] = field(default_factory=Counter)

    @property
    def may_hold_photos(self) -> bool:
        return bool(self.raw or self.subfolders or self.links)

    def summary(self) -> str:
        """Empty if nothing was."""
        kinds = [extension or "no extension" for extension, _ in self.extensions.most_common()]
        reasons = (
            (self.raw, "raw file", "raw files", "add --raw"),
            (self.subfolders, "subfolder", "subfolders", "add --recursive"),
            (len(self.links), "linked folder", "linked folders", some_of(self.links)),
            (
                len(self.reserved),
                "bin, snapshot or library",
                "bins, snapshots or libraries",
                some_of(self.reserved),
            ),
            (
                self.extensions.total(),
                "file of another kind",
                "files of other kinds",
                some_of(kinds),
            ),
            (self.hidden, "hidden file or folder", "hidden files or folders", ""),
        )
        parts = [
            f"{count} {one if count == 1 else many}" + f" ({why})" * bool(why)
            for count, one, many, why in reasons
            if count
        ]
        return f"left out: {'; '.join(parts)}" if parts else ""


@dataclass
class Search:
    recursive: bool
    raw: bool = False
    avoid: Path | None = None
    """The output folder."""
    left_out: LeftOut = field(default_factory=LeftOut)
    recorded: list[Path] = field(default_factory=list)
    """The folders seen to hold a record."""

    def pictures(self, folder: Path) -> Iterator[Path]:
        """In a fixed order. A subfolder that cannot be listed is given too, to fail in its turn."""
        try:
            with os.scandir(folder) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except OSError as error:
            raise file_error(folder, f"cannot list: {cause_of(error)}") from error
        for entry in entries:
            path = folder / entry.name
            if not _holds(entry.is_dir):
                if self._takes_file(entry, path):
                    yield path
            elif self._enters(entry, path):
                try:
                    yield from self.pictures(path)
                except OSError:
                    yield path

    def _takes_file(self, entry: os.DirEntry[str], path: Path) -> bool:
        raw = is_raw(path)
        if entry.name == RECORD_NAME:
            self.recorded.append(path.parent)
        elif entry.name.startswith("."):
            self.left_out.hidden += not entry.name.startswith(_OUR_OWN)
        elif raw and not self.raw:
            self.left_out.raw += 1
        # A broken link is taken, to fail; a pipe would never end.
        elif (raw or has_picture_name(path)) and (
            _holds(entry.is_file) or not os.path.exists(path)
        ):
            return True
        else:
            self.left_out.extensions[path.suffix.lower()] += 1
        return False

    def _enters(self, entry: os.DirEntry[str], path: Path) -> bool:
        name = entry.name.lower()
        if self.avoid and identity(path) == identity(self.avoid):
            return False
        if (
            name in _RESERVED_NAMES
            or name.startswith(_RESERVED_STARTS)
            or name.endswith(_PACKAGE_ENDINGS)
        ):
            self.left_out.reserved.append(str(path))
        elif name.startswith("."):
            self.left_out.hidden += 1
        elif entry.is_symlink() or _is_junction(entry):
            self.left_out.links.append(str(path))
        elif not self.recursive:
            self.left_out.subfolders += 1
        else:
            return True
        return False


def is_raw(path: Path) -> bool:
    """Some cameras call their raw files .TIF."""
    return has_raw_name(path) or (path.suffix.lower() in (".tif", ".tiff") and is_raw_file(path))


def identity(path: str | Path) -> object:
    """Equal for two names of one file, whether or not it exists yet."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def some_of(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _holds(question: Callable[[], bool]) -> bool:
    try:
        return question()
    except OSError:  # as for a link that leads to itself
        return False


def _is_junction(entry: os.DirEntry[str]) -> bool:
    if sys.platform == "win32":
        return entry.stat(follow_symlinks=False).st_reparse_tag == stat.IO_REPARSE_TAG_MOUNT_POINT
    return False
