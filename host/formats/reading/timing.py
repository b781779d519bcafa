"""The rate that rows' times imply, and where they depart from it."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...units import format_duration
from .limits import is_rate
from .missing import counted

SHIFTS = "; a periodic scan takes the rows as evenly spaced, so the period shifts there"
_LONG_PAUSE = 10
"""Among uneven steps, a gap is this many usual steps."""


@dataclass
class Timing:
    rate: float | None
    warnings: list[str] = field(default_factory=list)
    even: bool = True
    """Whether row n lies n steps after the first, to within rounding."""


def judge_times(times: np.ndarray) -> Timing:
    if len(times) < 2:
        return Timing(None)
    steps = np.diff(times)
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        timing = judge_times(-times)
        timing.warnings.append(
            "the newest row comes first, and rows are read in that order; sort them by time"
        )
        return timing
    if not (steps > 0).any():
        return Timing(None, ["every row has the same time; give --rate"], even=False)
    usual = _usual_step(steps)
    return _if_even(times, steps, usual) or _with_departures(steps, usual)


def even_but_rounded(stamps: np.ndarray, digits: int) -> Timing | None:
    """Scopes write even times with few significant `digits`, so that those far from zero repeat."""
    rows = np.arange(len(stamps))
    last_digit = 10.0 ** (np.floor(np.log10(np.abs(stamps).clip(1e-30)) + 1e-9) + 1 - digits)
    if np.count_nonzero(np.diff(stamps) == 0) < 8 or not (span := float(stamps[-1] - stamps[0])) > 0:
        return None
    doubt = last_digit.clip(span / len(rows) / 2)
    thin = slice(None, None, _stride(stamps))
    step, first = np.polyfit(rows[thin], stamps[thin], 1, w=np.sqrt(doubt.min() / doubt[thin]))
    if (np.abs(first + step * rows - stamps) > 0.6 * last_digit + 0.4 * step).any():
        return None
    return Timing(_round_rate(step * len(rows), len(rows), float(doubt.max()) / 4))


def _stride(values: np.ndarray) -> int:
    """Thins a long column for figures that change slowly. It is odd, so as not to beat with a pattern."""
    return len(values) >> 19 | 1


def _usual_step(steps: np.ndarray) -> float:
    forward = steps[:: _stride(steps)]
    forward = forward[forward > 0] if (forward > 0).any() else steps[steps > 0]
    middle = (len(forward) - 1) // 2
    forward.partition(middle)
    return max(float(forward[middle]), 1e-30)  # other steps are divided by it


def _if_even(times: np.ndarray, steps: np.ndarray, usual: float) -> Timing | None:
    repeats, skips = np.count_nonzero(steps == 0), np.count_nonzero(steps > 1.5 * usual)
    # Stamps that are rounded to their last digit either repeat or skip, though the rows are even.
    rounded = _is_power_of_ten(usual) and (
        (repeats >= 8 and not skips) or (skips >= max(8, len(steps) / 5) and not repeats)
    )
    if steps.min() < 0 or ((repeats or skips) and not rounded):
        return None
    first, last = 0, len(steps)
    if repeats and len(ticks := np.flatnonzero(steps) + 1) > 1:
        first, last = int(ticks[0]), int(ticks[-1])  # a stamp is exact only where it has just changed
    span = float(times[last] - times[first])
    rows = np.arange(0, len(times), _stride(times))
    off_line = rows * (span / (last - first)) - times[rows]
    if (wander := float(np.ptp(off_line))) > (2.05 if rounded else 1.05) * usual:
        return None
    timing = Timing(_round_rate(span, last - first, span / (last - first) if repeats else wander))
    if (spread := float(np.ptp(steps))) > 0.1 * usual and not _is_power_of_ten(spread):
        timing.warnings.append(f"{_uneven(steps)}; no row strays a step from its place, so the period holds")
    return timing


def _with_departures(steps: np.ndarray, usual: float) -> Timing:
    backward, repeats, skips = steps < 0, steps == 0, steps > 1.5 * usual
    odd = np.count_nonzero(backward | repeats | skips)
    on_step = np.abs(steps - np.rint(steps / usual) * usual) < 0.25 * usual
    regular = 0 < odd <= max(0.2 * len(steps), 1) and np.mean(on_step | skips) > 0.98
    gaps = skips if regular else steps > _LONG_PAUSE * usual
    kept = steps[~(gaps | backward | (repeats & regular))]
    if regular:
        timing = Timing(_round_rate(kept.sum(), len(kept), float(np.ptp(kept)) * (odd + 1)), even=False)
    else:
        timing = Timing(_round_rate(kept.sum(), len(kept), 0), [_uneven(kept) + SHIFTS], even=False)
    if gaps.any():
        longest = f"the longest is {format_duration(float(steps.max()))}, before row {steps.argmax() + 1:,}"
        timing.warnings.append(f"{counted(int(gaps.sum()), 'gap')} in time; {longest}{SHIFTS}")
    for flagged, what in ((repeats & regular, "repeats"), (backward, "goes back")):
        if flagged.any():
            count = counted(int(flagged.sum()), "row")
            timing.warnings.append(
                f"the time {what} in {count}, first in row {flagged.argmax() + 1:,}{SHIFTS}"
            )
    return timing


def _is_power_of_ten(value: float) -> bool:
    return abs(math.log10(value) - round(math.log10(value))) < 0.005


def _uneven(steps: np.ndarray) -> str:
    low, high, mean = (format_duration(float(step)) for step in (steps.min(), steps.max(), steps.mean()))
    return f"time steps are uneven, {low} to {high} with a mean of {mean}"


def rate_of_step(step: float) -> float | None:
    """The rate for a header's sample interval, which is often rounded to single precision."""
    rate = _round_rate(float(step), 1, 1.2e-7 * step) if step < 1e30 else None
    return rate and float(f"{rate:.15g}")


def _round_rate(span: float, steps: int, doubt: float) -> float | None:
    """The rate, or the step, with the fewest digits that stamps rounded by `doubt` allow."""
    if not span > 1e-30 or not is_rate(rate := float(steps / span)):
        return None
    tolerance = min(max(doubt / span, 1e-12), 2e-3)
    for digits in range(1, 13):
        for candidate in (float(f"{rate:.{digits}g}"), 1 / float(f"{1 / rate:.{digits}g}")):
            if abs(candidate / rate - 1) <= tolerance:
                return candidate
    return rate
