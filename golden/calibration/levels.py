"""The range and the bins: where the histogram's edges lie."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .excerpt import Excerpt

_CROWDED = 0.02  # an end bin with this share of the values holds a level of the signal, not a tail


@dataclass(frozen=True)
class Levels:
    """The extent of the values, without the outliers."""

    low: float
    high: float
    whole_numbers: bool
    reason: str
    sample: np.ndarray
    """Values at evenly spaced ranks."""

    @classmethod
    def of(cls, excerpt: Excerpt, least_span: float = 0.0) -> "Levels":
        """`least_span` is a share of the level; a narrower spread is taken for rounding."""
        values = excerpt.sorted_values()
        low, high = (float(values[round(share * (len(values) - 1))]) for share in (0.001, 0.999))
        reason = "the 0.1 to 99.9 percentiles"
        if high - low <= least_span * abs(high):
            low = min(float(stretch.min()) for stretch in excerpt.stretches) + excerpt.origin
            high = max(float(stretch.max()) for stretch in excerpt.stretches) + excerpt.origin
            reason = "the lowest to the highest value, since nearly all are equal"
        if high - low <= least_span * abs(high):
            half = 1.0 if excerpt.whole_numbers else abs(high) / 2 or 1.0
            low, high, reason = low - 0.9 * half, high + half, "around the only value"
        if excerpt.whole_numbers:
            high += 1
        sample = values[:: max(1, len(values) // 4096)].copy()
        return cls(low, high, excerpt.whole_numbers, reason, sample)

    @property
    def top(self) -> float:
        """The highest value. For codes, `high` is one beyond it."""
        return self.high - self.whole_numbers

    @property
    def range(self) -> tuple[float, float]:
        """As short numbers: whole ones for codes."""
        if self.whole_numbers:
            return math.floor(self.low), math.ceil(self.high)
        places = 4 - math.floor(math.log10(self.high - self.low))
        return round(self.low, places) + 0.0, round(self.high, places)

    def with_headroom(self, bins: int, least: float = -math.inf) -> "Levels":
        """Keeps a steady level out of an end bin, where it would hide every value beyond it."""
        span = self.high - self.low
        if span <= 2 if self.whole_numbers and span <= bins else bins < 6:
            return self
        few_codes = self.whole_numbers and span <= bins
        step = 1 if few_codes else span / bins
        below = bool(np.mean(self.sample < self.low + step) > _CROWDED and self.low - step >= least)
        above = bool(np.mean(self.sample >= self.high - step) > _CROWDED)
        if not (below or above):
            return self
        room = 1 if few_codes else 1.5 * span / (bins - 1.5 * (below + above))
        ends = " and ".join(name for name, wanted in (("below", below), ("above", above)) if wanted)
        low, high = max(self.low - room * below, least), self.high + room * above
        return replace(self, low=low, high=high, reason=f"{self.reason}, with room {ends}")

    def widened(self, dither: float, bins: int) -> "Levels":
        """Makes room for a ramp that spans `dither` of the bins, and for half a bin more at each end."""
        room = (self.high - self.low) * (dither + 1) / (bins - dither - 1) / 2
        reason = f"{self.reason}, with room for the dither"
        return replace(self, low=self.low - room, high=self.high + room, reason=reason)

    def shifted(self, share: float, bins: int) -> "Levels":
        """Moves every edge up by `share` of a bin."""
        if not share:
            return self
        shift = share * (self.high - self.low) / bins
        reason = f"{self.reason}, moved so that steady levels lie inside bins"
        return replace(self, low=self.low + shift, high=self.high + shift, reason=reason)
