"""The scan's fast scorer for hops. It gives the model's integers, and keeps counts but no words."""

from functools import lru_cache

import numpy as np

from ..kl.loop import KlLoop, L1Loop, as_codes, bin_table
from ..kl.settings import MOST_BINS, log_table
from . import kernels
from .settings import HopSettings


@lru_cache(maxsize=4)
def _logs(window: int) -> np.ndarray:
    return log_table(window).astype(np.int32)


class HopLoop:
    """Scores words in chunks of any size, by the measure of `kind`. Sync must have dropped its words already.

    It can start at any word's `position`, and its scores are then right from `settings.history` words on.
    """

    def __init__(self, settings: HopSettings, kind: type[KlLoop] = KlLoop, position: int = 0) -> None:
        self.settings = settings
        self.scale = settings.score_scale
        self._l1, self._bin_of_word = issubclass(kind, L1Loop), bin_table(settings)
        self._position, self._done = position, 0
        self._ended = settings.grid.ended_before(position)
        self._tallies = np.zeros(kernels.TALLIES * MOST_BINS, np.int32)
        self._totals = np.zeros((settings.window_hops, settings.bins), np.int32)
        self._windows = np.zeros((settings.references * settings.hops + 1, settings.bins), np.int32)

    def update(
        self, words: np.ndarray, bin_of_code: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The last word, among these, of each hop that they complete, and its score; 0 before arming.

        With `bin_of_code`, a table of 65,536, the words are uint16 indices into it.
        """
        settings = self.settings
        if bin_of_code is None:
            words, bin_of_code = as_codes(words), self._bin_of_word
        ended = settings.grid.ended_before(self._position + len(words))
        ends = settings.grid.boundaries(np.arange(self._ended, ended) + 1) - (self._position + 1)
        scores = np.empty(len(ends), np.int64)
        state = self._done, settings.hops, self._tallies, self._totals, self._windows
        kernels.score_hops(words, bin_of_code, ends, *state, _logs(settings.fullest_window), self._l1, scores)
        scores[: max(settings.armed_hop - self._ended - 1, 0)] = 0
        self._position += len(words)
        self._done += len(ends)
        self._ended = ended
        return ends, scores

    def scores(self, words: np.ndarray) -> np.ndarray:
        """One for each word, as the model gives them."""
        ends, of_hops = self.update(words)
        scores = np.zeros(len(words), np.int64)
        scores[ends] = of_hops
        return scores
