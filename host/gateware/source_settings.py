"""Carries settings over to the source of a build, whose signal is not the profile's recording."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...boards.fit import ChipRoom
from ...golden.core import WORD_END, WORD_MIN
from ...golden.errors import InputError
from ...golden.frontend import FrontEnd
from ...golden.ica.core_settings import IcaCoreSettings, trained_on
from ...golden.kl.settings import KlSettings
from ...golden.signals.demo import DemoSignal
from ...golden.signals.demo_trigger import DEMO_PERIOD, demo_events, demo_threshold
from ..scanning.methods import method_named
from ..scanning.options import flag_of, settle_options
from ..settings.profile import Profile
from .settings import LIMIT_NAMES, GatewareSettings, gateware_settings

_EVERY_WORD = np.arange(WORD_MIN, WORD_END)
_LENGTHS = ("period", "window", "event_gap")
_FRONT_END = ("measure", "decimate", "decimate_mode")
_OF_THE_SIGNAL = ("range", "threshold", "measure", "tune", "bandwidth")


def demo_source_settings(
    detector: str, profile: Profile | None, rate: float, room: ChipRoom, options: dict[str, Any]
) -> tuple[GatewareSettings, DemoSignal]:
    for name in options.keys() & _FRONT_END:
        raise InputError(
            f"the demo signal is made of words, and {flag_of(name)} is for a real input; leave it out"
        )
    settle = _demo_ica if detector == "ica" else _demo_kl
    settled, signal = settle(profile, rate, room, options)
    events = demo_events(signal, settled.core)
    with_echo = isinstance(settled.core, KlSettings) and settled.core.references == 1
    if not 1 <= len(events) <= 1 + with_echo or events[0].start >= signal.period:
        settled.warnings.append(
            f"with these settings the model fires {len(events)} times for each fault of the demo signal; "
            "the defaults give one clean trigger"
        )
    return settled, signal


def _demo_ica(
    profile: Profile | None, rate: float, room: ChipRoom, options: dict[str, Any]
) -> tuple[GatewareSettings, DemoSignal]:
    signal = DemoSignal(DEMO_PERIOD)
    kept = _without(profile, ("freeze", "memory", *_FRONT_END)) if profile else None
    settled = _untrained_ica(signal.samples(signal.fault_start).words, kept, rate, options)
    if profile:
        settled.warnings.append("the profile was trained on another signal; trained again on the demo signal")
    if options.get("freeze") is False:
        settled.warnings.append("with --no-freeze the demo's fault soon becomes normal, and `verify` fails")
    return settled, signal


def _demo_kl(
    profile: Profile | None, rate: float, room: ChipRoom, options: dict[str, Any]
) -> tuple[GatewareSettings, DemoSignal]:
    words = _in_words(profile) if profile else None
    settled = gateware_settings(
        profile=words, rate=rate, room=room, usual_period=DEMO_PERIOD, longest=room.link, **options
    )
    _require_codes(settled.scaled_range)
    settings = settled.core
    assert isinstance(settings, KlSettings) and settled.limits
    signal = DemoSignal(settings.period, settings.references)
    if "threshold" not in settled.known:
        settings = replace(settings, threshold=demo_threshold(signal, settings))
    if profile:
        settled.warnings.append(
            "the demo signal is not the profile's: it takes the profile's lengths in words, and "
            f"runs with range {settings.low}:{settings.high} and threshold {settings.threshold:g}"
        )
    return replace(settled, core=settings), signal


def uart_source_settings(
    detector: str, profile: Profile | None, rate: float | None, room: ChipRoom, options: dict[str, Any]
) -> GatewareSettings:
    """The host makes the words and sends the settings with them, so a profile holds as it is."""
    if detector == "ica" and not profile:
        return _untrained_ica(_EVERY_WORD, None, rate, options)
    return gateware_settings(detector=detector, profile=profile, rate=rate, room=room, **options)


def real_source_settings(
    source: str,
    detector: str,
    profile: Profile | None,
    rate: float | None,
    room: ChipRoom,
    most_words: float,
    options: dict[str, Any],
) -> GatewareSettings:
    """For `parallel` and `adc`. `most_words` is how many a second the core takes."""
    foreign = profile is not None and profile.source != source
    cure = (
        "run `kltrig watch`, which finds them" if room.link else "give --range and --threshold for this input"
    )
    if detector == "ica" and (foreign or not profile):
        if not room.link:
            raise InputError(
                f"{room.board.name} has no link to train the ICA core through, so it needs a profile of its "
                f'own input: train on its codes, and set "source" to "{source}" in the profile'
            )
        settled = _untrained_ica(_EVERY_WORD, profile, rate, options)
        settled.warnings.append(f"the ICA core starts with a flat histogram, not one of the {source} input")
        return settled

    warnings = []
    if profile and foreign:
        profile = _without(profile, _OF_THE_SIGNAL)
        if not {"range", "threshold"} <= options.keys():
            warnings.append(f"the profile's range and threshold do not hold for the {source} input; {cure}")
    if profile and detector == "kld" and "decimate" not in options:
        chosen = settle_options(
            method_named("kld"), {n: v for n, v in options.items() if n not in LIMIT_NAMES}, profile, rate
        )
        needed = _decimation_for(chosen, room, (rate or 0) / most_words)
        if needed > chosen.get("decimate", 1):
            options = {**options, "decimate": needed}
            warnings.append(f"decimating by {needed}, so that the profile's period fits {room.board.name}")
    settled = gateware_settings(
        detector=detector, profile=profile, rate=rate, room=room, longest=room.link, **options
    )
    _require_codes(settled.scaled_range)
    if not room.link and detector == "kld" and (missing := {"period", "threshold"} - settled.known):
        warnings.append(
            f"nothing gave the {' and '.join(sorted(missing))}, and this board cannot be set up later"
        )
    if profile and rate is None and profile.sample_rate:
        warnings.append("the bus's rate is not known, so the profile's is assumed; give --rate")
    return replace(settled, warnings=warnings)


def _require_codes(scaled_range: tuple[float, float] | None) -> None:
    if scaled_range:
        span = "{:g}:{:g}".format(*scaled_range)
        raise InputError(
            f"the range {span} is not in 12-bit codes; give whole numbers within {WORD_MIN}:{WORD_END}"
        )


def _decimation_for(chosen: dict[str, Any], room: ChipRoom, least: float) -> int:
    factor = 1
    while factor < least:
        factor *= 2
    if not {"period", "window"} <= chosen.keys():
        return factor
    sizes = chosen["period"], chosen["window"], chosen.get("bins", 32), chosen.get("references", 2)
    return max(factor, room.decimation_for(*sizes))


def _without(profile: Profile, names: tuple[str, ...]) -> Profile:
    return replace(profile, settings={n: v for n, v in profile.settings.items() if n not in names}, state={})


def _in_words(profile: Profile) -> Profile:
    """The profile for a signal with no rate and no front end."""
    stored = settle_options(method_named("kld"), {}, profile, profile.sample_rate)
    front_end = FrontEnd(decimate=stored.get("decimate", 1))
    lengths = {name: front_end.words_in(stored[name]) for name in _LENGTHS if name in stored}
    bare = _without(profile, _OF_THE_SIGNAL + _FRONT_END)
    return replace(bare, sample_rate=None, settings=bare.settings | lengths)


def _untrained_ica(
    words: np.ndarray, profile: Profile | None, rate: float | None, options: dict[str, Any]
) -> GatewareSettings:
    for name in options.keys() & {*LIMIT_NAMES, "threshold_factor"}:
        raise InputError(f"{flag_of(name)} does not apply to an ICA core that the build trains; leave it out")
    kept = _without(profile, _OF_THE_SIGNAL) if profile else None
    chosen = settle_options(method_named("ica"), options, kept, rate)
    front_end = FrontEnd(**{name: chosen[name] for name in _FRONT_END if name in chosen})
    low, high = span = chosen.get("range", (WORD_MIN, WORD_END))
    _require_codes(None if (low, high) == (int(low), int(high)) else span)
    settings: IcaCoreSettings = trained_on(
        words,
        **{name: chosen[name] for name in ("bins", "cluster", "threshold") if name in chosen},
        low=int(low),
        high=int(high),
        learn=not chosen.get("freeze", True),
        event_gap=front_end.words_in(chosen["event_gap"]) if "event_gap" in chosen else 64,
    )
    return GatewareSettings(
        detector="ica",
        core=settings,
        limits=None,
        front_end=front_end,
        sample_rate=rate,
        known=frozenset(chosen),
    )
