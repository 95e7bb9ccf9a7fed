"""Decide what goes where, and refuse what would lose a file, before anything is written."""

import importlib.util
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from hjb_enhance.batch.find import Search, is_raw
from hjb_enhance.batch.record import Records
from hjb_enhance.errors import InputError
from hjb_enhance.files.formats import default_suffix, has_picture_name
from hjb_enhance.files.raw_files import has_raw_name
from hjb_enhance.pipeline.backup import BACKUP_LABEL, is_backup_folder
from hjb_enhance.pipeline.job import Task
from hjb_enhance.pipeline.names import NameKey, identity, name_key, output_is_input, suffix_for
from hjb_enhance.pipeline.rules import Mode
from hjb_enhance.settings import RunOptions


def plan_folder(
    sources: Sequence[Path], folder: Path, options: RunOptions, search: Search, records: Records
) -> list[Task]:
    """One folder's pictures go straight into `folder`; of several, each keeps its name there."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: this is a file; for several pictures, name a folder last")
    if not folder.is_dir() and has_picture_name(folder):
        raise InputError(f"{folder}: for several pictures, name a folder last, not a picture")
    mode = _mode_for(options)
    suffix = suffix_for(options.format)
    named = set(sources)
    tasks = []
    unwritable_kinds = set()  # sources whose own format cannot be written, such as camera raw
    for source, destination in _mirrored(sources, folder, search, options.overwrite):
        task = Task(source, destination.with_suffix(suffix) if suffix else destination, mode)
        if _is_raw(task, records):
            if not options.raw and source not in named:
                search.left_out.raw += 1
                continue
            if options.raw:
                _check_raw_extra()
            usual_suffix = ".jpg"
        else:
            usual_suffix = source.suffix if has_picture_name(source) else default_suffix(source)
        if usual_suffix != source.suffix:
            unwritable_kinds.add(source)
            task = replace(task, destination=destination.with_suffix(suffix or usual_suffix))
        tasks.append(task)
    key = name_key(folder)
    tasks = _without_own_outputs(tasks, records)
    if unwritable_kinds:
        tasks = _with_twins_apart(tasks, unwritable_kinds, key, records)
    _check_clashes(tasks, key)
    tasks = _with_inputs_safe(tasks, key, options.overwrite)
    if any(task.in_place for task in tasks):
        _check_not_a_backup(folder)
    return tasks


def _mode_for(options: RunOptions) -> Mode:
    if options.overwrite:
        return Mode.OVERWRITE
    return Mode.UPDATE if options.update else Mode.FOLDER


def _mirrored(
    sources: Sequence[Path], folder: Path, search: Search, overwrite: bool
) -> Iterator[tuple[Path, Path]]:
    """Each picture, with the same name under the output folder."""
    for source in dict.fromkeys(sources):
        if not source.is_dir():
            yield source, folder / source.name
            continue
        base = folder / Path(os.path.abspath(source)).name if len(sources) > 1 else folder
        if not overwrite and identity(source) == identity(base):
            advice = "choose another, or add --overwrite --backup DIR"
            raise InputError(f"{base}: the output folder is the input; {advice}")
        depth = len(source.parts)
        for path in search.pictures(source):
            yield path, base.joinpath(*path.parts[depth:])


def _is_raw(task: Task, records: Records) -> bool:
    """As `is_raw`, but a TIFF is not opened if its output shows what it is."""
    source = task.source
    if source.suffix.lower() not in (".tif", ".tiff"):
        return has_raw_name(source)
    # A raw file's output would have another suffix; or, with --format, the same name anyway.
    if _was_made_from(source, task.destination, records):
        return False
    if task.mode is not Mode.OVERWRITE and os.path.exists(task.destination):
        return False
    return is_raw(source)


def _was_made_from(source: Path, output: Path, records: Records) -> bool:
    return any(Path(entry.source).name == source.name for entry in records.entries_for(output))


def _check_raw_extra() -> None:
    if not importlib.util.find_spec("rawpy"):
        hint = 'run pip install ".[raw]" in the hjb-enhance folder'
        raise InputError(f"--raw needs the raw extra: {hint}")


def _check_not_a_backup(folder: Path) -> None:
    real = folder.resolve()
    for each in (real, *real.parents):
        if is_backup_folder(each):
            raise InputError(
                f"{each}: {BACKUP_LABEL} marks this as a backup, which is never changed;"
                " enhance into another folder"
            )


def _without_own_outputs(tasks: list[Task], records: Records) -> list[Task]:
    """Drop the pictures that an earlier run converted into their source's folder.

    Such a picture is no input. Nor is --overwrite meant for it: the user gave that only to be
    allowed to name the same folder twice.
    """
    folder_identity = cache(identity)
    conversions = {
        os.path.abspath(task.source): task
        for task in tasks
        if task.source.suffix != task.destination.suffix
        and folder_identity(task.source.parent) == folder_identity(task.destination.parent)
    }
    if not conversions:
        return tasks
    own_outputs = set()
    revised = {}
    for task in tasks:
        for entry in records.entries_for(task.source):
            maker = conversions.get(os.path.abspath(task.source.parent / entry.source))
            if maker and maker is not task and maker.destination.suffix == task.source.suffix:
                own_outputs.add(task)
                output = maker.destination.with_name(task.source.name)
                revised[maker] = Task(maker.source, output, Mode.UPDATE)
    return [revised.get(task, task) for task in tasks if task not in own_outputs]


def _with_twins_apart(
    tasks: list[Task], unwritable_kinds: set[Path], key: NameKey, records: Records
) -> list[Task]:
    """Of a camera's a.nef and a.jpg, the first becomes a.nef.jpg."""
    # Whatever the case of their extensions, since the folder may be copied to any system.
    stems = Counter(key(str(task.destination.with_suffix(""))) for task in tasks)

    def has_twin(task: Task) -> bool:
        if stems[key(str(task.destination.with_suffix("")))] > 1:
            return True
        # The camera's own JPEG may lie there without being an input.
        if identity(task.source.parent) != identity(task.destination.parent):
            return False
        is_ours = _was_made_from(task.source, task.destination, records)
        return task.destination.exists() and not is_ours

    def apart(task: Task) -> Task:
        name = task.source.name + task.destination.suffix
        return replace(task, destination=task.destination.with_name(name))

    return [
        apart(task) if task.source in unwritable_kinds and has_twin(task) else task
        for task in tasks
    ]


