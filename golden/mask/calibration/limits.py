"""Finds each channel's limit from the peaks of the periods of a rehearsal."""

import math

import numpy as np

from ..channels import CHANNELS
from ..settings import HIGHEST_LIMIT, USUAL_LIMITS, MaskSettings
from .stage import NEVER, MaskStage, Rounds

ENOUGH_PERIODS = 30
FEWEST_JUDGED = 8
"""Periods below which the usual limits stand."""

_LEAST_LIMIT = 2.5
_OVER_THE_MEDIAN = 1.8
_OVER_THE_CLEAN = 1.2
_STRAYS = 0.1  # expected in a whole scan
_TAIL = 0.9
_FEW_PERIODS, _MANY_PERIODS = 100, 500
_PASSES = 4


def find_limits(
    settings: MaskSettings, stage: MaskStage, periods: float, *, clean: bool, shape: bool
) -> tuple[tuple[float, ...], Rounds]:
    """For a scan of so many `periods`. Without `shape`, its channels never fire."""
    # A span of many periods would make a long event of a brief fault.
    used = np.array([(shape or c.kind != "shape") and c.hops <= 2 * settings.hops for c in CHANNELS])

    def in_use(limits: np.ndarray | tuple[float, ...]) -> tuple[float, ...]:
        rounded = tuple(float(f"{min(limit, HIGHEST_LIMIT / 2):.3g}") for limit in limits)
        return tuple(np.where(used, rounded, NEVER).tolist())

    if clean:
        rounds = stage.rehearse(settings, freeze=settings.freeze)
        return in_use(_above_clean(rounds.peaks, periods)), rounds
    # What fires is not learnt, so the peaks depend on the limits.
    limits = in_use(USUAL_LIMITS)
    for _ in range(2):
        rounds = stage.rehearse(settings, limits)
        limits = in_use(_above_healthy(rounds, periods, used))
    if settings.freeze:  # a lasting fault may then fill most periods, so it starts from the limits so far
        rounds = stage.rehearse(settings, limits, freeze=True)
        limits = in_use(_above_healthy(rounds, periods, used, np.array(limits)))
    return limits, rounds


def _above_clean(peaks: np.ndarray, periods: float) -> np.ndarray:
    limits = np.array(USUAL_LIMITS) if len(peaks) < FEWEST_JUDGED else _beyond_the_tail(peaks, periods)
    return np.maximum(limits, _OVER_THE_CLEAN * peaks.max(axis=0, initial=0))


def _above_healthy(
    rounds: Rounds, periods: float, used: np.ndarray, least: np.ndarray | None = None
) -> np.ndarray:
    """Starts low, and rises as far as the tail of the periods that pass leads it."""
    peaks = rounds.peaks[rounds.untimely == 0]
    if len(peaks) < FEWEST_JUDGED:
        return np.array(USUAL_LIMITS) if least is None else least
    if least is None:
        least = np.maximum(_OVER_THE_MEDIAN * np.median(peaks, axis=0), _LEAST_LIMIT)
    limits = least
    for _ in range(_PASSES):
        faulty = (peaks > limits)[:, used].any(axis=1)
        healthy = peaks[np.convolve(faulty, [1, 1, 1], "same") == 0]  # a fault's fringe lies in the next
        if len(healthy) < FEWEST_JUDGED:
            healthy = peaks[~faulty]
        if len(healthy) < FEWEST_JUDGED:
            break
        limits = np.maximum(_beyond_the_tail(healthy, periods), least)
    return limits


def _beyond_the_tail(peaks: np.ndarray, periods: float) -> np.ndarray:
    """Extends the distribution of the peaks from two of its quantiles.

    Among few periods, weak faults fatten the tail and would raise the limits above themselves, so it is taken
    as Gaussian. Among many they cannot, and it is taken as exponential, which is safer.
    """
    power = np.interp(math.log(periods), np.log([_FEW_PERIODS, _MANY_PERIODS]), [2, 1])
    median, high = np.quantile(peaks, [0.5, _TAIL], axis=0)
    decay = (high**power - median**power) / math.log(math.log(0.5) / math.log(_TAIL))
    tail = (high**power + decay * math.log((1 - _TAIL) * len(CHANNELS) * periods / _STRAYS)) ** (1 / power)
    return np.maximum(np.maximum(tail, _OVER_THE_MEDIAN * median), _LEAST_LIMIT)
