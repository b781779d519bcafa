"""Finds the lag at which one band repeats, and tests it against chance."""

from dataclasses import dataclass

import numpy as np

from .bands import Band

AS_GOOD = 0.6
"""A lag with this share of the best correlation repeats about as well."""

_LEAST_CORRELATION = 0.05
_STRONG = 1 / 3
_LEAST_SIGMAS = 2.5  # at the lag, and at twice the lag
_MOST_CHANCE = 1e-3  # of any lag in a band passing by luck
_MOST_PEAKS = 4096


@dataclass(frozen=True)
class Period:
    length: float
    correlation: float
    strength: float
    """The variance that repeats, in the band where it was found."""
    block: int
    """That band's block."""
    slots: int = 1
    """How many nearly equal parts it has."""
    wanders: bool = False
    """Whether it is only roughly steady, or shows in part of the signal only."""


def shortest_repeat(band: Band, shortest: int) -> Period | None:
    """The first peak whose multiples are high too, beyond chance, and about as high as any peak's."""
    r = band.correlation[: band.reach // 2 + 1]
    tops = 1 + np.flatnonzero((r[1:-1] > r[:-2]) & (r[1:-1] >= r[2:]) & (r[1:-1] >= _LEAST_CORRELATION / 2))
    # Until the correlation has fallen through zero, a peak is only a ripple on a trend.
    tops = tops[(tops * band.block >= shortest) & (np.minimum.accumulate(r)[tops] < 0)]
    if not len(tops):
        return None
    tops = tops[r[tops] >= r[tops].max() / 4]
    tops = np.union1d(tops[:_MOST_PEAKS], tops[np.argsort(-r[tops], kind="stable")[:_MOST_PEAKS]])
    lags, first = band.climb(tops, 0)
    second_lags, second = band.climb(2 * lags, 1)
    third_lags, third = band.climb(1.5 * second_lags, 1)
    heights = np.stack([first, second, third])
    multiples = np.stack([lags, second_lags, third_lags])
    heights[2, 3 * lags > band.reach] = np.nan
    sure = _is_sure(band, multiples, heights)
    if not sure.any():  # the pattern may come in trains of only three, which a strong one can still prove
        heights[2, (first >= 1 / 2) & (second >= _STRONG)] = np.nan
        sure = _is_sure(band, multiples, heights) & (_coincidence(band, heights) < _MOST_CHANCE)
    if not sure.any():
        return None
    typical, worst = np.nanmean(heights, axis=0), np.nanmin(heights, axis=0)
    good = worst >= AS_GOOD * worst[sure].max()
    parts = lags[sure][worst[sure].argmax()] / lags
    good &= sure | (np.abs(parts - np.rint(parts)) * lags < parts)
    chosen = int(np.argmax(good))
    # The pulses of a frame put lesser peaks just before the frame's own.
    rivals = good & (lags < 1.5 * lags[chosen])
    best = int(np.argmax(np.where(rivals, typical, -1)))
    if typical[best] > 1.01 * typical[chosen]:
        chosen = best
    height = float(typical[chosen])
    return Period(float(lags[chosen]) * band.block, height, height * band.variance, band.block)


def _is_sure(band: Band, multiples: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Takes the lag and the correlation of each peak's first three multiples, a row a multiple."""
    worst, tried = np.nanmin(heights, axis=0), band.reach // 2
    sure = (worst >= _LEAST_CORRELATION) & (worst >= np.nanmax(heights, axis=0) / 4)
    sure &= _beyond_chance(band.sigmas(multiples, heights), tried)
    # A handful of pulses is no crowd of independent values, but their even spacing can be proof enough.
    evenly_spaced = (worst >= _STRONG) & (_coincidence(band, heights) < _MOST_CHANCE)
    # Random data on a symbol clock is evenly spaced too, but correlates as much against as with itself.
    evenly_spaced &= heights[0] >= -1.15 * band.correlation[16:tried].min(initial=0)
    sure &= evenly_spaced | _beyond_chance(band.sigmas(multiples, heights, sparse=True), tried)
    # A faint pattern must also last. A strong one may come in short trains, as a remote control's does.
    lasting = _later_heights(band, multiples[2] / 3) >= np.nanmean(heights, axis=0) / 3
    return sure & (lasting | ((heights[0] >= 2 * _STRONG) & (worst >= _STRONG)))


def _later_heights(band: Band, lags: np.ndarray) -> np.ndarray:
    """The mean correlation at the 4th to the 9th multiple; infinite where none is in reach."""
    sums, counts = np.zeros(len(lags)), np.zeros(len(lags))
    for multiple in range(4, 10):
        seen = multiple * lags <= band.reach
        sums += seen * band.at(multiple * lags)
        counts += seen
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.inf)


def _beyond_chance(sigmas: np.ndarray, lags_tried: int) -> np.ndarray:
    weights = np.array([[1], [0.8], [0.6]]) * ~np.isnan(sigmas)  # less overlaps at the farther multiples
    together = np.nansum(weights * sigmas, axis=0) / np.linalg.norm(weights, axis=0)
    needed = np.sqrt(2 * np.log(lags_tried / _MOST_CHANCE))
    return (sigmas[:2].min(axis=0) >= _LEAST_SIGMAS) & (together >= needed)


def _coincidence(band: Band, heights: np.ndarray) -> np.ndarray:
    """How many lags would have multiples this high, if the band's high correlations lay at random."""
    r = band.correlation
    near = np.maximum(np.maximum(r[:-2], r[2:]), r[1:-1])[np.argmax(r < 0) :]
    high = np.sort(near[near > _LEAST_CORRELATION / 2])
    worst = 0.9 * np.nanmin(heights, axis=0)
    share = (len(high) - np.searchsorted(high, worst) + 3) / len(near)
    rivals = len(worst) - np.searchsorted(np.sort(heights[0]), worst)
    return rivals / 2 * share ** (np.sum(~np.isnan(heights), axis=0) - 1)
