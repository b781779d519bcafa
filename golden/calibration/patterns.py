"""The window and the threshold for logic lines, whose words are patterns.

Sampling moves any edge by up to a sample, and a wrong bit changes a bit's worth of them. The window is about
a bit long, where the two differ most, and the threshold lies between them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..kl.loop import KlLoop
from ..kl.settings import KlSettings, Scoring
from ..logic import MOST_LINES
from ..wide.settings import HopSettings
from .draft import Draft
from .shape import USUAL_WINDOW
from .threshold import Threshold, rounded_up, threshold_above_the_tail
from .view import View

_SHORTEST_WINDOW = 4
_LOOK, _FEWEST_TRIED = 1 << 14, 1 << 16
_GLITCHES = 5  # per cent of a line's levels
_CLOCK_LEAD = 1.5
_ABOVE_A_SLIP, _BELOW_A_BIT = 1.05, 0.8
_MOST_FAULTY = 1 / 3  # of the periods; more are the bus's own data
_USUAL = 95  # per cent of the other periods


@dataclass(frozen=True)
class Bus:
    """What some words show of the lines. Lengths count words."""

    words: np.ndarray
    """A stretch in which the lines move."""
    bit: float
    data_lines: list[int]

    @classmethod
    def of(cls, stretches: Sequence[np.ndarray]) -> "Bus | None":
        """None where no line holds a whole level."""
        stretches = [np.asarray(stretch, np.int16) for stretch in stretches]
        moves = [np.flatnonzero(np.diff(words)) + 1 for words in stretches]
        shortest = {}
        for line in range(MOST_LINES):
            edges = (at[(w[at] ^ w[at - 1]) >> line & 1 > 0] for w, at in zip(stretches, moves, strict=True))
            if len(levels := np.concatenate([np.diff(places) for places in edges])):
                least = np.percentile(levels, _GLITCHES, method="lower")
                shortest[line] = float(levels[(levels >= least) & (levels <= least + 1)].mean())
        if not shortest:
            return None
        bit, *longer = sorted(shortest.values())
        if longer and longer[0] > _CLOCK_LEAD * bit:  # the quickest line is a clock
            bit *= 2
        words, at = max(zip(stretches, moves, strict=True), key=lambda pair: len(pair[1]))
        busiest = at[np.argmax(np.searchsorted(at, at + _LOOK // 2) - np.arange(len(at)))]
        words = words[max(busiest - _LOOK // 4, 0) :][:_LOOK]
        return cls(words, bit, [line for line, level in shortest.items() if _CLOCK_LEAD * level > bit])

    def window(self, period: int) -> tuple[int, str]:
        window = min(max(round(self.bit), _SHORTEST_WINDOW), USUAL_WINDOW, period)
        return window, f"as near as can be to one bit, which lasts about {self.bit:,.4g} values"

    def slip_score(self, shape: KlSettings, loop: type[KlLoop]) -> float:
        """The most that it scores when edges come a word late by chance."""
        words = np.tile(self.words, -(-_FEWEST_TRIED // len(self.words)))
        late = np.random.default_rng(0).integers(1 << MOST_LINES, size=len(words), dtype=np.int16)
        return float(_scores(words, words & ~late | np.roll(words, 1) & late, shape, loop).max())

    def bit_score(self, shape: KlSettings, loop: type[KlLoop]) -> float:
        """The least that a wrong bit scores."""
        length, peaks = max(int(min(self.bit, _LOOK // 8)), 1), []
        reach = length + shape.window
        for line in self.data_lines:
            edges = np.flatnonzero(np.diff(self.words >> line & 1)) + 1
            _, firsts = np.unique(edges // reach, return_index=True)
            starts = edges[firsts][::2]  # so far apart that no window holds two
            wrong = np.pad(self.words, (0, reach), "edge")
            healthy = wrong.copy()
            wrong[np.add.outer(starts, np.arange(length))] ^= 1 << line
            peaks += list(_scores(healthy, wrong, shape, loop)[np.add.outer(starts, np.arange(reach))].max(1))
        return float(min(peaks, default=np.inf))

    def threshold(
        self, peaks: np.ndarray, settings: Scoring, *, clean: bool, loop: type[KlLoop] = KlLoop
    ) -> tuple[Threshold, list[str]]:
        """From the highest score of each period, with warnings."""
        sizes = {name: getattr(settings, name) for name in ("window", "bins", "low", "high")}
        shape = KlSettings(period=settings.window, threshold=0, **sizes)
        slip, wrong = _ABOVE_A_SLIP * self.slip_score(shape, loop), self.bit_score(shape, loop)
        if isinstance(settings, HopSettings) and not settings.grid.is_whole:
            slip += math.log2(math.e) / shape.window  # a window may hold one word more
        faulty = peaks > max(_BELOW_A_BIT * wrong, slip)
        healthy = peaks if clean or faulty.mean() > _MOST_FAULTY else peaks[~faulty]
        usual = float(np.percentile(healthy, 100 if clean else _USUAL, method="lower"))
        if usual > slip:
            found = threshold_above_the_tail(healthy, slip, clean=True)
            hidden = (
                "healthy periods differ by more than sampling explains, so one wrong bit may not show; "
                "check --period, use --sync pin if the frames wander, or leave out a line whose data changes"
            )
            return found, [hidden] * (found.value > _BELOW_A_BIT * wrong)
        value, warnings = slip, []
        reason = f"just above what edges score that come a sample late; a wrong bit scores about {wrong:.3g}"
        if slip > _BELOW_A_BIT * wrong:
            cure = "take five or more values of each bit, and a window of one bit"
            if usual < wrong / 2:
                value, reason = _BELOW_A_BIT * wrong, f"just below what a wrong bit scores ({wrong:.3g})"
                warnings.append(f"a wrong bit scores little more than an edge that is a sample late; {cure}")
            else:
                reason = "just above what edges score that come a sample late"
                warnings.append(f"one wrong bit may not show among the edges that sampling moves; {cure}")
        value = rounded_up(value)
        return Threshold(value, float(np.median(peaks)), reason, int(np.sum(peaks > value))), warnings


def _scores(healthy: np.ndarray, changed: np.ndarray, shape: KlSettings, loop: type[KlLoop]) -> np.ndarray:
    """One for each word of `changed`, whose reference is `healthy`."""
    lead = np.full(shape.window, healthy[0])
    scorer = loop(replace(shape, period=len(lead) + len(healthy), references=1))
    return scorer.scores(np.concatenate([lead, healthy, lead, changed]))[-len(changed) :] / scorer.scale


def as_patterns(draft: Draft, view: View) -> tuple[View, Threshold | None]:
    """Settles the window. Returns the view with it, and the threshold where that is open."""
    excerpt, step = view.excerpt, draft.front_end.decimate
    if (bus := Bus.of([stretch + excerpt.origin for stretch in excerpt.stretches])) is None:
        return view, None
    window, reason = bus.window(view.core.period)
    draft.choose("window", draft.in_whole_hops(window * step), reason)
    view = view.changed(**draft.settings)
    if "threshold" not in draft.open:
        return view, None
    trial, core = view.trial, draft.hops(bins=view.core.bins) if draft.has_hops else view.core
    core = replace(core, low=view.core.low, high=view.core.high)
    if isinstance(core, HopSettings) and view.framing.is_idle:
        trial = replace(trial, hops=core)
    threshold, warnings = bus.threshold(trial.peaks[trial.active], core, clean=draft.clean, loop=view.loop)
    draft.warnings += warnings
    return view, threshold
