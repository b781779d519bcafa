"""The compiled inner loop of the scan with hops. Indices are unsigned, which spares Numba a test."""

import numba
import numpy as np

from ..compiled import compiled
from ..kl.settings import LOG_FRACTION_BITS, MOST_BINS

TALLIES = 4
"""Words take turns among so many sets of counters, so that equal neighbours need not wait for each other."""

_1, _2, _3, _4 = np.arange(1, 5, dtype=np.uint64)
_SECOND, _THIRD, _FOURTH = np.arange(1, TALLIES, dtype=np.uint64) * np.uint64(MOST_BINS)
_ONE_MORE = np.int32(1)


@numba.njit(inline="always")
def _count(codes: np.ndarray, bin_of: np.ndarray, first: int, end: int, tallies: np.ndarray) -> None:
    n, stop = np.uint64(first), np.uint64(end)
    while n + _4 <= stop:
        tallies[bin_of[codes[n]]] += _ONE_MORE
        tallies[bin_of[codes[n + _1]] + _SECOND] += _ONE_MORE
        tallies[bin_of[codes[n + _2]] + _THIRD] += _ONE_MORE
        tallies[bin_of[codes[n + _3]] + _FOURTH] += _ONE_MORE
        n += _4
    while n < stop:
        tallies[bin_of[codes[n]]] += _ONE_MORE
        n += _1


@compiled()
def score_hops(
    codes: np.ndarray,
    bin_of: np.ndarray,
    ends: np.ndarray,
    done: int,
    hops: int,
    tallies: np.ndarray,
    totals: np.ndarray,
    windows: np.ndarray,
    log: np.ndarray,
    l1: bool,
    out: np.ndarray,
) -> None:
    """Scores the hops whose last words are `ends`, after `done` earlier ones, and counts the words left over.

    The `tallies` wrap and are never cleared. The ring `totals` holds their sums at the ends of a window's
    hops, and the ring `windows` holds L(count), or with `l1` the count, as far back as the oldest reference.
    """
    bins, depth = np.uint64(totals.shape[1]), len(windows)
    counts = np.empty(bins, np.uint32)
    first, oldest, newest = 0, done % len(totals), done % depth
    for hop in range(len(ends)):
        _count(codes, bin_of, first, ends[hop] + 1, tallies)
        first, ring, row = ends[hop] + 1, np.uint64(oldest), np.uint64(newest)
        for i in range(bins):
            total = tallies[i] + tallies[i + _SECOND] + tallies[i + _THIRD] + tallies[i + _FOURTH]
            counts[i] = total - totals[ring, i]
            totals[ring, i] = total
        for i in range(bins):
            windows[row, i] = counts[i] if l1 else log[counts[i]]
        least = np.iinfo(np.int64).max
        for back in range(hops, depth, hops):
            other, score = np.uint64(newest - back if newest >= back else newest - back + depth), 0
            if l1:
                for i in range(bins):
                    score += abs(windows[row, i] - windows[other, i]) << LOG_FRACTION_BITS + 1
            else:
                for i in range(bins):
                    score += (2 * np.int64(counts[i]) + 1) * (windows[row, i] - windows[other, i])
            least = min(least, score)
        out[hop] = least
        oldest = oldest + 1 if oldest + 1 < len(totals) else 0
        newest = newest + 1 if newest + 1 < depth else 0
    _count(codes, bin_of, first, len(codes), tallies)
