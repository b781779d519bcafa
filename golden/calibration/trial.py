"""Scores an excerpt with trial settings, and keeps the peaks."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..kl.loop import KlLoop
from ..kl.settings import KlSettings
from ..wide.loop import HopLoop
from ..wide.settings import HopSettings
from .excerpt import Excerpt
from .locate import outlines
from .threshold import QUIET_PERIODS, Threshold, threshold_from_peaks

_CHUNK = 1 << 18
_MOST_PARTS = 64
_UNTRUSTED_PERIODS = 3


@dataclass(frozen=True)
class Trial:
    """An excerpt under one choice of settings. Lengths count words."""

    excerpt: Excerpt
    period: int
    window: int
    bins: int
    range: tuple[float, float]
    references: int
    loop: type[KlLoop]
    hops: HopSettings | None = None
    """Where the excerpt is scored once a hop: the period with its fraction, the hops and the window."""

    @cached_property
    def parts(self) -> np.ndarray:
        """Where each part of a period starts. A part is at least a window long."""
        count = min(self.period // self.window, _MOST_PARTS)
        return np.arange(count) * self.period // count

    @cached_property
    def rows(self) -> np.ndarray:
        """For each period of the excerpt, its number within its stretch."""
        return np.concatenate([np.arange(self._periods_in(s)) for s in self.excerpt.stretches])

    @cached_property
    def part_peaks(self) -> np.ndarray:
        """The highest score in each part of each period; 0 during the warm-up."""
        quantiser = self.excerpt.quantiser(*self.range)
        low, high = quantiser.word_range
        scoring = {"bins": self.bins, "references": self.references, "low": low, "high": high}
        peaks = []
        for stretch in self.excerpt.stretches:
            loop = self._scorer(**scoring)
            count = self._periods_in(stretch)
            edges = (np.arange(count)[:, None] * self.period + self.parts).ravel()
            found = np.zeros(len(edges), np.int64)
            stretch = stretch[: count * self.period]
            for start in range(0, len(stretch), _CHUNK):
                scores = loop.scores(self.excerpt.words(stretch[start : start + _CHUNK], quantiser))
                first = int(np.searchsorted(edges, start, "right")) - 1
                end = int(np.searchsorted(edges, start + len(scores)))
                highest = np.maximum.reduceat(scores, np.maximum(edges[first:end] - start, 0))
                np.maximum(found[first:end], highest, out=found[first:end])
            peaks.append(found.reshape(count, -1) / loop.scale)
        return np.concatenate(peaks)

    @cached_property
    def peaks(self) -> np.ndarray:
        return self.part_peaks.max(axis=1)

    @cached_property
    def with_one_reference(self) -> "Trial":
        return replace(self, references=1)

    @cached_property
    def active(self) -> np.ndarray:
        """Marks the judged periods, less the idle ones: those that lack the pattern and score little."""
        judged = self.rows >= self.references
        sizes = [(len(s), self._periods_in(s)) for s in self.excerpt.stretches]
        mostly_there = np.concatenate([np.arange(rows) + 0.5 <= size / self.period for size, rows in sizes])
        if np.any(judged & mostly_there):
            judged &= mostly_there
        likeness, depth = np.concatenate([self._outlines(s) for s in self.excerpt.stretches], axis=1)
        if judged.sum() < 3 or (clear := np.percentile(likeness[judged], 90)) <= 0:
            return judged
        usual_depth = np.median(depth[judged & (likeness >= clear)])
        patterned = judged & (likeness >= clear / 3) & (depth >= usual_depth / 5)
        return patterned | (judged & (self.peaks >= np.median(self.peaks[patterned])))

    @cached_property
    def noise_score(self) -> float:
        """The mean score of noise that fills every bin."""
        window = min(self.window, 1 << 12)
        loop = self.loop(replace(self._settings, period=window, window=window))
        words = np.random.default_rng(0).integers(-2048, 2048, 34 * window, dtype=np.int16)
        return float(loop.scores(words)[2 * window :].mean()) / loop.scale

    @cached_property
    def highest_score(self) -> float:
        """The score of a window that has no bin in common with its reference."""
        loop = self.loop(replace(self._settings, period=self.window))
        return float(loop.scores(np.repeat(np.array([-2048, 2047], np.int16), self.window))[-1]) / loop.scale

    @cached_property
    def trusted_least(self) -> float:
        """The more periods there are, the less room a threshold needs for what they did not happen to hold.

        It starts from the score of noise, and ends at that of a stray word or two in an empty bin.
        """
        periods = int(self.active.sum())
        strays = min(
            3 if periods < 50 else 2 if periods < 150 else int(np.clip(self.period // 400, 1, 3)),
            max(self.window // 8, 1),
        )
        loop, words = (
            self.loop(replace(self._settings, period=self.window)),
            np.full(2 * self.window, -2048, np.int16),
        )
        words[-strays:] = 2047
        stray_score = float(loop.scores(words)[-1]) / loop.scale
        return max(1.2 * stray_score, 2 * self.noise_score * min(_UNTRUSTED_PERIODS / periods, 1))

    @cached_property
    def looseness(self) -> float:
        """From 0 where healthy periods are equal, to 1 where they differ as much as noise does."""
        return min(float(np.median(self.peaks[self.active])) / self.noise_score, 1)

    def threshold(self, *, clean: bool = False, quiet_for: float = QUIET_PERIODS) -> Threshold:
        peaks = self.peaks[self.active]
        least, most = 2 * self.noise_score, 0.8 * self.highest_score
        return threshold_from_peaks(peaks, least=least, most=most, clean=clean, quiet_for=quiet_for)

    def threshold_for_rate(self, every: float, *, clean: bool) -> Threshold:
        """The threshold for one false alarm in `every` words."""
        if every >= 4 * self.period and self.active.sum() >= 100:
            peaks, every = self.peaks[self.active], every / self.period
        else:  # a period may then hold two alarms, or the periods are too few to show a tail
            peaks, every = self.part_peaks[self.active].ravel(), every / self.period * len(self.parts)
        least = 0.0 if self.threshold().floor > self.noise_score / 4 else 2 * self.noise_score
        return threshold_from_peaks(peaks, false_alarm_every=every, least=least, clean=clean)

    @property
    def _settings(self) -> KlSettings:
        return KlSettings(period=self.period, window=self.window, bins=self.bins, threshold=0)

    def _scorer(self, **changes: Any) -> KlLoop | HopLoop:
        if self.hops:
            return HopLoop(replace(self.hops, **changes), self.loop)
        return self.loop(replace(self._settings, **changes))

    def _periods_in(self, stretch: np.ndarray) -> int:
        """Counts a last, cut period too, if it holds a window."""
        return (len(stretch) + self.period - self.window) // self.period

    def _outlines(self, stretch: np.ndarray) -> np.ndarray:
        """As `outlines`, with the last whole period standing in for a cut one."""
        found = outlines(stretch, self.period)
        if found.shape[1] < 2:
            return np.zeros((2, self._periods_in(stretch)))
        return np.pad(found, ((0, 0), (0, self._periods_in(stretch) - found.shape[1])), "edge")
