"""What of a profile holds on another input, or at another rate. Commands differ only as `Target` says."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...golden.errors import InputError
from ...golden.frontend import FrontEnd
from ...golden.word_frontend import WordFrontEnd
from ..formats.board_capture import STATE_KEY, BoardCapture
from .options import Option
from .profile import Profile

FRONT_END = ("measure", "decimate", "decimate_mode")


@dataclass(frozen=True, kw_only=True)
class Target:
    """The input that settings are wanted for."""

    source: str | None
    """`recording` takes any profile whole, and so does None, where someone else will make the words.
    A board's own source, such as `adc`, takes what is of the signal only from a profile of that source."""
    rate: float | None
    retrain: bool = False
    """Whether clean data was named, from which the trained values are found again."""
    building: bool = False
    """A build can measure nothing. It assumes the profile's rate where it knows none, and keeps its
    decimation, for which it makes room; a running board finds the least that fits it."""
    cure: str = ""
    """What becomes of a range and a threshold that do not hold."""

    @property
    def is_board(self) -> bool:
        return self.source not in (None, "recording")

    @property
    def is_demo_build(self) -> bool:
        """The demo signal is made to suit the settings, so it takes lengths in words, and no front end."""
        return self.building and self.source == "demo"

    def is_foreign(self, profile: Profile) -> bool:
        return self.is_demo_build or (self.is_board and profile.source != self.source)


def parsed(profile: Profile, options: Mapping[str, Option]) -> Profile:
    settings = {}
    for name, value in profile.settings.items():
        if name not in options:
            raise InputError(
                f"the profile has a setting {name!r} that {profile.detector} does not; "
                f"its settings are {', '.join(options)}"
            )
        if value is not None:
            settings[name] = options[name].parse(value, profile.sample_rate, f"the profile's {name}")
    return replace(profile, settings=settings)


def in_input_samples(profile: Profile, options: Mapping[str, Option], target: Target) -> Profile:
    """The profile as if it had been found on samples that the target's front end has yet to see."""
    if target.is_demo_build:
        words_in = front_end_of(profile.settings).words_in
        words = {n: words_in(v) if options[n].kind == "length" else v for n, v in profile.settings.items()}
        return replace(profile, sample_rate=None, settings=_without(words, set(FRONT_END)))
    capture = BoardCapture.from_json(profile.state.get(STATE_KEY))
    if capture is None or not target.is_board:
        return profile
    made, scanned = capture.front_end, front_end_of(profile.settings)
    settings = _without(_scaled(profile.settings, options, made.decimate), {"decimate"})
    rate = profile.sample_rate and profile.sample_rate * made.decimate
    joined = _joined(made, scanned)
    if joined is None or not profile.state.get("codes") or "bandwidth" in settings:
        return replace(profile, sample_rate=rate, settings=settings, state={}, source="recording")
    settings |= {name: getattr(joined, name) for name in FRONT_END}
    state = _without(profile.state, {STATE_KEY})
    return replace(profile, sample_rate=rate, settings=settings, state=state, source=capture.source)


def what_holds(profile: Profile, options: Mapping[str, Option], target: Target) -> dict[str, Any]:
    """The profile's settings that the target can use, with lengths that keep their duration."""
    foreign = target.is_foreign(profile)
    stretch = target.rate / profile.sample_rate if target.rate and profile.sample_rate else 1
    void = {
        name
        for name, option in options.items()
        if (foreign and option.of_the_signal) or (target.retrain and option.trained)
    }
    if target.is_board and not target.building:
        needless = foreign and profile.settings.get("decimate") == 1  # a file needs none where a board may
        if needless or not math.isclose(stretch, 1, rel_tol=0.01):
            void.add("decimate")
    return _without(_scaled(profile.settings, options, stretch), void)


def doubts(profile: Profile, flags: Mapping[str, Any], target: Target) -> list[str]:
    """What the user should know about taking this profile to the target."""
    said = []
    origin = "a recording" if profile.source == "recording" else f"a board's {profile.source} input"
    lost = " and ".join(name for name in ("range", "threshold") if name not in flags)
    if lost and target.is_foreign(profile) and not target.is_demo_build:
        said.append(
            f"the profile was made on {origin}, so its {lost} cannot hold on this board's {target.source} "
            f"input; {target.cure}"
        )
    if target.source == "recording" != profile.source and not target.retrain:
        said.append(
            f"the profile's range and threshold were found on {origin}, and hold only for recordings of it; "
            "--train-length finds them again"
        )
    if target.source and target.rate is None and profile.sample_rate:
        said.append("the sample rate is unknown, so the profile's lengths are taken as they are; give --rate")
    return said


def front_end_of(values: Mapping[str, Any]) -> FrontEnd:
    return FrontEnd(**{name: values[name] for name in FRONT_END if name in values})


def _without(values: Mapping[str, Any], names: set[str]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in names}


def _scaled(values: Mapping[str, Any], options: Mapping[str, Option], factor: float) -> dict[str, Any]:
    lengths = [name for name in values if options[name].kind == "length" and factor != 1]
    return {
        **values,
        **{n: options[n].parse(values[n] * factor, None, f"the profile's {n}") for n in lengths},
    }


def _joined(first: WordFrontEnd, second: FrontEnd) -> WordFrontEnd | None:
    """One front end that does the work of a capture's and then a scan's, if there is one.

    A mean of floored means is within one code of the whole block's, which is near enough for a range.
    """
    measure = first.measure if second.measure == "value" else second.measure
    mode = first.decimate_mode if second.decimate == 1 else second.decimate_mode
    if "slope" in (first.measure, second.measure) and first.measure != "value" and second != FrontEnd():
        return None  # a slope is taken of the plain samples, over one block
    if first.measure != measure == "amplitude" and first.decimate > 1 and first.decimate_mode == "mean":
        return None  # the board rectifies before it averages
    if first.decimate > 1 and mode != first.decimate_mode:
        return None
    try:
        return WordFrontEnd(measure, first.decimate * second.decimate, mode)
    except InputError:
        return None
