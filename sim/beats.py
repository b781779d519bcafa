"""What the bench needs for a core that takes a beat of words in a clock."""

from typing import Any

import numpy as np

from ..golden.wide.beats import BeatModel, BeatOutput, HopOutput, for_each_word


def beat_ports(core: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """A simulator's port holds 64 bits, so each lane has its own. Lane 0 is `word`."""
    words = list(core.i.payload) if core.lanes > 1 else [core.i.payload]
    return dict(zip(_names(core.lanes), words, strict=True)), {
        name: core.beat[name] for name, _ in core.beat.shape()
    }


def _names(lanes: int) -> list[str]:
    return ["word", *(f"word{lane}" for lane in range(1, lanes))]


class Beats:
    """Cuts words into beats, and spreads their results again. Words short of a beat wait for more."""

    def __init__(self, lanes: int) -> None:
        self._lanes = lanes
        self.restart()

    def restart(self) -> None:
        self._waiting, self._was_armed = np.empty((2, 0), np.int64), False

    def columns(self, words: np.ndarray, mark: np.ndarray | None = None) -> dict[str, np.ndarray]:
        mark = np.zeros(len(words), bool) if mark is None else np.asarray(mark) != 0
        both = np.hstack([self._waiting, np.array([words, mark], np.int64)])
        whole, self._waiting = np.split(both, [both.shape[1] // self._lanes * self._lanes], axis=1)
        words, mark = whole.reshape(2, -1, self._lanes)
        marks = np.bitwise_or.reduce(mark << np.arange(self._lanes), axis=1)
        return {**dict(zip(_names(self._lanes), words.T, strict=True)), "mark": marks}

    def spread(self, rows: np.ndarray) -> HopOutput:
        beats = BeatOutput(*rows)
        output = for_each_word(beats, self._lanes, self._was_armed)
        self._was_armed = bool(beats.armed[-1]) if len(beats.armed) else self._was_armed
        return output


class ModelOfColumns(BeatModel):
    """Takes what `Beats.columns` gives."""

    def update(self, words: np.ndarray, mark: np.ndarray, **others: np.ndarray) -> BeatOutput:
        levels = mark[:, None] >> np.arange(self._lanes) & 1
        return super().update(np.column_stack([words, *others.values()]).ravel(), levels.ravel())
