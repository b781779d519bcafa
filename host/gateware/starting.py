"""The settings that a core starts with, where there is no input to calibrate on, for each detector."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...boards.fit import ChipRoom
from ...golden.core import WORD_END, WORD_MIN, limit_names
from ...golden.errors import InputError
from ...golden.ica.core_settings import FEWEST_COUNTERS, IcaCoreSettings, IcaLimits, trained_on
from ...golden.kl.settings import KlLimits
from ...golden.mask.settings import FULL_RATE_HOP, clocks_per_word
from ...golden.signals.demo import DemoSignal
from ...golden.signals.demo_trigger import DEMO_PERIOD, demo_events, demo_mask_threshold, demo_threshold
from ..settings.ica import trained_core
from ..settings.options import flag_of
from ..settings.settle import Settled
from .limits import fitted
from .mask_start import DEMO_VALUES, do_without_the_mask, mask_limits, mask_settings
from .wide_start import fitted_with_hops

_LIMIT_FLAGS = {"kld": limit_names(KlLimits), "ica": [], "mask": ["max_period", "max_hops"]}
LIMIT_NAMES = list(dict.fromkeys(name for names in _LIMIT_FLAGS.values() for name in names))
_USUAL_PERIOD = 19200


class Start(NamedTuple):
    settings: Any
    limits: Any
    guessed: list[str]
    """Settings without which the trigger means little, and that nobody gave."""
    demo: DemoSignal | None = None


def starting_point(settled: Settled, limits: Mapping[str, Any], room: ChipRoom | None = None) -> Start:
    """`limits` are flags. The chip's `room` is None outside a build. Warnings are added to `settled`."""
    detector = settled.asked.detector
    own = LIMIT_NAMES if settled.asked.lanes else _LIMIT_FLAGS[detector]
    if strays := [name for name in limits if name not in own]:
        core = {"kld": "KL", "ica": "ICA"}.get(detector, detector)
        wide = ", or use --core wide" * (detector == "kld")
        raise InputError(f"the {core} core has no {flag_of(strays[0])}; leave it out{wide}")
    return _STARTS[detector](settled, limits, room)


def _kl(settled: Settled, given_limits: Mapping[str, Any], room: ChipRoom | None) -> Start:
    guessed = [name for name in ("period", "window", "threshold") if name not in settled.values]
    lanes = settled.asked.lanes or 1
    fit: Any = fitted_with_hops if settled.asked.lanes else fitted
    if not settled.target.is_demo_build:
        settings, limits = fit(settled, given_limits, _USUAL_PERIOD, room)
        return Start(settings, limits, guessed)
    if (period := settled.values.get("period", 0)) % lanes:
        settled.values["period"] = whole = float(max(round(period / lanes), 1) * lanes)
        settled.warnings.append(
            f"the demo signal's period is whole clocks, so {period:,.10g} become {whole:,.0f}"
        )
    settings, limits = fit(settled, given_limits, DEMO_PERIOD * lanes, room)
    signal = DemoSignal(round(settings.period), settings.references, lanes)
    if "threshold" in guessed:
        settings = replace(settings, threshold=demo_threshold(signal, settings))
    if settled.stored:
        settled.warnings.append(
            "the demo signal is not the profile's: it takes the profile's lengths in words, and "
            f"runs with range {settings.low}:{settings.high} and threshold {settings.threshold:g}"
        )
    _try_on_the_demo(settled, signal, settings, with_echo=settings.references == 1)
    return Start(settings, limits, [], signal)


def _ica(settled: Settled, given_limits: Mapping[str, Any], room: ChipRoom | None) -> Start:
    target, signal = settled.target, None
    if target.is_demo_build:
        signal, freeze = DemoSignal(DEMO_PERIOD), settled.asked.flags.get("freeze", True)
        settings = _trained_by_the_build(settled, signal.samples(signal.fault_start).words, freeze)
        if settled.stored:
            settled.warnings.append(
                "the profile was trained on another signal; trained again on the demo signal"
            )
        if not freeze:
            settled.warnings.append(
                "with --no-freeze the demo's fault soon becomes normal, and `verify` fails"
            )
        _try_on_the_demo(settled, signal, settings, with_echo=False)
    elif settled.profile_holds or (room is None and settled.values):
        settings = trained_core(settled.values, settled.state)
    elif room is None:
        settings = IcaCoreSettings(counts=(1,) * FEWEST_COUNTERS, threshold=10)
        settled.warnings.append(
            "with no --profile the ICA core starts with a flat histogram; load a trained one"
        )
    elif room.link:
        settings = _trained_by_the_build(
            settled, np.arange(WORD_MIN, WORD_END), settled.values.get("freeze", True)
        )
        if target.is_board:
            settled.warnings.append(
                f"the ICA core starts with a flat histogram, not one of the {target.source} input"
            )
    else:
        raise InputError(
            f"{room.board.name} has no link to train the ICA core through, so it needs a profile of its "
            f'own input: train on its codes, and set "source" to "{target.source}" in the profile'
        )
    return Start(settings, IcaLimits.tight(settings), [], signal)


def _mask(settled: Settled, given_limits: Mapping[str, Any], room: ChipRoom | None) -> Start:
    do_without_the_mask(settled)
    if not settled.target.is_demo_build:
        settings = mask_settings(settled, {"period": _USUAL_PERIOD * settled.front_end.decimate})
        guessed = [] if "period" in settled.values else ["period"]
        return Start(settings, mask_limits(settled, settings, given_limits, room), guessed)
    settled.values["period"] = period = round(settled.values.get("period", DEMO_PERIOD))
    signal, settings = DemoSignal(period), mask_settings(settled, DEMO_VALUES)
    if clocks_per_word(settings.hop_words) > 1:
        raise InputError(
            f"the demo signal has a word every clock, which needs hops of {FULL_RATE_HOP} words or more; "
            "give a longer --hop or --period"
        )
    if "threshold" not in settled.values:
        settings = replace(settings, threshold=demo_mask_threshold(signal, settings))
    _try_on_the_demo(settled, signal, settings, with_echo=False)
    return Start(settings, mask_limits(settled, settings, given_limits, room), [], signal)


def _trained_by_the_build(settled: Settled, words: np.ndarray, freeze: bool) -> IcaCoreSettings:
    values = settled.values
    if "threshold_factor" in values:
        raise InputError(
            "--threshold-factor does not apply to an ICA core that the build trains; leave it out"
        )
    if not (span := settled.code_range):
        raise InputError(
            f"the range must be in 12-bit codes; give whole numbers within {WORD_MIN}:{WORD_END}"
        )
    return trained_on(
        words,
        **{name: values[name] for name in ("bins", "cluster", "threshold") if name in values},
        low=span[0],
        high=span[1],
        learn=not freeze,
        event_gap=settled.front_end.words_in(values["event_gap"]) if "event_gap" in values else 64,
    )


def _try_on_the_demo(settled: Settled, signal: DemoSignal, settings: Any, *, with_echo: bool) -> None:
    events = demo_events(signal, settings)
    if not 1 <= len(events) <= 1 + with_echo or events[0].start >= signal.period:
        settled.warnings.append(
            f"with these settings the model fires {len(events)} times for each fault of the demo signal; "
            "the defaults give one clean trigger"
        )


_STARTS: dict[str, Callable[[Settled, Mapping[str, Any], ChipRoom | None], Start]] = {
    "kld": _kl,
    "ica": _ica,
    "mask": _mask,
}
