"""Turns flags and a profile into the parsed options of one detector."""

from collections.abc import Mapping
from typing import Any

from ...golden.errors import InputError
from ..output import PathLike
from ..settings.profile import Profile
from ..units import parse_duration, parse_length, parse_number, parse_range, parse_whole
from .method import Method, Option
from .methods import METHODS, method_named

DEFAULT_DETECTOR = "kld"


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def load_profile(profile: Profile | PathLike | None) -> Profile | None:
    return profile if profile is None or isinstance(profile, Profile) else Profile.load(profile)


def choose_detector(detector: str | None, profile: Profile | None) -> str:
    if detector and profile and detector != profile.detector:
        raise InputError(
            f"the profile is for the {profile.detector} detector, not {detector}; "
            "leave out --detector or --profile"
        )
    return detector or (profile.detector if profile else DEFAULT_DETECTOR)


def settle_options(
    method: Method,
    given: Mapping[str, Any],
    profile: Profile | None,
    rate: float | None,
    *,
    retrain: bool = False,
    lengths: bool = True,
) -> dict[str, Any]:
    """The profile's settings at `rate`, overridden by `given`, in which None means not given.

    `retrain` drops what the profile had from training. Without `lengths`, what needs the rate is left out.
    """
    known = {option.name: option for option in method.options}
    flags = {}
    for name, value in given.items():
        if value is None:
            continue
        if name not in known:
            raise _not_an_option(name)
        if lengths or known[name].kind != "length":
            flags[name] = _parse(known[name], value, rate, flag_of(name))
    stored = _profile_options(profile, known, rate) if profile else {}
    changed = {name for name, value in flags.items() if stored.get(name) != value}
    for name in list(stored):
        option = known[name]
        void = (retrain and option.trained) or changed.intersection(option.follows)
        if void or (option.kind == "length" and not lengths):
            del stored[name]
    return stored | flags


def _profile_options(profile: Profile, known: Mapping[str, Option], rate: float | None) -> dict[str, Any]:
    stretch = rate / profile.sample_rate if rate and profile.sample_rate else 1
    options = {}
    for name, value in profile.settings.items():
        if name not in known:
            raise InputError(
                f"the profile has a setting {name!r} that {profile.detector} does not; "
                f"its settings are {', '.join(known)}"
            )
        if value is not None:
            label = f"the profile's {name}"
            options[name] = _parse(known[name], value, profile.sample_rate, label)
            if known[name].kind == "length" and stretch != 1:
                options[name] = parse_length(options[name] * stretch, None, label)
    return options


def _parse(option: Option, value: Any, rate: float | None, label: str) -> Any:
    match option.kind:
        case "length":
            return parse_length(value, rate, label)
        case "duration":
            return parse_duration(value, label)
        case "whole":
            return parse_whole(value, label)
        case "number":
            return parse_number(value, label)
        case "range":
            return parse_range(value, label)
        case "choice" if value not in option.choices:
            raise InputError(f"{label} is {value!r}; choose from {', '.join(option.choices)}")
        case "flag" if not isinstance(value, bool):
            raise InputError(f"{label} is {value!r}; it must be true or false")
        case "text":
            return str(value)
    return value


def _not_an_option(name: str) -> InputError:
    owners = [d for d in METHODS if any(option.name == name for option in method_named(d).options)]
    if not owners:
        return InputError(f"there is no option {name!r}")
    return InputError(
        f"{flag_of(name)} belongs to --detector {' or '.join(owners)}; leave it out or change detector"
    )
