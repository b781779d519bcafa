"""Makes a faint emission rare. None of its cells stands out, but too many of them are high for too long.

Each pair of neighbouring groups of cells keeps a cumulative sum (Page's test) of its share of high cells.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import compiled
from .settings import IcaSettings, information_of

_GROUP = 8  # cells
_HIGH_SHARE = 0.28  # at most this share of the training cells counts as high
# In deviations of a pair's share within one slice of the training data:
_ALLOWANCE = 0.7
_FLOOR_ERROR = 2.8  # over the root of the training slices
_LIMIT = 9.0
_FALL = 3.5  # allowances; the sum is held at the limit, and an emission ends where it has fallen by so much


class FaintLimits(NamedTuple):
    allowance: float
    """The share of high cells, beyond the usual one, that adds nothing to the sum."""
    limit: float
    """The sum at which an emission begins."""


def _high_bin(counts: tuple[int, ...]) -> tuple[int, float]:
    """The lowest bin that counts as high, and the share of training cells from it on."""
    tails = np.append(np.cumsum(counts[::-1])[::-1], 0) / max(sum(counts), 1)
    number = int(np.argmax(tails <= _HIGH_SHARE))
    return number, float(tails[number])


def train_limits(numbers: np.ndarray, counts: tuple[int, ...]) -> FaintLimits:
    """From the bin numbers of the training data, a slice a row."""
    high, usual = _high_bin(counts)
    if not (excess := _excess(numbers, high, usual)).size:
        return FaintLimits(1, 1)
    # Cells that never vary must not make a single high one an emission.
    deviation = max(float(excess.std()), math.sqrt(_HIGH_SHARE * (1 - _HIGH_SHARE) / (2 * _GROUP)))
    allowance = deviation * (_ALLOWANCE + _FLOOR_ERROR / math.sqrt(len(numbers)))
    sums = np.cumsum(np.pad(excess - allowance, ((1, 0), (0, 0))), axis=0)
    highest = float((sums - np.minimum.accumulate(sums)).max())
    return FaintLimits(round(allowance, 4), round(max(_LIMIT * deviation, 2 * highest), 4))


class FaintLifter:
    """Takes slices of bin numbers in order, and moves the cells of a faint emission up into a rare bin."""

    def __init__(self, settings: IcaSettings, limits: FaintLimits, cells: int) -> None:
        self._limits = limits
        self._high, self._usual = _high_bin(settings.counts)
        # The top bin is left to strong emissions where it can be, since a bin that is used becomes normal.
        below_the_top_is_rare = information_of(settings.counts)[-2] > settings.threshold + 2
        self._rare = settings.bins - (2 if below_the_top_is_rare else 1)
        pairs = max(cells // _GROUP - 1, 0)
        self._sums, self._active = np.zeros(pairs, np.float32), np.zeros(pairs, bool)

    def lift(self, numbers: np.ndarray) -> None:
        excess = _excess(numbers, self._high, self._usual)
        _lift(numbers, excess, *self._limits, self._rare, self._sums, self._active)


@compiled()
def _excess(numbers: np.ndarray, high: int, usual: float) -> np.ndarray:
    """Each pair's share of high cells, less the usual one, or less its slice's where the whole band rose."""
    groups = numbers.shape[1] // _GROUP
    excess = np.empty((len(numbers), groups - 1), np.float32)
    is_high, counts = np.empty(groups * _GROUP, np.uint8), np.empty(groups, np.int32)
    as_words = is_high.view(np.uint64)
    for row in range(len(numbers)):
        cells = numbers[row]
        for cell in range(len(is_high)):
            is_high[cell] = np.int32(cells[cell]) >= np.int32(high)
        for group in range(groups):  # the product's top byte is the sum of the eight
            counts[group] = as_words[group] * np.uint64(0x0101010101010101) >> np.uint64(56)
        expected = np.float32(max(usual, counts.sum() / len(is_high)))
        for pair in range(groups - 1):
            excess[row, pair] = (
                np.float32(counts[pair] + counts[pair + 1]) / np.float32(2 * _GROUP) - expected
            )
    return excess


@compiled()
def _lift(
    numbers: np.ndarray,
    excess: np.ndarray,
    allowance: float,
    limit: float,
    rare: int,
    sums: np.ndarray,
    active: np.ndarray,
) -> None:
    for row in range(len(numbers)):
        for pair in range(len(sums)):
            total = min(max(sums[pair] + excess[row, pair] - allowance, 0.0), limit)
            if active[pair] and total < limit - _FALL * allowance:
                total, active[pair] = 0.0, False
            elif not active[pair] and total >= limit:
                # A strong emission is rare by itself, and lifting would only blur its edges.
                active[pair] = np.sum(numbers[row, pair * _GROUP : (pair + 2) * _GROUP] >= rare) < _GROUP // 2
                total = limit if active[pair] else 0.0
            sums[pair] = total
        for group in range(1, len(sums)):
            if active[group - 1] and active[group]:  # one alone may only touch the emission
                for cell in range(group * _GROUP, (group + 1) * _GROUP):
                    numbers[row, cell] = max(numbers[row, cell], rare)
