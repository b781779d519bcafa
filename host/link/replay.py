"""Sends a recording through a board, and compares what the board finds with the model."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ...golden.arithmetic import ceil_div
from ...golden.core import CoreSettings, whole_period
from ...golden.cores.stages import FramedModel, has_kinds, pin_levels, sync_of
from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.events import EventJoiner, with_timing_score
from ...golden.framing import Framing
from ...golden.link.frames import FED_SYNC_BIT
from ...golden.progress import Progress, no_progress
from ...golden.word_frontend import WordFrontEnd
from ..formats.event_log import EVENT_SUFFIXES, open_log
from ..output import PathLike, check_output
from ..scanning.prepare import Prepared, prepare
from ..scanning.result import Findings, ScanResult
from ..settings.kl import FRAMING_OFF
from ..settings.settle import Asked
from .board import RunningBoard, Status, connect
from .identity import AT_THE_LIMIT, Identity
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

    def __init__(self, settings: CoreSettings, framing: Framing | None, peak_interval: int) -> None:
        self._model = FramedModel(settings, framing)
        self._sync, self._has_kinds = sync_of(settings, framing), has_kinds(settings, framing)
        self._threshold, self._scale, self._interval = settings.threshold, settings.score_scale, peak_interval
        self._joiner = EventJoiner(settings.event_gap, settings.score_scale)
        self._events: list[Event] = []
        self._peaks: list[float] = []
        self._scores = np.empty(0, np.int64)

    def watch(self, chunks: Iterable[tuple[np.ndarray, np.ndarray | None]]) -> Iterator[np.ndarray]:
        """Takes words with their marks, and gives them as they are fed."""
        for words, marks in chunks:
            levels = pin_levels(self._sync, marks, len(words))
            score, armed, trigger, kinds = self._model.update(words, levels)
            self._events += self._joiner.update(trigger, score, kinds if self._has_kinds else None)
            scores = np.concatenate([self._scores, score[armed]])
            whole, self._scores = np.split(scores, [len(scores) - len(scores) % self._interval])
            self._peaks += list(whole.reshape(-1, self._interval).max(axis=1, initial=0) / self._scale)
            yield words & ~(1 << FED_SYNC_BIT) | levels.astype(np.int16) << FED_SYNC_BIT

    def differences(self, events: list[Event], peaks: list[float]) -> list[str]:
        expected = {with_timing_score(e, self._threshold) for e in (*self._events, *self._joiner.finish())}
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


@contextmanager
def _prepared_for(
    build: Identity, path: PathLike, asked: Asked, options: dict[str, Any], progress: Progress
) -> Iterator[Prepared]:
    """Keeps what calibration picks within the build. The host takes the slope, so any build can have that."""
    known = {*build.features, *asked.flags, *(asked.profile.settings if asked.profile else ())}
    forced = {name: off for name, off in FRAMING_OFF.items() if asked.detector == "kld" and name not in known}
    reasons = {name: f"the bitstream has no {name}" for name in forced}
    while True:
        with prepare(path, for_core=True, core=build.core, progress=progress, **options | forced) as prepared:
            plan = prepared.plan
            bounds = {
                name: most for name, most in build.bounds_on(plan.settings).items() if name in plan.reasons
            }
            if not bounds or prepared.whole.info.samples is None:  # a pipe cannot be read again
                plan.reasons |= reasons
                yield prepared
                return
        forced |= bounds
        reasons |= {name: f"{AT_THE_LIMIT}; `scan` takes {plan.settings[name]:,}" for name in bounds}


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
        with _prepared_for(board.identity, path, asked, options, progress) as prepared:
            plan, total = prepared.plan, prepared.recording.info.samples
            if events is not None:
                check_output(events, prepared.inputs, EVENT_SUFFIXES)
            settings, stride = plan.core_settings, round(prepared.plan.stride)
            period = whole_period(settings, 1024)
            interval = period * ceil_div(_FEWEST_WORDS_A_PEAK, period)
            board.configure(settings, WordFrontEnd(), trigger_settings(board), interval, framing=plan.framing)

            expected = _Expectation(settings, plan.framing, interval)
            found: list[Event] = []
            peaks: list[float] = []

            def collect(status: Status) -> None:
                for event in board.events(status):
                    found.append(
                        replace(event, details={k: v for k, v in event.details.items() if k != "fired"})
                    )
                peaks.extend(board.peaks(status))

            for status in feed(board, expected.watch(plan.words(prepared.recording))):
                collect(status)
                progress("Replaying", status.position * stride / total if total else None)
            board.command("control", "flush")
            collect(status := board.status())

            differences = expected.differences(found, peaks)
            with open_log(events, prepared.inputs) as log:
                findings = Findings(prepared, log)
                findings.add([event.placed(0, stride) for event in found])
                result = findings.result(
                    total or status.position * stride,
                    core=board.identity.core,
                    mismatches=len(differences),
                    **({"first_mismatch": differences[0]} if differences else {}),
                    repeats=board.connection.repeats,
                    losses=asdict(status.losses),
                )
            result.warnings.extend(status.losses.warnings())
    return result
