"""What every command does around its work: progress, the report, the output, the exit status."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from ..model._progress import Progress
from ..model._result import Result
from ._console import progress_bar, tell

NOT_ACCURATE = 1


def carry_out(command: str, options: dict[str, Any], work: Callable[[Progress], Result]) -> None:
    """`work` stores its results itself, if `options` name a folder."""
    out = options["out"]
    with progress_bar() as progress:
        results = _stored(work, progress, out) if out else work(progress).to_dict()
    page = None
    if out:
        from ..reports import report

        page = report(out)
    deliver(command, results, options)
    if page:
        tell(f"Report: {page}")
    if options.get("strict") and not _all_accurate(results):
        raise typer.Exit(NOT_ACCURATE)


def deliver(command: str, results: dict[str, Any], options: dict[str, Any]) -> None:
    if options["json"]:
        print(json.dumps(results, indent=2, allow_nan=False))
    else:
        from ._display import show

        show(command, results, options)


def default_folder(first: Path, options: dict[str, Any]) -> Path:
    """The first of `name`, `name-2`, ... that is free, or the last in use to resume or replace."""
    latest, following, number = first, first, 1
    while following.exists():
        number += 1
        latest, following = following, first.with_name(f"{first.name}-{number}")
    return latest if options["resume"] or options["overwrite"] else following


def without_description(stored: dict[str, Any]) -> dict[str, Any]:
    """A run folder's results, as the command that made them printed them."""
    return {key: value for key, value in stored.items() if key not in ("format", "run")}


def _stored(work: Callable[[Progress], Result], progress: Progress, out: Path) -> dict[str, Any]:
    from ..validation._run_folder import AlreadyFinished, read_results

    try:
        return work(progress).to_dict()
    except AlreadyFinished as notice:
        tell(str(notice))
        return without_description(read_results(out))


def _all_accurate(results: dict[str, Any]) -> bool:
    """A ranking is judged by its own method alone: the others are only shown beside it."""
    if "designs" in results:
        own = [row for row in results["accuracy"] if row["method"] == results["method"]]
        return all(row["accurate"] == row["designs"] for row in own)
    verdicts = {comparison["verdict"] for comparison in results["comparisons"]}
    return verdicts == {"accurate"}
