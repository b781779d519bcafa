"""Keeps the places with the highest scores, to show how near a scan with no event came to one."""

import numpy as np

from ...golden.detector import Event

SHOWN = 5
_APART = 2  # windows
_KEPT = SHOWN * (2 * _APART + 1)  # a place hides the best of at most so many cells


class Highest:
    """Holds the best word of the best cells, each a window long. The result does not depend on the chunks."""

    def __init__(self, window: int) -> None:
        self._window = window
        self._best: list[tuple[float, int]] = []

    def add(self, first: int, scores: np.ndarray) -> None:
        """Take the scores from word `first` on."""
        if not len(scores) or scores.max() <= self._floor:
            return
        ends = [*range(self._window - first % self._window, len(scores), self._window), len(scores)]
        starts = [0, *ends[:-1]]
        cells = np.argsort(-np.maximum.reduceat(scores, starts), kind="stable")[:_KEPT].tolist()
        peaks = [starts[cell] + int(scores[starts[cell] : ends[cell]].argmax()) for cell in cells]
        self.keep([(float(scores[peak]), first + peak) for peak in peaks])

    def add_at(self, words: np.ndarray, scores: np.ndarray) -> None:
        """Take the scores of some words, in rising order."""
        higher = np.flatnonzero(scores > self._floor)
        order = higher[np.argsort(-scores[higher], kind="stable")]
        best = order[np.sort(np.unique(words[order] // self._window, return_index=True)[1])[:_KEPT]]
        self.keep(list(zip(scores[best].tolist(), words[best].tolist(), strict=True)))

    @property
    def _floor(self) -> float:
        return self._best[-1][0] if len(self._best) == _KEPT else 0

    def merge(self, other: "Highest") -> None:
        self.keep(other._best)

    def places(self) -> list[Event]:
        """Highest first, and more than two windows apart."""
        places: list[Event] = []
        for score, word in self._best:
            if all(abs(word - place.peak) > _APART * self._window for place in places):
                places.append(Event(word, word, word, score))
        return places[:SHOWN]

    def keep(self, candidates: list[tuple[float, int]]) -> None:
        """Take single scores, each with its word."""
        by_cell: dict[int, tuple[float, int]] = {}
        for score, word in sorted(self._best + candidates, key=lambda pair: (-pair[0], pair[1])):
            if score <= 0 or len(by_cell) == _KEPT:
                break
            by_cell.setdefault(word // self._window, (score, word))
        self._best = list(by_cell.values())
