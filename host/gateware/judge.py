"""Compares the pulses on the demo bitstream's pins with what its models expect."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...golden.errors import InputError
from ...golden.signals.demo import FAULT_SLOT, DemoSignal
from ..units import format_duration, format_rate

_SKEW_SECONDS = 5e-9  # between two pins and their probes
_ANALYZER_RATES = np.outer(
    10.0 ** np.arange(3, 9), (1, 1.2, 1.25, 1.5, 1.6, 2, 2.4, 2.5, 3, 3.125, 4, 4.8, 5, 6, 6.25, 8)
).ravel()


class Problem(NamedTuple):
    kind: Literal["missing", "shifted", "too long", "stray"]
    time: float
    """Seconds into the capture: of the fault mark, or of a stray trigger."""
    error: float | None = None
    """Seconds by which a trigger's start is late, or its end."""


@dataclass(frozen=True)
class Expectation:
    signal: DemoSignal
    spans: np.ndarray
    """For each event, when the trigger pin rises and when it has last fallen, in words after a fault mark."""
    slack: float = 0
    """Words by which a trigger may come later than that."""


@dataclass(frozen=True)
class Judgement:
    faults: int
    """The fault marks that were judged."""
    delays: list[float]
    """The seconds from each mark to its first trigger, where it has one."""
    expected_delay: float | None
    tolerance: float
    problems: list[Problem]


def _frame_gaps(frames: np.ndarray) -> np.ndarray:
    """Without the first, which is longer than the rest if it follows a reset."""
    return np.diff(frames[np.isfinite(frames[:, 0]), 0])[1:]


def frame_time(frames: np.ndarray, name: str) -> float:
    gaps = _frame_gaps(frames)
    if not len(gaps):
        raise InputError(
            f"the frame channel ({name}) has too few pulses; check its wire, and capture 20 frames or more"
        )
    typical = np.sort(gaps)[len(gaps) // 2]
    return float(gaps[np.abs(gaps / typical - 1) < 0.07].mean())  # a glitch must not count


def resolution(tick: float, frames: np.ndarray, others: list[np.ndarray]) -> float:
    """The analyzer's sample time, which only the edges tell where a file counts in finer ticks."""
    gaps = _frame_gaps(frames)
    jitter = float(np.subtract(*np.percentile(gaps, (90, 10), method="nearest")))
    edges = np.concatenate([pulses.ravel() for pulses in (frames, *others)])
    edges = edges[np.isfinite(edges)]
    # The marks lie on a coarse grid of their own, which a trigger may share by chance if the ticks are few.
    coarsest = np.inf if tick < np.median(gaps) / 1000 else np.median(gaps) / 20
    if all(np.isfinite(pulses).any() for pulses in others):
        for step in (1 / rate for rate in _ANALYZER_RATES if 2 * tick < 1 / rate <= coarsest):
            whole_ticks = abs(step / tick - round(step / tick)) < 1e-3
            steps = (edges - edges[0]) / step
            if np.abs(steps - np.rint(steps)).max() * step < tick * (0.5 if whole_ticks else 1):
                return max(step + (0 if whole_ticks else tick), jitter)
    return max(tick, jitter)


def judge(
    expected: Expectation,
    pulses: dict[str, np.ndarray],
    capture: tuple[float, float],
    frame_seconds: float,
    sample_seconds: float,
) -> Judgement:
    """`pulses` holds `frame`, `fault` and `trigger`; `capture` is when it starts and ends."""
    signal, triggers, (begin, end) = expected.signal, pulses["trigger"], capture
    word = frame_seconds / signal.period
    spans, late = expected.spans * word, expected.slack * word
    _require_fast_enough(min([signal.slot_length * word, *np.diff(spans).ravel()]), sample_seconds)
    marks = pulses["fault"][np.isfinite(pulses["fault"][:, 0]), 0]
    _require_marks(signal, marks, pulses["frame"][:, 0], word, sample_seconds)
    # Each edge is known to within a sample, and so is the frame by which delays are measured.
    tolerance = (
        sample_seconds * (1 + spans.max(initial=0) / frame_seconds / len(pulses["frame"])) + _SKEW_SECONDS
    )

    explained, problems, delays, faults = np.zeros(len(triggers), bool), [], [], 0
    unseen = marks[0] - signal.cycle * word  # its triggers may reach into the capture
    for mark in (unseen, *marks):
        judged = mark != unseen and mark + spans[:1, 0].sum() + late + tolerance < end
        faults += judged
        for number, (rise, fall) in enumerate(mark + spans):
            first = np.searchsorted(triggers[:, 1], rise - tolerance)
            last = np.searchsorted(triggers[:, 0], fall + late + tolerance)
            own = triggers[first:last]
            if mark == unseen and fall + late + tolerance < begin:
                continue
            explained[first:last] = True
            if not judged or rise + late + tolerance >= end:
                continue
            if not len(own):
                problems.append(Problem("missing", mark - begin))
                continue
            error, overrun = max(own[0, 0], begin) - rise, min(own[-1, 1], end) - fall
            if number == 0:
                delays.append(max(own[0, 0], begin) - mark)
            if not -tolerance <= error <= late + tolerance:
                problems.append(Problem("shifted", mark - begin, error))
            elif overrun > late + tolerance:
                problems.append(Problem("too long", mark - begin, overrun))
    if not faults:
        raise InputError("the capture ends before its first trigger is due; capture for longer")
    problems += [Problem("stray", max(rise, begin) - begin) for rise in triggers[~explained, 0]]
    delay = float(spans[0, 0]) if len(spans) else None
    return Judgement(int(faults), delays, delay, tolerance + late, sorted(problems, key=lambda p: p.time))


def _require_fast_enough(shortest_pulse: float, sample_seconds: float) -> None:
    if sample_seconds > shortest_pulse / 2:
        enough = float(f"{4 / shortest_pulse:.1g}")
        raise InputError(
            f"the capture has a sample every {format_duration(sample_seconds)}, too few for pulses of "
            f"{format_duration(shortest_pulse)}; capture at {format_rate(enough)} or more"
        )


def _require_marks(
    signal: DemoSignal, marks: np.ndarray, frames: np.ndarray, word: float, sample: float
) -> None:
    if not len(marks):
        raise InputError(
            "the capture holds no whole fault mark; check its wire, and capture for "
            f"{format_duration(2 * signal.cycle * word)} or more"
        )
    frames = frames[np.isfinite(frames)]
    offsets = (marks - frames[np.maximum(np.searchsorted(frames, marks) - 1, 0)]) % (signal.period * word)
    slot = signal.slot_length * word
    misplaced = np.abs(offsets - FAULT_SLOT * slot) > slot / 2 + sample
    if misplaced.mean() > 0.5 or np.mean([*(np.diff(marks) < 2 * signal.period * word), False]) > 0.4:
        raise InputError(
            "the frame and fault channels do not look like the demo's marks; check the wires, "
            "or name the channels with --frame, --fault and --trigger"
        )
