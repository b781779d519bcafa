"""Finds the mask's period, with its fraction."""

import numpy as np

from ...calibration import advice
from ...calibration.excerpt import Excerpt, Read, spread_starts
from ...calibration.levels import Levels
from ...calibration.period import SHORTEST_PERIOD
from ...calibration.period import find_period as period_of
from ...calibration.survey import survey
from ...errors import InputError
from ...frontend import FrontEnd
from ..settings import LONGEST_HOP, MOST_PLACES, MaskSettings
from .choice import MaskChoice
from .limits import ENOUGH_PERIODS
from .stage import MaskStage

_SHORTEST_PERIOD = 20  # words, for eight tracked hops
_FEWEST_PARTS = 4
_FEWEST_TRIAL_HOPS, _TRIAL_HOPS = 16, 256
_MOST_TRIAL_WORDS = 1 << 23
_AS_TIGHT = 1.1


def take_the_pins_period(choice: MaskChoice, edges: np.ndarray) -> None:
    if len(gaps := np.diff(np.flatnonzero(edges))) < 2:
        raise InputError("the sync pin has under three edges; give another --sync-channel or --sync-level")
    choice.choose("period", float(np.median(gaps)), "the usual distance between the pin's edges")


def find_period(choice: MaskChoice, read: Read, samples: int, *, iq: bool, any_measure: bool) -> int:
    """Returns a sample from which on the signal shows it."""
    front_end = choice.front_end
    glimpse = advice.Glimpse.take(read, samples, front_end) if iq else None
    if (found := survey(read, samples, front_end, glimpse, any_measure=any_measure)) is None:
        cause = f"nothing repeats three times or more in {samples:,} samples of the {front_end.measure}"
        if all(np.all(read(at, 1 << 16) == read(0, 1)) for at in spread_starts(samples, 1 << 16, 64)):
            cause = "the samples are constant, so another --channel may hold the signal"
        raise InputError(f"no period was found: {cause}. Give --period if you know it, or use --detector ica")
    period, measure = found.period, found.front_end.measure
    if measure != front_end.measure:
        choice.settings["measure"] = measure
        choice.reasons["measure"] = "the envelope is constant, and the pattern is in the frequency"
    reason = f"the {measure} repeats (correlation {min(period.correlation, 1):.2f})"
    length = period.length
    if samples < ENOUGH_PERIODS * length and (
        part := _part_that_wanders(read, samples, choice.front_end, length)
    ):
        length, reason = (
            part,
            f"the {measure} repeats, and so does its wander, every {length:,.0f} samples",
        )
    if length < 2 * SHORTEST_PERIOD * front_end.decimate:
        length = _fundamental(read, samples - found.start, found.start, choice.front_end, length)
    choice.choose("period", round(length, 4), reason)
    return found.start


def _fundamental(read: Read, samples: int, start: int, front_end: FrontEnd, length: float) -> float:
    """The survey gives a multiple of a very short period, as a histogram needs. An edge needs the period."""
    (values,) = Excerpt.take(read, front_end, [start], min(samples, 1 << 16), floored=False).stretches
    found = period_of(values, _SHORTEST_PERIOD)
    return length / max(round(length / front_end.decimate / found.length), 1) if found else length


def _part_that_wanders(read: Read, samples: int, front_end: FrontEnd, length: float) -> float | None:
    """A clock that wanders in a cycle repeats best after that cycle, but tracking fits its period too."""
    found = survey(read, int(min(1.5 * length, samples)), front_end, None, any_measure=False)
    if found is None or (parts := round(length / found.period.length)) < _FEWEST_PARTS:
        return None
    words = length / front_end.decimate
    hops = min(_TRIAL_HOPS, MOST_PLACES // parts, int(words / parts / 4))
    if hops < _FEWEST_TRIAL_HOPS or words / parts / hops > LONGEST_HOP:
        return None
    excerpt = Excerpt.take(read, front_end, [0], min(samples, _MOST_TRIAL_WORDS * front_end.decimate))
    stage, misses = MaskStage.of(excerpt, Levels.of(excerpt).range), []
    for count in (1, parts):
        settings = MaskSettings(period=words * count / parts, hops=hops * count, track=True, warm_up=2)
        misses.append(stage.rehearse(settings).misses)
    short, long = misses
    return length / parts if len(long) and np.median(short) < _AS_TIGHT * np.median(long) else None
