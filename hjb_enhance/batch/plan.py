"""Decide what goes where, and refuse what would lose a file, before anything is written."""

import importlib.util
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from hjb_enhance.batch.find import Search, identity, is_raw
from hjb_enhance.batch.history import History, Task
from hjb_enhance.errors import InputError, file_error
from hjb_enhance.files.atomic import check_writable
from hjb_enhance.files.formats import format_for_name, has_picture_name
from hjb_enhance.settings import FolderOptions

_NameKey = Callable[[str], str]
"""Equal for names that the output's file system takes for one."""


def plan_single(source: Path, destination: Path, *, overwrite: bool) -> Task:
    format_for_name(destination)
    in_place = identity(source) == identity(destination)
    if in_place and not overwrite:
        raise _output_is_input(destination)
    check_folder_exists(destination)
    return Task(source, destination, in_place, "anything")


def plan_folder(
    sources: Sequence[Path], folder: Path, options: FolderOptions, search: Search, history: History
) -> list[Task]:
    """One folder's pictures go straight into `folder`; of several, each keeps its name there."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: this is a file; for several pictures, name a folder last")
    if not folder.is_dir() and has_picture_name(folder):
        raise InputError(f"{folder}: for several pictures, name a folder last, not a picture")
    suffix = suffix_for(options.format)
    tasks, raw = [], set()
    for path, destination in _mirrored(sources, folder, search, options.overwrite):
        if developed := is_raw(path):
            raw.add(path)
        if ending := suffix or ".jpg" * developed:
            destination = destination.with_suffix(ending)
        tasks.append(Task(path, destination, False, options.replaces))
    if raw and options.raw and not importlib.util.find_spec("rawpy"):
        hint = 'run pip install ".[raw]" in the hjb-enhance folder'
        raise InputError(f"--raw needs the raw extra: {hint}")
    key = str.casefold if _ignores_case(folder) else str
    tasks = _without_own_outputs(tasks, history)
    tasks = _with_raw_files_apart(tasks, raw, key, history) if raw else tasks
    _check_clashes(tasks, key)
    return _with_inputs_safe(tasks, key, options.overwrite)


def suffix_for(format_name: str | None) -> str | None:
    if not format_name:
        return None
    suffix = "." + format_name.lower().lstrip(".")
    format_for_name(Path(f"--format {suffix}"))
    return suffix


def check_extra_outputs(
    wanted: Sequence[Path | None], taken: Iterable[Path], new_folder: Path | None = None
) -> None:
    """Reports, figures and LUTs must be writable, under a name that nothing else in the run has."""
    extras = [path for path in wanted if path]
    check_names_free(extras, taken)
    for path in extras:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; give a file name")
        is_in_new_folder = new_folder and identity(path.parent) == identity(new_folder)
        if path.parent.exists() or not is_in_new_folder:
            check_folder_exists(path)
            check_writable(path)


def check_names_free(wanted: Sequence[Path], taken: Iterable[Path]) -> None:
    identities = {identity(path): path for path in wanted}
    for path in taken if wanted else ():
        if clash := identities.get(identity(path)):
            raise InputError(f"{clash}: this run also uses that file; choose another name")


def check_folder_exists(path: Path) -> None:
    if not os.path.isdir(path.parent):
        raise file_error(path, f"the folder {path.parent} does not exist; create it first")


def unwritable(folder: Path) -> Path | None:
    """The folder, or its nearest parent that exists, if nothing can be made in it."""
    existing = next((path for path in (folder, *folder.parents) if os.path.exists(path)), folder)
    return None if os.access(existing, os.W_OK) or not os.path.isdir(existing) else existing


def _mirrored(
    sources: Sequence[Path], folder: Path, search: Search, overwrite: bool
) -> Iterator[tuple[Path, Path]]:
    for source in dict.fromkeys(sources):
        if not source.is_dir():
            yield source, folder / source.name
            continue
        base = folder / Path(os.path.abspath(source)).name if len(sources) > 1 else folder
        if not overwrite and identity(source) == identity(base):
            raise InputError(
                f"{base}: the output folder is the input; choose another, or add --overwrite"
            )
        depth = len(source.parts)
        for path in search.pictures(source):
            yield path, base.joinpath(*path.parts[depth:])


def _without_own_outputs(tasks: list[Task], history: History) -> list[Task]:
    """A picture converted into its source's folder is no input, nor is --overwrite meant for it."""
    folder_identity = cache(identity)
    beside = {
        os.path.abspath(task.source): task
        for task in tasks
        if task.source.suffix != task.destination.suffix
        and folder_identity(task.source.parent) == folder_identity(task.destination.parent)
    }
    outputs, makers = set(), {}
    for task in tasks if beside else ():
        for entry in history.entries(task.source):
            maker = beside.get(os.path.abspath(task.source.parent / entry.source))
            if maker and maker is not task and maker.destination.suffix == task.source.suffix:
                outputs.add(task)
                made = maker.destination.with_name(task.source.name)
                makers[maker] = Task(maker.source, made, False, "stale")
    return [makers.get(task, task) for task in tasks if task not in outputs] if outputs else tasks


