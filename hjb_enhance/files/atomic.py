"""Write a file whole or not at all."""

import os
import re
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hjb_enhance.errors import HJBError, cause_of, file_error

_LEFTOVER = re.compile(r"\.hjb-([0-9a-f]{8})-[0-9a-f]{8}\.partial")


@contextmanager
def atomic_output(path: Path, *, modified_ns: int | None = None) -> Iterator[BinaryIO]:
    """A stream that becomes `path` only if the block finishes."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".hjb-{_mark(target)}-{os.urandom(4).hex()}.partial")
    try:
        with temporary.open("x+b") as stream:
            yield stream
            stream.flush()
            if target.exists():
                if not target.is_file():
                    raise file_error(path, "cannot write: it is not a regular file")
                os.fsync(stream.fileno())  # a power cut must not cost both the old and the new
                with suppress(OSError):
                    temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        if modified_ns is not None:
            with suppress(OSError):  # some network shares refuse
                os.utime(temporary, ns=(modified_ns, modified_ns))
        temporary.replace(target)
    except HJBError:
        raise
    except OSError as error:
        raise file_error(path, f"cannot write: {cause_of(error)}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def clear_leftovers(destinations: Iterable[Path]) -> None:
    """Remove what a killed run left on its way to these files, and nothing of another run's."""
    marks: dict[Path, set[str]] = {}
    for destination in destinations:
        marks.setdefault(destination.parent, set()).add(_mark(destination))
    for folder, wanted in marks.items():
        with suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                if (found := _LEFTOVER.fullmatch(entry.name)) and found[1] in wanted:
                    Path(entry).unlink()


def _mark(path: Path) -> str:
    return f"{zlib.crc32(os.fsencode(path.name)):08x}"
