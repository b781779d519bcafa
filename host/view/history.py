"""The little that the page remembers of a run: the last minute of scores, and the last events."""

import itertools
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from ...golden.detector import Event
from ..link.updates import Record, Update
from ..units import format_duration

MOST_EVENTS = 200
SCORE_SECONDS = 60
_POINTS_A_SECOND = 10
_MOST_WARNINGS = 4


@dataclass
class Entry:
    """An event, whose start, end and record come one by one; or a record that was forced."""

    number: int
    start: int
    seen_at: float
    event: Event | None = None
    record: Record | None = None

    @property
    def is_forced(self) -> bool:
        return self.record is not None and self.record.trigger is None

    @property
    def has_fired(self) -> bool:
        return self.event.details["fired"] if self.event else not self.is_forced

    @property
    def version(self) -> int:
        """It rises whenever there is more to show."""
        return (self.event is not None) + (self.record is not None)


class Point(NamedTuple):
    seconds: float
    peak: float | None
    """None breaks the line."""
    threshold: float


class History:
    """`add` is quick and keeps a bounded amount, so it never holds up the board's events."""

    def __init__(self) -> None:
        self.latest: Update | None = None
        self.snapshot: Record | None = None
        self.snapshot_at = self._latest_at = 0.0
        self.points: deque[Point] = deque(maxlen=SCORE_SECONDS * _POINTS_A_SECOND)
        self.entries: deque[Entry] = deque(maxlen=MOST_EVENTS)
        self.warnings: deque[str] = deque(maxlen=_MOST_WARNINGS)
        self.events = self.fired = self.gaps = 0
        self._numbers = itertools.count(1)
        self._by_start: dict[int, Entry] = {}

    def add(self, update: Update, now: float) -> None:
        # An update that took long holds the news of all that time.
        since, first = (self._latest_at, self.latest.samples) if self.latest else (now, 0)
        self.latest, self._latest_at = update, now

        def time_of(position: int) -> float:
            return since + (now - since) * min((position - first) / max(update.samples - first, 1), 1)

        if update.snapshot:
            self.snapshot, self.snapshot_at = update.snapshot, now
        self.warnings.extend(update.warnings)
        for gap in update.gaps:
            length = format_duration(round((gap.end - gap.start).total_seconds(), 1))
            self.warnings.append(f"a gap of {length} ended at {gap.end.astimezone():%X}: {gap.cause}")
            self.points.append(Point(since, None, update.threshold))
            self.gaps += 1
        for number, peak in enumerate(update.peaks, 1):
            self._add_point(Point(since + (now - since) * number / len(update.peaks), peak, update.threshold))
        for event in update.events:
            self._entry(event.start, time_of(event.start)).event = event
            self.events += 1
        for start in update.started:
            self._entry(start, time_of(start))
            self.fired += 1
        for record in update.records:
            if record.trigger is None:
                self.entries.append(Entry(next(self._numbers), record.first, now, record=record))
            else:
                self._entry(record.trigger, now).record = record

    def _add_point(self, point: Point) -> None:
        last = self.points[-1] if self.points else None
        if last and last.peak is not None and point.seconds < last.seconds + 1 / _POINTS_A_SECOND:
            point = Point(self.points.pop().seconds, max(last.peak, point.peak or 0), point.threshold)
        self.points.append(point)

    def _entry(self, start: int, now: float) -> Entry:
        if start not in self._by_start:
            self._by_start[start] = entry = Entry(next(self._numbers), start, now)
            self.entries.append(entry)
            if len(self._by_start) > MOST_EVENTS:
                del self._by_start[next(iter(self._by_start))]
        return self._by_start[start]
