"""The compiled inner loops of the scan.

Each takes the bin numbers of the newest window and of its references. Element 0 of such an array is the
oldest in the first window, so `out[n]` covers elements `n` to `n + window - 1`. Each lowers `out` to its own
score. Counts and indices are unsigned, which spares Numba's test for a negative index.
"""

import numba
import numpy as np

from ..compiled import compiled
from .settings import LOG_FRACTION_BITS, MOST_BINS

_ONE = np.uint64(1)


@compiled()
def look_up(table: np.ndarray, indices: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(indices)):
        out[n] = table[indices[n]]


@compiled()
def _all_but_newest(bins: np.ndarray, window: int) -> np.ndarray:
    counts = np.zeros(MOST_BINS, np.uint64)
    for n in range(window - 1):
        counts[bins[n]] += _ONE
    return counts


@compiled()
def _score(p: np.ndarray, q: np.ndarray, log: np.ndarray) -> int:
    total = 0
    for i in range(MOST_BINS):
        total += (2 * np.int64(p[i]) + 1) * (log[p[i]] - log[q[i]])
    return total


@numba.njit(inline="always")
def _reference_gains(p: np.ndarray, q: np.ndarray, i: int, log_step: np.ndarray) -> int:
    count = q[i]
    q[i] = count + _ONE
    return (2 * np.int64(p[i]) + 1) * log_step[count]


@numba.njit(inline="always")
def _reference_loses(p: np.ndarray, q: np.ndarray, i: int, log_step: np.ndarray) -> int:
    count = q[i] - _ONE
    q[i] = count
    return (2 * np.int64(p[i]) + 1) * log_step[count]


@compiled()
def kl_one(new: np.ndarray, old: np.ndarray, window: int, tables: np.ndarray, out: np.ndarray) -> None:
    """`tables` holds, by count c: L(c), L(c + 1) - L(c), and f(c + 1) - f(c) where f(c) = (2c + 1) L(c)."""
    log, log_step, own_step = tables[0], tables[1], tables[2]
    p, q = _all_but_newest(new, window), _all_but_newest(old, window)
    score = _score(p, q, log)
    new_in, old_in = new[window - 1 :], old[window - 1 :]
    for n in range(len(out)):
        i = new_in[n]
        count = p[i]
        p[i] = count + _ONE
        score += own_step[count] - 2 * log[q[i]]
        score -= _reference_gains(p, q, old_in[n], log_step)
        out[n] = min(out[n], score)
        i = new[n]
        count = p[i] - _ONE
        p[i] = count
        score -= own_step[count] - 2 * log[q[i]]
        score += _reference_loses(p, q, old[n], log_step)


@compiled()
def kl_two(
    new: np.ndarray, old: np.ndarray, older: np.ndarray, window: int, tables: np.ndarray, out: np.ndarray
) -> None:
    """As `kl_one` for two references, which share the work on the newest window."""
    log, log_step, own_step = tables[0], tables[1], tables[2]
    p, q, r = _all_but_newest(new, window), _all_but_newest(old, window), _all_but_newest(older, window)
    first, second = _score(p, q, log), _score(p, r, log)
    new_in, old_in, older_in = new[window - 1 :], old[window - 1 :], older[window - 1 :]
    for n in range(len(out)):
        i = new_in[n]
        count = p[i]
        p[i] = count + _ONE
        own = own_step[count]
        first += own - 2 * log[q[i]]
        second += own - 2 * log[r[i]]
        first -= _reference_gains(p, q, old_in[n], log_step)
        second -= _reference_gains(p, r, older_in[n], log_step)
        out[n] = min(out[n], min(first, second))
        i = new[n]
        count = p[i] - _ONE
        p[i] = count
        own = own_step[count]
        first -= own - 2 * log[q[i]]
        second -= own - 2 * log[r[i]]
        first += _reference_loses(p, q, old[n], log_step)
        second += _reference_loses(p, r, older[n], log_step)


@numba.njit(inline="always")
def _move(excess: np.ndarray, i: int, change: int) -> int:
    before = excess[i]
    excess[i] = before + change
    return abs(before + change) - abs(before)


@compiled()
def l1_one(new: np.ndarray, old: np.ndarray, window: int, out: np.ndarray) -> None:
    """The L1 distance, on the scale of the KL score."""
    excess = _all_but_newest(new, window).astype(np.int64) - _all_but_newest(old, window).astype(np.int64)
    distance = 0
    for i in range(MOST_BINS):
        distance += abs(excess[i])
    new_in, old_in = new[window - 1 :], old[window - 1 :]
    for n in range(len(out)):
        distance += _move(excess, new_in[n], 1)
        distance += _move(excess, old_in[n], -1)
        out[n] = min(out[n], distance << LOG_FRACTION_BITS + 1)
        distance += _move(excess, new[n], -1)
        distance += _move(excess, old[n], 1)
