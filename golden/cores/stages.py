"""The stages that only some builds have ahead of the core: their settings, and a core's model behind them."""

from collections.abc import Set
from typing import Any, NamedTuple

import numpy as np

from ..core import CoreSettings, Field
from ..framing import MOST_SMOOTHING, Framing, PinMarks, Sync
from ..mask.settings import MaskSettings
from ..wide.settings import HopSettings
from ..word_frontend import WordFrontEnd

STAGES = frozenset({"dither", "slope", "sync"})
FRAMING_STAGES = frozenset({"dither", "sync"})
KIND_BITS = 2
KIND_SHIFT = 56
"""Where an event's kind lies in the 64 bits that hold its score."""

FRAMING_FIELDS = {
    "dither": (
        Field("dither", "add the ramp", 1),
        Field("dither_span", "of the ramp, in words", 12),
    ),
    "sync": (
        Field("sync_edge", "start each period at the signal's own edge", 1),
        Field("sync_pin", "start each period at an edge of the sync input", 1),
        Field("sync_falling", "take the falling edge", 1),
        Field("sync_holdoff", "words after a start in which edges are ignored"),
        Field("sync_longest", "words after an edge at which the next is late"),
        Field("sync_lost_after", "words after an edge at which the sync is lost"),
        Field("sync_smoothing", f"words in each sum that is searched for the edge, 1 to {MOST_SMOOTHING}", 7),
        Field("sync_lower", "a sum at or below this is low, in two's complement", 20, signed=True),
        Field("sync_upper", "a sum at or above this is high, in two's complement", 20, signed=True),
    ),
}
"""By stage. Those of one bit are flags of the register `front_end`, and the others are registers."""


def stages_of(front_end: WordFrontEnd, framing: Framing | None) -> frozenset[str]:
    """The stages that these settings cannot do without."""
    used = {"slope": front_end.measure == "slope", "dither": framing and framing.dither}
    return frozenset(name for name, value in {**used, "sync": framing and framing.sync}.items() if value)


def framing_fields(stages: Set[str]) -> list[Field]:
    return [field for stage, fields in FRAMING_FIELDS.items() if stage in stages for field in fields]


def framing_values(framing: Framing | None, stages: Set[str]) -> dict[str, int]:
    """The value of each field of a build with these `stages`."""
    values: dict[str, int] = {}
    if framing:
        values |= {"dither": int(framing.dither > 0), "dither_span": framing.dither}
    if framing and (sync := framing.sync):
        rest = sync.level + (sync.hysteresis if sync.falling else -sync.hysteresis)
        values |= {
            f"sync_{sync.mode}": 1,
            "sync_falling": int(sync.falling),
            **{f"sync_{n}": getattr(sync, n) for n in ("holdoff", "longest", "lost_after", "smoothing")},
            "sync_lower": min(sync.level, rest) * sync.smoothing,
            "sync_upper": max(sync.level, rest) * sync.smoothing,
        }
    return {field.name: values.get(field.name, 0) for field in framing_fields(stages)}


def sync_of(settings: CoreSettings, framing: Framing | None) -> Sync | None:
    """Where periods start, whether the framing or the core itself finds that."""
    return (
        settings.sync
        if isinstance(settings, MaskSettings | HopSettings)
        else framing.sync
        if framing
        else None
    )


def has_kinds(settings: CoreSettings, framing: Framing | None) -> bool:
    """Whether faults of timing can fire."""
    return isinstance(settings, MaskSettings) or sync_of(settings, framing) is not None


def pin_levels(sync: Sync | None, marks: np.ndarray | None, words: int) -> np.ndarray:
    """Levels of the sync input, one a word, in which gateware with this sync finds `marks` again."""
    return np.zeros(words, bool) if marks is None or sync is None else marks ^ sync.falling


class FramedOutput(NamedTuple):
    """As `CoreOutput`, with each word's `Kind`."""

    score: np.ndarray
    armed: np.ndarray
    trigger: np.ndarray
    kind: np.ndarray


class FramedModel:
    """A core behind its framing, if it has any: one result for each word, dropped or not."""

    def __init__(self, settings: CoreSettings, framing: Framing | None, decimate: int = 1) -> None:
        sync, framing = sync_of(settings, framing), framing or Framing(period=1)
        self._core: Any = settings.model()
        self._framing = framing.model()
        self._marks = PinMarks(decimate, bool(sync and sync.falling))

    @property
    def settings(self) -> CoreSettings:
        """The core's. Only its threshold may change."""
        return self._core.settings

    @settings.setter
    def settings(self, settings: CoreSettings) -> None:
        self._core.settings = settings

    def update(self, words: np.ndarray, sync: np.ndarray | None = None) -> FramedOutput:
        """`sync` has the level of the sync input at each sample, of which `decimate` make a word."""
        marks = None if sync is None else self._marks.update(sync)
        if isinstance(self.settings, MaskSettings | HopSettings):
            return self._with_own_sync(words, marks)
        framed = self._framing.update(words, marks)
        return FramedOutput(*framed.merged(self._core.update(framed.words)), framed.kinds)

    def _with_own_sync(self, words: np.ndarray, marks: np.ndarray | None) -> FramedOutput:
        score, armed, trigger = self._core.update(words, marks)
        return FramedOutput(score, armed, trigger, self._core.kinds)
