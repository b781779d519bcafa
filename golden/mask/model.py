"""The mask, as plainly as it can be said. The compiled loop and the gateware must equal it to the bit."""

from collections import deque

import numpy as np

from ..core import WORD_END, WORD_MIN, CoreOutput
from ..framing import EdgeFinder, Kind
from .channels import (
    BINS,
    CHANNELS,
    LEVEL,
    MOST_VALUE,
    PEAK,
    ROUGHNESS,
    SHAPE,
    SHAPE_SHIFT,
    SHAPE_SPAN,
    SPANS,
    Verdict,
)
from .cutter import HopCutter, Measured
from .learnt import HISTOGRAM, MEANS, MOST_VISITS, PATIENCE, SPREADS, VISITS
from .logs import lg
from .settings import MaskSettings
from .tracker import PhaseLoop, PhaseSearch

_lgs = np.vectorize(lg, otypes=[np.int64])


class MaskModel:
    """A round is `hops` hops, counted from the reset. A place is a row of `table`."""

    def __init__(self, settings: MaskSettings) -> None:
        self.settings, self.table = settings, settings.first_table()
        self.kinds = np.empty(0, np.uint8)
        """For each word of the last chunk, `TIMING`, `LOST` or 0."""
        self._cfg = settings.core_values()
        self._edges = settings.sync and EdgeFinder(settings.sync)
        self._cutter = HopCutter(settings)
        self._loop, self._search = (
            PhaseLoop(settings.grid.step, settings.grid.hops),
            PhaseSearch(settings.hops),
        )
        self._turn = self._rounds = self._offset = self._unrest = 0
        self._since, self._early = settings.places, False
        self._firing = self._fired = False
        self._excesses = deque([np.zeros(4, np.int64)] * SPANS[-1], SPANS[-1])
        self._histograms = deque([np.zeros((2, BINS), np.int64)] * SHAPE_SPAN, SHAPE_SPAN)
        self._floors, self._floor_sums = np.zeros((2, len(CHANNELS)), np.int64)
        self._result = 0, 0, 0

    def update(self, words: np.ndarray, pin: np.ndarray | None = None) -> CoreOutput:
        """`pin` has a level for each word, where the sync is `pin`."""
        cfg, words = self._cfg, np.clip(words, WORD_MIN, WORD_END - 1).astype(np.int64)
        edges = self._edges.update(words, pin) if self._edges else np.zeros(len(words), bool)
        results = []
        for word, edge in zip(words.tolist(), edges.tolist(), strict=True):
            if edge and self._since >= cfg["holdoff_hops"]:
                self._early, self._since = self._since < cfg["early_hops"], 0
                self._cutter.restart()
            step = cfg["last_step" if self._round_ends else "step"] + self._loop.trims[0]
            if hop := self._cutter.take(word, step):
                self._result = self._judge(hop)
                self._advance()
            results.append(self._result)
        score, armed, kinds = np.array(results, np.int64).reshape(-1, 3).T
        self.kinds = kinds.astype(np.uint8)
        return CoreOutput(score, armed != 0, (score > self.settings.threshold_score) | (kinds != 0))

    @property
    def _round_ends(self) -> bool:
        return self._turn == self.settings.hops - 1

    def _judge(self, hop: Measured) -> tuple[int, int, int]:
        """The hop's score, whether the mask is armed, and its fault of timing."""
        settings, synced = self.settings, self.settings.sync is not None
        overdue = synced and self._since >= settings.places
        place = (
            min(self._since, settings.places - 1) if synced else (self._turn + self._offset) % settings.hops
        )
        row, nearby = self.table[place], self._nearby_means(place)
        visits, armed = int(row[VISITS]), self._rounds >= settings.warm_up
        known = visits > 0 and not overdue
        judged = armed and visits >= settings.warm_up and not overdue
        if self._round_ends:
            self._unrest, self._fired = min(self._unrest + 1, PATIENCE) if self._fired else 0, False
        jumped = settings.track and self._track(int(hop.values[0]), place, nearby[:, 0], known, armed)

        excess = self._excess(hop.values, nearby) if known else np.zeros(4, np.int64)
        deviations = self._deviations(
            excess, hop.histogram, row[HISTOGRAM:SPREADS] if known else hop.histogram
        )
        spreads = np.maximum(np.maximum(row[SPREADS:], self._floors), settings.least_spreads)
        self._floor_sums += row[SPREADS:]
        margins = _lgs(np.abs(deviations)) - _lgs(spreads) - settings.limit_logs
        top = int(margins.argmax())
        score = Verdict.at_margin(int(margins[top]), top, int(deviations[top])).score if judged else 0

        held = (settings.freeze and visits >= settings.memory) or (self._firing and self._unrest < PATIENCE)
        if not (overdue or self._search.absent) and (visits < settings.warm_up or (armed and not held)):
            self._learn(
                row, hop, excess, deviations, 4 * spreads if judged else np.full_like(spreads, MOST_VALUE)
            )
        self._firing = score > settings.threshold_score
        self._fired |= self._firing

        lost = self._search.absent or (synced and self._since >= self._cfg["lost_hops"])
        kind = Kind.LOST if lost else Kind.TIMING if overdue or self._early or jumped else 0
        return score, armed, kind if armed else 0

    def _nearby_means(self, place: int) -> np.ndarray:
        """Those of the place before, this one and the next. One that was never visited has this one's."""
        places = (place + np.arange(-1, 2)) % self.settings.places
        return self.table[np.where(self.table[places, VISITS] > 0, places, place), MEANS:HISTOGRAM]

    def _track(self, level: int, place: int, levels: np.ndarray, known: bool, armed: bool) -> bool:
        """Returns whether the phase jumps."""
        self._search.add(level, self.table[:, MEANS], place)
        jump = self._search.decide(self._unrest, armed) if self._round_ends else 0
        self._offset = (self._offset + jump) % self.settings.hops
        self._loop.steer(
            level - int(levels[1]),
            int(levels[2] - levels[0]) if known else 0,
            coast=self._firing and self._unrest < 2,
            absent=self._search.absent,
            round_ends=self._round_ends,
        )
        return jump != 0

    def _excess(self, values: np.ndarray, nearby: np.ndarray) -> np.ndarray:
        """How far each value lies outside what jitter explains."""
        means, jitter = nearby[1], self.settings.jitter
        top = means + ((nearby.max(axis=0) - means) * jitter >> 4)
        bottom = means - ((means - nearby.min(axis=0)) * jitter >> 4)
        return values - np.clip(values, bottom, top)

    def _deviations(self, excess: np.ndarray, seen: np.ndarray, usual: np.ndarray) -> np.ndarray:
        self._excesses.append(excess)
        self._histograms.append(np.array([seen, usual]))
        recent = np.array(self._excesses)
        means = [recent[-span:, part].sum() // span for part in (0, 1) for span in SPANS]
        peak = max(excess[2:], key=abs)
        shapes = [self._divergence(span) for span in (1, SHAPE_SPAN)]
        return np.array([*means, peak, *shapes])

    def _divergence(self, span: int) -> int:
        """The KL divergence both ways, with half a count in each bin. No term of it is below 0."""
        seen, usual = np.array(self._histograms)[-span:].sum(axis=0)
        unit = 1 << self.settings.count_shift
        terms = (seen - usual) // span * (_lgs(2 * seen + unit) - _lgs(2 * usual + unit))
        return min(int(terms.sum()) >> SHAPE_SHIFT, MOST_VALUE)

    def _learn(
        self, row: np.ndarray, hop: Measured, excess: np.ndarray, deviations: np.ndarray, bounds: np.ndarray
    ) -> None:
        """Each channel teaches no more than its bound, so that a fault teaches little."""
        shift = min(int(row[VISITS] + 1).bit_length() - 1, self._cfg["memory_shift"])
        most = bounds[[LEVEL, ROUGHNESS, PEAK, PEAK]]
        lesson = np.concatenate(
            [
                hop.values - excess + np.clip(excess, -most, most),
                hop.histogram if deviations[SHAPE] <= bounds[SHAPE] else row[HISTOGRAM:SPREADS],
                np.minimum(np.abs(deviations), bounds),
            ]
        )
        row[MEANS:] += lesson - row[MEANS:] + (1 << shift >> 1) >> shift
        row[VISITS] = min(row[VISITS] + 1, MOST_VISITS)

    def _advance(self) -> None:
        self._since, self._early = min(self._since + 1, self._cfg["lost_hops"]), False
        if self._round_ends:
            self._floors = np.minimum(self._floor_sums * self._cfg["floor_scale"] >> 16, MOST_VALUE)
            self._floor_sums = np.zeros_like(self._floors)
            self._rounds = min(self._rounds + 1, self.settings.warm_up)
        self._turn = (self._turn + 1) % self.settings.hops
