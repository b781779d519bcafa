"""Puts rows with gaps or uneven steps on an even grid of time, so that a period is a fixed count."""

from dataclasses import replace

import numpy as np

from ..recording import Recording
from .timing import SHIFTS, judge_times

_MOST_GROWTH = 10
"""A grid may have this many samples for each row; beyond that it would be nearly all filling."""


class GridRecording(Recording):
    """Sample n is the last row at or before n steps from the first row, to the nearest step."""

    def __init__(self, rows: Recording, times: np.ndarray, rate: float) -> None:
        self._rows = rows
        self._slots = np.rint((times - times[0]) * rate).astype(np.int64)
        self._count = int(self._slots[-1]) + 1
        self.info = replace(rows.info, samples=self._count, sample_rate=rate)

    def row_at(self, position: int) -> int:
        """The data row that sample `position` shows."""
        return int(np.searchsorted(self._slots, position, "right")) - 1

    def read(self, start: int, count: int) -> np.ndarray:
        rows = np.searchsorted(self._slots, np.arange(start, min(start + count, self._count)), "right") - 1
        if not len(rows):
            return self._rows.read(0, 0)
        return self._rows.read(int(rows[0]), int(rows[-1] - rows[0]) + 1)[rows - rows[0]]

    def close(self) -> None:
        self._rows.close()


def on_grid(recording: Recording) -> GridRecording | None:
    """`recording` on a grid at its rate; None where it needs none, or where its times allow none."""
    info = recording.info
    times = recording.times(0, info.samples) if info.samples else None
    if times is None or not info.sample_rate or judge_times(times).even or (np.diff(times) < 0).any():
        return None
    if (times[-1] - times[0]) * info.sample_rate > _MOST_GROWTH * len(times):
        return None
    placed = "; a periodic scan holds each row until the time of the next, so the period does not shift"
    info.warnings[:] = [warning.replace(SHIFTS, placed) for warning in info.warnings]
    return GridRecording(recording, times, info.sample_rate)
