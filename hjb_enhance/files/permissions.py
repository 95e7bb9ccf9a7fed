"""The permissions and attributes of the files that we write.

A replaced file keeps its own, and nothing is more readable than what it was made from.
"""

import os
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_ACCESS_LIST = "system.posix_acl_access"
_GROUP, _OTHERS = stat.S_IRWXG, stat.S_IRWXO
_EVERYONE_READS = stat.S_IRGRP | stat.S_IROTH
_READ_AND_WRITE = 0o666


def creation_mode(source: os.stat_result | None) -> int:
    """The mode for a new file, before the umask. A write-protected source's copy is writable."""
    if source is None:
        return _READ_AND_WRITE
    mode = stat.S_IRUSR | stat.S_IWUSR
    if source.st_mode & stat.S_IRGRP:
        mode |= stat.S_IRGRP | stat.S_IWGRP
    if source.st_mode & stat.S_IROTH:
        mode |= stat.S_IROTH | stat.S_IWOTH
    return mode


def make_folder(path: Path, like: Path | None) -> None:
    """Make a folder and its missing parents, each as private as its counterpart in `like`."""
    if os.path.isdir(path):
        return
    if path.parent != path:
        make_folder(path.parent, like and like.parent)
    mode = stat.S_IRWXU
    for who in (_GROUP, _OTHERS):
        if like is None or like.stat().st_mode & who:
            mode |= who
    path.mkdir(mode, exist_ok=True)


if sys.platform == "win32":
    # There, a file gets its folder's permissions. Only its attributes are ours to set.
    import ctypes
    import msvcrt

    _KEPT_ATTRIBUTES = (
        stat.FILE_ATTRIBUTE_HIDDEN
        | stat.FILE_ATTRIBUTE_SYSTEM
        | stat.FILE_ATTRIBUTE_NOT_CONTENT_INDEXED
    )
    # Windows counts time in steps of 100 ns from the year 1601.
    _NS_PER_STEP, _STEPS_UNTIL_1970 = 100, 116_444_736_000_000_000

    def inherit(descriptor: int, new: Path, old: Path) -> None:
        """Give the open file `new` the creation date and the attributes of `old`."""
        status = old.stat()
        created_ns = getattr(status, "st_birthtime_ns", status.st_ctime_ns)
        created = ctypes.c_int64(created_ns // _NS_PER_STEP + _STEPS_UNTIL_1970)
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor))
        ctypes.windll.kernel32.SetFileTime(handle, ctypes.byref(created), None, None)
        # The archive attribute tells backup programs that the file has changed.
        attributes = (status.st_file_attributes & _KEPT_ATTRIBUTES) | stat.FILE_ATTRIBUTE_ARCHIVE
        ctypes.windll.kernel32.SetFileAttributesW(str(new), attributes)

    def hide(path: Path) -> None:
        """Hide a file whose name starts with a dot, as other systems do by themselves."""
        ctypes.windll.kernel32.SetFileAttributesW(str(path), stat.FILE_ATTRIBUTE_HIDDEN)

    def restrict(descriptor: int, source: Path, status: os.stat_result) -> None:
        pass

    def restrict_to_readers_of(descriptor: int, path: Path, sources: Iterable[Path]) -> None:
        pass

    def share_like_folder(descriptor: int, folder: Path) -> None:
        pass

