"""Copies of a signal with planted faults, which settings should see, or drift, which they should not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import cycle

import numpy as np

from ..arithmetic import ceil_div

_MOST_ROUNDS = 3  # of all kinds of fault
_WORDS = 1 << 19
_BIN = 1 / 16  # of the swing
_CROSSING_PERIODS = (8, 64)  # the fewest and the most in which a level drifts across a bin

_Fault = Callable[[np.ndarray, float, float, np.random.Generator], np.ndarray]
"""Takes the healthy values, their middle and the signal's swing."""


def _gain(factor: float) -> _Fault:
    return lambda part, middle, swing, rng: middle + factor * (part - middle)


def _step(share: float) -> _Fault:
    """Towards the other side, as a notch in a pulse or a spike between two."""
    return lambda part, middle, swing, rng: part + share * swing * (1 if part.mean() < middle else -1)


def _noise(share: float) -> _Fault:
    return lambda part, middle, swing, rng: part + rng.normal(0, share * swing, len(part))


def _held(part: np.ndarray, *_: object) -> np.ndarray:
    return np.full(len(part), part[0])


def _reversed(part: np.ndarray, *_: object) -> np.ndarray:
    return part[::-1]


def _dulled(part: np.ndarray, *_: object) -> np.ndarray:
    width = len(part) // 8 + 2
    sums = np.cumsum(np.pad(part, (width // 2 + 1, width - width // 2 - 1), "edge"))
    return (sums[width:] - sums[:-width]) / width


def _warped(part: np.ndarray, *_: object) -> np.ndarray:
    places = np.linspace(0, 1, len(part))
    return np.interp(places + np.sin(np.pi * places) / 6, places, part)


_GLITCH = _step(1), 1 / 100
_MORE_GLITCHES = 5  # between two levels, they are the likeliest fault
_FAULTS: tuple[tuple[_Fault, float], ...] = (  # each with its length in periods; the plainer, the more often
    *[_GLITCH] * 4,
    *[(_gain(0.9), 1)] * 3,
    (_gain(1.3), 1 / 2),
    (_step(0.4), 1 / 16),
    (_step(0.15), 1 / 4),
    (_noise(0.06), 1 / 2),
    (_held, 1 / 3),
    (_reversed, 1),
    (_dulled, 1),
    (_warped, 1),
)


@dataclass(frozen=True)
class Copy:
    stretch: int
    """The number of the one that it was made from."""
    values: np.ndarray
    faults: list[tuple[int, int]] = field(default_factory=list)
    """The first word of each, and its end."""


def with_faults(
    stretches: Sequence[np.ndarray], period: int, references: int, swing: float, *, two_levels: bool
) -> list[Copy]:
    """As many copies as it takes to hold every fault, after the warm-up and a few periods apart."""
    first, spacing = (references + 1) * period + period // 2, 4 * period
    slots = {n: np.arange(first, len(values) - 2 * period, spacing) for n, values in enumerate(stretches)}
    slots = {number: places for number, places in slots.items() if len(places)}
    rng, copies = np.random.default_rng(0), []
    faults = [*_FAULTS, *[_GLITCH] * (_MORE_GLITCHES if two_levels else 0)]
    waiting = list(faults * int(np.clip(_WORDS // (len(faults) * spacing), 1, _MOST_ROUNDS)))
    share = ceil_div(len(waiting), len(slots) or 1)
    for number in cycle(slots):
        values, taken = stretches[number], waiting[: min(share, len(slots[number]))]
        if not taken:
            break
        copy, middle = Copy(number, values[: first + len(taken) * spacing].copy()), float(values.mean())
        for slot, (fault, periods) in zip(slots[number], taken, strict=False):
            start = int(slot) + _place(values[slot : slot + period], rng)
            end = start + max(int(periods * period), 2)
            copy.values[start:end] = fault(values[start:end], middle, swing, rng)
            copy.faults.append((start, end))
        copies.append(copy)
        del waiting[: len(taken)]
    return copies


def _place(period: np.ndarray, rng: np.random.Generator) -> int:
    """As often in the upper half of the swing as in the lower: a narrow pulse matters like its pause."""
    side = np.flatnonzero((period > (period.min() + period.max()) / 2) ^ (rng.random() < 0.5))
    return int(rng.choice(side)) if len(side) else int(rng.integers(len(period)))


def with_drift(stretches: Sequence[np.ndarray], period: int, references: int, swing: float) -> list[Copy]:
    """Copies whose level creeps, so that together they take every level across the edge of a bin."""
    judged = [max(len(values) // period - references - 1, 1) for values in stretches]
    crossing = int(np.clip(sum(judged) / 1.5, *_CROSSING_PERIODS))
    copies, done = [], 0
    for number in cycle(range(len(stretches))):
        if done >= 1.5 * crossing:
            break
        values = stretches[number][: (2 * crossing + references) * period]
        bins = (done - references + np.arange(len(values), dtype=np.float32) / period) / crossing
        copies.append(Copy(number, values + _BIN * swing * (np.abs(bins % 2 - 1) - 0.5)))
        done += judged[number]
    return copies
