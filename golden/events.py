"""Joins runs of a trigger into events."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .detector import Event
from .framing import Kind


def _joined(top: Event, *pieces: Event) -> Mapping[str, Any]:
    """The details of the piece with the peak, but a fault of timing in any piece marks the whole event."""
    kinds = [piece.details.get("kind") for piece in pieces]
    worst = next((kind for kind in ("lost", "timing") if kind in kinds), None)
    return {**top.details, "kind": worst} if worst else top.details


def with_timing_score(event: Event, threshold: float) -> Event:
    """A fault of timing has no divergence of its own, so it scores just above the threshold at least."""
    if event.details.get("kind") not in ("lost", "timing"):
        return event
    return replace(event, score=max(event.score, math.nextafter(threshold, math.inf)))


class EventJoiner:
    """Runs are one event when at most `gap` quiet steps lie between them.

    The peak is the first triggered step with the event's highest score. Scores are reported over `scale`.
    """

    def __init__(self, gap: int, scale: float = 1) -> None:
        self._gap = gap
        self._scale = scale
        self._position = 0
        self._open: Event | None = None

    def update(self, trigger: np.ndarray, scores: np.ndarray, kinds: np.ndarray | None = None) -> list[Event]:
        """With `kinds`, an event notes the highest among its steps as `kind`."""
        hits = np.flatnonzero(trigger)
        return self.update_at(hits, scores[hits], len(trigger), None if kinds is None else kinds[hits])

    def update_at(
        self, hits: np.ndarray, scores: np.ndarray, steps: int, kinds: np.ndarray | None = None
    ) -> list[Event]:
        """As `update`, from only those of the next `steps` that trigger."""
        cuts = [0, *(np.flatnonzero(np.diff(hits) - 1 > self._gap) + 1).tolist(), len(hits)]
        pieces = []
        for first, end in pairwise(cuts) if len(hits) else ():
            peak = first + int(np.argmax(scores[first:end]))
            details = {} if kinds is None else {"kind": Kind(kinds[first:end].max()).name.lower()}
            score = float(scores[peak]) / self._scale
            pieces.append(Event(int(hits[first]), int(hits[end - 1]), int(hits[peak]), score, details))
        return self.join(pieces, steps)

    def join(self, pieces: Iterable[Event], steps: int) -> list[Event]:
        """Take the events that another joiner found in the next `steps` steps, counted from their start."""
        closed = []
        for piece in pieces:
            piece = piece.placed(self._position)
            if self._open is not None and piece.start - self._open.end - 1 <= self._gap:
                top = piece if piece.score > self._open.score else self._open
                piece = Event(
                    self._open.start, piece.end, top.peak, top.score, _joined(top, self._open, piece)
                )
            else:
                closed += self.finish()
            self._open = piece
        self._position += steps
        if self._open is not None and self._position - self._open.end - 1 > self._gap:
            closed += self.finish()
        return closed

    def finish(self) -> list[Event]:
        event, self._open = self._open, None
        return [] if event is None else [event]
