"""Follows what a running board cannot judge: words outside its range, and words that sync drops."""

import random
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...golden.framing import Sync
from ..scanning.coverage import percent
from .board import RunningBoard, Status

_COUNTERS = ("position", "outside_words", "unsynced_words")
_COUNTER_END = 1 << 32
_PERIODS_IN_A_STRETCH = 16  # a shorter excursion is a fault, and gives its own event
_SHORTEST_STRETCH = 2048  # words
_MUCH_OUTSIDE = 0.05
_UNEXPECTED_DROP = 0.25  # beyond what the tolerance explains
_NO_START = (
    "too few periods have started, so nothing is judged; check the wire to the sync pin and --period, "
    "or use --sync free"
)
_LOOK_SECONDS, _PIECES, _PIECE_WORDS = 0.5, 16, 32


@dataclass
class _Share:
    """A count among some words: since the set-up, and in the stretch that is to be judged next."""

    stretch: int
    limit: float
    count: int = 0
    words: int = 0
    is_over: bool = False
    _judged: tuple[int, int] = (0, 0)

    @property
    def whole(self) -> float:
        return min(self.count / max(self.words, 1), 1.0)

    def change(self) -> float | None:
        """The last stretch's share, if it rose over the limit or fell well under it."""
        count, words = self.count - self._judged[0], self.words - self._judged[1]
        if words < self.stretch:
            return None
        self._judged, share = (self.count, self.words), min(count / words, 1.0)
        was_over, self.is_over = self.is_over, share > self.limit * (0.75 if self.is_over else 1)
        return share if self.is_over != was_over else None


class BlindSpots:
    """Counts from the set-up. Lengths count words."""

    def __init__(self, board: RunningBoard, settings: Any, sync: Sync | None, period: int) -> None:
        self._board, self._sync, self._low, self._high = board, sync, settings.low, settings.high
        self._is_counted = "outside" in board.identity.features
        stretch = max(_PERIODS_IN_A_STRETCH * period, _SHORTEST_STRETCH)
        self._outside = _Share(stretch if self._is_counted else _SHORTEST_STRETCH, _MUCH_OUTSIDE)
        self._dropped = _Share(stretch, _UNEXPECTED_DROP + (sync.tolerance / sync.period if sync else 0))
        # The wide core does not count what its sync drops, but it shows when no period has started.
        self._own_sync = settings.sync if board.identity.kind.has_lanes else None
        self._armed_by, self._is_idle = stretch, False
        self._next_look, self._chance = 0.0, random.Random(0)
        self._before = dict.fromkeys(_COUNTERS, 0)

    def count_from_now(self) -> None:
        """For a board that has been running."""
        self._before = self._board.read(*_COUNTERS)

    @property
    def outside_range(self) -> float:
        return self._outside.whole

    @property
    def dropped(self) -> float | None:
        return self._dropped.whole if self._sync else None

    def update(self, status: Status) -> list[str]:
        """Asks the board, and returns a line for each thing that has changed."""
        if self._is_counted or self._sync:
            values = {name: n - self._before[name] for name, n in self._board.read(*_COUNTERS).items()}
            counted = {"unsynced_words": self._dropped} | (
                {"outside_words": self._outside} if self._is_counted else {}
            )
            for name, share in counted.items():
                share.count += (values[name] - share.count) % _COUNTER_END
                share.words = values["position"]
        if not self._is_counted and time.monotonic() > self._next_look:
            self._look_at_the_record()
        news = []
        if (outside := self._outside.change()) is not None:
            back = "the signal is back within the range"
            news.append(self._too_much_outside(outside) if self._outside.is_over else back)
        if self._sync and (dropped := self._dropped.change()) is not None:
            news.append(self._too_much_dropped(dropped) if self._dropped.is_over else "periods start again")
        is_idle = bool(self._own_sync) and "armed" not in status.flags and status.position > self._armed_by
        if is_idle != self._is_idle:
            self._is_idle = is_idle
            news.append(_NO_START if is_idle else "periods start again")
        return news

    def verdict(self) -> list[str]:
        """Warnings on all the time since the set-up."""
        lines = [self._too_much_outside(self._outside.whole)] if self._outside.whole > _MUCH_OUTSIDE else []
        if (
            self._sync
            and self._dropped.whole > self._dropped.limit
            and self._dropped.words > 4 * self._sync.period
        ):
            lines.append(self._too_much_dropped(self._dropped.whole))
        return [f"in all, {line}" for line in lines + [_NO_START] * self._is_idle]

    def _look_at_the_record(self) -> None:
        """Short pieces from all over it meet every part of a period, and leave the link free."""
        position = self._board.read("position")["position"] // self._board.identity.record_step
        if (first := max(position - self._board.longest_record, 0)) + _PIECES * _PIECE_WORDS > position:
            return
        starts = (self._chance.randrange(first, position - _PIECE_WORDS) for _ in range(_PIECES))
        words = np.concatenate([self._board.recorded(start, start + _PIECE_WORDS) for start in starts])
        self._outside.count += int(np.count_nonzero((words < self._low) | (words >= self._high)))
        self._outside.words += len(words)
        self._next_look = time.monotonic() + _LOOK_SECONDS

    def _too_much_outside(self, share: float) -> str:
        about = "" if self._is_counted else "about "
        return (
            f"{about}{percent(share)} of the words lie outside the range {self._low}:{self._high}. They "
            "share an end bin, so faults among them go unseen; calibrate again with --train-length, or "
            "give another --range"
        )

    def _too_much_dropped(self, share: float) -> str:
        assert self._sync
        cause = "the wire to the sync pin" if self._sync.mode == "pin" else "--sync-level, --sync-hysteresis"
        cure = f"check {cause} and --period, or use --sync free"
        if self._dropped.count >= self._dropped.words:
            return f"no period has started, so nothing is judged; {cure}"
        return f"sync drops {percent(share)} of the words unjudged; {cure}"
