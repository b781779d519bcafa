"""The golden model of the KL score with hops."""

import numpy as np

from ..core import CoreOutput
from ..framing import Framing
from ..kl.settings import log_table
from .settings import HopSettings

_BLOCK = 1 << 16  # words a pass


class HopModel:
    """Computes each score from the counts of whole hops. A hop's result belongs to its last word.

    Other words score 0, and are armed once a hop has been. `scored` marks the last words of hops among those
    of the last `update`, and `kinds` has their faults of timing.
    """

    def __init__(self, settings: HopSettings) -> None:
        self.settings = settings
        self.scored = np.empty(0, bool)
        self.kinds = np.empty(0, np.uint8)
        self._log = log_table(settings.fullest_window)
        self._framing = Framing(period=int(settings.period), sync=settings.sync).model()
        self._words = self._hops = 0
        self._open = np.zeros(settings.bins, np.int64)
        self._earlier = np.zeros((0, settings.bins), np.int64)

    def update(self, words: np.ndarray, pin: np.ndarray | None = None) -> CoreOutput:
        """With sync, `pin` has a level for each word, whose rises are the edges."""
        framed = self._framing.update(np.asarray(words), np.zeros(len(words), bool) if pin is None else pin)
        bins = self.settings.bin_of(framed.words)
        was_armed = self._hops >= self.settings.armed_hop
        score = np.zeros(len(bins), np.int64)
        scored, judged = np.zeros((2, len(bins)), bool)
        for start in range(0, len(bins), _BLOCK):
            ends, counts = self._count(bins[start : start + _BLOCK])
            scores = self._scores(counts)
            scored[start + ends] = True
            armed_ends = start + ends[len(ends) - len(scores) :]
            score[armed_ends], judged[armed_ends] = scores, True

        score, judged = framed.spread(score), framed.spread(judged)
        self.scored, self.kinds = framed.spread(scored), framed.kinds
        trigger = (score > self.settings.threshold_score) | (framed.kinds != 0)
        return CoreOutput(score, np.logical_or.accumulate(judged) | was_armed, trigger)

    def _count(self, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The last word of each hop that these complete, and its histogram."""
        settings = self.settings
        numbers = self._hops + 1 + np.arange(len(bins) // settings.shortest_hop + 1)
        boundaries = settings.grid.boundaries(numbers) - self._words
        boundaries = boundaries[boundaries <= len(bins)]
        hop_of_word = np.searchsorted(boundaries, np.arange(len(bins)), side="right")
        cells = (len(boundaries) + 1) * settings.bins
        counts = np.bincount(hop_of_word * settings.bins + bins, minlength=cells).reshape(-1, settings.bins)
        counts[0] += self._open
        self._open = counts[-1]
        self._words += len(bins)
        self._hops += len(boundaries)
        return boundaries - 1, counts[:-1]

    def _scores(self, new: np.ndarray) -> np.ndarray:
        """For those of the new hops that are armed."""
        settings = self.settings
        if not len(new):
            return np.empty(0, np.int64)
        counts = np.concatenate([self._earlier, new])
        self._earlier = counts[1 - settings.armed_hop :]
        running = np.concatenate([np.zeros((1, settings.bins), np.int64), np.cumsum(counts, axis=0)])
        ends = np.arange(settings.armed_hop, len(running))

        def window(hops_ago: int) -> np.ndarray:
            return running[ends - hops_ago] - running[ends - hops_ago - settings.window_hops]

        p = window(0)
        references = (window(k * settings.hops) for k in range(1, settings.references + 1))
        return np.min([((2 * p + 1) * (self._log[p] - self._log[q])).sum(axis=1) for q in references], axis=0)
