"""Calibrates as `scan` does, on a record of a running board's words."""

from typing import Any

import numpy as np

from ...golden.calibration.choose import Choice, choose_settings
from ...golden.errors import InputError
from ...golden.kl.settings import KlLimits
from ...golden.progress import Progress
from ..settings.carry import FRONT_END
from ..settings.kl import FRAMING_OFF, OPTIONS
from ..settings.settle import Settled
from .board import RunningBoard
from .record import record_now

_FEWEST_PERIODS = 12
_MOST_PERIODS = 256
_LENGTHS = {option.name for option in OPTIONS if option.kind == "length"}
_LIMITED = {"window", "bins", "references"}
_SAME_PERIOD = 0.05


def choose_from_record(
    board: RunningBoard, settled: Settled, clean: bool, progress: Progress
) -> Choice | None:
    """What was open, within the build's limits and features. None where one record cannot tell.

    The period and the front end must be known, though they may be chosen anew if they were not given.
    """
    front_end, features = settled.front_end, board.identity.features
    period = front_end.words_in(settled.values["period"])
    if board.longest_record < _FEWEST_PERIODS * period or settled.values.get("sync") == "pin":
        return None  # the record does not hold the pin
    board.restart(settled.word_front_end)
    words = record_now(board, min(board.longest_record, _MOST_PERIODS * period), progress)
    progress("Choosing settings", None)

    kept = settled.values.keys() - {*settled.reasons, *FRONT_END, "false_alarm_every"}
    given = {n: front_end.words_in(v) if n in _LENGTHS else v for n, v in settled.values.items() if n in kept}
    given = {name: off for name, off in FRAMING_OFF.items() if name not in features} | given
    if not ("measure" in settled.reasons and front_end.measure == "value" and "slope" in features):
        given["measure"] = "value"  # the words are measured already
    try:
        choice = _within(board.identity.limits, words, given, period, clean)
    except InputError:
        return None
    found = {name: value for name, value in choice.settings.items() if name in choice.reasons.keys() - given}
    found |= {name: found[name] * front_end.decimate for name in found.keys() & _LENGTHS}
    reasons = {name: choice.reasons[name] for name in found}
    if front_end.decimate > 1:
        reasons |= {name: f"{reasons[name]} (counted in words)" for name in found.keys() & _LENGTHS}
    return Choice(found, reasons, choice.warnings)


def _within(limits: Any, words: np.ndarray, given: dict[str, Any], period: int, clean: bool) -> Choice:
    """Whatever comes out beyond the build is given as its limit, and the rest is chosen again."""
    bounds: dict[str, Any] = {}
    while True:
        choice = choose_settings(
            lambda start, count: words[start : start + count], len(words), None, given | bounds, clean=clean
        )
        more = _bounds(limits, choice.settings, period)
        if more.keys() <= {*given, *bounds}:
            choice.reasons |= dict.fromkeys(bounds.keys() & _LIMITED, "the most that this build takes")
            return choice
        bounds |= {name: more[name] for name in more.keys() - given}


def _bounds(limits: KlLimits, found: dict[str, Any], period: int) -> dict[str, Any]:
    most = {name: getattr(limits, f"max_{name}") for name in _LIMITED}
    bounds = {name: limit for name, limit in most.items() if found[name] > limit}
    # The search over ever longer records saw more of the signal than this one record holds.
    if abs(found["period"] / period - 1) > _SAME_PERIOD or found["period"] > limits.max_period:
        bounds["period"] = period
    if found["measure"] not in ("value", "slope"):
        bounds["measure"] = "value"
    return bounds
