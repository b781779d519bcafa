"""`track` sync: a loop that follows the phase, and a search that finds it again."""

from collections import deque

import numpy as np

from ..arithmetic import ceil_div
from .logs import OCTAVE, ex, lg

SHIFTS = 32
TRIM_DELAY = 3
"""A hop trims the length of the third after it, which leaves a core two whole hops for the sums."""


class PhaseLoop:
    """Turns a level that is off on a slope into longer or shorter hops. Lengths are in 2^-16 words."""

    def __init__(self, step: int, hops: int) -> None:
        self._step, self._drift_shift = step, hops.bit_length()
        self._steepness = self._steepness_sum = self._drift = self._owed = 0
        self.trims = deque([0] * TRIM_DELAY, TRIM_DELAY)
        """The first is for the hop in progress."""

    def steer(self, miss: int, slope: int, *, coast: bool, absent: bool, round_ends: bool) -> None:
        pull = 0
        if self._steepness and miss and slope and not coast:
            log = lg(min(abs(miss), abs(slope))) + lg(abs(slope)) + lg(self._step) - lg(self._steepness)
            pull = ex(min(log - 5 * OCTAVE, lg(self._step))) * (-1 if (miss > 0) == (slope > 0) else 1)
        most = self._step >> 3
        self._drift = _within(self._drift + pull, most << self._drift_shift)
        self._owed = _within(self._owed + pull, self._step)
        if absent:
            self._drift = self._owed = 0
        rate = self._drift >> self._drift_shift
        trim = _within(rate + self._owed, most)
        self._owed -= trim - rate
        self.trims.append(trim)
        self._steepness_sum += (abs(slope) >> 3) ** 2
        if round_ends:
            self._steepness, self._steepness_sum = self._steepness_sum, 0


class PhaseSearch:
    """Tries 32 shifts of the mask in each round: adjacent ones, and in odd rounds all over the period."""

    def __init__(self, hops: int) -> None:
        self._hops, self._odd, self._first = hops, False, True
        self._costs = np.zeros(SHIFTS, np.int64)
        self._contrast = 0
        self.absent = False
        """Whether the pattern has gone, so that no shift suits much better than another."""

    @property
    def _shifts(self) -> np.ndarray:
        return (np.arange(SHIFTS) - SHIFTS // 2) * (ceil_div(self._hops, SHIFTS) if self._odd else 1)

    def add(self, level: int, means: np.ndarray, place: int) -> None:
        self._costs += np.abs(level - means[(place + self._shifts) % self._hops])

    def decide(self, unrest: int, armed: bool) -> int:
        """Ends a round, and returns the places to jump. `unrest` counts the rounds in a row that fired."""
        costs, jump = self._costs, 0
        if self._odd:
            contrast = int(costs.max() - costs.min())
            self.absent = unrest >= 3 and 4 * contrast < self._contrast
            if not unrest:
                self._contrast = contrast
        may_jump = not (self._first or self.absent) and (unrest >= 2 or not armed)
        if may_jump and 8 * costs.min() < 7 * costs[SHIFTS // 2]:
            jump = int(self._shifts[costs.argmin()])
        costs[:] = 0
        self._first, self._odd = False, not self._odd
        return jump


def _within(value: int, bound: int) -> int:
    return min(max(value, -bound), bound)
