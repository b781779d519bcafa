"""Signals A, B and C as the paper analyses them: power, picking and one reference."""

from functools import cache

import numpy as np

from ...golden.arithmetic import ceil_div
from ...golden.divergence.separation import Separation, separation
from ...golden.divergence.sliding import differential_kld
from ...golden.ica.settings import bins_of
from ...golden.signals.paper import PaperSignal, signal_a, signal_b, signal_c

SIGNALS = {"A": signal_a, "B": signal_b, "C": signal_c}
SEEDS = range(5)
WINDOW_SECONDS = 256e-6
BINS = 32
_DRAWN_POINTS = 2000


class Trial:
    def __init__(
        self, signal: PaperSignal, decimate: int = 1, window_seconds: float = WINDOW_SECONDS
    ) -> None:
        self.signal = signal
        self.power = np.square(np.abs(signal.samples[::decimate]), dtype=np.float64)
        self.span = float(self.power.min()), float(self.power.max())
        self.period = signal.period // decimate
        self.window = max(round(window_seconds * signal.rate / decimate), 2)
        self._anomalies = [(ceil_div(a.start, decimate), a.end // decimate) for a in signal.anomalies]

    def numbers(self, bins: int) -> np.ndarray:
        return bins_of(self.power, *self.span, bins)

    def kld(self, bins: int = BINS) -> np.ndarray:
        return differential_kld(self.numbers(bins), self.period, self.window, bins)

    def separation(self, scores: np.ndarray) -> Separation:
        return separation(scores, self._anomalies, self.period, self.window)


@cache
def generated(name: str, seed: int) -> PaperSignal:
    return SIGNALS[name](seed)


def peaks_to_draw(values: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Milliseconds, and the highest value in each of a figure's columns."""
    starts = np.arange(0, len(values), max(len(values) // _DRAWN_POINTS, 1))
    return starts / rate * 1e3, np.maximum.reduceat(values, starts)
