"""Rules out the stretches that cannot reach the threshold, at a fraction of the cost of scoring them.

Histograms of short cells give the least and the most that each count can be while the window's end crosses
one cell. The divergence is a sum of `p ln(p/q) - p + q`, a term that grows as `p` and `q` part, so the
farthest pair bounds it. Since ln x <= (x - 1)(x + 5) / (4x + 2), the term is at most
(p - q)^2 (p + 2q) / (q (4p + 2q)), which needs no logarithm. The bound is strict, so no event changes.
"""

import math
from collections.abc import Sequence

import numba
import numpy as np

from ..arithmetic import ceil_div
from ..compiled import compiled
from .settings import LOG_FRACTION_BITS, MOST_BINS, KlSettings

_GROUP = 16  # bins whose one-byte counts fit two registers
_CELLS_IN_A_WINDOW = 32
_LONGEST_CELL = 128
_WINDOWS = range(256, 1 << 15)  # a shorter one gains nothing, and counts are 16 bits
_FLOAT_MARGIN = 0.999
_GLANCE = 8  # cells from one estimate of the score to the next
_FEW_SUSPECTS = 0.15  # scoring this share costs about as much as screening with one more reference
_ONE_HOT = np.eye(2 * MOST_BINS, _GROUP, -MOST_BINS, np.uint8).view(np.uint64)
_compiled = compiled(error_model="numpy")


@_compiled
def _count_cells(bins: np.ndarray, cell: int, one_hot: np.ndarray, counts: np.ndarray, column: int) -> None:
    low_half, high_half = one_hot[0], one_hot[1]
    for row in range(len(counts)):
        low = high = np.uint64(0)
        for n in range(np.uint64(row * cell), np.uint64(min((row + 1) * cell, len(bins)))):
            low += low_half[bins[n]]
            high += high_half[bins[n]]
        counts[row, column], counts[row, column + 1] = low, high


@_compiled
def _accumulate(counts: np.ndarray, sums: np.ndarray) -> None:
    """Four 16-bit sums share a word. They wrap, but the difference of two words is exact."""
    for n in range(len(counts)):
        sums[np.uint64(n + len(sums) - len(counts))] = sums[np.uint64(n)] + counts[np.uint64(n)]


@numba.njit(inline="always")
def _term(p_count: int, q_count: int) -> tuple[np.float32, np.float32]:
    p, q = np.float32(p_count) + np.float32(0.5), np.float32(q_count) + np.float32(0.5)
    return (p - q) * (p - q) * (p + q + q), q * (np.float32(4) * p + q + q)


@_compiled
def _bound_terms(
    p_least: np.ndarray, p_most: np.ndarray, q_least: np.ndarray, q_most: np.ndarray, out: np.ndarray
) -> None:
    for n in range(len(out)):
        below, below_divisor = _term(p_least[n], q_most[n])
        above, above_divisor = _term(p_most[n], q_least[n])
        out[n] = max(below / below_divisor, above / above_divisor)


@compiled(fastmath={"reassoc"})
def _clear_low_bounds(terms: np.ndarray, limit: float, suspect: np.ndarray) -> None:
    for row in range(len(suspect)):
        total = np.float32(0)
        for group in range(terms.shape[1]):
            for i in range(_GROUP):
                total += terms[row, group, i]
        suspect[row] &= total >= limit


@compiled(error_model="numpy", fastmath={"reassoc"})
def _lower_estimates(p_counts: np.ndarray, q_counts: np.ndarray, width: int, estimates: np.ndarray) -> None:
    for row in range(len(estimates)):
        total, first = np.float32(0), np.uint64(row * _GLANCE * width)
        for n in range(first, first + np.uint64(width)):
            term, divisor = _term(p_counts[n], q_counts[n])
            total += term / divisor
        estimates[row] = min(estimates[row], total)


class Screen:
    def __init__(self, settings: KlSettings) -> None:
        self._window = settings.window
        self._cell = min(settings.window // _CELLS_IN_A_WINDOW, _LONGEST_CELL)
        self._groups = -(-settings.bins // _GROUP)
        self._one_hots = [_ONE_HOT[MOST_BINS - g * _GROUP :].T.copy() for g in range(self._groups)]
        bits = settings.threshold_score / settings.score_scale - 2.0**-LOG_FRACTION_BITS
        self._limit = _FLOAT_MARGIN * bits * (settings.window + settings.bins / 2) * math.log(2)

    @staticmethod
    def suits(settings: KlSettings) -> bool:
        return settings.window in _WINDOWS

    def suspects(
        self, newest: np.ndarray, references: Sequence[np.ndarray], likeliest: bool = False
    ) -> list[tuple[int, int]]:
        """The spans of scores that may be above the threshold. The arrays are as the kernels take them.

        With `likeliest` they also hold the place that seems highest, by the whole cells in its windows.
        """
        count = len(newest) - self._window + 1
        rows = -(-count // self._cell)
        suspect, p = np.ones(rows, bool), self._count_ranges(newest, rows)
        terms = np.empty((rows, self._groups, _GROUP), np.float32)
        estimates = np.full(ceil_div(rows, _GLANCE) if likeliest else 0, np.inf, np.float32)
        for reference in references:  # the score is the least of theirs, so any one can clear a cell
            q = self._count_ranges(reference, rows)
            _lower_estimates(p[0], q[0], self._groups * _GROUP, estimates)
            _bound_terms(*p, *q, terms.reshape(-1))
            _clear_low_bounds(terms, self._limit, suspect)
            if likeliest:
                best = int(estimates.argmax()) * _GLANCE
                suspect[max(best - 2 * _GLANCE, 0) : best + 2 * _GLANCE] = True
            cells = np.flatnonzero(suspect)
            # Starting a span costs about as much as scoring two windows.
            breaks = np.flatnonzero(np.diff(cells) * self._cell > 2 * self._window)
            if len(cells) * self._cell + 2 * self._window * len(breaks) < _FEW_SUSPECTS * count:
                break
        if not len(cells):
            return []
        starts, ends = cells[np.append(0, breaks + 1)], cells[np.append(breaks, -1)] + 1
        return list(
            zip((starts * self._cell).tolist(), np.minimum(ends * self._cell, count).tolist(), strict=True)
        )

    def _count_ranges(self, bins: np.ndarray, rows: int) -> tuple[np.ndarray, np.ndarray]:
        """By row and bin: the count in the cells that all the row's windows hold, and that any touches."""
        held, touched = self._window // self._cell, -(-(self._window - 1) // self._cell) + 1
        counts = np.empty((rows + touched, 2 * self._groups), np.uint64)
        for group, one_hot in enumerate(self._one_hots):
            _count_cells(bins, self._cell, one_hot, counts, 2 * group)
        width = self._groups * _GROUP // 4
        sums = np.empty((len(counts) + 1, width), np.uint64)
        sums[0] = 0
        _accumulate(counts.view(np.uint8).astype(np.uint16).view(np.uint64).reshape(-1), sums.reshape(-1))
        least, most = (
            sums[held : held + rows] - sums[1 : 1 + rows],
            sums[touched : touched + rows] - sums[:rows],
        )
        return least.view(np.uint16).reshape(-1), most.view(np.uint16).reshape(-1)
