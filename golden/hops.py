"""Cuts a period, which need not be a whole number of words, into hops that drift by nothing."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .errors import InputError

FRACTION_BITS = 16
WORD = 1 << FRACTION_BITS
"""One word, in the fixed point of a grid."""


def to_fixed(words: float) -> int:
    """A length in 2^-16 words, rounded half up."""
    return math.floor(Fraction(words) * WORD + Fraction(1, 2))


def hops_in(period: float, hop: float) -> int:
    """How many hops of about that length make a period, rounded half up."""
    return max(math.floor(period / hop + 0.5), 1)


@dataclass(frozen=True)
class HopGrid:
    """A counter adds `step` for each hop, and `last_step` for a period's last. Its whole part is a word."""

    period: int
    """In 2^-16 words."""
    hops: int

    def __post_init__(self) -> None:
        if not 1 <= self.hops <= self.period >> FRACTION_BITS:
            raise InputError(
                f"a period of {self.period / WORD:,.10g} words cannot hold {self.hops:,} hops of a word "
                "or more; give a longer --hop"
            )

    @property
    def step(self) -> int:
        return self.period // self.hops

    @property
    def last_step(self) -> int:
        return self.period - (self.hops - 1) * self.step

    @property
    def is_whole(self) -> bool:
        """Whether the period is a whole number of words."""
        return self.period % WORD == 0

    @property
    def hop(self) -> float:
        """The mean length of a hop, in words."""
        return self.period / self.hops / WORD

    def boundary(self, n: int) -> int:
        """The first word of hop `n`, counted from the first hop of the first period."""
        periods, hops = divmod(n, self.hops)
        return periods * self.period + hops * self.step >> FRACTION_BITS

    def ended_before(self, word: int) -> int:
        """How many hops end before this word, which is the number of the hop that holds it."""
        periods, rest = divmod((word + 1) * WORD - 1, self.period)
        return periods * self.hops + min(rest // self.step, self.hops - 1)

    def boundaries(self, numbers: np.ndarray) -> np.ndarray:
        """As `boundary`. Whole words are added apart, since the fixed point would overflow on long inputs."""
        periods, hops = np.divmod(numbers, self.hops)
        words, fraction = divmod(self.period, WORD)
        return periods * words + (periods * fraction + hops * self.step >> FRACTION_BITS)