def _check_clashes(tasks: list[Task], key: NameKey) -> None:
    claimed: dict[str, Task] = {}
    clashes = []
    for task in tasks:
        first = claimed.setdefault(key(str(task.destination)), task)
        if first is not task:
            clashes.append(f"{first.source} and {task.source} would both become {task.destination}")
    if clashes:
        more = f" (and {len(clashes) - 1} more such)" if len(clashes) > 1 else ""
        raise InputError(f"{clashes[0]}{more}; rename one, or give each a folder of its own")


def _with_inputs_safe(tasks: list[Task], key: NameKey, overwrite: bool) -> list[Task]:
    """Mark the tasks that replace their own source, and refuse any that replaces another's."""
    folder_identity = cache(identity)

    def place(path: Path) -> tuple[object, str]:
        """Unlike a file's identity, this stays the same while another run is replacing files."""
        folder, name = os.path.split(os.path.realpath(path) if os.path.islink(path) else path)
        return folder_identity(folder or "."), key(name)

    existing = [number for number, task in enumerate(tasks) if os.path.exists(task.destination)]
    sources = [place(task.source) for task in tasks] if existing else []
    inputs = set(sources)
    replaced = set()
    for number in existing:
        task = tasks[number]
        output = place(task.destination)
        if output not in inputs:
            continue
        if output != sources[number] or output in replaced:
            raise InputError(f"{task.destination}: this output is another input; use a new folder")
        if not overwrite:
            raise output_is_input(task.destination)
        replaced.add(output)
        tasks[number] = replace(task, in_place=True)
    return tasks
