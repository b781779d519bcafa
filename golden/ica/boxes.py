"""Finds clusters of rare cells in each slice, and joins those that touch into boxes."""

from typing import NamedTuple

import numpy as np

from ..compiled import compiled
from .histogram import RunningHistogram
from .settings import IcaSettings

_CELLS_PER_REACH = 128  # flagged cells join across 1/128 of the band
_FIRST, _LAST, _LOW, _HIGH, _PEAK, _CELLS, _SHARE = range(7)


class Box(NamedTuple):
    """Slices `first` to `last` and cells `low` to `high`, inclusive."""

    first: int
    last: int
    low: int
    high: int
    peak: int
    cells: int
    """How many cells were flagged."""
    score: float


class BoxFinder:
    """Takes slices in order. Each open box owns a recently flagged frequency, which bounds their number."""

    def __init__(self, settings: IcaSettings, cells: int, min_cells: int) -> None:
        self._settings, self._min_cells = settings, min_cells
        self.histogram = RunningHistogram(settings)
        self._position = 0
        self._boxes = np.zeros((cells + 1, 7))  # a row is free while it has no cells
        self._rows_in_use = 0
        self._owner = np.zeros(cells, np.int64)
        self._flagged_at = np.full(cells, -(1 << 62))

    def update(self, bins: np.ndarray) -> tuple[np.ndarray, list[Box]]:
        """From bin numbers, a slice a row: each slice's highest score, and the boxes that closed."""
        settings = self._settings
        counts, totals = self.histogram.update(bins.reshape(-1), np.float32)
        shares, closed, self._rows_in_use = _scan(
            counts.reshape(bins.shape),
            totals.reshape(bins.shape),
            settings.bins,
            settings.cluster,
            2.0**-settings.threshold,
            self._position,
            settings.event_gap,
            self._min_cells,
            self._boxes,
            self._rows_in_use,
            self._owner,
            self._flagged_at,
        )
        self._position += len(bins)
        return -np.log2(shares), [_box(row) for row in closed]

    def finish(self) -> list[Box]:
        boxes = [_box(row) for row in self._boxes if row[_CELLS] >= self._min_cells]
        self._boxes[:] = 0
        return boxes


def _box(row: np.ndarray) -> Box:
    first, last, low, high, peak, cells = map(int, row[:_SHARE])
    return Box(first, last, low, high, peak, cells, float(-np.log2(row[_SHARE])))


@compiled(error_model="numpy")
def _scan(
    counts: np.ndarray,
    totals: np.ndarray,
    bins: int,
    cluster: int,
    rare: float,
    position: int,
    gap: int,
    min_cells: int,
    boxes: np.ndarray,
    rows_in_use: int,
    owner: np.ndarray,
    flagged_at: np.ndarray,
) -> tuple[np.ndarray, list[np.ndarray], int]:
    # Shares stand in for information, so a logarithm is taken once a slice and not once a cell.
    slices, cells = counts.shape
    clusters = cells - cluster + 1
    least = np.empty(slices)
    shares, commonest = np.empty(cells, np.float32), np.empty(clusters, np.float32)
    preload, all_preloads = np.float32(0.5), np.float32(0.5 * bins)
    closed = []
    for row in range(slices):
        now = position + row
        for cell in range(cells):
            shares[cell] = (counts[row, cell] + preload) / (totals[row, cell] + all_preloads)
        least[row] = _commonest(shares.view(np.int32), commonest.view(np.int32))
        cell = 0 if least[row] < rare else clusters
        while cell < clusters:
            start, share = cell, 1.0
            while cell < clusters and commonest[cell] < rare:
                share = min(share, commonest[cell])
                cell += 1
            if cell > start:
                run = (now, now, start, cell + cluster - 2, now, cell - start)
                rows_in_use = _add_run(run, share, gap, boxes, rows_in_use, owner, flagged_at)
            cell += 1
        for box in range(rows_in_use):
            if boxes[box, _CELLS] and now - boxes[box, _LAST] > gap:
                if boxes[box, _CELLS] >= min_cells:
                    closed.append(boxes[box].copy())
                boxes[box, _CELLS] = 0
        while rows_in_use and not boxes[rows_in_use - 1, _CELLS]:
            rows_in_use -= 1
    return least, closed, rows_in_use


@compiled()
def _commonest(shares: np.ndarray, commonest: np.ndarray) -> float:
    """Fill in each cluster's largest share, and return the least of them.

    Positive floats sort as their bit patterns do, and as integers these loops vectorise.
    """
    for cell in range(len(commonest)):
        commonest[cell] = shares[cell]
    for shift in range(1, len(shares) - len(commonest) + 1):
        later = shares[shift:]
        for cell in range(len(commonest)):
            commonest[cell] = max(commonest[cell], later[cell])
    least = commonest[0]
    for cell in range(len(commonest)):
        least = min(least, commonest[cell])
    return float(np.int32(least).view(np.float32))


@compiled()
def _add_run(
    run: tuple[int, int, int, int, int, int],
    share: float,
    gap: int,
    boxes: np.ndarray,
    rows_in_use: int,
    owner: np.ndarray,
    flagged_at: np.ndarray,
) -> int:
    """Open a box for `run` in the spare last row, and merge it with every box that it touches."""
    spare = home = len(boxes) - 1
    for field in range(_SHARE):
        boxes[spare, field] = run[field]
    boxes[spare, _SHARE] = share
    reach = 1 + len(owner) // _CELLS_PER_REACH
    for cell in range(max(run[_LOW] - reach, 0), min(run[_HIGH] + reach + 1, len(owner))):
        other = owner[cell]
        if run[_LAST] - flagged_at[cell] - 1 <= gap and other != home:
            for moved in range(int(boxes[home, _LOW]), int(boxes[home, _HIGH]) + 1):
                if owner[moved] == home:
                    owner[moved] = other
            _merge(boxes, home, other)
            home = other
    if home == spare:
        home = 0
        while boxes[home, _CELLS]:
            home += 1
        for field in range(_SHARE + 1):
            boxes[home, field], boxes[spare, field] = boxes[spare, field], 0
    for cell in range(run[_LOW], run[_HIGH] + 1):
        owner[cell], flagged_at[cell] = home, run[_LAST]
    return max(rows_in_use, home + 1)


@compiled()
def _merge(boxes: np.ndarray, source: int, target: int) -> None:
    for field in (_FIRST, _LOW):
        boxes[target, field] = min(boxes[target, field], boxes[source, field])
    for field in (_LAST, _HIGH):
        boxes[target, field] = max(boxes[target, field], boxes[source, field])
    if (boxes[source, _SHARE], boxes[source, _PEAK]) < (boxes[target, _SHARE], boxes[target, _PEAK]):
        boxes[target, _SHARE], boxes[target, _PEAK] = boxes[source, _SHARE], boxes[source, _PEAK]
    boxes[target, _CELLS] += boxes[source, _CELLS]
    boxes[source, _CELLS] = 0
