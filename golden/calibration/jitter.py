"""What the jitter of a two-level signal's edges scores: its rare far steps are no faults."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .excerpt import Excerpt
from .levels import Levels
from .rehearsal import Copy
from .view import View

_MARGIN = 1.15
_FEWEST_PERIODS = 16
_MOST_JITTER = 1 / 16  # of the usual time between edges; more is data


@dataclass(frozen=True)
class Squared:
    """A stretch with nothing left but its edges."""

    copy: Copy
    usual: np.ndarray
    """Marks the words that follow no extra, missing or far displaced edge."""


def squared(excerpt: Excerpt, period: int, levels: Levels) -> list[Squared]:
    """Of the stretches whose periods all have about the same edges."""
    found = []
    low, third = levels.low - excerpt.origin, (levels.top - levels.low) / 3
    for number, values in enumerate(excerpt.stretches):
        upper, lower = values > low + 2 * third, values < low + third
        decided = np.flatnonzero(upper | lower)
        changed = np.diff(upper[decided])
        edges = decided[1:][changed]
        if (usual := _near_usual_edges(edges, len(values), period)) is not None:
            flips = np.zeros(len(values), bool)
            flips[edges] = True
            high = np.logical_xor.accumulate(flips) ^ upper[decided[0]]
            square = np.where(high, np.median(values[upper]), np.median(values[lower]))
            near = _on_the_slopes(edges, int(np.median(np.diff(decided)[changed])), len(values))
            square[near] = values[near]
            found.append(Squared(Copy(number, square), usual))
    return found


def jitter_score(view: View, squares: Sequence[Squared]) -> tuple[float, bool]:
    """A threshold above the scores that the usual edges alone explain, and whether only odd edges pass it."""
    highest, of_any_cause = 0.0, 0.0
    for square in squares:
        number = square.copy.stretch
        real = view.scores(Copy(number, view.excerpt.stretches[number]))
        both = np.minimum(real, view.scores(square.copy))
        usual = square.usual & np.isfinite(real)
        highest = max(highest, float(both[usual].max(initial=0)))
        of_any_cause = max(of_any_cause, float(real[usual].max(initial=0)))
    return _MARGIN * highest, of_any_cause < _MARGIN * highest


def _on_the_slopes(edges: np.ndarray, steps: int, words: int) -> np.ndarray:
    """The words of edges that take `steps` to cross the middle third; none if no flat part lies between."""
    if 8 * steps > np.percentile(np.diff(edges), 25):
        return np.empty(0, int)
    return np.clip(edges[:, None] + np.arange(-2 * steps, steps), 0, words - 1).ravel()


def _near_usual_edges(edges: np.ndarray, words: int, period: int) -> np.ndarray | None:
    if len(edges) < 2 * _FEWEST_PERIODS:
        return None
    in_a_period = 2 * round(
        float(np.mean(np.searchsorted(edges, edges + period) - np.arange(len(edges)))) / 2
    )
    runs = np.diff(edges)
    if not 0 < in_a_period * _FEWEST_PERIODS <= len(runs):
        return None
    changes = np.abs(runs[in_a_period:] - runs[:-in_a_period])
    spread = np.zeros(len(changes))
    for side in (slice(0, None, 2), slice(1, None, 2)):  # pulses may be steady while their pauses vary
        own = changes[side]
        spread[side] = np.sqrt(np.mean(own[own <= 8 * np.median(own) + 2] ** 2.0))
    if spread.max() > _MOST_JITTER * period / in_a_period:
        return None
    usual = np.zeros(words, bool)
    usual[edges[in_a_period] : edges[-1]] = True
    for odd in np.flatnonzero(changes > 4 * spread + 1):
        usual[edges[odd] : edges[odd + in_a_period + 1] + period] = False
    return usual
