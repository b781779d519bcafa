"""Information content analysis from samples to events."""

import numpy as np

from ..detector import Event
from ..errors import InputError, require_whole
from ..events import EventJoiner
from ..frontend import FrontEnd, Quantiser, ValueStream
from .boxes import Box, BoxFinder
from .core_settings import IcaCoreSettings
from .faint import FaintLifter, FaintLimits
from .model import FloatIcaModel
from .settings import IcaSettings
from .spectrogram import Spectrogram, cell_bins

_BLOCK = 1 << 17  # samples a pass: few enough to stay in cache, and enough to make Python's calls cheap


class IcaDetector:
    """Judges plain values; `settings` bin the words. With a core's settings it is the core to the bit."""

    def __init__(self, settings: IcaSettings, front_end: FrontEnd, quantiser: Quantiser) -> None:
        self.settings = settings
        self.scores = np.empty(0)
        self._stream, self._stride, self._quantiser = ValueStream(front_end), front_end.decimate, quantiser
        self._model, self._scale = FloatIcaModel(settings), 1
        if isinstance(settings, IcaCoreSettings):
            self._model, self._scale = settings.model(), settings.score_scale
        self.histogram = self._model.histogram
        self._joiner = EventJoiner(settings.event_gap, self._scale)

    def update(self, chunk: np.ndarray) -> list[Event]:
        scores, events = [np.empty(0)], []
        for start in range(0, len(chunk), _BLOCK):
            output = self._model.update(
                self._quantiser.words(self._stream.update(chunk[start : start + _BLOCK]))
            )
            scores.append(output.score / self._scale)
            events += self._joiner.update(output.trigger, output.score)
        self.scores = np.concatenate(scores)
        return [event.placed(0, self._stride) for event in events]

    def finish(self) -> list[Event]:
        self.scores = np.empty(0)
        return [event.placed(0, self._stride) for event in self._joiner.finish()]


class SpectrogramDetector:
    """Judges each cell's decibels above `floor`. Clusters run along frequency, and a slice has one score.

    Events come in the order in which they end. Their `low` and `high` are fractions of the sample rate.
    """

    def __init__(
        self,
        settings: IcaSettings,
        spectrogram: Spectrogram,
        floor: np.ndarray,
        min_cells: int = 1,
        faint: FaintLimits | None = None,
    ) -> None:
        require_whole("--cluster", settings.cluster, 1, spectrogram.cells)
        require_whole("--min-cells", min_cells, 1, 1 << 32)
        if np.shape(floor) != (spectrogram.cells,):
            raise InputError(f"the trained floor does not have {spectrogram.cells} frequencies; train again")
        self.settings = settings
        self.scores = np.empty(0)
        self._spectrogram, self._floor = spectrogram, np.asarray(floor, np.float32)
        self._finder = BoxFinder(settings, spectrogram.cells, min_cells)
        self._lifter = FaintLifter(settings, faint, spectrogram.cells) if faint else None
        self.histogram = self._finder.histogram
        self._part_slice = np.empty(0, np.float32)

    def update(self, chunk: np.ndarray) -> list[Event]:
        settings, size = self.settings, self._spectrogram.size
        if len(self._part_slice):
            chunk = np.concatenate([self._part_slice, chunk])
        whole = len(chunk) - len(chunk) % size
        self._part_slice = chunk[whole:].copy()
        block = max(_BLOCK // size, 8) * size
        scores, boxes = [np.empty(0)], []
        for start in range(0, whole, block):
            levels = self._spectrogram.decibels(chunk[start : start + block])
            bins = cell_bins(levels, self._floor, float(settings.low), float(settings.high), settings.bins)
            if self._lifter:
                self._lifter.lift(bins)
            highest, closed = self._finder.update(bins)
            scores.append(highest)
            boxes += closed
        self.scores = np.concatenate(scores)
        return [self._event(box) for box in boxes]

    def finish(self) -> list[Event]:
        self.scores = np.empty(0)
        return [self._event(box) for box in self._finder.finish()]

    def _event(self, box: Box) -> Event:
        size = self._spectrogram.size
        low, high = self._spectrogram.edges(box.low, box.high)
        details = {"low": low, "high": high, "cells": box.cells}
        return Event(
            box.first * size, (box.last + 1) * size - 1, box.peak * size + size // 2, box.score, details
        )
