"""A threshold from the highest score of each period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError

MARGIN = 1.8
"""The threshold is at least this many times the usual peak, unless a false-alarm rate sets it."""
QUIET_PERIODS = 10_000
"""By default a false alarm should be rarer than one in this many periods."""
FEWEST_FOR_A_RATE = 20

_FEWEST_FOR_A_TAIL = 8
_CAUTION = 1.5
_SURELY_HEALTHY, _GAP, _LONGEST_TAIL, _ROOM_ABOVE = 0.8, 1.6, 8, 1.2
_WIDEST_MARGIN = 4  # a longer tail is more likely made of faults, which must not hide each other


@dataclass(frozen=True)
class Threshold:
    value: float
    floor: float
    """The usual highest score of a period."""
    reason: str
    above: int
    """How many of the peaks exceed it."""


def threshold_from_peaks(
    peaks: Sequence[float] | np.ndarray,
    *,
    false_alarm_every: float | None = None,
    least: float = 0.0,
    most: float = math.inf,
    clean: bool = False,
    quiet_for: float = QUIET_PERIODS,
) -> Threshold:
    """A threshold, in the units of `peaks`, never below `least`, and if possible not above `most`.

    `false_alarm_every` and `quiet_for` count periods. The first sets the threshold alone; the second only
    raises it above the usual margin. Unless the peaks are known to be `clean`, some may be faults.
    """
    ordered = np.sort(np.maximum(np.asarray(peaks, np.float64), 0))
    if not len(ordered):
        raise InputError("no period was judged, so no threshold can be found; give --threshold")
    floor = float(ordered[(len(ordered) - 1) // 2])
    if false_alarm_every is None:
        value, reason = _with_margin(ordered, floor, least, clean, quiet_for)
        if value > most and not clean:
            value, reason = most, f"as high as still lets it fire; a period usually peaks at {floor:.3g}"
    else:
        value, reason = _for_rate(ordered, floor, clean, false_alarm_every)
    if value < least:
        value, reason = least, "the periods repeat almost exactly, so this is the least that chance calls for"
    value = rounded_up(value)
    return Threshold(value, floor, reason, int(np.sum(ordered > value)))


def threshold_above_the_tail(
    peaks: np.ndarray, least: float, *, clean: bool, room: float = 1, bounded: bool = False
) -> Threshold:
    """For a steady waveform, whose healthy peaks may be mostly 0 and have no law, but thin out with no gap.

    It lies just above the last of them, or up to `room` times that where no fault is in the way.
    `bounded` says that no healthy peak passes `least`.
    """
    ordered = np.sort(np.maximum(peaks, 0))
    floor, count = float(ordered[(len(ordered) - 1) // 2]), len(ordered)
    base = max(float(ordered[int(_SURELY_HEALTHY * (count - 1))]), least / _ROOM_ABOVE)
    if not clean:
        reach = np.minimum(_GAP * np.maximum(ordered[:-1], base), least if bounded else _LONGEST_TAIL * base)
        count = 1 + int(np.argmax(np.append(ordered[1:] > reach, True)))
    highest = float(ordered[count - 1])
    needed = max(_ROOM_ABOVE * (1 + 4 / len(ordered)) * highest, MARGIN * floor, least)
    value = room * needed
    if count < len(ordered):
        value = max(min(value, math.sqrt(max(highest, base) * ordered[count])), min(needed, least))
    reason = f"above the {count:,} healthy periods, which peak at {highest:.3g}"
    if least >= needed:
        reason += f", and what a stray value, drift or jitter would score ({least:.3g})"
    value = rounded_up(value)
    return Threshold(value, floor, reason, int(np.sum(ordered > value)))


def _with_margin(
    ordered: np.ndarray, floor: float, least: float, clean: bool, quiet_for: float
) -> tuple[float, str]:
    margin = MARGIN * (1 + 1 / len(ordered))  # the median of a few peaks may be low by chance
    usual = f"the usual peak of a period ({floor:.3g}, from {len(ordered):,})"
    choices = [(margin * floor, f"{margin:.2g} times {usual}")]
    healthy = ordered if clean else _without_faults(ordered, max(margin * floor, least), 5 * len(ordered))
    if len(healthy) >= _FEWEST_FOR_A_TAIL:
        spread = f"above the spread of healthy periods around {usual}"
        level, widest = _tail_level(healthy, quiet_for, _CAUTION), _WIDEST_MARGIN * max(floor, least / 2)
        wide = f"{_WIDEST_MARGIN} times {usual}, since the peaks spread widely"
        choices.append((level, spread) if level <= widest or clean else (widest, wide))
    if clean:
        highest = f"1.2 times the highest score in {len(ordered):,} clean periods"
        choices.append((1.2 * float(ordered[-1]), highest))
    return max(choices)


def _for_rate(ordered: np.ndarray, floor: float, clean: bool, every: float) -> tuple[float, str]:
    if len(ordered) < FEWEST_FOR_A_RATE:
        raise InputError(
            f"--false-alarm-every needs {FEWEST_FOR_A_RATE} active periods after the warm-up, and there are "
            f"{len(ordered)}; give a longer recording, or leave it out"
        )
    healthy = ordered if clean else _without_faults(ordered, MARGIN * floor, 100 * len(ordered))
    expected = len(healthy) / every
    seen = float(healthy[max(len(healthy) - 1 - int(expected), 0)])
    if expected >= 10:
        return seen, f"healthy scores passed it at the rate asked for, {int(expected):,} times"
    reason = "the tail of the healthy scores reaches it at the rate asked for"
    if expected < 1:
        reason += f" (extrapolated to {1 / expected:,.3g} times the length seen)"
    return max(seen, _tail_level(healthy, every, _CAUTION)), reason


def _without_faults(ordered: np.ndarray, surely_healthy: float, horizon: float) -> np.ndarray:
    """Grows the healthy set upwards, for as long as its own tail explains the next peaks."""
    count = int(np.searchsorted(ordered, surely_healthy, "right"))
    while _FEWEST_FOR_A_TAIL <= count < len(ordered):
        explained = int(np.searchsorted(ordered, _tail_level(ordered[:count], horizon), "right"))
        if explained <= count:
            break
        count = explained
    return ordered[:count]


def _tail_level(ordered: np.ndarray, every: float, caution: float = 0.0) -> float:
    """The level that one peak in `every` exceeds, if the highest peaks fall off exponentially.

    `caution` lengthens the tail by so many standard errors.
    """
    count = min(len(ordered) // 2, max(30, round(2 * math.sqrt(len(ordered)))))
    base = ordered[-count - 1]
    scale = (ordered[-count:].mean() - base) * (1 + caution / math.sqrt(count))
    return float(base + scale * math.log(max(every * count / len(ordered), 1)))


def rounded_up(value: float) -> float:
    """To three figures, so that the printed threshold is the one in use."""
    if value <= 0:
        return 0.0
    places = 2 - math.floor(math.log10(value))
    return round(math.ceil(value * 10**places - 1e-9) / 10**places, places)
