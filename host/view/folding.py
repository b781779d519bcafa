"""Lays records over one period, so that the signal stands still on the screen."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ...golden.mask.channels import PEAK, VALUE_FRACTION_BITS
from ...golden.mask.settings import WHOLE_JITTER, MaskSettings

_CHANCE_SIGMAS = 6  # a shift that gains less than noise could would only shake the picture
_TEMPLATE_MEMORY = 8


class Sweep(NamedTuple):
    """At most one period of words."""

    words: np.ndarray
    places: np.ndarray
    """Where each lies in the period, as a share of it."""

    def extremes(self, columns: int) -> np.ndarray:
        """A row of each column's lowest word, and one of its highest. NaN where no word falls."""
        rows = np.full((2, columns), np.nan)
        indices = (self.places * columns + 1e-6).astype(int) % columns
        np.fmin.at(rows[0], indices, self.words)
        np.fmax.at(rows[1], indices, self.words)
        return rows


class Folder:
    """Places words by their count, unless a whole period fits the earlier ones clearly better when shifted.

    The board does not say where its sync found the periods. Lengths count the words of a record.
    """

    def __init__(self, period: float) -> None:
        self.period, self.length = period, max(round(period), 1)
        self._origin = 0.0
        self._template: np.ndarray | None = None

    def fold(self, words: np.ndarray, first: int, *, learn: bool) -> Sweep:
        """The last period of `words`, which begin at position `first`."""
        last = words[-self.length :]
        position = first + len(words) - len(last)
        start = round((position - self._origin) % self.period)
        if len(last) == self.length:
            placed = np.roll(last - last.mean(), start)
            shift = self._best_shift(placed)
            start += shift
            if learn:
                self._origin -= shift
                placed = np.roll(placed, shift)
                usual = placed if self._template is None else self._template
                self._template = usual + (placed - usual) / _TEMPLATE_MEMORY
        return Sweep(last, (start + np.arange(len(last))) % self.length / self.length)

    def _best_shift(self, placed: np.ndarray) -> int:
        if (template := self._template) is None:
            return 0
        matches = np.fft.irfft(np.fft.rfft(template) * np.fft.rfft(placed).conj(), self.length)
        misfits = np.square(template).sum() + np.square(placed).sum() - 2 * matches
        share = max(1 - _CHANCE_SIGMAS / self.length**0.5, 0.25)
        return int(misfits.argmin()) if misfits.min() + 1 < share * misfits[0] else 0


class Band:
    """An estimate of what the mask's `peak` test allows, since the board's own mask cannot be read."""

    def __init__(self, settings: MaskSettings) -> None:
        self._settings = settings
        self._periods: deque[np.ndarray] = deque(maxlen=settings.memory)

    def __len__(self) -> int:
        return len(self._periods)

    def learn(self, sweep: Sweep) -> None:
        if not (self._settings.freeze and len(self) == self._periods.maxlen):
            self._periods.append(sweep.extremes(self._settings.hops))

    def edges(self, threshold: float) -> np.ndarray:
        """The lowest and the highest word allowed in each hop. Medians keep a stray fault out of them."""
        settings, seen = self._settings, np.ma.masked_invalid(np.array(self._periods))
        usual = np.ma.median(seen, axis=0)
        spread = np.ma.median(abs(seen - usual).max(axis=1), axis=0)
        floor = max(2 * np.ma.median(spread), settings.least_spread / (1 << VALUE_FRACTION_BITS))
        room = np.maximum(spread.filled(np.nan), floor) * settings.limits[PEAK] * threshold
        usual = usual.filled(np.nan)
        nearby = np.array([np.roll(usual, shift, axis=1) for shift in (-1, 0, 1)])
        reach = np.array([np.fmin.reduce(nearby[:, 0]), np.fmax.reduce(nearby[:, 1])]) - usual
        return usual + reach * settings.jitter / WHOLE_JITTER + np.outer([-1, 1], room)
