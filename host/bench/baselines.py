"""The simple triggers that the detectors are measured against. Each gives a score for every sample."""

from collections.abc import Callable

import numpy as np

from ...golden.detector import Event
from ...golden.events import EventJoiner

Score = Callable[[np.ndarray], np.ndarray]
Trigger = Callable[[np.ndarray], list[Event]]

_LEVEL_SPANS = (1, 16, 128, 1024)
_ROOM = 1.2  # over the highest score in the clean recording, as `--train` leaves
_WINDOWS_IN_A_PERIOD = 4


def trained(clean: np.ndarray, score: Score, gap: int) -> Trigger:
    """Fires above the highest score of the clean samples, with room to spare."""
    threshold = _ROOM * float(score(clean).max())

    def trigger(samples: np.ndarray) -> list[Event]:
        scores, joiner = score(samples), EventJoiner(gap)
        return joiner.update(scores > threshold, scores) + joiner.finish()

    return trigger


def baseline_scores(clean: np.ndarray, period: int) -> dict[str, Score]:
    """Each baseline, with one reference and a window of a quarter of the period."""
    window = max(period // _WINDOWS_IN_A_PERIOD, 1)
    return {
        "level": level_excess(clean),
        "power": power_change(period, window, 1),
        "difference": smoothed_difference(period, window, 1),
    }


def _means(values: np.ndarray, span: int) -> np.ndarray:
    """The mean of the `span` values up to each one; the first is repeated until the span is full."""
    sums = np.concatenate([[0], np.cumsum(values, dtype=np.float64)])
    return np.pad(((sums[span:] - sums[:-span]) / span).astype(np.float32), (span - 1, 0), "edge")


def _mean_power(samples: np.ndarray, span: int) -> np.ndarray:
    return np.maximum(_means(samples.real**2 + samples.imag**2, span), 1e-30)


def level_excess(clean: np.ndarray) -> Score:
    """How far the level leaves its clean range, at the worst of four smoothing lengths; 1 at its ends.

    For I/Q that is a ratio of powers. A real signal may cross zero, so its distance from the middle counts.
    """
    spans = [span for span in _LEVEL_SPANS if 8 * span <= len(clean)] or [1]
    iq = np.iscomplexobj(clean)
    start = spans[-1] * 2 if iq else 0  # a receiver's first samples are often junk
    level = _mean_power if iq else _means
    limits = [(float(means.min()), float(means.max())) for means in (level(clean, n)[start:] for n in spans)]

    def score(samples: np.ndarray) -> np.ndarray:
        excess = np.zeros(len(samples), np.float32)
        for span, (low, high) in zip(spans, limits, strict=True):
            means = level(samples, span)
            if iq:
                np.maximum(excess, np.maximum(means / high, low / means), out=excess)
            else:
                np.maximum(excess, np.abs(2 * means - low - high) / (high - low or 1), out=excess)
        excess[:start] = 0
        return excess

    return score


def power_change(period: int, window: int, references: int) -> Score:
    """The change of a window's mean power from the nearest of its references, in dB."""

    def score(samples: np.ndarray) -> np.ndarray:
        db = 10 * np.log10(_mean_power(samples, window))
        first = references * period + window - 1
        earlier = (db[first - k * period : len(db) - k * period] for k in range(1, references + 1))
        return np.pad(np.min([np.abs(db[first:] - reference) for reference in earlier], axis=0), (first, 0))

    return score


def smoothed_difference(period: int, window: int, references: int) -> Score:
    """A window's mean distance from the values of the nearest of its references; of I/Q, the amplitudes."""

    def score(samples: np.ndarray) -> np.ndarray:
        values = np.abs(samples) if np.iscomplexobj(samples) else samples
        first = references * period
        earlier = (values[first - k * period : -k * period] for k in range(1, references + 1))
        return np.pad(
            np.min([_means(np.abs(values[first:] - old), window) for old in earlier], axis=0), (first, 0)
        )

    return score


def plain_period(values: np.ndarray) -> int:
    """The lag of the autocorrelation's highest peak after it first falls below zero."""
    centred = values - values.mean()
    spectrum = np.fft.rfft(centred, 2 * len(centred))
    correlation = np.fft.irfft(np.abs(spectrum) ** 2)[: len(centred) // 2]
    first = max(int(np.argmax(correlation < 0)), 1)
    return first + int(np.argmax(correlation[first:]))
