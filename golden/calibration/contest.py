"""Chooses among the ways of looking at a waveform, by which would see most of a set of planted faults."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from .draft import Draft
from .jitter import Squared, jitter_score, squared
from .levels import Levels
from .looks import Look, has_fine_levels, has_two_levels, looks_at, windows
from .rehearsal import Copy, with_drift, with_faults
from .shape import USUAL_WINDOW
from .threshold import Threshold, threshold_above_the_tail
from .trial import Trial
from .view import View

_PIECES, _PIECE_WORDS = 4, 1 << 16
_FEWEST_JUDGED, _MOST_PERIODS = 8, 64  # in a piece
_BUDGET = 3 << 24  # words that all entries may score together
_PERIODS_A_REFERENCE = 6
_TIGHT, _STEADY = 0.2, 0.5  # of looseness
_MOST_ROOM = 3
_FINALISTS = 8
_FEW_BINS = 5
_SOFTNESS = 0.35  # a fault at e^this times the threshold counts as three quarters seen

# Shares of the faults by which a choice must lead. Where healthy periods differ, later ones will differ
# more than those seen, which dither forgives. Long windows report late; sync and references have a cost.
_HANDICAP_OF_NO_DITHER = 0.14
_HANDICAP_OF_CLOSE_CALLS = 5  # times their share of the periods
_HANDICAP_OF_BLINDNESS = 1  # to all the real faults that the plain settings see
_HANDICAP_OF_SLOPE = 0.04
_HANDICAP_OF_SYNC = 0.025
_HANDICAP_OF_TWICE_THE_REFERENCES = 0.01
_HANDICAP_OF_THEM_FOR_PULSES = 0.04  # which are bound for a board, and that usually holds two
_HANDICAP_OF_A_WHOLE_PERIOD = 0.17


@dataclass
class Entry:
    look: Look
    view: View
    """Of the pieces."""
    trial: Trial
    fault_peaks: np.ndarray
    merit: float = 0.0
    seen: float = 0.0
    """The share of the faults that pass its threshold."""
    least: float = 0.0
    threshold: float = 0.0
    drifted: bool = False
    """Whether `least` allows for drift yet, which is dear to find and can only lower the merit."""
    bounded: bool = False
    """Whether the jitter in `least` is known to be the most that a healthy period scores."""


class Contest:
    """`plain` has the settings that the rules for noisy signals gave."""

    def __init__(self, draft: Draft, plain: View, levels: Levels, *, iq: bool) -> None:
        self._iq = iq
        self._draft, self._plain, self._levels = draft, plain, levels
        self._period = period = draft.words("period")
        self._two_levels = has_two_levels(levels)
        self._references = {plain.settings["references"]}
        if "references" in draft.open and plain.settings["references"] > 1:
            self._references |= {n for n in (4, 8) if plain.trial.rows.max() >= _PERIODS_A_REFERENCE * n}
        most = max(self._references)
        self._pieces = _pieces(
            plain, period, int(np.clip(_PIECE_WORDS // period, most + _FEWEST_JUDGED, _MOST_PERIODS))
        )
        in_pieces = plain.of_pieces(self._pieces).excerpt
        stretches, swing = in_pieces.stretches, levels.high - levels.low
        self._faulty = with_faults(stretches, period, most, swing, two_levels=self._two_levels)
        self._drifting = with_drift(stretches, period, most, swing) if has_fine_levels(levels) else []
        self._squared_pieces = squared(in_pieces, period, levels) if self._two_levels else []
        self._most_entries = _BUDGET // sum(map(len, [*stretches, *(copy.values for copy in self._faulty)]))
        self._entries: list[Entry] = []

    def winner(self) -> Entry | None:
        """None where the periods are too few or too long for a contest."""
        draft, plain = self._draft, self._plain
        if not self._faulty or self._most_entries < 2:
            return None
        self._enter(Look(plain, {}))
        if not self._entries:
            return None
        self._most_entries -= (kept := self._most_entries // 4)  # for the later rounds
        looks = looks_at(draft, plain, self._levels)
        for window in windows(draft, 16, 4, 64):
            for look in looks:
                self._enter(look.but(window))
        self._most_entries += kept
        for count in sorted(self._references - {1, 2}):
            why = f"healthy periods vary, and the nearest of {count} is a closer match than the nearer of two"
            synced = [entry for entry in self._entries if entry.view.framing.sync]
            # Between two levels, jitter may hide every glitch from few bins until they get more references.
            coarse = [entry for entry in synced if self._two_levels and entry.view.core.bins <= _FEW_BINS]
            for entry in (
                self._leaders(3, self._entries) + self._leaders(3, synced) + self._leaders(2, coarse)
            ):
                self._enter(entry.look.but({"references": (count, why)}))
        for entry in self._leaders(2, self._entries):
            # A window beyond the usual one only serves to blur jitter, which sync removes.
            longest = USUAL_WINDOW if entry.view.framing.sync else max(USUAL_WINDOW, plain.core.window)
            for window in windows(draft, 16, 64, 8, 32, 2, 1, longest=longest):
                self._enter(entry.look.but(window))
        return self._final()

    def _final(self) -> Entry:
        """On the whole excerpt, since the pieces may lack its rare loud periods, and its real faults."""
        plain = self._entries[0]
        self._allow_for_drift(plain)
        self._judge_on_all(plain)
        real = _places_above(plain.look.view, self._working_threshold(plain))
        wanders = plain.seen < max(entry.seen for entry in self._entries) / 2
        best, waiting = plain, self._entries[1:]
        for _ in range(_FINALISTS):
            leaders = self._leaders(1, among=waiting)
            if not leaders or leaders[0].merit <= best.merit:
                break
            waiting = [other for other in waiting if other is not leaders[0]]
            self._judge_on_all(entry := leaders[0])
            # What stands out with no sync may be no more than the wander that sync removes.
            if 0 < len(real) <= plain.trial.active.sum() / 2 and not (entry.view.framing.sync and wanders):
                entry.merit -= _HANDICAP_OF_BLINDNESS * _missed_share(
                    entry.look.view, self._working_threshold(entry), real
                )
            best = max(best, entry, key=lambda entry: entry.merit)
        return best

    def _working_threshold(self, entry: Entry) -> float:
        return (
            entry.threshold
            if self._is_steady(entry.trial)
            else entry.trial.threshold(clean=self._draft.clean).value
        )

    def _allow_for_drift(self, entry: Entry) -> None:
        if not entry.drifted:
            entry.drifted = True
            self._judge(entry, max(entry.least, entry.view.drift_score(self._drifting)))
            self._allow_for_jitter(entry, entry.view, self._squared_pieces)

    def _allow_for_jitter(self, entry: Entry, view: View, squares: list[Squared]) -> None:
        jitter, entry.bounded = jitter_score(view, squares)
        self._judge(entry, max(entry.least, jitter))

    @cached_property
    def _squared(self) -> list[Squared]:
        return squared(self._plain.excerpt, self._period, self._levels) if self._two_levels else []

    def _judge_on_all(self, entry: Entry) -> None:
        entry.trial = entry.look.view.trial
        self._allow_for_jitter(entry, entry.look.view, self._squared)

    def threshold(self, view: View, winner: Entry | None) -> Threshold | None:
        """For the chosen settings; None where the signal is too loose for any but the usual rule."""
        trial = view.trial
        if not self._is_steady(trial):
            return None
        if winner is None:
            # Nothing could be done about a level on a bin's edge, which is no reason to go blind.
            least = max(trial.trusted_least, view.of_pieces(self._pieces).drift_score(self._drifting))
            least = max(min(least, 2 * trial.noise_score), jitter_score(view, self._squared)[0])
            return threshold_above_the_tail(trial.peaks[trial.active], least, clean=self._draft.clean)
        # Stay clear of the healthy scores, as far as the weakest fault that passes can spare it.
        passing = winner.fault_peaks[
            np.isfinite(winner.fault_peaks) & (winner.fault_peaks > winner.threshold)
        ]
        room = math.sqrt(np.percentile(passing, 3) / winner.threshold) if len(passing) else 1
        peaks = trial.peaks[trial.active]
        return threshold_above_the_tail(
            peaks, winner.least, clean=self._draft.clean, room=min(room, _MOST_ROOM), bounded=winner.bounded
        )

    def _is_steady(self, trial: Trial) -> bool:
        """Whether it is a machine's, whose healthy periods have no long tail of their own."""
        return trial.looseness < _STEADY or self._two_levels or self._iq

    def _leaders(self, count: int, among: list[Entry]) -> list[Entry]:
        while True:
            best = sorted(among, key=lambda entry: -entry.merit)[:count]
            if (entry := next((entry for entry in best if not entry.drifted), None)) is None:
                return best
            self._allow_for_drift(entry)

    def _enter(self, look: Look) -> None:
        view = look.view.of_pieces(self._pieces)
        if len(self._entries) >= self._most_entries or any(
            view.settings == e.view.settings for e in self._entries
        ):
            return
        try:
            trial = view.trial
        except InputError:  # such as a given window that is longer than the period that sync found
            return
        self._entries.append(
            Entry(look, view, trial, np.concatenate([_peaks(view, copy) for copy in self._faulty]))
        )
        self._judge(self._entries[-1], trial.trusted_least)

    def _judge(self, entry: Entry, least: float) -> None:
        trial = entry.trial
        healthy = trial.peaks[trial.active]
        entry.least, entry.threshold = (
            least,
            threshold_above_the_tail(healthy, least, clean=self._draft.clean, bounded=entry.bounded).value,
        )
        level = entry.threshold
        if trial.looseness > _TIGHT and not self._two_levels:
            # Among varied periods, a rare loud one says less about the settings than the usual ones do.
            level = math.sqrt(level * min(level, max(1.5 * float(np.percentile(healthy, 90)), least)))
        peaks = np.where(np.isinf(entry.fault_peaks), entry.threshold, np.maximum(entry.fault_peaks, 1e-9))
        entry.seen = float(np.mean(peaks >= entry.threshold))
        entry.merit = float(np.mean(1 / (1 + (peaks / level) ** (-1 / _SOFTNESS))))
        if entry.bounded:  # no tail lies near the threshold, so a fault that just passes is seen
            entry.merit = max(entry.merit, entry.seen)
        # Periods just above the threshold are either false alarms, or faults that it only just sees.
        close = np.mean((healthy > entry.threshold) & (healthy < 1.25 * entry.threshold))
        entry.merit -= min(_HANDICAP_OF_CLOSE_CALLS * float(close), 0.2) + self._handicap(entry)

    def _handicap(self, entry: Entry) -> float:
        core, dither = entry.view.core, entry.view.settings.get("dither", 0)
        if entry.view.differences:
            handicap = _HANDICAP_OF_SLOPE * (1 + dither / 2)
        else:
            handicap = _HANDICAP_OF_NO_DITHER * entry.trial.looseness * max(1 - dither / 4, 0)
        of_references = (
            _HANDICAP_OF_THEM_FOR_PULSES if self._two_levels else _HANDICAP_OF_TWICE_THE_REFERENCES
        )
        return (
            handicap
            + _HANDICAP_OF_SYNC * bool(entry.view.framing.sync)
            + of_references * math.log2(core.references)
            + _HANDICAP_OF_A_WHOLE_PERIOD * math.sqrt(max(4 * core.window / self._period - 1, 0) / 3)
        )