else:

    def inherit(descriptor: int, new: Path, old: Path) -> None:
        """Give the open file `new` the owner, group, mode and attributes of `old`."""
        status = old.stat()
        _copy_attributes(old, descriptor, new)
        with suppress(OSError):
            os.fchown(descriptor, -1, status.st_gid)
        mode = stat.S_IMODE(status.st_mode)
        with suppress(OSError):
            same_group = os.fstat(descriptor).st_gid == status.st_gid
            os.fchmod(descriptor, mode if same_group else _without_group(mode))
        with suppress(OSError):  # last, since a file that is given away cannot be changed
            os.fchown(descriptor, status.st_uid, -1)

    def hide(path: Path) -> None:
        """Here, the dot that starts its name hides a file."""

    def restrict(descriptor: int, source: Path, status: os.stat_result) -> None:
        """Close the open file to whoever cannot read `source`, which has this status."""
        if status.st_mode & _EVERYONE_READS == _EVERYONE_READS:
            return
        own = os.fstat(descriptor)
        mode = stat.S_IMODE(own.st_mode) & (creation_mode(status) | stat.S_IRWXU)
        # With an access list, the group's bits are only the most that any entry grants.
        if _ACCESS_LIST in _attribute_names(source):
            mode = _without_group(mode)
        elif mode & _GROUP and own.st_gid != status.st_gid:
            try:
                os.fchown(descriptor, -1, status.st_gid)
            except OSError:
                mode = _without_group(mode)
        with suppress(OSError):
            os.fchmod(descriptor, mode)

    def restrict_to_readers_of(descriptor: int, path: Path, sources: Iterable[Path]) -> None:
        """Close the open file `path` to whoever cannot read all of `sources`.

        A source is also guarded by its folders, except for those that guard `path` as well.
        """
        needs = dict.fromkeys(sources, (stat.S_IRGRP, stat.S_IROTH))
        shared_folders = set(path.resolve().parents)
        for parent in {source.parent.resolve() for source in needs}:
            for folder in {parent, *parent.parents} - shared_folders:
                needs[folder] = (stat.S_IXGRP, stat.S_IXOTH)
        own = os.fstat(descriptor)
        mode = stat.S_IMODE(own.st_mode)
        for guard, (group_needs, others_need) in needs.items():
            with suppress(OSError):
                status = guard.stat()
                if status.st_mode & others_need and status.st_mode & group_needs:
                    continue
                mode &= ~_OTHERS
                admits_group = status.st_mode & group_needs and status.st_gid == own.st_gid
                if not admits_group or _ACCESS_LIST in _attribute_names(guard):
                    mode &= ~_GROUP
        with suppress(OSError):
            os.fchmod(descriptor, mode)

    def share_like_folder(descriptor: int, folder: Path) -> None:
        """Let whoever may replace the folder's files write to this new one."""
        status = folder.stat()
        # In a sticky folder nobody may replace another's files; and a hard link may be a trap.
        if status.st_mode & stat.S_ISVTX or os.fstat(descriptor).st_nlink != 1:
            return
        with suppress(OSError):
            os.fchown(descriptor, -1, status.st_gid)
        with suppress(OSError):
            os.fchown(descriptor, status.st_uid, -1)
        with suppress(OSError):
            os.fchmod(descriptor, status.st_mode & _READ_AND_WRITE)


def _without_group(mode: int) -> int:
    """The mode in which the group may do no more than everyone may."""
    others_as_group = (mode & _OTHERS) << 3
    return mode & ~(_GROUP & ~others_as_group)


def _attribute_names(path: Path) -> list[str]:
    if sys.platform == "linux":
        with suppress(OSError):
            return os.listxattr(path)
    return []


def _copy_attributes(old: Path, descriptor: int, new: Path) -> None:
    """The access list and extended attributes; on macOS, the creation date and hidden flag too."""
    if sys.platform == "linux":
        with suppress(OSError):  # one that the folder handed down
            os.removexattr(descriptor, _ACCESS_LIST)
        for name in _attribute_names(old):
            with suppress(OSError):
                os.setxattr(descriptor, name, os.getxattr(old, name))
    elif sys.platform == "darwin":
        import ctypes

        copyfile_acl, copyfile_xattr = 1, 4
        with suppress(OSError), old.open("rb") as stream:
            wanted = copyfile_acl | copyfile_xattr
            ctypes.CDLL(None).fcopyfile(stream.fileno(), descriptor, None, wanted)
        with suppress(OSError):
            status = old.stat()
            # macOS moves a file's creation date back to any earlier modification date.
            os.utime(new, (status.st_birthtime, status.st_birthtime))
            os.chflags(new, status.st_flags & stat.UF_HIDDEN)
