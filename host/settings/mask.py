"""The mask's options. `golden.mask.in_words` turns their values into settings in words."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...golden.errors import InputError
from ...golden.mask.settings import MODES
from . import kl
from .options import Option

_SHARED = {option.name: option for option in kl.OPTIONS}

OPTIONS = (
    replace(
        _SHARED["period"], help="The length after which the signal repeats; it may be fractional.", exact=True
    ),
    Option("hop", "length", "The length of one place in the mask.", follows=("period",), exact=True),
    Option("memory", "whole", "How many periods the mask remembers: a power of two. Default: 32."),
    Option("warm_up", "whole", "How many periods pass before the first is judged."),
    Option(
        "freeze", "flag", "Stop learning once the memory is full, so that a lasting fault stays an alarm."
    ),
    Option(
        "jitter",
        "length",
        "How far a slope may move and be healthy; a hop at most.",
        follows=("hop",),
        exact=True,
    ),
    replace(
        _SHARED["range"],
        name="noise_floor",
        kind="number",
        help="The least spread, in the units of the range.",
    ),
    replace(_SHARED["range"], help="The usual values, which the bins cover."),
    replace(
        _SHARED["threshold"],
        help="The score above which it fires; 1 is each test's own limit.",
        follows=(),
        rival=None,
    ),
    replace(_SHARED["event_gap"], help="Join triggers this close into one event."),
    _SHARED["measure"],
    replace(_SHARED["sync"], help="As above, or `track` the signal's phase.", choices=MODES),
    *kl.SYNC_OPTIONS[1:],
    *(_SHARED[name] for name in ("decimate", "decimate_mode", "tune", "bandwidth")),
)


def stored_limits(state: Mapping[str, Any]) -> tuple[float, ...]:
    limits = state.get("limits")
    if not isinstance(limits, list) or not all(type(limit) in (int, float) for limit in limits):
        raise InputError("the profile's limits are missing or not numbers; save the profile again")
    return tuple(limits)
