"""Where periods start: the edge of a signal that comes most regularly, and how much its spacing varies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ..framing import MOST_SMOOTHING
from ..sync_kernels import crossings

_FEWEST_STARTS = 6
_LEVELS = (0.5, 0.3, 0.7, 0.15, 0.85)  # as shares of the swing
_NEIGHBOURS = 9
_SAG = 0.03  # a change of gain that should leave the starts where they are
_MOST_STRAY_SHARE = 0.1
_SEARCH_PERIODS, _SEARCH_WORDS = 200, 1 << 19


@dataclass(frozen=True)
class Timing:
    """The healthy distances between starts, in words."""

    shortest: int
    longest: int
    jitter: float
    """How much one differs from its neighbours, as a standard deviation."""
    stray_share: float
    """Of the starts, those that came early or late."""

    @property
    def period(self) -> int:
        return round((self.shortest + self.longest) / 2)

    def tolerance(self, period: int, *, more_to_come: bool, lag: int = 0) -> int:
        """With no more room than needed, since what a period has beyond the shortest goes unjudged.

        That must include the next edge, which comes `lag` words before its start.
        """
        seen = max(period - self.shortest, self.longest - period)
        return min(int((1.6 if more_to_come else 1.02) * seen + 1.5 * self.jitter) + 2 + lag, period // 3)


@dataclass(frozen=True)
class Edge:
    """Levels are in the units of the values."""

    level: float
    hysteresis: float
    smoothing: int
    falling: bool

    def places(self, values: np.ndarray) -> np.ndarray:
        sums = np.concatenate([[0], np.cumsum(values, dtype=np.float64)])
        sign, edges = -1.0 if self.falling else 1.0, np.zeros(max(len(values) - self.smoothing + 1, 0), bool)
        means = (sums[self.smoothing :] - sums[: -self.smoothing]) * (sign / self.smoothing)
        crossings(means, sign * self.level, sign * self.level - self.hysteresis, np.zeros(1, bool), edges)
        return np.flatnonzero(edges) + self.smoothing - 1

    def lag(self, values: np.ndarray) -> int:
        """The words by which smoothing puts a start behind a sharp edge; 0 for a gentle one."""
        places = self.places(values)[:_SEARCH_PERIODS]
        if self.smoothing == 1 or not len(places):
            return 0
        before = values[places[:, None] - np.arange(self.smoothing)]
        if np.median(np.abs(before[:, 0] - before[:, -1])) < 3 * self.hysteresis:
            return 0
        return int(np.median(np.sum((before > self.level) ^ self.falling, axis=1)))


def timing_of(edges: Sequence[np.ndarray], period: float | None, *, clean: bool = False) -> Timing | None:
    """From the places of the edges in each stretch; None where they keep no rhythm near `period`."""
    if period is None:
        gaps = np.concatenate([np.diff(places) for places in edges])
        period = float(np.median(gaps)) if len(gaps) else 0.0
    parts = [gaps for places in edges if len(gaps := np.diff(_starts(places, 0.6 * period)))]
    if sum(map(len, parts)) < _FEWEST_STARTS - 1:
        return None
    gaps = np.concatenate(parts)
    deviations = gaps - np.concatenate([_running_median(part) for part in parts])
    jitter = float(np.percentile(np.abs(deviations), 80)) / 1.28
    healthy = np.abs(gaps - period) < period / 3
    if not clean:
        healthy &= np.abs(deviations) <= 5 * jitter + 2
    if (stray_share := 1 - float(healthy.mean())) > _MOST_STRAY_SHARE:
        return None
    return Timing(int(gaps[healthy].min()), int(gaps[healthy].max()), jitter, stray_share)


def best_edge(stretches: Sequence[np.ndarray], period: float, given: Mapping[str, Any]) -> Edge | None:
    """The edge whose starts are the most regular. `given` fixes fields of `Edge`."""
    length = max(min(int(_SEARCH_PERIODS * period), _SEARCH_WORDS), int(12 * period))
    values = max((stretch[:length] for stretch in stretches), key=np.std)
    best, least = None, np.inf
    widest = int(np.clip(period / 16, 1, MOST_SMOOTHING))
    for smoothing in (
        [int(given["smoothing"])]
        if "smoothing" in given
        else sorted({max(widest // n, 1) for n in (widest, 4, 2, 1)})
    ):
        low, high = _swing(values, smoothing, int(period))
        for share, falling in product(_LEVELS, (False, True)):
            hysteresis = (1 - share if falling else share) * (high - low) / 2
            fields = {"level": low + share * (high - low), "hysteresis": hysteresis, "falling": falling}
            edge = Edge(**{**fields, **given, "smoothing": smoothing})
            places = edge.places(values)
            if high > low and (timing := timing_of([places], period)):
                # With several edges in a period, one that goes missing can leave the sync on the wrong one.
                spare = max(len(places) / len(_starts(places, 0.6 * period)) - 1, 0)
                unsteadiness = timing.jitter + _moved_by_a_sag(edge, values, places, period) + 0.5
                cost = unsteadiness * (1 + 50 * timing.stray_share + 2 * spare + abs(share - 0.5))
                # What follows a start soonest is aligned best, and the end of a period goes unjudged.
                following = np.mean((values[::7] > edge.level) ^ edge.falling)
                cost *= (1 + 3 * following) * (1.5 if edge.falling else 1) * smoothing**0.05
                if cost < least:
                    best, least = edge, cost
    return best


def _moved_by_a_sag(edge: Edge, values: np.ndarray, places: np.ndarray, period: float) -> float:
    """In words. A start that moves with a fault misaligns its period, and spoils it as a reference."""
    level = edge.level + _SAG * (edge.level - float(values.mean()))
    moved = replace(edge, level=level).places(values[: int(_NEIGHBOURS * period)])
    return (
        float(np.median(np.abs(moved[:, None] - places[: 2 * len(moved)]).min(axis=1))) if len(moved) else 0
    )


def _swing(values: np.ndarray, smoothing: int, period: int) -> tuple[float, float]:
    """The lowest and the highest mean of a usual period."""
    sums = np.cumsum(values, dtype=np.float64)
    means = (sums[smoothing:] - sums[:-smoothing]) / smoothing
    if len(means) < period:
        return 0.0, 0.0
    rows = means[: len(means) // period * period].reshape(-1, period)
    swings = np.ptp(rows, axis=1)
    rows = rows[swings >= np.percentile(swings, 90) / 5]  # not the idle ones
    return float(np.median(rows.min(axis=1))), float(np.median(rows.max(axis=1)))


def _starts(places: np.ndarray, holdoff: float) -> np.ndarray:
    """The edges that do not follow a start too closely."""
    if len(places) < 2 or np.diff(places).min() >= holdoff:
        return places
    following, starts, at = np.searchsorted(places, places + max(holdoff, 1)), [], 0
    while at < len(places):
        starts.append(at)
        at = following[at]
    return places[starts]


def _running_median(gaps: np.ndarray) -> np.ndarray:
    padded = np.pad(gaps, _NEIGHBOURS // 2, "symmetric")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, _NEIGHBOURS), axis=1)
