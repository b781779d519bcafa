"""Where to look for the period: in which stretch, which measure and which carrier."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arithmetic import ceil_div
from ..frontend import FrontEnd
from . import advice
from .excerpt import Excerpt, Read, spread_starts
from .locate import strongest_places
from .period import SHORTEST_PERIOD, Period, find_period
from .wander import find_loose_period

_STRETCH = 1 << 22
_WIDE_BLOCK = 8
_MOST_WIDE_BLOCK = 64
_ROOM_FOR_A_FRAME = 32  # periods that a stretch must hold to show that they are not slots of a longer one
_LATER_LOOKS = 3
_CONVINCING = 0.5  # a correlation that needs no second opinion from a single carrier
_MOST_CARRIERS = 3


@dataclass(frozen=True)
class Sighting:
    period: Period
    """In input samples."""
    start: int
    """The start of the stretch that showed it."""
    front_end: FrontEnd
    """The front end that showed it."""


def widest_look(samples: int, front_end: FrontEnd) -> int:
    """The most samples that are searched in one piece."""
    return min(samples, _STRETCH * min(_WIDE_BLOCK * front_end.decimate, _MOST_WIDE_BLOCK))


def survey(
    read: Read, samples: int, front_end: FrontEnd, glimpse: advice.Glimpse | None, *, any_measure: bool
) -> Sighting | None:
    """Looks through `front_end`, and where that shows little, at each carrier alone."""
    best = _in_any_measure(read, samples, front_end, glimpse, any_measure)
    if glimpse is not None and len(glimpse.carriers) > 1:
        for carrier in glimpse.carriers[:_MOST_CARRIERS]:
            if best and best.period.correlation >= _CONVINCING:
                break
            tuned = replace(front_end, tune=carrier.centre, bandwidth=carrier.bandwidth)
            count = min(samples, _STRETCH)
            found = _in_any_measure(read, count, tuned, replace(glimpse, front_end=tuned), any_measure)
            if found and (best is None or found.period.correlation > 1.2 * best.period.correlation):
                best = found
    return best or _loosely(read, samples, front_end)


def _in_any_measure(
    read: Read, samples: int, front_end: FrontEnd, glimpse: advice.Glimpse | None, any_measure: bool
) -> Sighting | None:
    measures, squelch = [front_end.measure], 0.0
    if glimpse is not None and glimpse.angle_modulated:
        low, high = glimpse.envelope
        if any_measure:
            measures.insert(0 if low > 0.75 * high else 1, "frequency")
        if low < high / 3 and front_end.bandwidth is None:
            squelch = high / 3
    for measure in measures:
        source = _squelched(read, squelch) if squelch and measure == "frequency" else read
        if found := _in_any_stretch(source, samples, replace(front_end, measure=measure)):
            return found
    return None


def _squelched(read: Read, level: float) -> Read:
    """Silences samples below `level`, since the frequency of bare noise would drown any pattern."""

    def read_strong(start: int, count: int) -> np.ndarray:
        samples = read(start, count)
        return np.where(np.abs(samples) > level, samples, 0)

    return read_strong


def _in_any_stretch(read: Read, samples: int, front_end: FrontEnd) -> Sighting | None:
    """Looks at the start in full detail, then further in less, then at the strongest and later parts."""
    period = _look(read, front_end, 0, min(samples, _STRETCH))
    if samples > _STRETCH and (period is None or period.length * _ROOM_FOR_A_FRAME > _STRETCH):
        wide = _look(read, front_end, 0, widest_look(samples, front_end))
        if wide and (period is None or wide.length > 1.4 * period.length):
            period = wide
    if period:
        return Sighting(period, 0, front_end)
    later = spread_starts(samples, _STRETCH, 1 + _LATER_LOOKS)[1:]
    for start in [*_strongest_stretch(read, samples, front_end), *later]:
        if period := _look(read, front_end, start, _STRETCH):
            return Sighting(period, start, front_end)
    return None


def _loosely(read: Read, samples: int, front_end: FrontEnd) -> Sighting | None:
    for start in [*_strongest_stretch(read, samples, front_end), 0]:
        if period := _look(read, front_end, start, min(samples, _STRETCH), find_loose_period):
            return Sighting(period, start, front_end)
    return None


def _strongest_stretch(read: Read, samples: int, front_end: FrontEnd) -> list[int]:
    """Its start, if the recording has more than one and some part stands out."""
    places = strongest_places(read, samples, front_end)[:1] if samples > _STRETCH else []
    return [min(max(place - _STRETCH // 8, 0), samples - _STRETCH) for place in places]


def _look(
    read: Read,
    front_end: FrontEnd,
    start: int,
    count: int,
    find: Callable[[np.ndarray, int], Period | None] = find_period,
) -> Period | None:
    block = ceil_div(count, _STRETCH)
    coarse = replace(front_end, decimate=block, decimate_mode="mean")
    values = Excerpt.take(read, coarse, [start], count, floored=False).stretches[0]
    period = find(values, SHORTEST_PERIOD * front_end.decimate // block)
    return period and replace(period, length=period.length * block)
