"""The ICA detector's options, and the way from their values and a trained state to settings in words."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...golden.errors import InputError
from ...golden.frontend import Quantiser
from ...golden.ica.core_settings import IcaCoreSettings
from ...golden.ica.settings import IcaSettings
from . import kl
from .carry import front_end_of
from .options import Option, flag_of

NO_SPECTROGRAM_CORE = (
    "the ICA core judges plain values, and these settings are for a spectrogram; "
    "train with `kltrig scan FILE --detector ica --domain values --save-profile P.json`"
)
_FRONT_END = ("measure", "decimate", "decimate_mode", "tune", "bandwidth")
_SPECTROGRAM = ("fft_size", "floor", "min_cells", "faint")
SHAPE_THE_COUNTS = ("domain", "bins", "range", "fft_size", "floor", *_FRONT_END)
_SHARED_DEFAULTS = {"bins": 32, "cluster": 3, "memory": None, "freeze": False}


def _shared(name: str, follows: tuple[str, ...] = (), **changes: Any) -> Option:
    return next(replace(option, follows=follows, **changes) for option in kl.OPTIONS if option.name == name)


_OF_SPECTROGRAMS: dict[str, Any] = {"of_the_signal": True, "needs": "software"}
OPTIONS = (
    Option(
        "domain",
        "choice",
        "What is judged: cells of a spectrogram (the default for I/Q) or plain values, as in the core.",
        ("spectrogram", "values"),
        **_OF_SPECTROGRAMS,
    ),
    _shared("bins"),
    _shared("range"),
    _shared(
        "threshold",
        ("threshold_factor",),
        rival="threshold_factor",
        help="The bits above which a value is rare.",
    ),
    Option("threshold_factor", "number", "The paper's threshold: this times the spread of the bins' bits."),
    Option("cluster", "whole", "Rare values in a row that make an anomaly. Default: 3."),
    Option(
        "memory",
        "length",
        "Keep only this much in the histogram. Default: all.",
        follows=("freeze",),
        needs="software",
    ),
    Option("freeze", "flag", "Learn nothing after training: no anomaly becomes normal.", follows=("memory",)),
    _shared("event_gap", help="The longest pause within an event. Default: one slice, or 64 words."),
    Option("fft_size", "whole", "Samples in a slice of the spectrogram. Default: 1024.", **_OF_SPECTROGRAMS),
    Option(
        "floor",
        "choice",
        "What to take off each frequency. Default: median.",
        ("median", "none"),
        **_OF_SPECTROGRAMS,
    ),
    Option(
        "min_cells", "whole", "Flagged cells that a spectrogram event needs. Default: 8.", **_OF_SPECTROGRAMS
    ),
    Option(
        "faint",
        "choice",
        "Also flag a lasting emission whose single cells do not stand out. Default: on.",
        ("on", "off"),
        **_OF_SPECTROGRAMS,
    ),
    *map(_shared, _FRONT_END),
)


def trained_core(given: Mapping[str, Any], state: Mapping[str, Any]) -> IcaCoreSettings:
    """What the core loads, from a profile's values and state."""
    if not state:
        raise InputError(
            "the ICA core needs a trained histogram; make a profile with "
            "`kltrig scan FILE --detector ica --domain values --train-length N --save-profile P.json`"
        )
    if given.get("domain") != "values":
        raise InputError(NO_SPECTROGRAM_CORE)
    settings = with_defaults(dict(given), iq=False)
    require_as_trained(settings, state, iq=None)
    apply_factor(settings, state, {})
    return core_settings_of(settings, state)


