"""Between the words and a core: sync says where periods start, and dither softens the edges of the bins."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .core import WORD_END, WORD_MIN, CoreOutput
from .errors import InputError, require_whole

SYNC_MODES = ("free", "edge", "pin")
MOST_SMOOTHING = 64
WIDEST_DITHER = 2 * WORD_END - 1
DITHER_STEPS = (0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15)
"""A bit-reversed ramp, so that every few words cover the whole span."""


class Kind(IntEnum):
    """What made a word fire. An event is of the highest kind among its words."""

    SHAPE = 0
    TIMING = 1
    LOST = 2


@dataclass(frozen=True, kw_only=True)
class Sync:
    """Where periods start. Lengths count words, and levels are words.

    With `pin`, an edge is a word whose pin is high after one whose pin is low. With `edge`, it is a word at
    which the mean of the last `smoothing` words reaches `level`, after having been `hysteresis` short of it.
    """

    mode: str
    period: int
    """The usual distance between starts."""
    tolerance: int
    """How far a healthy distance may be from that."""
    falling: bool = False
    level: int = 0
    hysteresis: int = 1
    smoothing: int = 1

    def __post_init__(self) -> None:
        if self.mode not in SYNC_MODES[1:]:
            raise InputError(f"there is no sync {self.mode!r}; choose from {', '.join(SYNC_MODES)}")
        require_whole("--sync-tolerance, in words,", self.tolerance, 0, self.period // 3)
        require_whole("--sync-smoothing, in words,", self.smoothing, 1, MOST_SMOOTHING)
        require_whole("--sync-level, as a word,", self.level, WORD_MIN, WORD_END - 1)
        require_whole("--sync-hysteresis, in words,", self.hysteresis, 1, 2 * WORD_END - 1)

    @property
    def holdoff(self) -> int:
        """An edge that comes sooner after a start is part of the signal."""
        return self.period * 3 // 5

    @property
    def shortest(self) -> int:
        """The words of each period that are judged. A start that comes sooner is early."""
        return self.period - self.tolerance

    @property
    def longest(self) -> int:
        return self.period + self.tolerance

    @property
    def lost_after(self) -> int:
        return self.longest + self.period // 2


@dataclass(frozen=True, kw_only=True)
class Framing:
    """Passes `period` words from each start, dithered, and drops the rest. With no sync it drops none."""

    period: int
    """The core's."""
    dither: int = 0
    """The span of the ramp, in words. It starts anew with each period, so equal periods stay equal."""
    sync: Sync | None = None

    def __post_init__(self) -> None:
        require_whole("--dither, in words,", self.dither, 0, WIDEST_DITHER)
        assert self.sync is None or self.sync.shortest == self.period

    @property
    def is_idle(self) -> bool:
        return not (self.dither or self.sync)

    @property
    def offsets(self) -> np.ndarray:
        """What is added to word `n` of a period is element `n % 16`. The sum saturates."""
        return (np.array(DITHER_STEPS, np.int32) * self.dither >> 4) - (self.dither >> 1)

    def model(self, position: int = 0) -> "FramingModel":
        """Without sync, a model can start at any word's `position`."""
        return FramingModel(self, position)


class Framed(NamedTuple):
    words: np.ndarray
    """What the core gets."""
    passed: np.ndarray
    """For each word that came, whether it is among those."""
    kinds: np.ndarray
    """For each word that came, `TIMING`, `LOST` or 0."""

    def spread(self, values: np.ndarray) -> np.ndarray:
        """One value for each word that came, from one for each that the core got; 0 for the others."""
        if len(values) == len(self.passed):
            return values
        spread = np.zeros(len(self.passed), values.dtype)
        spread[self.passed] = values
        return spread

    def merged(self, output: CoreOutput) -> CoreOutput:
        """A dropped word has score 0 and is not armed. A fault of timing fires, judged or not."""
        score, armed, trigger = map(self.spread, output)
        return CoreOutput(score, armed, trigger | (self.kinds != 0))


class FramingModel:
    def __init__(self, settings: Framing, position: int = 0) -> None:
        self.settings = settings
        self._position = position
        self._edges = settings.sync and EdgeFinder(settings.sync)
        self._gate = np.zeros(3, np.int64)

    def update(self, words: np.ndarray, pin: np.ndarray | None = None) -> Framed:
        """`pin` has a level for each word, where the sync is `pin`."""
        settings, sync = self.settings, self.settings.sync
        passed, kinds = np.ones(len(words), bool), np.zeros(len(words), np.uint8)
        if sync and self._edges:
            from .sync_kernels import gate

            places = np.empty(len(words), np.int64)
            limits = sync.holdoff, sync.shortest, sync.longest, sync.lost_after
            gate(self._edges.update(words, pin), *limits, self._gate, places, kinds)
            passed = places >= 0
            words, places = words[passed], places[passed]
        elif settings.dither:
            places = np.arange(self._position, self._position + len(words)) % settings.period
        self._position += len(passed)
        if settings.dither:
            words = np.clip(words + settings.offsets[places & 15], WORD_MIN, WORD_END - 1).astype(np.int16)
        return Framed(words, passed, kinds)


class EdgeFinder:
    """Marks the edges in words that come in chunks. None lies before the signal has been seen at rest."""

    def __init__(self, sync: Sync) -> None:
        self._sync = sync
        self._earlier = np.empty(0, np.int64)
        self._primed = np.zeros(1, bool)

    def update(self, words: np.ndarray, pin: np.ndarray | None = None) -> np.ndarray:
        from .sync_kernels import crossings

        sync, edges = self._sync, np.zeros(len(words), bool)
        sign = -1 if sync.falling else 1
        if sync.mode == "pin":
            assert pin is not None
            crossings(np.asarray(pin, np.int64), 1, 0, self._primed, edges)
            return edges
        recent = np.concatenate([self._earlier, words])
        self._earlier = recent[max(len(recent) - sync.smoothing + 1, 0) :]
        running = np.concatenate([[0], np.cumsum(recent)])
        sums = sign * (running[sync.smoothing :] - running[: -sync.smoothing])
        level = sign * sync.level * sync.smoothing
        crossings(
            sums,
            level,
            level - sync.hysteresis * sync.smoothing,
            self._primed,
            edges[len(words) - len(sums) :],
        )
        return edges


class PinMarks:
    """From a pin's level at each sample to its level at each word: high where the word's block has an edge.

    The framing takes each rise of that as an edge, so marks may also be fed to it as they are.
    """

    def __init__(self, decimate: int, falling: bool) -> None:
        self._decimate, self._falling = decimate, falling
        self._before, self._part_block = True, np.empty(0, bool)

    def update(self, levels: np.ndarray) -> np.ndarray:
        active = np.concatenate([[self._before], (np.asarray(levels) != 0) ^ self._falling])
        self._before = bool(active[-1])
        edges = np.concatenate([self._part_block, active[1:] & ~active[:-1]])
        whole, self._part_block = np.split(edges, [len(edges) - len(edges) % self._decimate])
        return whole.reshape(-1, self._decimate).max(axis=1, initial=False)
