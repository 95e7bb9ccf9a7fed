"""The failures that a user can cause or mend. Each message is one line."""

import errno
from os import PathLike, fspath


class HJBError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(HJBError, ValueError):
    """An argument or option that makes no sense."""


class ConvergenceError(HJBError, RuntimeError):
    """A solve that did not reach its tolerance."""


class FileError(HJBError, OSError):
    """A file that cannot be read or written."""


class FileWarning(UserWarning):
    """Something in a file could not be kept, or a picture was left out or left alone."""


def cause_of(error: BaseException) -> str:
    """The error as a short phrase on one line."""
    if isinstance(error, MemoryError):
        return "not enough memory"
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(text.split())


def file_error(path: str | PathLike[str], cause: str) -> FileError:
    """An error whose one line names the file and the cause."""
    return FileError(f"{fspath(path)}: {cause}")


def is_disk_full(error: BaseException | None) -> bool:
    """Whether the error, or one that led to it, is a full disk or a spent quota."""
    while error:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            return True
        error = error.__cause__
    return False