def with_defaults(given: dict[str, Any], iq: bool) -> dict[str, Any]:
    plain = not iq or any(name in given for name in _FRONT_END)
    domain = given.get("domain", "values" if plain else "spectrogram")
    other, foreign = ("spectrogram", _SPECTROGRAM) if domain == "values" else ("values", _FRONT_END)
    if stray := [name for name in foreign if name in given]:
        raise InputError(f"{flag_of(stray[0])} applies only with --domain {other}; leave it out")
    defaults: dict[str, Any]
    if domain == "values":
        defaults = {"measure": "amplitude" if iq else "value", "decimate": 1, "decimate_mode": "mean"}
        defaults["event_gap"] = 64 * given.get("decimate", 1)
    else:
        defaults = {"fft_size": 1024, "floor": "median", "min_cells": 8}
        defaults["event_gap"] = given.get("fft_size", 1024)
    settings = {"domain": domain, **_SHARED_DEFAULTS, **defaults, **given}
    if "range" in settings:
        settings["range"] = list(settings["range"])
    return settings


def require_as_trained(settings: dict[str, Any], state: Mapping[str, Any], iq: bool | None) -> None:
    trained_with = _checked_state(state, settings)
    cure = "train again with `scan --train` or `--train-length`"
    for name in SHAPE_THE_COUNTS:
        if settings.get(name) != trained_with.get(name):
            raise InputError(
                f"the profile was trained with {name} {trained_with.get(name)}, not {settings.get(name)}; "
                f"leave out {flag_of(name)}, or {cure}"
            )
    if settings.get("faint") == "on" and "faint" not in state:
        raise InputError(f"the profile was trained without --faint; leave that out, or {cure}")
    either_kind = settings["domain"] == "values" and settings["measure"] != "value"
    if iq is not None and not either_kind and iq != trained_with.get("iq"):
        raise InputError(f"only one of the recording and the profile's training data is I/Q; {cure}")


def apply_factor(settings: dict[str, Any], state: Mapping[str, Any], reasons: dict[str, str]) -> None:
    from ...golden.ica.training import paper_threshold

    if (factor := settings.pop("threshold_factor", None)) is not None:
        settings["threshold"] = paper_threshold(tuple(state["counts"]), factor)
        reasons["threshold"] = f"{factor:g} times the standard deviation of the bins' information"
    if "threshold" not in settings:
        raise InputError("the profile has no threshold; give --threshold or --threshold-factor")


def _checked_state(state: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Refuse a profile's damaged state; return the settings that it was trained with."""
    counts, floor = state.get("counts"), state.get("floor", [])
    faint = state.get("faint", [1, 1])
    if not (
        isinstance(state.get("trained_with"), dict)
        and "range" in settings
        and isinstance(counts, list)
        and len(counts) == state["trained_with"].get("bins")
        and all(isinstance(count, int) and count >= 0 for count in counts)
        and isinstance(floor, list)
        and isinstance(faint, list)
        and len(faint) == 2
        and all(isinstance(number, int | float) and math.isfinite(number) for number in floor + faint)
    ):
        raise InputError("the profile's trained state is damaged; train again with --train or --train-length")
    return dict(state["trained_with"])


def ica_settings(
    settings: Mapping[str, Any], state: Mapping[str, Any], span: Sequence[float], memory: int, gap: int
) -> IcaSettings:
    return IcaSettings(
        counts=tuple(state["counts"]),
        low=span[0],
        high=span[1],
        threshold=settings["threshold"],
        cluster=settings["cluster"],
        memory=None if settings["memory"] is None else memory,
        learn=not settings["freeze"],
        event_gap=gap,
    )


def quantiser_of(settings: Mapping[str, Any], state: Mapping[str, Any]) -> Quantiser:
    low, high = settings["range"]
    return Quantiser(low, high, bool(state.get("codes")))


def word_settings(settings: Mapping[str, Any], state: Mapping[str, Any]) -> IcaSettings:
    words_in = front_end_of(settings).words_in
    span = quantiser_of(settings, state).word_range
    return ica_settings(
        settings, state, span, words_in(settings["memory"] or 0), words_in(settings["event_gap"])
    )


def core_settings_of(settings: Mapping[str, Any], state: Mapping[str, Any]) -> IcaCoreSettings:
    return IcaCoreSettings(**vars(word_settings(settings, state)))
