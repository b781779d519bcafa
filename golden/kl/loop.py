"""The scan's fast scorers. They give the model's integers, with a constant amount of work a word."""

import math
from functools import lru_cache

import numpy as np

from ..core import WORD_END, WORD_MIN
from . import kernels
from .screen import Screen
from .settings import KlSettings, Scoring, log_table

_HIGHEST = np.iinfo(np.int64).max


@lru_cache(maxsize=4)
def _step_tables(window: int) -> np.ndarray:
    log = log_table(window + 1)
    own = (2 * np.arange(window + 2) + 1) * log
    return np.stack([log[:-1], np.diff(log), np.diff(own)])


def bin_table(settings: Scoring) -> np.ndarray:
    """Indexed by a word's 16 bits, so that the look-up needs no offset and no test."""
    return settings.bin_of(np.arange(1 << 16, dtype=np.uint16).view(np.int16))


def as_codes(words: np.ndarray) -> np.ndarray:
    """Words as indices into a `bin_table`."""
    if np.asarray(words).dtype != np.int16:
        words = np.clip(words, WORD_MIN, WORD_END - 1)
    return np.ascontiguousarray(words, np.int16).view(np.uint16)


class KlLoop:
    """Scores words in chunks of any size. A score over `scale` is the divergence in bits."""

    _screens = True

    def __init__(self, settings: KlSettings) -> None:
        self.settings = settings
        self.scale = settings.score_scale
        self._bin_of_word = bin_table(settings)
        self._bins = np.empty(0, np.uint8)
        self._chunk_start = self._filled = 0
        self._screen = Screen(settings) if self._screens and Screen.suits(settings) else None

    def scores(self, words: np.ndarray) -> np.ndarray:
        """The integer score of each word; 0 before the detector is armed."""
        early = self.take(words)
        scores = np.zeros(len(words), np.int64)
        self.score_into(scores[early:], early)
        return scores

    def take(self, words: np.ndarray, bin_of_code: np.ndarray | None = None) -> int:
        """Make `words` the current chunk, and return how many of them come before arming.

        With `bin_of_code`, a table of 65,536, they are uint16 indices into it.
        """
        if bin_of_code is None:
            words, bin_of_code = as_codes(words), self._bin_of_word
        self._make_room(len(words))
        self._chunk_start, self._filled = self._filled, self._filled + len(words)
        kernels.look_up(bin_of_code, words, self._bins[self._chunk_start : self._filled])
        return min(max(self.settings.armed_from - self._chunk_start, 0), len(words))

    def score_into(self, out: np.ndarray, start: int) -> None:
        """Fill `out` with the scores of the current chunk's armed words from `start` on."""
        if len(out):
            out.fill(_HIGHEST)
            self._lower(*self._windows(start, start + len(out)), out)

    def suspects(self, start: int, likeliest: bool = False) -> list[tuple[int, int]]:
        """Spans of the current chunk, from the armed word `start` on, outside which nothing triggers.

        With `likeliest` they also hold the place that seems to score highest.
        """
        end = self._filled - self._chunk_start
        if self._screen is None or end - start < self.settings.window:
            return [(start, end)]
        return [
            (start + first, start + last)
            for first, last in self._screen.suspects(*self._windows(start, end), likeliest)
        ]

    @staticmethod
    def reach(settings: Scoring, changed: int) -> float:
        """A bound on the score of a window that differs from its reference in `changed` words."""
        return (2 * changed + 1) * math.log2(2 * changed + 1) / (2 * settings.window + settings.bins)

    def _windows(self, start: int, end: int) -> tuple[np.ndarray, list[np.ndarray]]:
        period, first = self.settings.period, self._chunk_start + start - self.settings.window + 1
        newest, *references = (
            self._bins[first - k * period : self._chunk_start + end - k * period]
            for k in range(self.settings.references + 1)
        )
        return newest, references

    def _make_room(self, count: int) -> None:
        if self._filled + count <= len(self._bins):
            return
        kept = min(self._filled, self.settings.armed_from)
        history = self._bins[self._filled - kept : self._filled]
        if 2 * kept + count > len(self._bins):
            self._bins = np.empty(2 * (kept + count), np.uint8)  # spare room makes moving the history rare
        self._bins[:kept] = history
        self._filled = kept

    def _lower(self, newest: np.ndarray, references: list[np.ndarray], out: np.ndarray) -> None:
        window = self.settings.window
        for old, older in zip(references[::2], references[1::2], strict=False):
            kernels.kl_two(newest, old, older, window, _step_tables(window), out)
        if len(references) % 2:
            kernels.kl_one(newest, references[-1], window, _step_tables(window), out)


class L1Loop(KlLoop):
    """The same windows and references under the L1 distance. A score over `scale` lies from 0 to 2."""

    _screens = False

    @staticmethod
    def reach(settings: Scoring, changed: int) -> float:
        return 4 * changed / (2 * settings.window + settings.bins)

    def _lower(self, newest: np.ndarray, references: list[np.ndarray], out: np.ndarray) -> None:
        for old in references:
            kernels.l1_one(newest, old, self.settings.window, out)
