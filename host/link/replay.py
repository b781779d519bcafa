"""Sends a recording through a board, and compares what the board finds with the model."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ...golden.arithmetic import ceil_div
from ...golden.core import CoreSettings
from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.events import EventJoiner
from ...golden.progress import Progress, no_progress
from ...golden.word_frontend import WordFrontEnd
from ..formats.event_log import EVENT_SUFFIXES, log_row, write_events
from ..output import PathLike, check_output
from ..scanning.prepare import prepare
from ..scanning.result import Findings, ScanResult
from ..settings.settle import Asked
from .board import RunningBoard, Status, connect
from .trigger import trigger_settings

_LONGEST_FRAME, _SHORTEST_FRAME = 256, 4
_FEWEST_WORDS_A_PEAK = 64  # or the peaks of one round of words could overflow their ring


def feed(board: RunningBoard, chunks: Iterable[np.ndarray]) -> Iterator[Status]:
    """Send every word within the board's credit, and yield its status until it has judged the last.

    Take the events after each status: the board pauses while their ring is half full.
    """
    chunks, waiting, ended = iter(chunks), np.empty(0, np.int16), False
    accepted, frame, status = 0, _LONGEST_FRAME, board.status()
    moved = time.monotonic()
    while not (ended and not len(waiting) and status.position == accepted):
        credit = status.values["feed_credit"]
        while not ended and len(waiting) < max(credit, 1):
            chunk = next(chunks, None)
            ended, waiting = chunk is None, waiting if chunk is None else np.concatenate([waiting, chunk])
            moved = time.monotonic()
        # Every frame after a damaged one is sent in vain, so a bad line gets fewer and shorter frames.
        offered = waiting[: min(credit, 8 * frame)]
        for at in range(0, len(offered), frame):
            board.connection.feed(accepted + at, offered[at : at + frame])
        before, status = status, board.status()
        arrived = (status.values["feed_accepted"] - accepted) % (1 << 16)
        accepted, waiting = accepted + arrived, waiting[arrived:]
        frame = (
            min(2 * frame, _LONGEST_FRAME) if arrived == len(offered) else max(frame // 2, _SHORTEST_FRAME)
        )
        board.connection.repeats += arrived < len(offered)
        if arrived or status.position != before.position:
            moved = time.monotonic()
        elif time.monotonic() > moved + board.connection.patience:
            raise InputError(f"the board on {board.connection.name} takes no more words; check its cable")
        yield status


class _Expectation:
    """The events and peaks that the model finds in the words that pass through `watch`."""

    def __init__(self, settings: CoreSettings, peak_interval: int) -> None:
        self._model, self._scale, self._interval = settings.model(), settings.score_scale, peak_interval
        self._joiner = EventJoiner(settings.event_gap, settings.score_scale)
        self._events: list[Event] = []
        self._peaks: list[float] = []
        self._scores = np.empty(0, np.int64)

    def watch(self, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        for words in chunks:
            score, armed, trigger = self._model.update(words)
            self._events += self._joiner.update(trigger, score)
            scores = np.concatenate([self._scores, score[armed]])
            whole, self._scores = np.split(scores, [len(scores) - len(scores) % self._interval])
            self._peaks += list(whole.reshape(-1, self._interval).max(axis=1, initial=0) / self._scale)
            yield words

    def differences(self, events: list[Event], peaks: list[float]) -> list[str]:
        expected = {*self._events, *self._joiner.finish()}
        lines = [
            f"Only the {'model' if event in expected else 'board'} has an event over words {event.start:,} "
            f"to {event.end:,}, with {event.score} at {event.peak:,}."
            for event in sorted(expected ^ set(events), key=lambda event: event.start)
        ]
        return lines + [
            f"Peak {number:,} of the score is {theirs} on the board and {ours} in the model."
            for number, (theirs, ours) in enumerate(zip_longest(peaks, self._peaks))
            if theirs != ours
        ]


def replay(
    path: PathLike,
    port: str,
    *,
    baud: int | str | None = None,
    events: PathLike | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> ScanResult:
    """As `scan`, but the events are those of the board on `port`. The keywords are `kltrig replay`'s flags.

    The result's `extras` hold `mismatches`, the events and per-period peaks in which board and model differ,
    with `first_mismatch` if there is one; `repeats`, of requests; and the board's `losses`.
    """
    with connect(port, baud) as board:
        if board.identity.source != "uart":
            raise InputError(
                f"the bitstream on {port} has the {board.identity.source} source, and cannot be fed; "
                "build one with --source uart"
            )
        asked = Asked.of(options, board.identity.detector)
        board.require_detector(asked.detector)
        options["profile"] = asked.profile  # a pipe can be read only once
        with prepare(path, for_core=True, core=board.identity.core, progress=progress, **options) as prepared:
            plan, total = prepared.plan, prepared.recording.info.samples
            if events is not None:
                check_output(events, prepared.inputs, EVENT_SUFFIXES)
            settings, stride = plan.core_settings, round(prepared.plan.stride)
            period = settings.core_values().get("period", 1024)
            interval = period * ceil_div(_FEWEST_WORDS_A_PEAK, period)
            board.configure(settings, WordFrontEnd(), trigger_settings(board), interval)

            expected = _Expectation(settings, interval)
            found: list[Event] = []
            peaks: list[float] = []

            def collect(status: Status) -> None:
                found.extend(replace(event, details={}) for event in board.events(status))
                peaks.extend(board.peaks(status))

            for status in feed(board, expected.watch(words for words, _ in plan.words(prepared.recording))):
                collect(status)
                progress("Replaying", status.position * stride / total if total else None)
            board.command("control", "flush")
            collect(status := board.status())

            findings, differences = Findings(prepared), expected.differences(found, peaks)
            for event in found:
                findings.add(event.placed(0, stride))
            result = findings.result(
                total or status.position * stride,
                core=board.identity.core,
                mismatches=len(differences),
                **({"first_mismatch": differences[0]} if differences else {}),
                repeats=board.connection.repeats,
                losses=asdict(status.losses),
            )
            result.warnings.extend(status.losses.warnings())
            if events is not None:
                write_events(
                    events, (log_row(event, result.file) for event in result.events), prepared.inputs
                )
    return result
