"""Runs the mask over some words, to see what settings would do."""

from dataclasses import dataclass, replace

import numpy as np

from ...calibration.excerpt import Excerpt
from ...framing import Kind
from ...frontend import Quantiser
from ..channels import CHANNELS, SHAPE
from ..in_words import mask_quantiser
from ..learnt import LearntMask
from ..logs import OCTAVE
from ..loop import MaskLoop
from ..settings import HIGHEST_LIMIT, USUAL_LIMITS, MaskSettings

NEVER = (float(HIGHEST_LIMIT),) * len(CHANNELS)
"""Limits that nothing reaches."""
GROSS = tuple(2 * limit for limit in USUAL_LIMITS[:SHAPE]) + NEVER[SHAPE:]
"""Limits that a slip passes, so that the phase is found again."""
_PIECE = 1 << 20


@dataclass(frozen=True)
class Rounds:
    """What the mask did in each whole round that it judged."""

    peaks: np.ndarray
    """Each channel's highest deviation over its spread."""
    misses: np.ndarray
    """The mean distance of a hop's level from its place's mean."""
    untimely: np.ndarray
    """The share of hops with a fault of timing."""
    lost: float
    """The share of all hops, judged or not, in which the pattern or the edges were away."""
    learnt: LearntMask


@dataclass(frozen=True)
class MaskStage:
    words: np.ndarray
    pin: np.ndarray | None
    quantiser: Quantiser

    @classmethod
    def of(cls, excerpt: Excerpt, span: tuple[float, float]) -> "MaskStage":
        quantiser, (values,) = mask_quantiser(span, excerpt.whole_numbers), excerpt.stretches
        pieces = np.split(values, range(_PIECE, len(values), _PIECE))
        return cls(np.concatenate([excerpt.words(piece, quantiser) for piece in pieces]), None, quantiser)

    def head(self, count: int) -> "MaskStage":
        return replace(self, words=self.words[:count], pin=None if self.pin is None else self.pin[:count])

    def rehearse(
        self, settings: MaskSettings, limits: tuple[float, ...] = NEVER, *, freeze: bool = False
    ) -> Rounds:
        loop = MaskLoop(replace(settings, limits=limits, threshold=1, freeze=freeze))
        hops = loop.hops(self.words, self.pin)
        rounds = len(hops.records) // settings.hops

        def by_round(values: np.ndarray) -> np.ndarray:
            return values[: rounds * settings.hops].reshape(rounds, settings.hops, *values.shape[1:])

        misses = by_round(hops.records["miss"])
        judged = misses >= 0
        logs = np.where(judged[..., np.newaxis], by_round(hops.logs), -16 * OCTAVE).max(axis=1)
        kept = judged.any(axis=1)
        return Rounds(
            np.exp2(logs[kept] / OCTAVE),
            (misses * judged).sum(axis=1)[kept] / judged.sum(axis=1)[kept],
            (by_round(hops.records["kind"]) != 0).mean(axis=1)[kept],
            np.count_nonzero(hops.records["kind"] == Kind.LOST) / max(len(hops.records), 1),
            LearntMask.of(loop.table),
        )
