"""Where in a recording the signal is: before and after it there may be only noise."""

import numpy as np

from ..frontend import FrontEnd
from .excerpt import Excerpt, Read, spread_starts

_MOST_POINTS = 256
_GLANCES, _GLANCE = 256, 4096
_PROBE_PERIODS = 3
_MOST_PROBES, _PROBED_SAMPLES = 512, 1 << 24
_MOSTLY_THERE = 0.4


def outlines(stretch: np.ndarray, period: int) -> np.ndarray:
    """Two rows: how each whole period's outline correlates with the one before, and how much it varies."""
    whole, points = len(stretch) // period, _points(period)
    found = np.zeros((2, whole))
    if whole < 2:
        return found
    edges = np.arange(points) * period // points
    shapes = np.add.reduceat(stretch[: whole * period].reshape(whole, -1), edges, axis=1)
    shapes /= np.diff(edges, append=period)
    shapes -= shapes.mean(axis=1, keepdims=True)
    found[1] = np.sqrt(np.einsum("ij,ij->i", shapes, shapes, dtype=np.float64))
    products = np.einsum("ij,ij->i", shapes[1:], shapes[:-1], dtype=np.float64)
    found[0, 1:] = products / np.maximum(found[1, 1:] * found[1, :-1], 1e-300)
    return found


def strongest_places(read: Read, samples: int, front_end: FrontEnd) -> list[int]:
    """Samples at which the signal varies far more than in most of the recording; the strongest first."""
    starts = np.array(spread_starts(samples, _GLANCE * front_end.decimate, _GLANCES))
    excerpt = Excerpt.take(read, front_end, starts.tolist(), _GLANCE * front_end.decimate)
    spreads = np.array([stretch.std() if len(stretch) else 0 for stretch in excerpt.stretches])
    order = np.argsort(-spreads, kind="stable")
    return starts[order[spreads[order] > 1.5 * np.median(spreads)]].tolist()


def holds_the_pattern(excerpt: Excerpt, period: int) -> bool:
    marks = np.concatenate([_patterned(stretch, period)[1:] for stretch in excerpt.stretches])
    return len(marks) < 8 or marks.mean() >= _MOSTLY_THERE


def where_it_repeats(read: Read, samples: int, front_end: FrontEnd, period: int) -> list[tuple[int, int]]:
    """Runs of samples, as start and end, that show the pattern; the longest first.

    Empty unless the rest is plainly weaker, since a faint or wandering pattern can be everywhere unseen.
    """
    length = _PROBE_PERIODS * period * front_end.decimate
    count = int(np.clip(_PROBED_SAMPLES // length, 4, _MOST_PROBES))
    starts = spread_starts(samples, length, count, period * front_end.decimate)
    shown, depths = np.zeros(len(starts), bool), np.zeros(len(starts))
    for number, start in enumerate(starts):
        (probe,) = Excerpt.take(read, front_end, [start], length).stretches
        shown[number], depths[number] = _patterned(probe, period)[1:].all(), probe.std()
    if not shown.any() or shown.all():
        return []
    lively = depths > np.sqrt(np.median(depths[shown]) * max(np.median(depths[~shown]), 1e-30))
    if np.median(depths[shown]) < 1.3 * np.median(depths[~shown]):
        return []
    bounds = np.flatnonzero(np.diff(lively | shown, prepend=False, append=False)).reshape(-1, 2)
    runs = [(starts[first], starts[end - 1] + length) for first, end in bounds if shown[first:end].any()]
    return sorted(runs, key=lambda run: run[0] - run[1])


def _points(period: int) -> int:
    return min(period // 4 or 1, _MOST_POINTS)


def _patterned(stretch: np.ndarray, period: int) -> np.ndarray:
    return outlines(stretch, period)[0] > min(4 / np.sqrt(_points(period)), 0.7)
