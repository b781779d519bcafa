"""The one place where flags and a profile meet.

flags + profile -> settle -> the command fills what is open -> settings in words
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...golden.core import WORD_END, WORD_MIN
from ...golden.errors import InputError
from ...golden.frontend import FrontEnd, fits_codes
from ...golden.word_frontend import WordFrontEnd
from ..units import is_no_length, parse_exact_length
from .carry import Target, doubts, front_end_of, in_input_samples, parsed, what_holds
from .options import Option, flag_of
from .profile import Profile

DEFAULT_DETECTOR = "kld"
_MAY_HOP = ("kld", "l1")
_SHAPE_OF_THE_SCORE = ("window", "bins", "references", "decimate", "decimate_mode")

Offer = Mapping[str, Sequence[Option]]
"""The detectors that a command runs, each with its options."""


@dataclass(frozen=True)
class Asked:
    """What the user gave, still as it was typed."""

    detector: str
    profile: Profile | None
    flags: dict[str, Any]
    lanes: int | None = None
    """Those of the core that the settings are for, if it has any."""

    @classmethod
    def of(cls, keywords: Mapping[str, Any], usual_detector: str | None = None) -> "Asked":
        """`keywords` are named as the flags, and may hold `detector` and `profile`. None is not given."""
        flags = {name: value for name, value in keywords.items() if value is not None}
        detector, profile = flags.pop("detector", None), flags.pop("profile", None)
        if profile is None:
            return cls(detector or usual_detector or DEFAULT_DETECTOR, None, flags)
        profile = profile if isinstance(profile, Profile) else Profile.load(profile)
        if detector not in (None, profile.detector):
            raise InputError(
                f"the profile is for the {profile.detector} detector, not {detector}; "
                "leave out --detector or --profile"
            )
        return cls(profile.detector, profile, flags)

    @property
    def has_hops(self) -> bool:
        """Whether the KL score is wanted once a hop."""
        hop = self.flags.get("hop", self.profile.settings.get("hop") if self.profile else None)
        return self.detector in _MAY_HOP and bool(self.lanes or not (hop is None or is_no_length(hop)))

    def take(self, *names: str) -> dict[str, Any]:
        """Removes flags that are the command's own, and no detector's."""
        return {name: self.flags.pop(name) for name in names if name in self.flags}


@dataclass(kw_only=True)
class Settled:
    """Parsed values by option name, with lengths in input samples. What is still open is absent."""

    asked: Asked
    target: Target
    rate: float | None
    values: dict[str, Any]
    stored: Profile | None = None
    """The profile, parsed, at its own rate."""
    state: Mapping[str, Any] = field(default_factory=dict)
    """What the profile learnt, where that holds."""
    reasons: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def found(self, name: str, value: Any, reason: str) -> None:
        """Fill in a value, unless it was given."""
        if name not in self.values:
            self.values[name], self.reasons[name] = value, reason

    @property
    def profile_holds(self) -> bool:
        return self.stored is not None and not self.target.is_foreign(self.stored)

    @property
    def front_end(self) -> FrontEnd:
        return front_end_of(self.values)

    @property
    def word_front_end(self) -> WordFrontEnd:
        """The front end in a board's gateware, which passes words on as they are if the host makes them."""
        return WordFrontEnd.like(self.front_end) if self.target.is_board else WordFrontEnd()

    @property
    def code_range(self) -> tuple[int, int] | None:
        """The range in words, where no recording shows what the samples are; None if it is not in codes."""
        low, high = self.values.get("range", (WORD_MIN, WORD_END))
        codes = fits_codes(low, high)
        if codes and "range" in self.values.keys() - self.asked.flags.keys() and not self.target.is_board:
            codes = self.state.get("codes", high - low >= self.values.get("bins", 32))  # 0:1 may be volts
        return (int(low), int(high)) if codes else None

    @property
    def profile(self) -> Profile:
        return Profile(
            detector=self.asked.detector,
            sample_rate=self.rate,
            settings=self.values,
            state=dict(self.state),
            source=self.target.source or (self.stored.source if self.stored else "recording"),
        )

    def cautions(self) -> list[str]:
        """The warnings so far, and those that only the filled-in values can show."""
        return [*self.warnings, *self._rounded_period(), *self._stale_threshold()]

    def _rounded_period(self) -> list[str]:
        if "period" not in self.asked.flags or self.values.get("frame_boundaries"):
            return []
        if self.asked.has_hops and self.values.get("sync", "free") == "free":
            return []
        if not self.asked.has_hops and isinstance(self.values["period"], float):  # an `exact` option
            return []
        exact, front_end = (
            parse_exact_length(self.asked.flags["period"], self.rate, "--period"),
            self.front_end,
        )
        used = front_end.words_in(round(self.values["period"])) * front_end.decimate
        if abs(used - exact) < 1e-3:
            return []
        what = "with sync a period" if self.asked.has_hops else "a period"
        return [f"{what} is a whole number of words, so {exact:,.10g} samples are rounded to {used:,}"]

    def _stale_threshold(self) -> list[str]:
        """A shorter window or more bins raise a healthy signal's score, and the threshold stays behind."""
        then, now = self.stored.settings if self.stored else {}, self.values
        if "period" not in now or "threshold" in {*self.asked.flags, *self.reasons}:
            return []
        if "threshold" not in then or then["threshold"] != now.get("threshold"):
            return []
        changed = [name for name in _SHAPE_OF_THE_SCORE if name in then and then[name] != now.get(name)]
        if not changed:
            return []
        differences = ", ".join(f"{flag_of(name)} {then[name]}" for name in changed)
        return [
            f"the profile's threshold was set with {differences}, and may not suit these settings; "
            "give --threshold, or calibrate again with --train-length"
        ]


