"""The mask from samples to events."""

import math
from dataclasses import dataclass

import numpy as np

from ..detector import Event
from ..events import EventJoiner, with_timing_score
from ..frontend import FrontEnd, Quantiser, ValueStream
from .channels import CHANNELS, RATIO_FRACTION_BITS, REASON_BITS, SHAPE_SHIFT, VALUE_FRACTION_BITS, Verdict
from .in_words import word_size
from .logs import OCTAVE
from .loop import MaskLoop
from .settings import MaskSettings


@dataclass(frozen=True)
class MaskChain:
    """Everything that fixes the mask's events for a given signal."""

    settings: MaskSettings
    front_end: FrontEnd
    quantiser: Quantiser

    def explained(self, event: Event) -> Event:
        """For an event as a core gives it: moves what the low bits of its score hold into its details."""
        settings, stride = self.settings, self.front_end.decimate
        kind = event.details.get("kind")
        timing = kind if kind in ("timing", "lost") else None
        if timing and event.score <= math.nextafter(settings.threshold, math.inf):
            return event.noting(scale=round(settings.period * stride), deviation=None, unit=None)
        verdict = Verdict.of(round(event.score * settings.score_scale))
        channel = CHANNELS[verdict.channel]
        if channel.kind == "shape":
            size = 2**SHAPE_SHIFT / OCTAVE / 2**settings.count_shift / settings.grid.hop
        else:
            size = word_size(self.quantiser) / 2**VALUE_FRACTION_BITS
        details = {
            "kind": timing or channel.kind,
            "scale": round(channel.hops * settings.grid.hop * stride),
            "deviation": float(f"{verdict.deviation * size:.4g}"),
            "unit": "bits" if channel.kind == "shape" else self.front_end.measure,
        }
        score = verdict.ratio / 2**RATIO_FRACTION_BITS
        event = Event(event.start, event.end, event.peak, score, {**event.details, **details})
        return with_timing_score(event, settings.threshold)


class MaskDetector:
    """The mask as a `Detector`. Its events count the first sample as `origin`."""

    def __init__(self, chain: MaskChain, origin: int = 0, *, keeps_scores: bool = True) -> None:
        self.settings, self.scores = chain.settings, np.empty(0)
        self._chain, self._origin, self._keeps_scores = chain, origin, keeps_scores
        self._stream, self._loop = ValueStream(chain.front_end), MaskLoop(chain.settings)
        self._joiner = EventJoiner(self.settings.event_gap, self.settings.score_scale)

    def update(self, chunk: np.ndarray, pin: np.ndarray | None = None) -> list[Event]:
        """With a `pin` as the sync, give its level for each word that the chunk completes."""
        return self.update_words(self._chain.quantiser.words(self._stream.update(np.asarray(chunk))), pin)

    def update_words(self, words: np.ndarray, pin: np.ndarray | None = None) -> list[Event]:
        hops = self._loop.hops(words, pin)
        threshold = self.settings.threshold_score
        fires = any((r["score"] > threshold).any() or r["kind"].any() for r in (hops.before, hops.records))
        if not (fires or self._keeps_scores):
            return self._placed(self._joiner.join([], len(words)))
        scores, kinds = hops.held("score"), hops.held("kind")
        if self._keeps_scores:
            self.scores = (scores >> REASON_BITS) / 2**RATIO_FRACTION_BITS
            least = math.nextafter(self.settings.threshold, math.inf)
            np.maximum(self.scores, least, out=self.scores, where=kinds != 0)
        return self._placed(self._joiner.update((scores > threshold) | (kinds != 0), scores, kinds))

    def finish(self) -> list[Event]:
        self.scores = np.empty(0)
        return self._placed(self._joiner.finish())

    def _placed(self, events: list[Event]) -> list[Event]:
        stride, threshold = self._chain.front_end.decimate, self.settings.threshold
        return [
            self._chain.explained(with_timing_score(event, threshold)).placed(self._origin, stride)
            for event in events
        ]
