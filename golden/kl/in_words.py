"""From values named as the flags, with lengths in input samples, to the KL trigger's settings in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..framing import WIDEST_DITHER, Framing, Sync
from ..frontend import FrontEnd, Quantiser
from .settings import KlSettings, Scoring

USUAL_TOLERANCE = 32  # as a share of the period
_USUAL_HYSTERESIS = 16  # as a share of the range


def kl_in_words(values: Mapping[str, Any], word_range: tuple[int, int]) -> KlSettings:
    """With sync, the core's period is the judged part of each period, and the window keeps within that."""
    words_in = FrontEnd(decimate=values.get("decimate", 1)).words_in
    lengths = {name: words_in(values[name]) for name in ("period", "window", "event_gap") if name in values}
    if values.get("sync", "free") != "free" and lengths["window"] <= lengths["period"]:
        lengths["period"] = sync_timing(values).shortest
        lengths["window"] = min(lengths["window"], lengths["period"])
    return KlSettings(
        **lengths,
        **{name: values[name] for name in ("bins", "references", "threshold")},
        low=word_range[0],
        high=word_range[1],
    )


def framing_in_words(values: Mapping[str, Any], settings: Scoring, quantiser: Quantiser) -> Framing:
    """`settings` are made from the same values. The dither repeats at the nearest whole period."""
    bins = values.get("dither", 0)
    if not 0 <= bins <= settings.bins:
        raise InputError(f"--dither is {bins:g}; give 0 to {settings.bins}, the number of bins")
    dither = min(round(bins * (settings.high - settings.low) / settings.bins), WIDEST_DITHER)
    return Framing(period=round(settings.period), dither=dither, sync=sync_in_words(values, quantiser))


def sync_in_words(values: Mapping[str, Any], quantiser: Quantiser) -> Sync | None:
    """The level of a `pin` is its own channel's, so it is not taken."""
    if values.get("sync", "free") == "free":
        return None
    if values["sync"] == "pin":
        return sync_timing(values)
    span, (low, high) = quantiser.high - quantiser.low, quantiser.word_range
    level = values.get("sync_level", quantiser.low + span / 2)
    if not (quantiser.codes or quantiser.low <= level <= quantiser.high):
        raise InputError(
            f"--sync-level {level:g} lies outside the range {quantiser.low:g}:{quantiser.high:g}; "
            "give a level within it, or a wider --range"
        )
    hysteresis = values.get("sync_hysteresis", span / _USUAL_HYSTERESIS)
    if hysteresis < 0:
        raise InputError(f"--sync-hysteresis is {hysteresis:g}; give 0 or more")
    if quantiser.codes:  # a level between two codes is reached at the farther one
        level = np.floor(level) if values.get("sync_edge") == "falling" else np.ceil(level)
    return sync_timing(
        values,
        level=int(quantiser.words(np.array([level]))[0]),
        hysteresis=int(np.clip(round(hysteresis * (high - low) / span), 1, WIDEST_DITHER)),
        smoothing=max(
            FrontEnd(decimate=values.get("decimate", 1)).words_in(values.get("sync_smoothing", 1)), 1
        ),
    )


def usual_tolerance(period: int) -> int:
    return period // USUAL_TOLERANCE + 1


def sync_timing(values: Mapping[str, Any], **edge: int) -> Sync:
    words_in = FrontEnd(decimate=values.get("decimate", 1)).words_in
    period = words_in(round(values["period"]))
    tolerance = words_in(values["sync_tolerance"]) if "sync_tolerance" in values else usual_tolerance(period)
    falling = values.get("sync_edge") == "falling"
    return Sync(mode=values["sync"], period=period, tolerance=tolerance, falling=falling, **edge)
