"""The mask's front: cuts words into hops, and measures each."""

from typing import NamedTuple

import numpy as np

from ..core import WORD_END
from ..hops import FRACTION_BITS, WORD
from .channels import BINS, VALUE_FRACTION_BITS
from .settings import MaskSettings


class Measured(NamedTuple):
    values: np.ndarray
    """The level, the roughness, the highest word and the lowest."""
    histogram: np.ndarray


class HopCutter:
    def __init__(self, settings: MaskSettings) -> None:
        self._settings = settings
        self._words: list[int] = []
        self._previous = 0
        self.restart()

    def restart(self) -> None:
        """Drops the hop in progress. The next word starts one, with no fraction."""
        if self._words:
            self._previous = self._words[-1]
        self._words, self._fraction, self._weight = [], 0, 16

    def take(self, word: int, step: int) -> Measured | None:
        """Returns the hop that this word ends, if any. `step` is its length, in 2^-16 words."""
        self._words.append(word)
        reach = self._fraction + step
        if len(self._words) < reach >> FRACTION_BITS:
            return None
        self._fraction = reach % WORD
        words, previous = np.array(self._words) + WORD_END, self._previous + WORD_END
        # The word at a boundary is shared in sixteenths, so a level does not jump when the boundary does.
        taken, passed = self._weight, 16 - (self._fraction >> FRACTION_BITS - 4)
        total = taken * previous + 16 * words.sum() - passed * words[-1]
        values = [
            (total << VALUE_FRACTION_BITS) // (taken + 16 * len(words) - passed),
            (np.abs(np.diff(words, prepend=previous)).sum() << VALUE_FRACTION_BITS) // len(words),
            words.max() << VALUE_FRACTION_BITS,
            words.min() << VALUE_FRACTION_BITS,
        ]
        counts = np.bincount(self._settings.bin_of(words - WORD_END), minlength=BINS)
        self._words, self._previous, self._weight = [], word, passed
        return Measured(np.array(values), counts << self._settings.count_shift)
