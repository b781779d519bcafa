"""One way of looking at an excerpt: its measure, range, dither and sync, as the core would then see it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..framing import Framed, Framing
from ..frontend import Quantiser
from ..kl.in_words import framing_in_words, kl_in_words
from ..kl.loop import KlLoop
from ..kl.settings import KlSettings
from .excerpt import Excerpt
from .rehearsal import Copy
from .trial import Trial

_DRIFT_MARGIN = 1.4


@dataclass(frozen=True)
class View:
    """`settings` are named as the flags, and complete but for the threshold.

    With `differences`, the excerpt holds the values whose slope is to be judged.
    """

    excerpt: Excerpt
    settings: Mapping[str, Any]
    loop: type[KlLoop]
    differences: bool = False
    pins: list[np.ndarray] | None = None
    """For each stretch, the sync pin's level at each word."""

    @cached_property
    def quantiser(self) -> Quantiser:
        return self.excerpt.quantiser(*self.settings["range"])

    @cached_property
    def core(self) -> KlSettings:
        return kl_in_words({**self.settings, "threshold": 0}, self.quantiser.word_range)

    @cached_property
    def framing(self) -> Framing:
        return framing_in_words(self.settings, self.core, self.quantiser)

    @cached_property
    def measured(self) -> Excerpt:
        return slopes_of(self.excerpt) if self.differences else self.excerpt

    @cached_property
    def trial(self) -> Trial:
        """On the words that reach the core."""
        core, excerpt, span = self.core, self.measured, self.settings["range"]
        if not self.framing.is_idle:
            words = [framed.words for framed in self._framed_stretches]
            stretches = [part.astype(np.float32) for part in words if len(part) > core.armed_from]
            if not stretches:
                raise InputError(
                    "sync finds fewer periods than the warm-up takes; "
                    "check --sync-level, --sync-edge and --period"
                )
            excerpt, span = Excerpt(stretches, excerpt.starts, 0.0, whole_numbers=True), (core.low, core.high)
        return Trial(excerpt, core.period, core.window, core.bins, span, core.references, self.loop)

    @cached_property
    def mistimed_share(self) -> float:
        """Of the periods, those with a fault of timing."""
        if not self.framing.sync:
            return 0.0
        kinds = np.concatenate([framed.kinds for framed in self._framed_stretches])
        return (
            np.count_nonzero(np.diff(kinds != 0, prepend=False)) / 2 * self.framing.sync.period / len(kinds)
        )

    @cached_property
    def _framed_stretches(self) -> list[Framed]:
        return [self._framed(stretch, number) for number, stretch in enumerate(self.excerpt.stretches)]

    def changed(self, **settings: Any) -> "View":
        return replace(self, settings={**self.settings, **settings})

    def scores(self, copy: Copy) -> np.ndarray:
        """One score a word; infinite at a fault of timing."""
        framed, loop = self._framed(copy.values, copy.stretch), self.loop(self.core)
        scores = framed.spread(loop.scores(framed.words)) / loop.scale
        scores[framed.kinds != 0] = math.inf
        return scores

    def of_pieces(self, pieces: Sequence[tuple[int, slice]]) -> "View":
        """The same view of some parts of its stretches."""
        stretches = [self.excerpt.stretches[number][part] for number, part in pieces]
        pins = self.pins and [self.pins[number][part] for number, part in pieces]
        return replace(self, excerpt=replace(self.excerpt, stretches=stretches), pins=pins)

    def drift_score(self, drifting: Sequence[Copy]) -> float:
        """A threshold above what healthy periods score in the `drifting` copies."""
        highest = 0.0
        for copy in drifting:
            steady = replace(copy, values=self.excerpt.stretches[copy.stretch][: len(copy.values)])
            edges = np.arange(0, len(copy.values), self.core.period)
            before, after = (np.maximum.reduceat(self.scores(c), edges) for c in (steady, copy))
            usual = np.percentile(before, 80, method="lower")
            drifted = float(after[(before <= usual) & np.isfinite(after)].max(initial=0))
            highest = max(highest, drifted)
        return _DRIFT_MARGIN * highest

    def _framed(self, offsets: np.ndarray, number: int) -> Framed:
        if self.excerpt.whole_numbers:
            offsets = np.rint(offsets)
        if self.differences:
            words = self.quantiser.words(np.diff(offsets, prepend=offsets[:1]).astype(np.float64))
        else:
            words = self.excerpt.words(offsets, self.quantiser)
        return self.framing.model().update(words, self.pins[number][: len(words)] if self.pins else None)


def slopes_of(excerpt: Excerpt) -> Excerpt:
    stretches = [np.diff(stretch, prepend=stretch[:1]) for stretch in excerpt.stretches]
    return replace(excerpt, stretches=stretches, origin=0.0)
