"""The newest window against the one a period earlier, at every sample of a signal of bin numbers.

Scores are 0 before sample `period + window - 1`, as in the trigger.
"""

from collections.abc import Callable

import numpy as np

from ..compiled import compiled
from ..errors import InputError
from .measures import kl_divergence, probabilities

Measure = Callable[[np.ndarray, np.ndarray], np.ndarray]
_BLOCK = 1 << 14


def _checked(numbers: np.ndarray, period: int, window: int, bins: int) -> np.ndarray:
    numbers = np.asarray(numbers)
    if not 1 <= window <= period:
        raise InputError(f"the window is {window}; give 1 to the period, {period}")
    if numbers.dtype.kind not in "iu" or (len(numbers) and not 0 <= numbers.min() <= numbers.max() < bins):
        raise InputError(f"bin numbers must be integers from 0 to {bins - 1}")
    return numbers.astype(np.int64)


def direct_scores(
    numbers: np.ndarray, period: int, window: int, bins: int, measure: Measure = kl_divergence
) -> np.ndarray:
    """The direct form: `measure` of both whole histograms, worked out anew for each sample."""
    numbers = _checked(numbers, period, window, bins)

    def histograms(start: int, stop: int) -> np.ndarray:
        changes = np.zeros((bins, stop - start), np.int32)
        changes[:, 0] = np.bincount(numbers[start - window + 1 : start + 1], minlength=bins)
        later = np.arange(1, stop - start)
        changes[numbers[start + 1 : stop], later] += 1
        changes[numbers[start + 1 - window : stop - window], later] -= 1
        return probabilities(changes.cumsum(axis=1).T)

    scores = np.zeros(len(numbers))
    for start in range(period + window - 1, len(numbers), _BLOCK):
        stop = min(start + _BLOCK, len(numbers))
        scores[start:stop] = measure(histograms(start, stop), histograms(start - period, stop - period))
    return scores


def differential_kld(numbers: np.ndarray, period: int, window: int, bins: int) -> np.ndarray:
    """DKLD: the divergence in bits, carried from sample to sample through the four counts that change."""
    shares = (np.arange(window + 1) + 0.5) / (window + bins / 2)
    return _carry(_checked(numbers, period, window, bins), period, window, bins, shares, np.log2(shares))


@compiled()
def _carry(
    numbers: np.ndarray, period: int, window: int, bins: int, shares: np.ndarray, logs: np.ndarray
) -> np.ndarray:
    scores = np.zeros(len(numbers))
    p, q = np.zeros(bins, np.int64), np.zeros(bins, np.int64)
    changes = ((window, -1, 0), (0, 1, 0), (period + window, 0, -1), (period, 0, 1))
    divergence = 0.0
    for n in range(len(numbers)):
        for age, p_step, q_step in changes:
            if n >= age:
                b = numbers[n - age]
                old_term = shares[p[b]] * (logs[p[b]] - logs[q[b]])
                p[b] += p_step
                q[b] += q_step
                divergence += shares[p[b]] * (logs[p[b]] - logs[q[b]]) - old_term
        if n >= period + window - 1:
            scores[n] = divergence
    return scores
