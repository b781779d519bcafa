"""The histogram that each new value updates, and the information that follows from it."""

import numpy as np
from numpy.typing import DTypeLike

from ..compiled import compiled
from .settings import IcaSettings

_NEVER = 1 << 52


class RunningHistogram:
    """Starts from the trained counts. A value that finds the total at `halve_at` halves all counts.

    Counts are whole numbers held as floats, which is exact, and lets what follows divide them at speed.
    """

    def __init__(self, settings: IcaSettings, halve_at: int = _NEVER) -> None:
        self.counts = np.array(settings.counts, np.float64)
        self._learn, self._halve_at = settings.learn, halve_at
        self._window = np.zeros(settings.memory or 0, np.uint8)
        if settings.memory:
            held = _spread(np.array(settings.counts), settings.memory)
            self._window[: len(held)] = held
            self.counts = np.bincount(held, minlength=settings.bins).astype(np.float64)
        self.total = int(self.counts.sum())
        self._oldest = 0

    def update(self, bins: np.ndarray, dtype: DTypeLike = np.float64) -> tuple[np.ndarray, np.ndarray]:
        """For each value, its bin's count and the total, just after it was counted."""
        if not self._learn:
            return self.counts.astype(dtype).take(bins), np.full(len(bins), self.total, dtype)
        counts, totals = np.empty(len(bins), dtype), np.empty(len(bins), dtype)
        if len(self._window):
            self.total, self._oldest = _count_newest(
                bins, self.counts, self.total, self._window, self._oldest, counts, totals
            )
        else:
            self.total = _count_all(bins, self.counts, self.total, self._halve_at, counts, totals)
        return counts, totals

    def information(self, bins: np.ndarray) -> np.ndarray:
        """Count each value, and return the bits that it carries."""
        counts, totals = self.update(bins)
        return np.log2((totals + len(self.counts) / 2) / (counts + 0.5))


def _spread(counts: np.ndarray, most: int) -> np.ndarray:
    """At most `most` bin numbers in the shares of `counts`, mixed evenly so that they age out together."""
    if counts.sum() > most:
        counts = np.diff(np.cumsum(counts) * most // counts.sum(), prepend=0)
    places = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in counts])
    return np.repeat(np.arange(len(counts), dtype=np.uint8), counts)[np.argsort(places, kind="stable")]


@compiled()
def _count_all(
    bins: np.ndarray, histogram: np.ndarray, total: int, halve_at: int, counts: np.ndarray, totals: np.ndarray
) -> int:
    done = 0
    while done < len(bins):
        stop = min(len(bins), done + halve_at - total)
        for n in range(np.uint64(done), np.uint64(stop)):
            counts[n] = histogram[bins[n]] = histogram[bins[n]] + 1
        rising = totals[done:stop]
        for step in range(len(rising)):
            rising[step] = float(total + 1) + np.int32(step)
        total += stop - done
        if stop < len(bins):
            for number in range(len(histogram)):
                histogram[number] //= 2
            total //= 2
            counts[stop], totals[stop] = histogram[bins[stop]], total
        done = stop + 1
    return total


@compiled()
def _count_newest(
    bins: np.ndarray,
    histogram: np.ndarray,
    total: int,
    window: np.ndarray,
    oldest: int,
    counts: np.ndarray,
    totals: np.ndarray,
) -> tuple[int, int]:
    for n in range(len(bins)):
        if total < len(window):
            window[total] = bins[n]
            total += 1
        else:
            histogram[window[oldest]] -= 1
            window[oldest] = bins[n]
            oldest = oldest + 1 if oldest + 1 < len(window) else 0
        histogram[bins[n]] += 1
        counts[n], totals[n] = histogram[bins[n]], total
    return total, oldest
