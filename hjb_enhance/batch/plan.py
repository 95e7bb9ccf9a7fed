"""Decide what goes where, and refuse what would lose a file, before anything is written."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from hjb_enhance.errors import InputError, cause_of, file_error
from hjb_enhance.files.formats import format_for_name, has_picture_name
from hjb_enhance.pipeline.job import Task

# Besides hidden ones: where NAS boxes, macOS archives and Windows keep files of their own.
_SYSTEM_FOLDERS = ("@eaDir", "__MACOSX", "$RECYCLE.BIN", "System Volume Information")


def plan_single(source: Path, destination: Path, *, overwrite: bool) -> Task:
    format_for_name(destination)
    if not overwrite and _identity(source) == _identity(destination):
        raise InputError(
            f"{destination}: the output is the input; choose another name, or add --overwrite"
        )
    check_folder_exists(destination)
    return Task(source, destination)


def plan_folder(
    sources: Sequence[Path],
    folder: Path,
    *,
    recursive: bool,
    overwrite: bool,
    extension: str | None,
) -> list[Task]:
    """One folder's pictures go straight into `folder`; of several, each keeps its name there."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: this is a file; for several pictures, name a folder last")
    if not folder.is_dir() and has_picture_name(folder):
        raise InputError(f"{folder}: for several pictures, name a folder last, not a picture")
    suffix = extension and "." + extension.lower().lstrip(".")
    if suffix:
        format_for_name(Path(f"--format {suffix}"))
    tasks = []
    for source in dict.fromkeys(sources):
        if source.is_dir():
            base = folder / Path(os.path.abspath(source)).name if len(sources) > 1 else folder
            if not overwrite and _identity(source) == _identity(base):
                raise InputError(
                    f"{base}: the output folder is the input; choose another, or add --overwrite"
                )
            found = find_pictures(source, recursive=recursive, avoid=folder)
            pairs = [(path, base / path.relative_to(source)) for path in found]
        else:
            pairs = [(source, folder / source.name)]
        for path, destination in pairs:
            named = destination.with_suffix(suffix) if suffix else destination
            tasks.append(Task(path, named, not overwrite and os.path.isfile(named)))
    _check_clashes(tasks, _ignores_case(folder))
    _check_inputs_survive(tasks, overwrite)
    return tasks


def find_pictures(folder: Path, *, recursive: bool, avoid: Path | None = None) -> Iterator[Path]:
    """In a fixed order. A subfolder that cannot be listed is given too, to fail in its turn."""
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError as error:
        raise file_error(folder, f"cannot list: {cause_of(error)}") from error
    for entry in entries:
        path = folder / entry.name
        if entry.name.startswith(".") or entry.name in _SYSTEM_FOLDERS:
            continue
        if not entry.is_dir(follow_symlinks=False):
            if has_picture_name(path) and (os.path.isfile(path) or not os.path.exists(path)):
                yield path
        elif recursive and (avoid is None or _identity(path) != _identity(avoid)):
            try:
                yield from find_pictures(path, recursive=True, avoid=avoid)
            except OSError:
                yield path


def check_extra_outputs(
    wanted: Sequence[Path | None], taken: Iterable[Path], new_folder: Path | None = None
) -> None:
    """Reports, figures and LUTs need a folder, and a name that nothing else in the run has."""
    extras = [path for path in wanted if path]
    if not extras:
        return
    identities = {_identity(path): path for path in extras}
    for path in taken:
        if clash := identities.get(_identity(path)):
            raise InputError(f"{clash}: this run also uses that file; choose another name")
    for path in extras:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; give a file name")
        if new_folder is None or _identity(path.parent) != _identity(new_folder):
            check_folder_exists(path)


def check_folder_exists(path: Path) -> None:
    if not os.path.isdir(path.parent):
        raise file_error(path, f"the folder {path.parent} does not exist; create it first")


def _identity(path: Path) -> object:
    """Equal for two names of one file, whether or not it exists yet."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def _ignores_case(folder: Path) -> bool:
    for path in (real := folder.resolve(), *real.parents):
        if path.exists() and path.name != path.name.swapcase():
            return _identity(path) == _identity(path.with_name(path.name.swapcase()))
    return os.name == "nt"


def _check_clashes(tasks: list[Task], ignore_case: bool) -> None:
    claimed: dict[str, Task] = {}
    clashes = []
    for task in tasks:
        name = str(task.destination)
        first = claimed.setdefault(name.casefold() if ignore_case else name, task)
        if first is not task:
            clashes.append(f"{first.source} and {task.source} would both become {task.destination}")
    if clashes:
        more = f" (and {len(clashes) - 1} more such)" if len(clashes) > 1 else ""
        raise InputError(f"{clashes[0]}{more}; rename one, or run them apart")


def _check_inputs_survive(tasks: list[Task], overwrite: bool) -> None:
    present = [task for task in tasks if os.path.exists(task.destination)]
    inputs = {_identity(task.source) for task in tasks} if present else set()
    written = set()
    for task in present:
        if (identity := _identity(task.destination)) in inputs:
            if identity != _identity(task.source) or identity in written:
                raise InputError(
                    f"{task.destination}: this output is another input; use a new folder"
                )
            plan_single(task.source, task.destination, overwrite=overwrite)
            written.add(identity)
