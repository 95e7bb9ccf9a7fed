"""Find the pictures in a folder, and keep count of all that is left out."""

import os
import stat
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from hjb_enhance.errors import cause_of, file_error
from hjb_enhance.files.formats import has_picture_name
from hjb_enhance.files.raw_files import has_raw_name, is_raw_file
from hjb_enhance.pipeline.backup import is_backup_folder
from hjb_enhance.pipeline.names import identity
from hjb_enhance.pipeline.record import RECORD_NAME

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
# Where macOS and Windows keep programs' data. People give their own folders these names too, and a
# copy is no longer hidden, so each is known by a subfolder.
_PROGRAM_DATA = {
    "library": ("Application Support", "Caches", "Preferences"),
    "appdata": ("Local", "Roaming"),
}
_OUR_PREFIX = ".hjb-"
_MOST_NAMED = 3
# Windows' attributes OFFLINE, RECALL_ON_OPEN and RECALL_ON_DATA_ACCESS, and macOS's SF_DATALESS.
_IN_CLOUD_ON_WINDOWS, _IN_CLOUD_ON_MACOS = 0x1000 | 0x40000 | 0x400000, 0x40000000


@dataclass
class LeftOut:
    raw: int = 0
    subfolders: int = 0
    hidden: int = 0
    icloud_stubs: int = 0
    links: list[str] = field(default_factory=list)
    reserved: list[str] = field(default_factory=list)
    backups: list[str] = field(default_factory=list)
    extensions: Counter[str] = field(default_factory=Counter)
    """Of the files that are no pictures."""

    @property
    def may_hold_photos(self) -> bool:
        return bool(self.raw or self.subfolders or self.links or self.icloud_stubs)

    def summary(self) -> str:
        """One line that counts each kind. Empty if nothing was left out."""
        extensions = +self.extensions  # without those whose count has dropped to zero
        kinds = [extension or "no extension" for extension, _ in extensions.most_common()]
        parts = [
            _counted(self.raw, "raw file", "raw files", "add --raw"),
            _counted(self.subfolders, "subfolder", "subfolders", "add --recursive"),
            _counted(
                self.icloud_stubs,
                "file that is only in iCloud",
                "files that are only in iCloud",
                "download first",
            ),
            _counted(len(self.links), "linked folder", "linked folders", some_of(self.links)),
            _counted(
                len(self.reserved),
                "bin, snapshot or library",
                "bins, snapshots or libraries",
                some_of(self.reserved),
            ),
            _counted(len(self.backups), "backup folder", "backup folders", some_of(self.backups)),
            _counted(
                extensions.total(), "file of another kind", "files of other kinds", some_of(kinds)
            ),
            _counted(self.hidden, "hidden file or folder", "hidden files or folders"),
        ]
        return f"left out: {'; '.join(filter(None, parts))}" if any(parts) else ""


@dataclass
class Search:
    """Finds files by their names alone. It opens none, since that would download a cloud folder."""

    recursive: bool
    raw: bool = False
    avoid: tuple[Path, ...] = ()
    """The run's own output and backup folders."""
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
            if not _false_on_error(entry.is_dir):
                if self._takes_file(entry, path):
                    yield path
            elif self._enters(entry, path):
                try:
                    yield from self.pictures(path)
                except OSError:
                    yield path

    def _takes_file(self, entry: os.DirEntry[str], path: Path) -> bool:
        name = entry.name
        if name == RECORD_NAME:
            self.recorded.append(path.parent)
        elif name.startswith(_OUR_PREFIX):
            pass
        elif name.startswith(".") and name.endswith(".icloud"):
            self.left_out.icloud_stubs += 1
        elif _is_hidden(entry):
            self.left_out.hidden += 1
        elif has_raw_name(path) and not self.raw:
            self.left_out.raw += 1
        # A broken link is taken, to fail; a pipe would never end.
        elif (has_raw_name(path) or has_picture_name(path)) and (
            _false_on_error(entry.is_file) or not os.path.exists(path)
        ):
            return True
        else:
            self.left_out.extensions[path.suffix.lower()] += 1
        return False

    def _enters(self, entry: os.DirEntry[str], path: Path) -> bool:
        if identity(path) in map(identity, self.avoid):
            return False
        if _is_reserved(path):
            self.left_out.reserved.append(str(path))
        elif _is_hidden(entry):
            self.left_out.hidden += 1
        elif entry.is_symlink() or _is_junction(entry):
            self.left_out.links.append(str(path))
        elif is_backup_folder(path):
            self.left_out.backups.append(str(path))
        elif not self.recursive:
            self.left_out.subfolders += 1
        else:
            return True
        return False


def is_raw(path: Path) -> bool:
    """Whether it is a camera raw file. A TIFF is opened, since some cameras call theirs .TIF."""
    return has_raw_name(path) or (path.suffix.lower() in (".tif", ".tiff") and is_raw_file(path))


def is_cloud_placeholder(path: Path) -> bool:
    """Whether the system would have to download the file's content, as for OneDrive and iCloud."""
    try:
        if sys.platform == "win32":
            return bool(os.lstat(path).st_file_attributes & _IN_CLOUD_ON_WINDOWS)
        if sys.platform == "darwin":
            return bool(os.lstat(path).st_flags & _IN_CLOUD_ON_MACOS)
    except OSError:
        pass
    return False


def some_of(names: list[str]) -> str:
    """As in "a, b, c and 4 more"."""
    named = ", ".join(names[:_MOST_NAMED])
    more = len(names) - _MOST_NAMED
    return f"{named} and {more} more" if more > 0 else named


def _counted(count: int, singular: str, plural: str, remark: str = "") -> str:
    if not count:
        return ""
    text = f"{count} {singular if count == 1 else plural}"
    return f"{text} ({remark})" if remark else text


def _false_on_error(question: Callable[[], bool]) -> bool:
    try:
        return question()
    except OSError:  # as for a link that leads to itself
        return False


def _is_reserved(folder: Path) -> bool:
    name = folder.name.lower()
    if name in _PROGRAM_DATA:
        return any(os.path.isdir(folder / subfolder) for subfolder in _PROGRAM_DATA[name])
    return (
        name in _RESERVED_NAMES
        or name.startswith(_RESERVED_STARTS)
        or name.endswith(_PACKAGE_ENDINGS)
    )


def _is_hidden(entry: os.DirEntry[str]) -> bool:
    """By its name, or by the attribute that Windows or macOS hides it with."""
    if entry.name.startswith("."):
        return True
    try:
        if sys.platform == "win32":
            hiding = stat.FILE_ATTRIBUTE_HIDDEN
            # On a folder, "system" alone means only that it has an icon of its own.
            if not entry.is_dir():
                hiding |= stat.FILE_ATTRIBUTE_SYSTEM
            return bool(entry.stat(follow_symlinks=False).st_file_attributes & hiding)
        if sys.platform == "darwin":
            return bool(entry.stat(follow_symlinks=False).st_flags & stat.UF_HIDDEN)
    except OSError:
        pass
    return False


def _is_junction(entry: os.DirEntry[str]) -> bool:
    if sys.platform == "win32":
        return entry.stat(follow_symlinks=False).st_reparse_tag == stat.IO_REPARSE_TAG_MOUNT_POINT
    return False
