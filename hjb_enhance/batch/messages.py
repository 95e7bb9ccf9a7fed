"""What a folder run says. Any advice here must be safe to follow, and must finish the job."""

from collections import Counter
from collections.abc import Iterable, Iterator

from hjb_enhance.batch.find import some_of
from hjb_enhance.pipeline.job import Decision, FileResult, Task
from hjb_enhance.pipeline.rules import Mode, State

_STALE = (State.SOURCE_CHANGED, State.OTHER_SETTINGS)
_ANOTHER_FOLDER = "its namesake among the inputs was skipped; give that another output folder"
_WHEN_SKIPPED = {
    State.SOURCE_CHANGED: "stale, as the source has changed; add --update to redo",
    State.OTHER_SETTINGS: "stale, as made with other settings; add --update to redo",
    State.EDITED: "edited since it was enhanced, so left alone",
    State.OTHER_SOURCE: f"made from another picture, so {_ANOTHER_FOLDER}",
    State.ONLY_COPY: f"enhanced in place, and perhaps the only copy, so {_ANOTHER_FOLDER}",
    State.UNMARKED_EDIT: (
        "edited since it was enhanced, or replaced, so left alone;"
        " if it is a new picture, enhance it by itself"
    ),
    State.MARK_UNREADABLE: "its mark is damaged or from a later version, so left alone",
}
_WHEN_WRITTEN = {
    State.ENHANCED_OTHERWISE: "already enhanced with other settings; these go on top",
}


def warnings_about(decided: Iterable[tuple[Task, Decision]]) -> Iterator[str]:
    """One line for each state that the user should know of, naming some of its files."""
    names: dict[str, list[str]] = {}
    for task, decision in decided:
        if decision.state is State.EDITED and task.mode is Mode.FOLDER:
            continue  # nobody asked to redo it
        words = (_WHEN_SKIPPED if decision.skips else _WHEN_WRITTEN).get(decision.state)
        if words:
            names.setdefault(words, []).append(str(task.destination))
    for words, files in names.items():
        yield f"{some_of(files)}: {words}"


def counts_of(results: list[FileResult]) -> str:
    """As in "3 written, 1 skipped, 0 failed"."""
    counts = Counter(result.status for result in results)
    parts = [f"{counts[status]} {status}" for status in ("written", "skipped", "failed")]
    if counts["kept"]:
        parts.insert(1, f"{counts['kept']} kept as already good")
    return ", ".join(parts)


def advice_about(skipped: list[State]) -> str:
    """What to add to the summary, for the states of the files that were skipped."""
    stale = sum(state in _STALE for state in skipped)
    unknown = skipped.count(State.UNKNOWN)
    advice = []
    if stale:
        advice.append(f"add --update to redo the {stale} stale")
    if unknown:
        # They may be other pictures, so they must not be replaced without a backup.
        advice.append(f"add --overwrite --backup DIR to replace the {unknown} of unknown origin")
    if set(skipped) == {State.ENHANCED}:
        advice.append("the skipped ones were already enhanced")
    elif skipped and set(skipped) <= {State.ENHANCED, State.ALREADY_GOOD}:
        advice.append("the skipped ones were already enhanced or good")
    return "".join(f"; {each}" for each in advice)
