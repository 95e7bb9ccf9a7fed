"""What the main command says about a run over many files."""

from collections import Counter

from hjb_enhance.batch.folder_run import FileResult, FolderRun
from hjb_enhance.cli.console import counting, inform, say, warn
from hjb_enhance.errors import HJBError
from hjb_enhance.report.table import printable


def run_folder(run: FolderRun, sources: list[str], *, dry_run: bool) -> int:
    left_out = run.left_out.summary()
    for warning in run.warnings():
        warn(warning)
    if not run.tasks:
        say(f"no pictures in {', '.join(sources)}" + f"; {left_out}" * bool(left_out))
        return 0
    if dry_run:
        for each in run.preview():
            why = f" ({'; '.join(each.notes) or 'exists'}: skipped)" * (each.status == "skipped")
            print(printable(f"{each.source} -> {each.destination}{why}"))
        inform(left_out)
        return 0
    try:
        with counting(run.waiting, "files") as advance:

            def finished(result: FileResult) -> None:
                _announce(result)
                advance()

            run.execute(finished, warn, say)
    except KeyboardInterrupt:
        redoing = all(task.replaces == "anything" and not task.in_place for task in run.tasks)
        how = "with --update in place of --overwrite" if redoing else "as it is"
        say(f"interrupted: {_summary(run.results)}; to resume, run the command again {how}")
        raise
    except HJBError:
        if run.results:
            inform(_summary(run.results))
        raise
    results = run.results
    inform(left_out)
    inform(_summary(results) + _advice(run, results))
    return int(any(result.status == "failed" for result in results))


def _announce(result: FileResult) -> None:
    for note in result.notes:
        if result.status == "failed":
            say(f"error: {note}")
        elif result.status == "written":
            warn(f"{result.source}: {note}")


def _summary(results: list[FileResult]) -> str:
    counts = Counter(result.status for result in results)
    return f"{counts['written']} written, {counts['skipped']} skipped, {counts['failed']} failed"


def _advice(run: FolderRun, results: list[FileResult]) -> str:
    pairs = zip(run.tasks, results, strict=True)
    skipped = [(task, result) for task, result in pairs if result.status == "skipped"]
    if stale := sum(note.startswith("stale") for _, each in skipped for note in each.notes):
        return f"; add --update to redo the {stale} stale"
    if any(task.in_place for task, _ in skipped):
        return "; the skipped ones were already enhanced"
    if any(task.replaces == "nothing" for task, _ in skipped):
        return "; add --overwrite to redo the skipped ones"
    return ""
