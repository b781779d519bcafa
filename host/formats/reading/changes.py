"""Captures that list when each channel changes, and not every sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....golden.errors import InputError
from ...units import format_rate
from ..recording import ReadOptions, Recording, RecordingInfo
from . import limits
from .channels import as_samples
from .missing import counted

_MOST_SAMPLES = 1 << 40


class Changes(NamedTuple):
    times: np.ndarray
    """Ticks from the start of the capture, in order."""
    values: np.ndarray
    """From each of those times on. All are finite, and the first also holds before its time."""


@dataclass(frozen=True, kw_only=True)
class Timebase:
    end: float
    """Ticks from the start of the capture to its end."""
    tick: float | None = 1
    """In seconds. None where the ticks are samples of a clock that the file does not state."""
    rate: float | None = None
    """The file's own."""
    resolution: float | None = None
    """The seconds that the file counts in, where it says."""


class ChangeRecording(Recording):
    """Sampled at `--rate` or at the file's own rate. With neither, there is one sample for each change."""

    def __init__(
        self, info: RecordingInfo, changes: Sequence[Changes], base: Timebase, options: ReadOptions
    ) -> None:
        self.info, self.changes, self.base, self._as_rows = info, changes, base, options.all_channels
        if not all((np.diff(times, prepend=0) >= 0).all() and times[-1] < 1e30 for times, _ in changes):
            raise InputError("its times go backwards, or are damaged; export it again")
        self.end = max(base.end if base.end < 1e30 else 0, *(float(times[-1]) for times, _ in changes))
        """In ticks."""
        self._moments: np.ndarray | None = None
        if samples_a_tick := self._samples_a_tick(options.rate):
            self._slots = [np.rint(times * samples_a_tick).astype(np.int64) for times, _ in changes]
            last = max(int(slots[-1]) for slots in self._slots)
            info.samples = self._count = max(last + 1, round(self.end * samples_a_tick))
            self._report_lost_pulses()
        else:
            self._moments = np.unique(np.concatenate([times for times, _ in changes]))
            self._slots = [np.searchsorted(self._moments, times) for times, _ in changes]
            info.samples = self._count = len(self._moments)

    def _samples_a_tick(self, given: float | None) -> float | None:
        info, tick = self.info, self.base.tick
        if tick is None:
            if self.end > limits.UNASKED_SAMPLES:
                raise InputError(f"it spans more than the limit of {limits.UNASKED_SAMPLES:,} samples")
            return 1
        own = self.base.rate if limits.is_rate(self.base.rate) else None
        if given and self.end * tick * given > _MOST_SAMPLES:
            raise InputError("its changes cannot be sampled at that --rate; give less")
        if rate := given or (own if own and self.end * tick * own <= limits.UNASKED_SAMPLES else None):
            info.sample_rate = rate
            info.assumptions.append(f"its changes of level are sampled at {format_rate(rate, 'S/s')}")
            return rate * tick
        too_many = (
            f" (its own {format_rate(own, 'S/s')} makes {self.end * tick * own:.2g} samples)" if own else ""
        )
        info.warnings.append(f"each row is a change of level; give --rate to sample it evenly{too_many}")
        return None

    def _report_lost_pulses(self) -> None:
        lost = 0
        for slots, (times, values) in zip(self._slots, self.changes, strict=True):
            edges = np.flatnonzero(np.diff(values)) + 1
            lost += int(np.count_nonzero((np.diff(slots[edges]) == 0) & (np.diff(times[edges]) > 0)))
        if lost:
            self.info.warnings.append(f"{counted(lost, 'level')} shorter than a sample lost; raise --rate")

    def read(self, start: int, count: int) -> np.ndarray:
        stop = max(min(start + count, self._count), start)
        columns = []
        for slots, (_, values) in zip(self._slots, self.changes, strict=True):
            first, last = np.searchsorted(slots[1:], [start, stop], "right")
            lengths = np.diff(np.concatenate([[start], slots[first + 1 : last + 1], [stop]]))
            columns.append(np.repeat(values[first : last + 1], lengths))
        return as_samples(np.column_stack(columns), self._as_rows)

    def times(self, start: int, count: int) -> np.ndarray | None:
        if self._moments is None:
            return None
        return self._moments[start : start + count] * (self.base.tick or 1.0)
