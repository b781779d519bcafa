"""Scans many files in one call; a bad one does not stop the rest."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...golden.errors import InputError
from ...golden.progress import Progress, no_progress
from ..formats.event_log import EventLog, LogError, log_row, open_log
from ..output import PathLike
from ..settings.options import flag_of
from .destinations import check_outputs
from .prepare import named_inputs
from .remote import goes_whole, scan_remotely
from .result import ScanResult
from .scan import scan

_ONE_FOR_EACH_INPUT = ("plot", "scores", "annotate", "save_profile")


def scan_many(
    paths: Sequence[PathLike],
    *,
    events: PathLike | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Iterator[tuple[str, ScanResult | InputError]]:
    """Yield each path with its result, or with the error that it met. The keywords are those of `scan`.

    The events of all inputs go into one log. Other outputs get the input's name: `out.png` becomes
    `out-capture.png`.
    """
    protected = named_inputs(paths, options)
    check_outputs({"events": events, "snippets": options.get("snippets")}, protected)
    for name in _ONE_FOR_EACH_INPUT:
        if options.get(name) is not None and os.path.isdir(Path(options[name])):
            raise InputError(
                f"{flag_of(name)} names a folder; name a file, which gets each input's name added"
            )
    jobs = [
        (path, _own_options(options, label) | {"protect": paths})
        for path, label in zip(paths, _labels(paths), strict=True)
    ]
    if not jobs:
        return
    with open_log(events, protected) as log:
        if goes_whole(options.get("scheduler"), options):
            outcomes = (_logged(outcome, log) for outcome in scan_remotely(scan, options["scheduler"], jobs))
        else:
            outcomes = (_attempt(path, own | {"events": log}, progress) for path, own in jobs)
        failures = 0
        for number, (path, outcome) in enumerate(zip(paths, outcomes, strict=True), 1):
            failures += isinstance(outcome, InputError)
            interrupted = isinstance(outcome, ScanResult) and outcome.interrupted
            if interrupted or number == len(jobs):
                break
            yield os.fspath(path), outcome
            if log:
                log.next_input()
        if log and interrupted:
            log.interrupt()
        elif log and failures:
            log.is_whole = False
            if failures < len(jobs):
                log.begin()
    yield os.fspath(path), outcome  # a caller may stop at the last result, so the log is closed before it


def _logged(outcome: ScanResult | InputError, log: EventLog | None) -> ScanResult | InputError:
    if log and isinstance(outcome, ScanResult):
        log.add([log_row(event, outcome.file) for event in outcome.events])
    return outcome


def _own_options(options: dict[str, Any], label: str) -> dict[str, Any]:
    own = dict(options)
    for name in _ONE_FOR_EACH_INPUT:
        if own.get(name) is not None:
            own[name] = Path(own[name]).with_stem(f"{Path(own[name]).stem}-{label}")
    if own.get("snippets") is not None:
        own["snippets"] = Path(own["snippets"], label)
    return own


def _attempt(path: PathLike, options: dict[str, Any], progress: Progress) -> ScanResult | InputError:
    try:
        return scan(path, progress=partial(_named, progress, Path(path).name), **options)
    except LogError:
        raise
    except (InputError, OSError) as error:
        return error if isinstance(error, InputError) else InputError(str(error))


def _named(progress: Progress, name: str, step: str, done: float | None) -> None:
    progress(f"{name}: {step}", done)


def _labels(paths: Sequence[PathLike]) -> list[str]:
    stems = [Path(path).stem for path in paths]
    if max(Counter(stem.casefold() for stem in stems).values(), default=1) == 1:
        return stems
    return [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
