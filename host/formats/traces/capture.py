"""A logic analyzer's capture, as the pulses on each channel."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Capture:
    pulses: dict[str, np.ndarray]
    """For each channel, rows of the seconds at which it rose and fell. A pulse cut off by either end of
    the capture has an infinity there."""
    start: float
    end: float
    tick: float
    """The seconds that the file counts in. The analyzer may have sampled more slowly."""


def pulses_of(times: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """From a channel's level at its first time and at any later ones."""
    levels = np.asarray(levels, bool)
    edges = np.asarray(times, np.float64)[1:][levels[1:] != levels[:-1]]
    before, after = [-np.inf] * int(levels[:1].sum()), [np.inf] * int(levels[-1:].sum())
    return np.concatenate([before, edges, after]).reshape(-1, 2)


def levels_of(channels: list[np.ndarray]) -> list[np.ndarray]:
    """High or low, from voltages in any unit. A channel that rests at one level goes by the first one's."""
    first = _two_levels(channels[0]) or (0.0, 1.0)
    levels = []
    for values in channels:
        if ((values == 0) | (values == 1)).all():
            levels.append(values == 1)
            continue
        low, high = own if (own := _two_levels(values)) and np.ptp(own) > np.ptp(first) / 20 else first
        # Between the two thresholds the level stays, so that noise on an edge makes no pulse.
        share = (values - low) / (high - low)
        decided = np.where(np.abs(share - 0.5) > 0.1, np.arange(len(values)), 0)
        levels.append(share[np.maximum.accumulate(decided)] > 0.5)
    return levels


def _two_levels(values: np.ndarray) -> tuple[float, float] | None:
    """The low and the high one; None where `values` are only noise about a single level."""
    low, high = float(values.min()), float(values.max())
    for _ in range(3):  # overshoot must not count
        is_high = values > (low + high) / 2
        if is_high.all() or not is_high.any():
            return None
        low, high = float(np.median(values[~is_high])), float(np.median(values[is_high]))
    between = np.abs(values - (low + high) / 2) < (high - low) / 4
    return (low, high) if between.mean() < 0.15 else None
