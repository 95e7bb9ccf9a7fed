"""The files that belong to a picture: a Live Photo's video, XMP, and Google Takeout's JSON."""

import filecmp
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hjb_enhance.errors import cause_of, file_error
from hjb_enhance.files.atomic import atomic_output
from hjb_enhance.files.raw_files import has_raw_name
from hjb_enhance.pipeline.commit import date_for_output, stamp_of
from hjb_enhance.pipeline.job import Job, Task
from hjb_enhance.pipeline.names import folded, identity

SPLIT_LIVE_PHOTO = "a Live Photo's video was left behind; add --sidecars to copy it"
_VIDEO_SUFFIXES = (".mov", ".mp4")
_SIDECAR_SUFFIXES = (*_VIDEO_SUFFIXES, ".xmp", ".json")
_LIVE_PHOTO_SUFFIXES = (".heic", ".heif", ".jpg", ".jpeg")
_TAKEOUT_LABEL = ".supplemental-metadata"
_LONGEST_TAKEOUT_STEM = 46
# Camera Raw's and darktable's edits. They would be applied on top of the enhancement.
_LISTS_EDITS = re.compile(rb"crs:ProcessVersion|darktable:operation")


class Sidecars:
    """Finds sidecars by their names. Each folder is listed once."""

    def __init__(self) -> None:
        self._listings: dict[Path, tuple[dict[str, str], set[str]]] = {}

    def leaves_video_behind(self, task: Task) -> bool:
        """Whether the source is a Live Photo, and no video lies beside its output."""
        return any(not os.path.exists(copy) for _, copy in self._videos(task))

    def of(self, task: Task) -> list[tuple[Path, Path]]:
        """Each sidecar of the task's source, with the name of its copy beside the output."""
        videos = list(self._videos(task))
        pairs = [*videos, *self._xmp(task), *self._json(task.source, task.destination)]
        for video, copy in videos:
            pairs += self._json(video, copy)
        return [pair for pair in dict.fromkeys(pairs) if identity(pair[0]) != identity(pair[1])]

    def _videos(self, task: Task) -> Iterator[tuple[Path, Path]]:
        if task.source.suffix.lower() in _LIVE_PHOTO_SUFFIXES:
            for suffix in _VIDEO_SUFFIXES:
                if video := self._beside(task.source, task.source.stem + suffix):
                    yield video, task.destination.with_suffix(video.suffix)

    def _xmp(self, task: Task) -> Iterator[tuple[Path, Path]]:
        source, output = task.source, task.destination
        if has_raw_name(source):
            return
        if xmp := self._beside(source, f"{source.name}.xmp"):
            yield xmp, output.with_name(output.name + xmp.suffix)
        # Beside a.nef and a.jpg, a.xmp is the raw file's.
        _, raw_stems = self._listing(source.parent)
        xmp = self._beside(source, f"{source.stem}.xmp")
        if xmp and folded(source.stem) not in raw_stems:
            yield xmp, output.with_suffix(xmp.suffix)

    def _json(self, source: Path, output: Path) -> Iterator[tuple[Path, Path]]:
        for name, new_name in zip(_takeout_names(source), _takeout_names(output), strict=True):
            if found := self._beside(source, name):
                yield found, output.with_name(found.name if new_name == name else new_name)

    def _beside(self, picture: Path, name: str) -> Path | None:
        names, _ = self._listing(picture.parent)
        found = names.get(folded(name)) if names else None
        return picture.with_name(found) if found else None

    def _listing(self, folder: Path) -> tuple[dict[str, str], set[str]]:
        """Possible sidecars by their folded names, and the folded stems of raw files."""
        if folder not in self._listings:
            names, raw_stems = self._listings[folder] = {}, set()
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    if entry.name.lower().endswith(_SIDECAR_SUFFIXES) and os.path.isfile(entry):
                        names[folded(entry.name)] = entry.name
                    elif has_raw_name(path := Path(entry.name)):
                        raw_stems.add(folded(path.stem))
        return self._listings[folder]


def copy_sidecar(sidecar: Path, copy: Path, job: Job, *, overwrite: bool) -> str | None:
    """Copy a sidecar unless it is there already. Returns a warning if it had to stay behind."""
    try:
        if os.path.isfile(copy) and filecmp.cmp(sidecar, copy):  # read only if the dates differ
            return None
        if sidecar.suffix.lower() == ".xmp" and _LISTS_EDITS.search(sidecar.read_bytes()):
            return f"{sidecar.name} lists edits to the original, and was left behind"
        modified_ns = sidecar.stat().st_mtime_ns
    except OSError as error:
        raise file_error(sidecar, f"cannot read: {cause_of(error)}") from error
    replaced = stamp_of(copy)
    if replaced and not overwrite:  # it may be another picture's, or have been edited
        return f"{copy} is there already and differs, so {sidecar.name} was not copied"
    if job.backup:
        job.backup.keep(copy)
    output = atomic_output(copy, source=sidecar, modified_ns=date_for_output(modified_ns, replaced))
    with output as stream, sidecar.open("rb") as original:
        shutil.copyfileobj(original, stream)
    return None


def _takeout_names(picture: Path) -> list[str]:
    """The names that Google Takeout has given to a picture's JSON over the years.

    It cuts a long name short, and puts a duplicate's number last: a(1).jpg has a.jpg(1).json.
    """
    name, number = picture.name, ""
    if duplicate := re.fullmatch(r"(.+)(\(\d+\))", picture.stem):
        name, number = duplicate[1] + picture.suffix, duplicate[2]
    stems = [picture.stem, picture.name, picture.name + _TAKEOUT_LABEL]
    for label in ("", _TAKEOUT_LABEL):
        stems.append((picture.name + label)[:_LONGEST_TAKEOUT_STEM])
        stems.append((name + label)[:_LONGEST_TAKEOUT_STEM] + number)
    return [f"{stem}.json" for stem in stems]
