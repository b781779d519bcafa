"""Follows where sync starts each period, and what it drops."""

from array import array
from bisect import bisect_right

import numpy as np

from ...golden.framing import Sync
from .coverage import percent

_KEPT_STARTS = 1 << 19
_PATIENCE = 16  # periods
_UNEXPECTED_DROP = 0.25  # beyond what the tolerance explains


class Periods:
    """Positions count words. `armed_from` is the first that the core judges, among those that it gets."""

    def __init__(self, sync: Sync, armed_from: int) -> None:
        self._sync, self._armed_from = sync, armed_from
        self.starts = array("q")
        """The newest ones; `forgotten` came before them."""
        self.forgotten = self.words = 0
        self.armed_at: int | None = None
        self._passed = 0
        self._told = False

    def add(self, passed: np.ndarray) -> None:
        """For each next word, whether the core got it."""
        words, judged = self.words + np.flatnonzero(passed), self._sync.shortest
        if len(self.starts) > 2 * _KEPT_STARTS:
            self.forgotten += len(self.starts) - _KEPT_STARTS
            del self.starts[:-_KEPT_STARTS]
        self.starts.extend(words[-self._passed % judged :: judged].tolist())
        if 0 <= self._armed_from - self._passed < len(words):
            self.armed_at = int(words[self._armed_from - self._passed])
        self.words += len(passed)
        self._passed += len(words)

    @property
    def dropped(self) -> float:
        """The share of all words that the core never got."""
        return 1 - self._passed / self.words if self.words else 0.0

    def locate(self, word: int) -> tuple[int, int]:
        """The number of the last period that started by `word`, and how far into it that lies."""
        if not self.starts or word < self.starts[0]:  # too long ago, so count back by the usual period
            back, place = divmod(word - (self.starts[0] if self.starts else 0), self._sync.period)
            return max(self.forgotten + back, 0), place
        index = bisect_right(self.starts, word) - 1
        return self.forgotten + index, word - self.starts[index]

    def in_core(self, word: int) -> int:
        """Its position among the words that the core got, where periods are all of one length."""
        number, place = self.locate(word)
        return number * self._sync.shortest + min(place, self._sync.shortest - 1)

    def news(self) -> list[str]:
        """For a live input: a warning as soon as there is one, once."""
        if self._told or self.starts or self.words < _PATIENCE * self._sync.period:
            return []
        self._told = True
        return [f"no period has started so far, so nothing is judged; {self._cure}"]

    def warnings(self) -> list[str]:
        if not self.starts:
            return [f"no period ever started, so nothing was judged; {self._cure}"]
        if self.armed_at is None:
            needed = self._armed_from // self._sync.shortest + 1
            return [
                f"the detector never armed, so only timing was judged: {len(self.starts)} of the {needed} "
                f"periods that warm it up started; give a longer recording, {self._cure}"
            ]
        if self.dropped > self._sync.tolerance / self._sync.period + _UNEXPECTED_DROP:
            return [f"sync dropped {percent(self.dropped)} of the samples unjudged; {self._cure}"]
        return []

    @property
    def _cure(self) -> str:
        flags = "--sync-channel" if self._sync.mode == "pin" else "--sync-hysteresis"
        return f"check --sync-level, {flags} and --sync-tolerance against the signal, or use --sync free"