def _with_raw_files_apart(
    tasks: list[Task], raw: set[Path], key: _NameKey, history: History
) -> list[Task]:
    """Of a camera's a.nef and a.jpg, the first becomes a.nef.jpg."""
    # Whatever the case of their extensions, since the folder may be copied to any system.
    claims = Counter(key(str(task.destination.with_suffix(""))) for task in tasks)

    def has_twin(task: Task) -> bool:
        if claims[key(str(task.destination.with_suffix("")))] > 1:
            return True
        # The camera's own JPEG may lie there without being an input.
        if identity(task.source.parent) != identity(task.destination.parent):
            return False
        makers = {Path(entry.source).name for entry in history.entries(task.destination)}
        return task.destination.exists() and task.source.name not in makers

    def apart(task: Task) -> Task:
        name = task.source.name + task.destination.suffix
        return replace(task, destination=task.destination.with_name(name))

    return [apart(task) if task.source in raw and has_twin(task) else task for task in tasks]


def _ignores_case(folder: Path) -> bool:
    for path in (real := folder.resolve(), *real.parents):
        if path.exists() and path.name != path.name.swapcase():
            return identity(path) == identity(path.with_name(path.name.swapcase()))
    return os.name == "nt"


def _check_clashes(tasks: list[Task], key: _NameKey) -> None:
    claimed: dict[str, Task] = {}
    clashes = []
    for task in tasks:
        if (first := claimed.setdefault(key(str(task.destination)), task)) is not task:
            clashes.append(f"{first.source} and {task.source} would both become {task.destination}")
    if clashes:
        more = f" (and {len(clashes) - 1} more such)" if len(clashes) > 1 else ""
        raise InputError(f"{clashes[0]}{more}; rename one, or run them apart")


def _with_inputs_safe(tasks: list[Task], key: _NameKey, overwrite: bool) -> list[Task]:
    """Marks the tasks that replace their own source. None may replace another's."""
    folder_identity = cache(identity)

    def place(path: Path) -> tuple[object, str]:
        """Unlike a file's identity, it holds while another run is replacing files."""
        folder, name = os.path.split(os.path.realpath(path) if os.path.islink(path) else path)
        return folder_identity(folder or "."), key(name)

    present = [number for number, task in enumerate(tasks) if os.path.exists(task.destination)]
    sources = [place(task.source) for task in tasks] if present else []
    inputs, written = set(sources), set()
    for number in present:
        task = tasks[number]
        if (output := place(task.destination)) in inputs:
            if output != sources[number] or output in written:
                raise InputError(
                    f"{task.destination}: this output is another input; use a new folder"
                )
            if not overwrite:
                raise _output_is_input(task.destination)
            written.add(output)
            tasks[number] = Task(task.source, task.destination, True, task.replaces)
    return tasks


def _output_is_input(path: Path) -> InputError:
    return InputError(f"{path}: the output is the input; choose another name, or add --overwrite")
