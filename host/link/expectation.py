"""What a board should find in the words that it is fed."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from itertools import zip_longest

import numpy as np

from ...golden.core import CoreSettings
from ...golden.cores.stages import FramedModel, FramedOutput, has_kinds, pin_levels, sync_of
from ...golden.detector import Event
from ...golden.events import EventJoiner, with_timing_score
from ...golden.framing import Framing
from ...golden.link.frames import FED_SYNC_BIT
from ...golden.wide.beats import first_rises


class Expectation:
    """The events and peaks that the model finds in the words that pass through `watch`."""

    def __init__(
        self, settings: CoreSettings, framing: Framing | None, peak_interval: int, lanes: int
    ) -> None:
        self.words = 0
        """How many it was given."""
        self._model, self._lanes, self._was_marked = FramedModel(settings, framing), lanes, True
        self._sync, self._has_kinds = sync_of(settings, framing), has_kinds(settings, framing)
        self._threshold, self._scale = settings.threshold, settings.score_scale
        self._interval = -(-peak_interval // lanes)
        self._joiner = EventJoiner(settings.event_gap, settings.score_scale)
        self._events: list[Event] = []
        self._peaks: list[float] = []
        self._scores = np.empty(0, np.int64)

    def watch(self, chunks: Iterable[tuple[np.ndarray, np.ndarray | None]]) -> Iterator[np.ndarray]:
        """Takes words with their marks, and gives them as they are fed, in whole beats."""
        words, marks = np.empty(0, np.int16), np.empty(0, bool)
        for new, new_marks in chunks:
            self.words += len(new)
            words = np.concatenate([words, new])
            marks = np.concatenate([marks, np.zeros(len(new), bool) if new_marks is None else new_marks])
            if whole := len(words) - len(words) % self._lanes:
                yield self._fed(words[:whole], marks[:whole])
            words, marks = words[whole:], marks[whole:]
        if len(words) and (beat := self._last_beat(words, marks)):
            yield self._fed(*beat)

    def differences(self, events: list[Event], peaks: list[float]) -> list[str]:
        expected = {with_timing_score(e, self._threshold) for e in (*self._events, *self._joiner.finish())}
        lines = [
            f"Only the {'model' if event in expected else 'board'} has an event over words {event.start:,} "
            f"to {event.end:,}, with {event.score} at {event.peak:,}."
            for event in sorted(expected ^ set(events), key=lambda event: event.start)
        ]
        return lines + [
            f"Peak {number:,} of the score is {theirs} on the board and {ours} in the model."
            for number, (theirs, ours) in enumerate(zip_longest(peaks, self._peaks))
            if theirs != ours
        ]

    def _results(self, model: FramedModel, words: np.ndarray, marks: np.ndarray) -> FramedOutput:
        seen = first_rises(marks, self._lanes, self._was_marked) if self._lanes > 1 else marks
        return model.update(words, pin_levels(self._sync, seen, len(words)))

    def _fed(self, words: np.ndarray, marks: np.ndarray) -> np.ndarray:
        score, armed, trigger, kinds = self._results(self._model, words, marks)
        self._was_marked = bool(marks[-1])
        self._events += self._joiner.update(trigger, score, kinds if self._has_kinds else None)
        of_beats = score.reshape(-1, self._lanes).max(axis=1)[armed[self._lanes - 1 :: self._lanes]]
        scores = np.concatenate([self._scores, of_beats])
        whole, self._scores = np.split(scores, [len(scores) - len(scores) % self._interval])
        self._peaks += list(whole.reshape(-1, self._interval).max(axis=1, initial=0) / self._scale)
        levels = pin_levels(self._sync, marks, len(words))
        return words & ~(1 << FED_SYNC_BIT) | levels.astype(np.int16) << FED_SYNC_BIT

    def _last_beat(self, words: np.ndarray, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """Fills the beat so that the filling does not fire. None where the words are better left out."""
        count, filling = len(words), (0, self._lanes - len(words))
        words, marks = np.pad(words, filling, "edge"), np.pad(marks, filling)
        results = self._results(deepcopy(self._model), words, marks)
        if len(late := np.flatnonzero(results.kind[count:])):
            marks[count + late[0]] = True  # a start ends the wait
        elif results.trigger[count:].any() and not results.trigger[:count].any():
            return None  # the hop ends in the filling, so these words have no score of their own
        return words, marks
