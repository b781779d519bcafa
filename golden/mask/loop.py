"""The scan's fast form of the mask. It gives the model's integers, once for each hop."""

from typing import NamedTuple

import numpy as np

from ..arithmetic import ceil_div
from ..core import WORD_END, WORD_MIN, CoreOutput
from ..framing import EdgeFinder
from ..lanes import LANES
from . import kernels
from .channels import BINS, CHANNELS
from .learnt import COLUMNS
from .settings import MaskSettings
from .tracker import SHIFTS

_NEVER = 1 << 20  # the limit of a lane that holds no channel


class Hops(NamedTuple):
    """The hops that ended in one chunk."""

    records: np.ndarray
    """Of type `kernels.HOP`."""
    logs: np.ndarray
    """For each hop and channel, the logarithm of the deviation over the spread."""
    words: int
    before: np.ndarray
    """The one record that held when the chunk began."""

    def held(self, name: str) -> np.ndarray:
        """One value a word: that of the last hop to end, at that word or before it."""
        values = np.concatenate([self.before[name], self.records[name]])
        return np.repeat(values, np.diff(self.records["last"], prepend=0, append=self.words))


class MaskLoop:
    """Has the interface of `MaskModel`. `hops` takes words too, and spares the work for each one."""

    def __init__(self, settings: MaskSettings) -> None:
        self.settings = settings
        self._rows = np.zeros((settings.places, kernels.ROW), np.int32)
        self.table = self._rows[:, :COLUMNS]
        self.table[:] = settings.first_table()
        self.kinds = np.empty(0, np.uint8)
        values = settings.core_values()
        values |= {"synced": bool(settings.sync), "track": settings.track}
        values |= {"count_shift": settings.count_shift, "drift_shift": settings.grid.hops.bit_length()}
        self._cfg, self._state = np.zeros(1, kernels.SETTINGS), np.zeros(1, kernels.STATE)
        for name in values.keys() & set(kernels.SETTINGS.names or ()):
            self._cfg[name] = values[name]
        self._cfg["limits"] = [*settings.limit_logs, *[_NEVER] * (LANES - len(CHANNELS))]
        self._cfg["least"][0, : len(CHANNELS)] = settings.least_spreads
        strides = 1, ceil_div(settings.hops, SHIFTS)
        self._cfg["shifts"] = np.outer(strides, np.arange(SHIFTS) - SHIFTS // 2) % settings.hops
        self._state["previous"], self._state["weight"], self._state["since"] = WORD_END, 16, settings.places
        bins = settings.bin_of(np.arange(WORD_MIN, WORD_END))
        self._bin_of_word = np.eye(BINS, dtype=np.uint8)[bins]
        self._edges = settings.sync and EdgeFinder(settings.sync)
        self._before = np.zeros(1, kernels.HOP)

    def hops(self, words: np.ndarray, pin: np.ndarray | None = None) -> Hops:
        if words.dtype != np.int16 or words.min(initial=0) < WORD_MIN or words.max(initial=0) >= WORD_END:
            words = np.clip(words, WORD_MIN, WORD_END - 1).astype(np.int16)
        edges = np.flatnonzero(self._edges.update(words, pin)) if self._edges else np.empty(0, np.int64)
        room = len(words) // max(self.settings.hop_words * 7 // 8, 1) + 1
        records, logs = np.empty(room, kernels.HOP), np.empty((room, LANES), np.int16)
        words, edges = np.ascontiguousarray(words), np.append(edges, len(words))
        done = kernels.run(self._cfg, self._state, self._rows, self._bin_of_word, words, edges, records, logs)
        hops = Hops(records[:done], logs[:done, : len(CHANNELS)], len(words), self._before)
        if done:
            self._before = records[done - 1 : done].copy()
        return hops

    def update(self, words: np.ndarray, pin: np.ndarray | None = None) -> CoreOutput:
        hops = self.hops(words, pin)
        score, self.kinds = hops.held("score"), hops.held("kind").astype(np.uint8)
        trigger = (score > self.settings.threshold_score) | (self.kinds != 0)
        return CoreOutput(score, hops.held("armed") != 0, trigger)
