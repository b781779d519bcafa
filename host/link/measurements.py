"""What calibration measures on a running board, whose trigger pin must be off."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ...golden.arithmetic import power_of_two_from
from ...golden.calibration.excerpt import Excerpt
from ...golden.calibration.levels import Levels
from ...golden.calibration.period import SHORTEST_PERIOD, find_period
from ...golden.errors import InputError
from ...golden.progress import Progress
from ...golden.word_frontend import WordFrontEnd
from .board import POLL_SECONDS, RunningBoard
from .record import flowing, record_now

_RUNG = 4
_FAINTEST_FRAME = 1 / 200  # of the variance of its slots
_FEWEST_WORDS = 4  # so that a coarse record does not offer a multiple in place of a short period
_SHORT_LOOK_SECONDS, _LONG_LOOK_SECONDS = 3, 60
_ROOM_FOR_A_FRAME = 16  # periods in a record that make a longer frame unlikely
_PERIODS_FOR_A_RANGE, _MOST_RECORDS = 3, 200
_FEWEST_PEAKS, _MOST_PEAKS, _PEAK_SECONDS = 32, 1000, 10
_PERIODS_WITH_NO_PEAK = 64  # far more than any warm-up
_BEYOND_CHANCE = 4  # standard deviations of a correlation
NO_STARTS = (
    "periods do not start, so there is no score to set a threshold by; check --period and "
    "the sync's level or pin, or use --sync free"
)


def rough_rate(board: RunningBoard) -> float:
    """The input's rate by this computer's clock, on a board that this host has restarted."""
    time.sleep(POLL_SECONDS)
    return board.words_per_second() * board.front_end().decimate


def is_bipolar_carrier(board: RunningBoard, progress: Progress) -> bool:
    """Whether the input swings quickly around zero, so that its envelope is what repeats."""
    board.restart(WordFrontEnd())
    words = record_now(board, min(board.longest_record, 4096), progress, "Looking at the input").astype(float)
    return bool(abs(words.mean()) < words.std() / 4 and np.mean(np.diff(words < 0)) > 0.05)


@dataclass(frozen=True)
class Sighting:
    """A period, in input samples, and the variance of the record that showed it."""

    length: float
    correlation: float
    variance: float

    def gives_way_to(self, other: "Sighting", words: np.ndarray, decimate: int) -> bool:
        """`other` comes from `words`, a coarser record than this one's."""
        if abs(other.length / self.length - 1) < 0.05:
            return other.length / decimate >= SHORTEST_PERIOD  # the same period, measured over more repeats
        if other.length < 1.4 * self.length:
            return False
        # A longer frame outlasts averaging over this period. A beat with the decimation does not.
        span, steps = max(self.length / decimate, 1), np.arange(len(words) + 1)
        sums = np.concatenate([[0], np.cumsum(words)])
        means = np.diff(np.interp(np.arange(0, len(words), span), steps, sums)) / span
        return bool(means.var() * other.correlation > self.variance * _FAINTEST_FRAME)


def measure_period(board: RunningBoard, measure: str, progress: Progress) -> Sighting:
    """Each record is decimated more than the one before, until the next would take too long."""
    count, best, decimate, lanes = board.longest_record, None, 1, board.identity.record_step
    while True:
        board.restart(WordFrontEnd(measure, decimate))
        step = f"Looking for the period in {count * decimate * lanes:,} samples"
        words = record_now(board, count, progress, step).astype(float)
        if found := find_period(
            words.astype(np.float32), SHORTEST_PERIOD if decimate == 1 else _FEWEST_WORDS
        ):
            seen = Sighting(found.length * decimate, min(found.correlation, 1), float(words.var()))
            if best is None or best.gives_way_to(seen, words, decimate):
                best = seen
        sure = best is not None and best.length * _ROOM_FOR_A_FRAME <= count * decimate
        patience = _SHORT_LOOK_SECONDS if sure else _LONG_LOOK_SECONDS
        if (
            decimate * _RUNG > board.identity.max_decimate
            or _RUNG * count / board.words_per_second() > patience
        ):
            break
        decimate *= _RUNG
    if best is None:
        raise InputError(
            f"no period was found: nothing up to {count * decimate * lanes // 3:,} samples long repeats "
            f"in the {measure}. Look at it with `kltrig capture`, give --period, or build with --detector ica"
        )
    return replace(best, length=best.length * lanes)


def repeats_after(board: RunningBoard, measure: str, period: float, progress: Progress) -> bool:
    """Whether the input resembles itself `period` samples later. Also true where no record can tell."""
    wanted = max(_PERIODS_FOR_A_RANGE * period, 1024)
    if (decimate := power_of_two_from(wanted / board.longest_record)) > board.identity.max_decimate:
        return True
    board.restart(WordFrontEnd(measure, decimate))
    words = record_now(board, int(wanted / decimate), progress, "Looking for the pattern").astype(float)
    words, lag = words - words.mean(), max(round(period / decimate), 1)
    return bool(
        np.mean(words[lag:] * words[:-lag]) > _BEYOND_CHANCE * words.var() / np.sqrt(len(words) - lag)
    )


def records_of_periods(
    board: RunningBoard, front_end: WordFrontEnd, period: int, progress: Progress, step: str
) -> list[np.ndarray]:
    """A few periods of words. Where the record holds less, many records at chance phases."""
    board.restart(front_end)
    period //= board.identity.record_step
    wanted = max(_PERIODS_FOR_A_RANGE * period, 4096)
    count = min(wanted, board.longest_record)
    records: list[np.ndarray] = []
    total = min(-(-wanted // count) * (1 if count >= period else 3), _MOST_RECORDS)
    while len(records) < total:
        progress(step, len(records) / total)
        records.append(record_now(board, count).astype(np.float32))
    return records


def measure_levels(board: RunningBoard, front_end: WordFrontEnd, period: int, progress: Progress) -> Levels:
    records = records_of_periods(board, front_end, period, progress, "Measuring the range")
    return Levels.of(Excerpt(records, [0] * len(records), 0.0, whole_numbers=True))


def measure_peaks(board: RunningBoard, count: int | None, period: int, progress: Progress) -> list[float]:
    """`count` peaks of a board that was just set up; by default as many as come in some seconds."""
    peaks: list[float] = []
    began, last_at = time.monotonic(), 0
    for status in flowing(board):
        peaks.extend(new := board.peaks(status))
        if len(new):
            last_at = status.position
        elif status.position - last_at > _PERIODS_WITH_NO_PEAK * period:
            raise InputError(NO_STARTS)
        done = len(peaks) / (count or _MOST_PEAKS)
        if count is None:
            done = max(done, min(len(peaks) / _FEWEST_PEAKS, (time.monotonic() - began) / _PEAK_SECONDS))
        progress("Finding the threshold", min(done, 1))
        if done >= 1:
            break
    return peaks[:count]
