"""A core's settings and limits, from flags and a profile, where there is no recording to look at."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from ...golden.core import WORD_END, WORD_MIN, CoreSettings
from ...golden.errors import InputError
from ...golden.frontend import FrontEnd
from ...golden.kl.settings import KlLimits, KlSettings
from ...golden.signals.demo_trigger import window_for
from ...golden.word_frontend import WordFrontEnd
from ..output import PathLike
from ..scanning.methods import method_named
from ..scanning.options import choose_detector, flag_of, load_profile, settle_options
from ..settings.profile import Profile
from ..units import parse_length, parse_whole
from .flags import GATEWARE_DETECTORS

LIMIT_NAMES = ("max_period", "max_window", "max_bins", "max_references")
USUAL_PERIOD = 19200
USUAL_THRESHOLD = 0.5
_SHORTEST_CHOSEN_WINDOW = 256
_BANK_WORDS = 4096  # memory comes in such steps anyway


class Room(Protocol):
    """What a chip can hold."""

    @property
    def usual_references(self) -> int: ...

    def fits(self, limits: KlLimits) -> bool: ...

    def comfortable_period(self, limits: KlLimits) -> int:
        """A long period that leaves room to spare beside the other `limits`, or 0."""

    def require(self, limits: KlLimits, decimate: int) -> None:
        """Refuse limits that do not fit, and say what would."""


@dataclass(frozen=True, kw_only=True)
class GatewareSettings:
    detector: str
    core: CoreSettings
    limits: KlLimits | None
    """None for `ica`."""
    front_end: FrontEnd
    """What makes words of the samples."""
    sample_rate: float | None
    scaled_range: tuple[float, float] | None = None
    """A range that is not in codes. Whoever makes the words spreads it over the whole word."""
    known: frozenset[str]
    """The settings that a flag or the profile gave. The others are starting values."""
    warnings: list[str] = field(default_factory=list)

    def word_front_end(self) -> WordFrontEnd:
        """The front end as gateware, which refuses what only the host can do."""
        return WordFrontEnd(self.front_end.measure, self.front_end.decimate, self.front_end.decimate_mode)


def gateware_settings(
    *,
    detector: str | None = None,
    profile: Profile | PathLike | None = None,
    rate: float | None = None,
    room: Room | None = None,
    usual_period: int = USUAL_PERIOD,
    longest: bool = True,
    **options: Any,
) -> GatewareSettings:
    """`options` are the settings, front end and build limits, named as their flags; None is not given.

    Lengths are input samples at `rate`, by default the profile's. Limits are made to fit the `room`.
    With `longest`, the period's limit leaves room to change it: as much as is comfortable, if none is given.
    """
    profile = load_profile(profile)
    detector = choose_detector(detector, profile)
    if detector not in GATEWARE_DETECTORS:
        raise InputError(f"there is no gateware for the {detector} detector; use kld or ica")
    rate = rate or (profile.sample_rate if profile else None)
    options = {name: value for name, value in options.items() if value is not None}
    given_limits = {name: options.pop(name) for name in LIMIT_NAMES if name in options}
    chosen = settle_options(method_named(detector), options, profile, rate)
    if chosen.get("rising"):
        raise InputError("the gateware has no rising trigger; make the profile without --rising")
    front_end = FrontEnd(
        chosen.get("measure", "value"), chosen.get("decimate", 1), chosen.get("decimate_mode", "mean")
    )
    span = _range_in_codes(chosen, None if "range" in options else profile)
    core: CoreSettings
    limits = None
    if detector == "ica":
        from ..scanning.methods.ica import core_settings_from_profile

        for name in given_limits:
            raise InputError(f"the ICA core has no {flag_of(name)}; leave it out")
        core = core_settings_from_profile(
            profile or Profile(detector="ica", sample_rate=None, settings={}), **options
        )
    else:
        asked = _parse_limits(given_limits, rate, front_end)
        usual = KlLimits(max_period=usual_period, max_references=room.usual_references if room else 2)
        settings = _kl_settings(
            chosen, front_end, span or (WORD_MIN, WORD_END), replace(usual, **asked), usual
        )
        core, limits = _limits_for(settings, asked, usual, room, chosen, longest)
    return GatewareSettings(
        detector=detector,
        core=core,
        limits=limits,
        front_end=front_end,
        sample_rate=rate,
        known=frozenset(chosen),
        scaled_range=None if span else chosen["range"],
    )


def _parse_limits(given: Mapping[str, Any], rate: float | None, front_end: FrontEnd) -> dict[str, int]:
    return {
        name: front_end.words_in(parse_length(value, rate, flag_of(name)))
        if name in ("max_period", "max_window")
        else parse_whole(value, flag_of(name))
        for name, value in given.items()
    }


def _range_in_codes(chosen: Mapping[str, Any], profile: Profile | None) -> tuple[int, int] | None:
    low, high = chosen.get("range", (WORD_MIN, WORD_END))
    codes = low == int(low) and high == int(high) and low >= WORD_MIN and high <= WORD_END
    if codes and profile and "range" in chosen:  # 0:1 may be volts
        codes = profile.state.get("codes", high - low >= chosen.get("bins", 32))
    return (int(low), int(high)) if codes else None


def _kl_settings(
    chosen: Mapping[str, Any],
    front_end: FrontEnd,
    span: tuple[int, int],
    ceiling: KlLimits,
    usual: KlLimits,
) -> KlSettings:
    words = {
        name: front_end.words_in(chosen[name]) for name in ("period", "window", "event_gap") if name in chosen
    }
    period = words.get("period", max(min(usual.max_period, ceiling.max_period), words.get("window", 0)))
    return KlSettings(
        period=period,
        window=words.get("window", min(window_for(period), ceiling.max_window)),
        bins=chosen.get("bins", min(usual.max_bins, ceiling.max_bins)),
        references=chosen.get("references", min(usual.max_references, ceiling.max_references)),
        threshold=chosen.get("threshold", USUAL_THRESHOLD),
        event_gap=words.get("event_gap", -1),
        low=span[0],
        high=span[1],
    )


def _limits_for(
    settings: KlSettings,
    asked: Mapping[str, int],
    usual: KlLimits,
    room: Room | None,
    chosen: Mapping[str, Any],
    longest: bool,
) -> tuple[KlSettings, KlLimits]:
    """What nobody asked for starts generous, and gives way where the chip is short of room."""
    tight = replace(KlLimits.tight(settings), **asked)
    tight.check(settings)
    usual = replace(usual, max_period=tight.max_period)
    limits = replace(
        usual, **{n: asked.get(n, max(getattr(usual, n), getattr(tight, n))) for n in LIMIT_NAMES}
    )
    if room is None:
        return settings, limits

    free_period = "period" not in chosen and "max_period" not in asked
    free_window = "window" not in chosen and "max_window" not in asked
    shortest = min(tight.max_window, _SHORTEST_CHOSEN_WINDOW) if free_window else tight.max_window
    start = replace(limits, max_period=settings.window) if free_period else limits
    windows = sorted({max(start.max_window >> halvings, shortest) for halvings in range(5)}, reverse=True)
    candidates = (
        replace(start, max_window=window, max_bins=bins, max_references=references)
        for bins in (start.max_bins, tight.max_bins)
        for references in (start.max_references, tight.max_references)
        for window in windows
    )
    limits = next(filter(room.fits, candidates), tight)
    if free_period and room.fits(limits):
        usual_fits = not longest and room.fits(replace(limits, max_period=settings.period))
        period = settings.period if usual_fits else max(room.comfortable_period(limits), limits.max_period)
        limits = replace(limits, max_period=period)
    elif longest and "max_period" not in asked:
        rounded = replace(limits, max_period=limits.max_period + -limits.max_period % _BANK_WORDS)
        limits = rounded if room.fits(rounded) else limits
    try:
        room.require(limits, chosen.get("decimate", 1))
    except InputError as error:
        given = " and ".join(map(flag_of, asked))
        raise InputError(f"{error}" + f"; lower {given} to match" * bool(asked)) from None
    period, window = min(settings.period, limits.max_period), min(settings.window, limits.max_window)
    gap = settings.event_gap if "event_gap" in chosen else window
    return replace(settings, period=period, window=window, event_gap=gap), limits
