"""Scans many files in one call; a bad one does not stop the rest."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ...golden.errors import InputError
from ...golden.progress import Progress, no_progress
from ..formats.event_log import EventLog, LogError, log_row, open_log
from ..output import PathLike
from ..settings.options import flag_of
from .destinations import check_outputs
from .each_channel import analog_channels
from .prepare import named_inputs
from .remote import goes_whole, scan_remotely
from .result import ScanResult
from .scan import scan

_ONE_FOR_EACH_INPUT = ("plot", "scores", "annotate", "save_profile")
_LONGEST_LABEL = 48


class ChannelError(InputError):
    """One channel of a file could not be scanned."""

    def __init__(self, channel: str, cause: InputError) -> None:
        super().__init__(f"channel {channel}: {cause}")
        self.channel = channel


class _Part(NamedTuple):
    """A file, or one channel of it."""

    path: PathLike
    channel: str | None = None
    error: InputError | None = None

    @property
    def options(self) -> dict[str, Any]:
        return {} if self.channel is None else {"channel": self.channel, "name_channel": True}


def scan_many(
    paths: Sequence[PathLike],
    *,
    events: PathLike | None = None,
    each_channel: bool = False,
    progress: Progress = no_progress,
    **options: Any,
) -> Iterator[tuple[str, ScanResult | InputError]]:
    """Yield each path with its result, or with the error that it met. The keywords are those of `scan`.

    The events of all inputs go into one log. Other outputs get the input's name: `out.png` becomes
    `out-capture.png`. With `each_channel`, every analog channel of a file is an input of its own.
    """
    protected = named_inputs(paths, options)
    check_outputs({"events": events, "snippets": options.get("snippets")}, protected)
    for name in _ONE_FOR_EACH_INPUT:
        if options.get(name) is not None and os.path.isdir(Path(options[name])):
            raise InputError(
                f"{flag_of(name)} names a folder; name a file, which gets each input's name added"
            )
    if each_channel and options.get("lines"):
        raise InputError("--lines judges channels together, and --each-channel apart; give one of them")
    parts = [part for path in paths for part in _parts(path, options, each_channel)]
    jobs = [
        (part.path, _own_options(options, label) | {"protect": paths} | part.options)
        for part, label in zip(parts, _labels(parts, len(paths) > 1), strict=True)
        if not part.error
    ]
    if not parts:
        return
    with open_log(events, protected) as log:
        if goes_whole(options.get("scheduler"), options):
            outcomes = (_logged(outcome, log) for outcome in scan_remotely(scan, options["scheduler"], jobs))
        else:
            outcomes = (_attempt(path, own | {"events": log}, progress) for path, own in jobs)
        failures = 0
        for number, (path, channel, error) in enumerate(parts, 1):
            outcome = error or next(outcomes)
            if isinstance(outcome, InputError):
                failures, outcome = failures + 1, ChannelError(channel, outcome) if channel else outcome
            interrupted = isinstance(outcome, ScanResult) and outcome.interrupted
            if interrupted or number == len(parts):
                break
            yield os.fspath(path), outcome
            if log:
                log.next_input()
        if log and interrupted:
            log.interrupt()
        elif log and failures:
            log.is_whole = False
            if failures < len(parts):
                log.begin()
    yield os.fspath(path), outcome  # a caller may stop at the last result, so the log is closed before it


def _logged(outcome: ScanResult | InputError, log: EventLog | None) -> ScanResult | InputError:
    if log and isinstance(outcome, ScanResult):
        log.add([log_row(event, outcome.file, outcome.channel) for event in outcome.events])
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
    name = Path(path).name + (f", {options['channel']}" if options.get("name_channel") else "")
    try:
        return scan(path, progress=partial(_named, progress, name), **options)
    except LogError:
        raise
    except (InputError, OSError) as error:
        return error if isinstance(error, InputError) else InputError(str(error))


def _named(progress: Progress, name: str, step: str, done: float | None) -> None:
    progress(f"{name}: {step}", done)


def _parts(path: PathLike, options: dict[str, Any], each_channel: bool) -> list[_Part]:
    if not each_channel:
        return [_Part(path)]
    try:
        return [_Part(path, channel) for channel in analog_channels(path, options)]
    except (InputError, OSError) as error:
        return [_Part(path, error=InputError(str(error)))]


def _labels(parts: Sequence[_Part], several_files: bool) -> list[str]:
    def label(part: _Part) -> str:
        if part.channel is None:
            return Path(part.path).stem
        channel = re.sub(r"\W+", "_", part.channel).strip("_")[:_LONGEST_LABEL] or "channel"
        return f"{Path(part.path).stem}-{channel}" if several_files else channel

    stems = list(map(label, parts))
    if max(Counter(stem.casefold() for stem in stems).values(), default=1) == 1:
        return stems
    return [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
