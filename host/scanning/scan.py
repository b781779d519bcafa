"""Scans one input, and writes what was asked for."""

import os
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, suppress
from typing import Any, cast

import numpy as np

from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.progress import Progress, no_progress
from ..formats.event_log import EventLog, LogError, open_log
from ..formats.recording import Recording
from ..output import PathLike
from ..units import parse_length, parse_whole
from .destinations import check_outputs
from .method import Execution, Step
from .outputs import Annotations, Output, Plot, ScoreFile, Snippets
from .prepare import Prepared, named_inputs, prepare
from .recent import Recent
from .remote import goes_whole, scan_remotely
from .result import Findings, ScanResult

_MOST_THREADS = 256


def scan(
    path: PathLike | Sequence[PathLike],
    *,
    plot: PathLike | None = None,
    scores: PathLike | None = None,
    events: PathLike | EventLog | None = None,
    annotate: PathLike | None = None,
    snippets: PathLike | None = None,
    snippet_margin: int | str | None = None,
    save_profile: PathLike | None = None,
    threads: int | str | None = None,
    scheduler: str | None = None,
    protect: Sequence[PathLike] = (),
    spool: bool = False,
    name_channel: bool = False,
    on_event: Callable[[Event], None] | None = None,
    on_warning: Callable[[str], None] | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> ScanResult:
    """Find the anomalies in one recording; `-` is standard input.

    Every flag of `kltrig scan` is a keyword, as text or as a number: `scan("a.cu8", rate="1.92M")`. Several
    paths are the channels of one input. No output replaces an input or a file in `protect`. `on_event` gets
    each event as it closes, and `on_warning` a warning as soon as the detector goes blind. After Ctrl-C the
    result is marked `interrupted`, and holds what was found so far. With `spool`, its `events` are a
    read-only sequence in a temporary file, so any number of them takes little memory. With
    `name_channel`, the result and each row of the log say which channel was read.
    """
    own_log = None if isinstance(events, EventLog) else events
    files = {"plot": plot, "scores": scores, "events": own_log, "save_profile": save_profile}
    check_outputs(
        {**files, "annotate": annotate, "snippets": snippets}, [*named_inputs(path, options), *protect]
    )
    thread_count = _thread_count(threads)
    if snippet_margin is not None and snippets is None:
        raise InputError("--snippet-margin goes with --snippets; give that a folder too")
    if scheduler and goes_whole(scheduler, options):
        own = {
            "annotate": annotate,
            "snippets": snippets,
            "snippet_margin": snippet_margin,
            "protect": protect,
            "name_channel": name_channel,
        }
        (outcome,) = scan_remotely(scan, scheduler, [(path, files | own | options | {"on_event": on_event})])
        if isinstance(outcome, InputError):
            raise outcome
        return outcome
    with prepare(path, progress=progress, **options) as prepared, ExitStack() as opened:
        inputs = (*prepared.inputs, *protect)
        check_outputs(files, inputs)
        outputs: list[Output] = []
        if annotate is not None:
            outputs.append(Annotations(annotate, prepared, inputs))
        if snippets is not None:
            rate = prepared.recording.info.sample_rate
            margin = (
                None if snippet_margin is None else parse_length(snippet_margin, rate, "--snippet-margin")
            )
            outputs.append(Snippets(snippets, prepared, margin, inputs))
        if plot is not None:
            outputs.append(Plot(plot, prepared))
        if scores is not None:
            outputs.append(opened.enter_context(ScoreFile.open(scores)))
        execution = Execution(
            threads=thread_count,
            scheduler=scheduler,
            reopen=prepared.reopen,
            wants_scores=any(output.wants_scores for output in outputs),
        )
        recording = _readable(prepared.recording, outputs)
        with open_log(events, inputs) as log:
            findings = Findings(prepared, log, spool=spool, name_channel=name_channel)
            result = _run(prepared, findings, recording, execution, outputs, on_event, on_warning, progress)
            if log and result.interrupted and prepared.whole.info.samples is not None:  # a pipe ends this way
                log.interrupt()
        if save_profile is not None:
            result.profile.save(save_profile, inputs)
        for follower in outputs:
            progress("Writing the outputs", None)
            follower.finish(result, recording)
    return result


def _thread_count(threads: int | str | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = parse_whole(threads, "--threads")
    if not 1 <= count <= _MOST_THREADS:
        raise InputError(f"--threads is {count}; give 1 to {_MOST_THREADS}")
    return count


def _readable(recording: Recording, outputs: Sequence[Output]) -> Recording:
    if recording.info.samples is not None or not any(output.wants_samples for output in outputs):
        return recording

    def observe(chunk: np.ndarray) -> None:
        for output in outputs:
            output.see_samples(chunk)

    return Recent(recording, observe)


def _run(
    prepared: Prepared,
    findings: Findings,
    recording: Recording,
    execution: Execution,
    outputs: Sequence[Output],
    on_event: Callable[[Event], None] | None,
    on_warning: Callable[[str], None] | None,
    progress: Progress,
) -> ScanResult:
    total, scanned = recording.info.samples, 0

    def take(step: Step) -> None:
        nonlocal scanned
        scanned += step.samples
        found = findings.add(step.events)
        for output in outputs:
            output.see_step(step, recording)
        if on_event is not None:
            for event in found:
                on_event(event)
            for event in prepared.plan.openings():
                on_event(findings.placed(event).noting(ongoing=True))
        if on_warning is not None:
            for warning in prepared.plan.news():
                on_warning(warning)
        progress("Scanning", scanned / total if total else None)

    steps = cast("Generator[Step]", prepared.plan.steps(recording, execution))
    try:
        for step in steps:
            take(step)
    except KeyboardInterrupt as interrupt:
        # An interrupt that struck between two steps has not reached the detector, which holds the open event.
        with suppress(KeyboardInterrupt, StopIteration):
            take(steps.throw(interrupt))
        return findings.interrupted(scanned)
    except LogError:
        raise
    except (InputError, OSError):  # as when another output's disk is full; the open event is still logged
        with suppress(KeyboardInterrupt, StopIteration, InputError):
            findings.add(steps.throw(KeyboardInterrupt).events)
        raise
    return findings.result(scanned)
