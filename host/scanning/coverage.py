"""Watches whether the range suits the signal. Values beyond it share an end bin, which blinds a detector."""

import math
from itertools import count

import numpy as np

from ...golden.arithmetic import ceil_div

_SHORTEST_STRETCH = 4096  # words
_COUNTED_IN_FULL = 1 << 18
_PROBES_IN_A_STRETCH = 128
_AT_AN_END = 0.01  # of the range; a level that a rounded end just misses is still in the end bin
_FAR = 1 / 8  # the noise on such a level stays nearer than this
_CLIPPED_SHARE = 0.02  # ten times what a calibrated range leaves out
_LASTING = 8  # stretches in a row; a shorter excursion is a fault, and gives its own event
_MUCH = 0.1
_MOSTLY = 0.9
_FLAT_SO_FAR = 32
_CURE = (
    "calibrate on this signal (--train-length, --train, or --start where it begins), or give another --range"
)


class Probing:
    """Which words are looked at: all at the start, and then a comb that costs little.

    The comb's step shares no factor with the period, so that it meets every place in turn.
    """

    def __init__(self, period: int) -> None:
        self.stretch = period * ceil_div(_SHORTEST_STRETCH, period)
        self.in_full = self.stretch * max(ceil_div(_COUNTED_IN_FULL, self.stretch), _LASTING)
        steps = count(self.stretch // _PROBES_IN_A_STRETCH)
        self.step = next(step for step in steps if math.gcd(step, 2 * 3 * 5 * period) == 1)

    def among(self, first: int, end: int) -> np.ndarray:
        """The numbers of those among the words from `first` up to `end`."""
        start = max(first, self.in_full)
        comb = np.arange(start + (self.in_full - start) % self.step, end, self.step)
        return comb if first >= self.in_full else np.r_[first : min(end, self.in_full), comb]


class Coverage:
    """Takes the values of the words that `probing` names, in order and in chunks of any size.

    It judges them in stretches of whole periods, so that a part of the signal cannot hide in the rest.
    """

    def __init__(self, probing: Probing, low: float, high: float, bins: int) -> None:
        self.probing = probing
        self._low, self._high, self._bin_width = low, high, (high - low) / bins
        self._waiting: list[np.ndarray] = []
        self._waiting_count = self._stretches = 0
        self._words = self._below = self._above = self._far = self._flat = self._flat_in_full = 0
        self._run = self._run_start = self._run_outside = 0
        self._lasting: tuple[int, float] | None = None
        self._told = False

    def add(self, values: np.ndarray) -> None:
        self._waiting.append(values)
        self._waiting_count += len(values)
        while self._waiting_count >= (size := ceil_div(self.probing.stretch, self._weight)):
            values, rows = np.concatenate(self._waiting), self._waiting_count // size
            if self._weight == 1:
                rows = min(rows, (self.probing.in_full - self._words) // size)
            self._waiting = [values[rows * size :].copy()]
            self._waiting_count -= rows * size
            self._judge(values[: rows * size].reshape(rows, size))

    def finish(self) -> None:
        if self._waiting_count:
            self._judge(np.concatenate(self._waiting)[np.newaxis])
        self._waiting, self._waiting_count = [], 0

    @property
    def outside(self) -> float:
        """The share of words below or above the range."""
        return (self._below + self._above) / max(self._words, 1)

    def news(self, origin: int, stride: int) -> list[str]:
        """For a live input: a warning as soon as there is one, once."""
        if self._told:
            return []
        if self._lasting:
            self._told = True
            return [self._blinded(f"{self._lasting_part(origin, stride)} of the samples lie {self._side}")]
        self._told = self._stretches >= _FLAT_SO_FAR and self._is_flat
        return [f"so far {self._flat_warning}"] if self._told else []

    def warnings(self, origin: int, stride: int) -> list[str]:
        whole = f"{percent(self.outside)} of the samples lie {self._side}"
        if self._lasting and self._lasting[0]:
            return [self._blinded(f"{whole}; {self._lasting_part(origin, stride)} do")]
        if self._lasting or self._far > _MUCH * self._words or 0 < self._run == self._stretches:
            return [self._blinded(whole)]
        return [self._flat_warning] if self._is_flat else []

    @property
    def _weight(self) -> int:
        return 1 if self._words < self.probing.in_full else self.probing.step

    def _judge(self, rows: np.ndarray) -> None:
        """A row is a stretch."""
        weight, size = self._weight, rows.shape[1]
        (below, above), far = self._beyond(rows, _AT_AN_END), np.add(*self._beyond(rows, _FAR))
        flat = int((np.ptp(rows, axis=1) < self._bin_width).sum())
        clipped = far >= _CLIPPED_SHARE * size
        for row in range(len(rows)) if clipped.any() and not self._lasting else ():
            if not clipped[row]:
                self._run = 0
                continue
            if not self._run:
                self._run_start, self._run_outside = self._words + row * size * weight, 0
            self._run += 1
            self._run_outside += int(below[row] + above[row]) * weight
            if self._run == _LASTING:
                length = self._words + (row + 1) * size * weight - self._run_start
                self._lasting = self._run_start, self._run_outside / length
                break
        if not clipped[-1]:
            self._run = 0
        self._stretches += len(rows)
        self._words += rows.size * weight
        self._below += int(below.sum()) * weight
        self._above += int(above.sum()) * weight
        self._far += int(far.sum()) * weight
        self._flat += flat
        self._flat_in_full += flat if weight == 1 else 0

    def _beyond(self, rows: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
        margin = share * (self._high - self._low)
        return (rows < self._low - margin).sum(axis=1), (rows > self._high + margin).sum(axis=1)

    @property
    def _is_flat(self) -> bool:
        """The comb can miss narrow pulses, so the words that were all seen must agree."""
        in_full = min(self._stretches, self.probing.in_full // self.probing.stretch)
        return self._flat > _MOSTLY * self._stretches and self._flat_in_full > _MOSTLY * in_full

    @property
    def _range(self) -> str:
        return f"the range {self._low:.5g}:{self._high:.5g}"

    @property
    def _side(self) -> str:
        if min(self._below, self._above) > _MUCH * (self._below + self._above):
            return f"outside {self._range}"
        return f"{'above' if self._above > self._below else 'below'} {self._range}"

    def _lasting_part(self, origin: int, stride: int) -> str:
        assert self._lasting
        word, share = self._lasting
        return f"from about sample {origin + word * stride:,} on, {percent(share)}"

    def _blinded(self, finding: str) -> str:
        return f"{finding}. They share an end bin, so faults among them go unseen; {_CURE}"

    @property
    def _flat_warning(self) -> str:
        return (
            f"the signal varies by less than one bin of {self._range}, so only a gross fault shows; {_CURE}"
        )


def percent(share: float) -> str:
    digits = 3 if share > 0.99 else 2
    return f"{np.format_float_positional(100 * share, digits, fractional=False, trim='-')} %"
