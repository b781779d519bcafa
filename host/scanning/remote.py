"""Scans whole files on a Dask cluster, for a detector whose result depends on all that came before."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...golden.errors import InputError
from ..output import PathLike
from ..settings.settle import Asked
from .cluster import connected
from .detectors import method_named
from .result import ScanResult

_FILES = ("train", "profile", "plot", "scores", "events", "annotate", "snippets", "save_profile", "protect")
_NOT_SENT = ("scheduler", "on_event", "on_warning", "progress", "spool")

Job = tuple[PathLike | Sequence[PathLike], Mapping[str, Any]]
"""The path and the keywords of one `scan`."""


def goes_whole(scheduler: str | None, options: Mapping[str, Any]) -> bool:
    """Whether a scan with these keywords sends each file to one worker."""
    named = {name: options.get(name) for name in ("detector", "profile")}
    return bool(scheduler) and method_named(Asked.of(named).detector).runs_whole_files


def scan_remotely(
    scan: Callable[..., ScanResult], scheduler: str, jobs: Sequence[Job]
) -> Iterator[ScanResult | InputError]:
    """In the order of the jobs. The workers read the inputs and write the outputs, at the same paths."""
    sent = []
    for path, options in jobs:
        kept = {name: value for name, value in options.items() if name not in _NOT_SENT}
        sent.append(
            (_absolute(path), kept | {name: _absolute(kept[name]) for name in _FILES if name in kept})
        )
    with connected(scheduler) as client:
        futures = [client.submit(_Attempt(scan, *job), pure=False) for job in sent]
        for (path, options), (sent_path, _), future in zip(jobs, sent, futures, strict=True):
            outcome = future.result()
            if isinstance(outcome, ScanResult):
                if not isinstance(path, str | os.PathLike):
                    path, sent_path = path[0], sent_path[0]
                if outcome.file == sent_path:
                    outcome = replace(outcome, file=os.fspath(path))
                for event in outcome.events if options.get("on_event") else ():
                    options["on_event"](event)
            yield outcome


class _Attempt:
    """An object, since Dask would look for its own keys among a function's arguments."""

    def __init__(self, scan: Callable[..., ScanResult], path: Any, options: Mapping[str, Any]) -> None:
        self._scan, self._path, self._options = scan, path, options

    def __call__(self) -> ScanResult | InputError:
        try:
            return self._scan(self._path, **self._options)
        except (InputError, OSError) as error:
            return InputError(f"on a Dask worker: {error}")


def _absolute(paths: Any) -> Any:
    if isinstance(paths, list | tuple):
        return [_absolute(path) for path in paths]
    if not isinstance(paths, str | os.PathLike):
        return paths
    if paths == "-" or (os.path.exists(paths) and not (os.path.isfile(paths) or os.path.isdir(paths))):
        raise InputError("a pipe cannot be shared among machines; leave out --scheduler")
    return os.path.abspath(paths)
