"""Between results for each word and the one result that a core with lanes gives for a beat of them."""

from typing import NamedTuple

import numpy as np

from ..framing import Kind
from .settings import HopSettings


class BeatOutput(NamedTuple):
    """The output ports, one element a beat. A lane is 0 where there is nothing for it to name."""

    score: np.ndarray
    armed: np.ndarray
    trigger: np.ndarray
    kind: np.ndarray
    scored: np.ndarray
    """Whether a hop ends in the beat."""
    above: np.ndarray
    """Whether its score fires."""
    lane: np.ndarray
    """Of its last word."""
    fault_first: np.ndarray
    """The lanes from here to `fault_last` have a fault of timing."""
    fault_last: np.ndarray


class HopOutput(NamedTuple):
    """As `FramedOutput`, one element a word, with the last words of hops marked."""

    score: np.ndarray
    armed: np.ndarray
    trigger: np.ndarray
    kind: np.ndarray
    scored: np.ndarray


def first_rises(mark: np.ndarray, lanes: int, before: bool = True) -> np.ndarray:
    """The edges that a core with lanes sees in a pin's levels: the first of each beat."""
    rises = (np.diff(mark.astype(np.int8), prepend=np.int8(before)) > 0).reshape(-1, lanes)
    return (rises & (np.cumsum(rises, axis=1) == 1)).ravel()


class BeatModel:
    """`HopModel`, as a core with lanes shows it."""

    def __init__(self, settings: HopSettings, lanes: int) -> None:
        self.settings = settings
        self._model, self._lanes, self._before = settings.model(), lanes, True

    def update(self, words: np.ndarray, mark: np.ndarray) -> BeatOutput:
        """Takes whole beats."""
        model, lanes = self._model, self._lanes
        model.settings = self.settings
        output = model.update(words, first_rises(mark, lanes, self._before))
        self._before = bool(mark[-1]) if len(mark) else self._before
        score, armed, trigger, kinds, scored = (
            a.reshape(-1, lanes) for a in (*output, model.kinds, model.scored)
        )
        faulty = kinds != 0
        return BeatOutput(
            score.sum(axis=1),
            armed[:, -1],
            trigger.max(axis=1),
            kinds.max(axis=1),
            scored.max(axis=1),
            (score > self.settings.threshold_score).max(axis=1),
            scored.argmax(axis=1),
            faulty.argmax(axis=1),
            np.where(faulty, np.arange(lanes), 0).max(axis=1),
        )


def for_each_word(beats: BeatOutput, lanes: int, was_armed: bool) -> HopOutput:
    """`was_armed` is of the beat before."""
    score, armed, _, kind, scored, above, lane, first, last = (field[:, None] for field in beats)
    numbers = np.arange(lanes)
    ends = (scored != 0) & (numbers == lane)
    faulty = (kind != 0) & (first <= numbers) & (numbers <= last)
    kinds = faulty * np.where(numbers == last, kind, int(Kind.TIMING))
    before = np.concatenate([[[was_armed]], armed])[:-1] != 0
    armed = np.where(numbers < lane, before, armed != 0)
    return HopOutput(*(a.ravel() for a in (score * ends, armed, ends & (above != 0) | faulty, kinds, ends)))
