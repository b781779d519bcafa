"""The mask's eleven tests, and the integer score, whose low bits say which one gave it and why."""

from typing import NamedTuple

from .logs import OCTAVE, ex

VALUE_BITS = 18
"""Of everything that is learnt. Levels have 12 whole bits, counted from the lowest word."""
VALUE_FRACTION_BITS = 6
MOST_VALUE = (1 << VALUE_BITS) - 1
BINS = 16
SPANS = (1, 4, 16, 64)
SHAPE_SPAN = 16
SHAPE_SHIFT = 10  # brings a divergence into `VALUE_BITS`


class Channel(NamedTuple):
    kind: str
    hops: int

    @property
    def name(self) -> str:
        return f"{self.kind}_{self.hops}"


CHANNELS = (
    *(Channel("level", hops) for hops in SPANS),
    *(Channel("roughness", hops) for hops in SPANS),
    Channel("peak", 1),
    Channel("shape", 1),
    Channel("shape", SHAPE_SPAN),
)
LEVEL, ROUGHNESS, PEAK, SHAPE, LONG_SHAPE = 0, 4, 8, 9, 10
"""Where each kind starts among the channels."""

RATIO_FRACTION_BITS = 12
RATIO_BITS = 23
DEVIATION_BITS = 20
REASON_BITS = 4 + DEVIATION_BITS
SCORE_SCALE = 1 << RATIO_FRACTION_BITS + REASON_BITS


class Verdict(NamedTuple):
    """The three parts of a score, from its high bits to its low ones."""

    ratio: int
    """The deviation over the channel's limit, in 2^-12."""
    channel: int
    deviation: int

    @classmethod
    def at_margin(cls, margin: int, channel: int, deviation: int) -> "Verdict":
        """`margin` is the logarithm of the ratio."""
        return cls(
            ex(min(margin + RATIO_FRACTION_BITS * OCTAVE, RATIO_BITS * OCTAVE - 1)), channel, deviation
        )

    @classmethod
    def of(cls, score: int) -> "Verdict":
        half = 1 << DEVIATION_BITS - 1
        return cls(score >> REASON_BITS, score >> DEVIATION_BITS & 15, (score + half) % (2 * half) - half)

    @property
    def score(self) -> int:
        return (
            self.ratio << REASON_BITS
            | self.channel << DEVIATION_BITS
            | self.deviation % (1 << DEVIATION_BITS)
        )