def settle(asked: Asked, offer: Offer, target: Target) -> Settled:
    """What holds of the profile, overridden by the flags."""
    options, stored = {option.name: option for option in offer[asked.detector]}, None
    if asked.has_hops:
        options["period"] = replace(options["period"], exact=True)
    settled = Settled(asked=asked, target=target, rate=target.rate, values={})
    if asked.profile:
        settled.stored = stored = in_input_samples(parsed(asked.profile, options), options, target)
        settled.values = what_holds(stored, options, target)
        settled.warnings = doubts(stored, asked.flags, target)
        if settled.profile_holds and not target.retrain:
            settled.state = stored.state
        if target.building or target.source is None:
            settled.rate = target.rate or stored.sample_rate

    flags = {}
    for name, value in asked.flags.items():
        if name not in options:
            raise _stray(name, offer)
        flags[name] = options[name].parse(value, settled.rate, flag_of(name))
    changed = {name for name, value in flags.items() if settled.values.get(name) != value}
    kept = {n: value for n, value in settled.values.items() if not changed.intersection(options[n].follows)}
    settled.values = kept | flags
    if asked.detector in _MAY_HOP and not settled.values.get("hop"):
        settled.values.pop("hop", None)
    for name in settled.values:
        if (rival := options[name].rival) and rival in settled.values:
            raise InputError(f"{flag_of(name)} and {flag_of(rival)} both set the {name}; give one of them")
    return settled


def settle_before_opening(asked: Asked, offer: Offer) -> dict[str, Any]:
    """All values but the lengths, which wait until the input is open and tells its rate."""
    lengths = {option.name for option in offer[asked.detector] if option.kind == "length"}
    flags = {name: value for name, value in asked.flags.items() if name not in lengths}
    values = settle(replace(asked, flags=flags), offer, Target(source=None, rate=None)).values
    return {name: value for name, value in values.items() if name not in lengths}


def _stray(name: str, offer: Offer) -> InputError:
    owners = [detector for detector, options in offer.items() if any(o.name == name for o in options)]
    if not owners:
        return InputError(f"there is no option {name!r}")
    return InputError(
        f"{flag_of(name)} belongs to --detector {' or '.join(owners)}; leave it out or change detector"
    )
