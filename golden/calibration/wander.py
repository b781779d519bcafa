"""Periods that the strict search cannot prove: those that wander, or that only part of a signal shows."""

from dataclasses import replace

import numpy as np

from ..sync_kernels import crossings
from .bands import Band, bands_of
from .period import SHORTEST_PERIOD, find_period
from .repeats import Period

_MOST_VALUES = 1 << 20
_FEWEST_IN_A_PIECE = 400
_ALIKE = 1.2  # two lengths within this factor are one period
_LEAST_HEIGHT = 0.12
_FEWEST_CYCLES = 4


def find_loose_period(values: np.ndarray, shortest: int = SHORTEST_PERIOD) -> Period | None:
    """For values in which `find_period` found none."""
    values = values[:_MOST_VALUES]
    return _in_pieces(values, shortest) or _by_its_cycles(values, shortest)


def candidates(values: np.ndarray, shortest: int = SHORTEST_PERIOD) -> list[Period]:
    """The lags that repeat best, whether or not chance explains them; the strongest first."""
    peaks = (_first_peak(band, shortest) for band in bands_of(values[:_MOST_VALUES]))
    found: list[Period] = []
    for peak in sorted(filter(None, peaks), key=lambda period: -period.strength):
        if not any(_are_alike(peak.length, other.length) for other in found):
            found.append(peak)
    return found


def _in_pieces(values: np.ndarray, shortest: int) -> Period | None:
    """A period that drifts, or that lasts for a while only, is steady within a piece."""
    found: list[Period] = []
    for count in (2, 4, 8, 16):
        if len(values) // count < _FEWEST_IN_A_PIECE:
            break
        periods = [find_period(piece, shortest) for piece in np.array_split(values, count)]
        seen = [period for period in periods if period]
        agreeing = max(
            ([p for p in seen if _are_alike(p.length, q.length)] for q in seen), key=len, default=[]
        )
        if len(agreeing) >= 2:
            return replace(
                sorted(agreeing, key=lambda period: period.length)[len(agreeing) // 2], wanders=True
            )
        found += seen
    # So many pieces give chance many tries, so one alone has to be plain.
    plain = [period for period in found if period.correlation >= 0.7]
    return replace(plain[0], wanders=True) if plain else None


def _by_its_cycles(values: np.ndarray, shortest: int) -> Period | None:
    """Jitter blurs the far multiples of a period, but its cycles stay more even than those of noise."""
    for peak in candidates(values, shortest)[:3]:
        gaps = _cycles(values, peak.length)
        if peak.correlation < _LEAST_HEIGHT or len(gaps) < _FEWEST_CYCLES:
            continue
        errors = np.abs(np.log(gaps / np.median(gaps)))
        even = np.mean(errors < np.log(1.25)) >= _evenness_of_noise(len(gaps))
        few_but_plain = peak.correlation >= 0.6 and errors.max() < 0.12
        if _are_alike(np.median(gaps), peak.length) and (even or few_but_plain):
            return replace(peak, length=float(np.median(gaps)), wanders=True)
    return None


def _evenness_of_noise(cycles: int) -> float:
    """Noise through the filter of `_cycles` has about half of its cycles near their median."""
    return 0.62 + 1.3 / np.sqrt(cycles)


def _cycles(values: np.ndarray, length: float) -> np.ndarray:
    """The distances between rises of the signal, without what is far slower or faster than `length`."""
    short, long = max(round(length / 4), 1), max(round(length), 2)
    sums = np.concatenate([[0], np.cumsum(values, dtype=np.float64)])
    slow = (sums[long:] - sums[:-long]) / long
    swing = ((sums[short:] - sums[:-short]) / short)[(long - short) // 2 :][: len(slow)] - slow
    level, edges = float(np.percentile(np.abs(swing), 60)) / 2, np.zeros(len(swing), bool)
    crossings(swing, level, -level, np.zeros(1, bool), edges)
    return np.diff(np.flatnonzero(edges)).astype(float)


def _first_peak(band: Band, shortest: int) -> Period | None:
    """The shortest lag that is about as high as any."""
    r = band.correlation[: band.reach // 2 + 1]
    tops = 1 + np.flatnonzero((r[1:-1] > r[:-2]) & (r[1:-1] >= r[2:]) & (r[1:-1] > 0))
    tops = tops[(tops * band.block >= min(shortest, 8)) & (np.minimum.accumulate(r)[tops] < 0)]
    if not len(tops):
        return None
    lag, height = band.climb(tops[r[tops] >= 0.8 * r[tops].max()][:1], 0)
    return Period(float(lag[0]) * band.block, float(height[0]), float(height[0]) * band.variance, band.block)


def _are_alike(one: float, other: float) -> bool:
    return max(one, other) <= _ALIKE * min(one, other)