def _peaks(view: View, copy: Copy) -> np.ndarray:
    """The highest score at each fault; infinite where only its timing shows."""
    scores = view.scores(copy)
    parts = (scores[start : end + view.core.window] for start, end in copy.faults)
    return np.array([part[np.isfinite(part)].max(initial=0) or part.max() for part in parts])


def _places_above(view: View, threshold: float) -> list[tuple[int, int]]:
    """The stretch and the word of each period's peak, where that is above `threshold`."""
    trial = view.trial
    if view.framing.sync or not trial.peaks.max() > threshold:
        return []
    stretches = np.cumsum(trial.rows == 0) - 1
    rows = np.flatnonzero((trial.peaks > threshold) & trial.active)
    words = trial.rows * trial.period + trial.parts[trial.part_peaks.argmax(axis=1)]
    return [(int(stretches[row]), int(words[row])) for row in rows]


def _missed_share(view: View, threshold: float, places: list[tuple[int, int]]) -> float:
    scores = {n: view.scores(Copy(n, view.excerpt.stretches[n])) for n in {number for number, _ in places}}
    reach = view.core.period // 2 + view.core.window
    back = reach + 3 * view.core.period  # the end of a fault, or its echo, is the same fault
    return float(
        np.mean([scores[n][max(word - back, 0) : word + reach].max() <= threshold for n, word in places])
    )


def _pieces(view: View, period: int, periods: int) -> list[tuple[int, slice]]:
    """A few busy parts of the excerpt, from its start to its end."""
    stretches = view.excerpt.stretches
    if sum(map(len, stretches)) <= _PIECES * periods * period:
        return [(number, slice(None)) for number in range(len(stretches))]
    places = []
    for number, stretch in enumerate(stretches):
        count = max(len(stretch) // (periods * period), 1)
        firsts = np.linspace(0, max(len(stretch) - periods * period, 0), count).astype(int) // period * period
        places += [(number, slice(first, first + periods * period)) for first in firsts]
    # The weaker half of a piece tells whether the signal is there throughout.
    spreads = np.array(
        [min(half[::7].std() for half in np.array_split(stretches[n][part], 2)) for n, part in places]
    )
    busy = np.flatnonzero(spreads >= np.percentile(spreads, 90) / 2)
    return [places[n] for n in np.unique(busy[np.linspace(0, len(busy) - 1, _PIECES).round().astype(int)])]
