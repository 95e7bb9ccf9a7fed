"""Who may read a file that we write: as before for a replaced one, and no more than its source."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

_ACCESS_LIST = "system.posix_acl_access"
_GROUP, _OTHERS = stat.S_IRWXG, stat.S_IRWXO
_COPYFILE_ACL, _COPYFILE_XATTR = 1, 4


def creation_mode(source: os.stat_result | None) -> int:
    """For a new file, before the umask. The copy of a write-protected source is writable."""
    if source is None:
        return 0o666
    readers = source.st_mode & 0o044
    return 0o600 | readers | readers >> 1


def make_folder(path: Path, like: Path | None) -> None:
    """With any missing parents, each closed to those whom its counterpart is closed to."""
    if os.path.isdir(path):
        return
    if path.parent != path:
        make_folder(path.parent, like and like.parent)
    mode = like.stat().st_mode if like else 0o777
    path.mkdir(stat.S_IRWXU | sum(who for who in (_GROUP, _OTHERS) if mode & who), exist_ok=True)


if sys.platform == "win32":

    def inherit(descriptor: int, old: Path) -> None:
        """Windows gives a file its folder's permissions."""

    def restrict(descriptor: int, source: Path, status: os.stat_result) -> None:
        pass

else:

    def inherit(descriptor: int, old: Path) -> None:
        """Take the owner, group, mode and attributes of the file that is being replaced."""
        status = old.stat()
        _copy_attributes(old, descriptor)
        with suppress(OSError):
            os.fchown(descriptor, -1, status.st_gid)
        mode = stat.S_IMODE(status.st_mode)
        with suppress(OSError):
            same_group = os.fstat(descriptor).st_gid == status.st_gid
            os.fchmod(descriptor, mode if same_group else _without_group(mode))
        with suppress(OSError):  # last, since a file that is given away cannot be changed
            os.fchown(descriptor, status.st_uid, -1)

    def restrict(descriptor: int, source: Path, status: os.stat_result) -> None:
        """Shut out whoever cannot read `source`."""
        if status.st_mode & 0o044 == 0o044:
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


def _without_group(mode: int) -> int:
    """The group gets no more than everyone does."""
    return mode & ~_GROUP | mode & (mode & _OTHERS) << 3


def _attribute_names(path: Path) -> list[str]:
    if sys.platform == "linux":
        with suppress(OSError):
            return os.listxattr(path)
    return []


def _copy_attributes(old: Path, descriptor: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError):  # one that the folder handed down
            os.removexattr(descriptor, _ACCESS_LIST)
        for name in _attribute_names(old):
            with suppress(OSError):
                os.setxattr(descriptor, name, os.getxattr(old, name))
    elif sys.platform == "darwin":
        import ctypes

        with suppress(OSError), old.open("rb") as stream:
            wanted = _COPYFILE_ACL | _COPYFILE_XATTR
            ctypes.CDLL(None).fcopyfile(stream.fileno(), descriptor, None, wanted)
