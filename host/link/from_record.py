"""Calibrates as `scan` does, on a record of a running board's words."""

from typing import Any

import numpy as np

from ...golden.calibration.choose import Choice, choose_settings
from ...golden.errors import InputError
from ...golden.kl.settings import KlLimits
from ...golden.progress import Progress
from ...golden.wide.settings import WideLimits
from ..settings.carry import FRONT_END
from ..settings.kl import FRAMING_OFF, OPTIONS
from ..settings.settle import Settled
from .board import RunningBoard
from .identity import AT_THE_LIMIT, Identity
from .record import record_now

_FEWEST_PERIODS = 12
_MOST_PERIODS = 256
_LENGTHS = {option.name for option in OPTIONS if option.kind == "length"}
_FEWEST_BINS = 8  # a short record seldom holds a fault that would show the need for them
_SAME_PERIOD = 0.05


def choose_from_record(
    board: RunningBoard, settled: Settled, clean: bool, progress: Progress
) -> Choice | None:
    """What was open, within the build's limits and features. None where one record cannot tell.

    The period and the front end must be known, though they may be chosen anew if they were not given.
    """
    front_end, features = settled.front_end, board.identity.features
    exact = {"period", "hop"} if settled.asked.lanes else set()

    def in_words(name: str) -> Any:
        value = settled.values[name]
        if name in exact:
            return value / front_end.decimate
        return front_end.words_in(value) if name in _LENGTHS else value

    period = in_words("period")
    if board.longest_record < _FEWEST_PERIODS * period:
        return None
    if settled.values.get("sync") == "pin" or board.identity.record_step > 1:
        return None  # the record does not hold the pin, nor the other lanes
    board.restart(settled.word_front_end)
    words = record_now(board, min(board.longest_record, round(_MOST_PERIODS * period)), progress)
    progress("Choosing settings", None)

    kept = settled.values.keys() - {*settled.reasons, *FRONT_END, "false_alarm_every"}
    if exact:  # the search over longer records knows the fraction better
        kept.add("period")
    given = {name: in_words(name) for name in settled.values if name in kept}
    given = {name: off for name, off in FRAMING_OFF.items() if name not in features} | given
    if not ("measure" in settled.reasons and front_end.measure == "value" and "slope" in features):
        given["measure"] = "value"  # the words are measured already
    try:
        choice = _within(board.identity, words, given, period, clean)
    except InputError:
        return None
    found = {name: value for name, value in choice.settings.items() if name in choice.reasons.keys() - given}
    found |= {name: found[name] * front_end.decimate for name in found.keys() & _LENGTHS}
    reasons = {name: choice.reasons[name] for name in found}
    if front_end.decimate > 1:
        reasons |= {name: f"{reasons[name]} (counted in words)" for name in found.keys() & _LENGTHS}
    return Choice(found, reasons, choice.warnings)


def _within(build: Identity, words: np.ndarray, given: dict[str, Any], period: float, clean: bool) -> Choice:
    """Whatever comes out beyond the build is given as its limit, and the rest is chosen again."""
    assert isinstance(build.limits, KlLimits | WideLimits)
    bounded: dict[str, str] = {}
    while True:
        choice = choose_settings(
            lambda start, count: words[start : start + count],
            len(words),
            None,
            given,
            clean=clean,
            hop=build.hop_rule,
        )
        found = choice.settings
        more: dict[str, Any] = dict(build.bounds_on(found))
        bounded |= dict.fromkeys(more, AT_THE_LIMIT)
        if "bins" not in given and found["bins"] < (fewest := min(_FEWEST_BINS, build.max_bins)):
            more["bins"], bounded["bins"] = fewest, "with fewer, a new level could hide beside a healthy one"
        # The search over ever longer records saw more of the signal than this one record holds.
        if abs(found["period"] / period - 1) > _SAME_PERIOD or found["period"] > build.limits.max_period:
            more["period"] = period
        if found["measure"] not in ("value", "slope"):
            more["measure"] = "value"
        if more.keys() <= given.keys():
            return Choice(found, choice.reasons | bounded, choice.warnings)
        given = more | given
