"""`--detector ica`: its options, and training."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ....golden.errors import InputError
from ....golden.ica.settings import MOST_TRAINING
from ...settings.profile import Profile
from ..method import Method, Option, Plan, Request
from .kl import KldMethod, carrier_in_hertz

if TYPE_CHECKING:
    from ....golden.ica.core_settings import IcaCoreSettings

_FRONT_END = ("measure", "decimate", "decimate_mode", "tune", "bandwidth")
_SPECTROGRAM = ("fft_size", "floor", "min_cells")
_SHAPE_THE_COUNTS = ("domain", "bins", "range", "fft_size", "floor", *_FRONT_END)
_SHARED_DEFAULTS = {"bins": 32, "cluster": 3, "memory": None, "freeze": False}
_SLICES_UNASKED = 32
_VALUES_UNASKED = 1024
_PIPED_SAMPLES = 1 << 18
_PIPED_SECONDS = 30


def _shared(name: str, follows: tuple[str, ...] = (), **changes: Any) -> Option:
    return next(
        replace(option, follows=follows, **changes) for option in KldMethod.options if option.name == name
    )


class IcaMethod(Method):
    options = (
        Option(
            "domain",
            "choice",
            "What is judged: cells of a spectrogram (the default for I/Q) or plain values, as in the core.",
            ("spectrogram", "values"),
        ),
        _shared("bins"),
        _shared("range"),
        _shared("threshold", follows=("threshold_factor",), help="The bits above which a value is rare."),
        Option(
            "threshold_factor", "number", "The paper's threshold: this times the spread of the bins' bits."
        ),
        Option("cluster", "whole", "Rare values in a row that make an anomaly. Default: 3."),
        Option(
            "memory", "length", "Keep only this much in the histogram. Default: all.", follows=("freeze",)
        ),
        Option(
            "freeze", "flag", "Learn nothing after training: no anomaly becomes normal.", follows=("memory",)
        ),
        _shared("event_gap", help="The longest pause within an event. Default: one slice, or 64 words."),
        Option("fft_size", "whole", "Samples in a slice of the spectrogram. Default: 1024."),
        Option("floor", "choice", "What to take off each frequency. Default: median.", ("median", "none")),
        Option("min_cells", "whole", "Flagged cells that a spectrogram event needs. Default: 8."),
        *map(_shared, _FRONT_END),
    )
    gateware_defaults: ClassVar = {"domain": "values"}
    needs_even_steps = True

    def piped_stretch(self, rate: float | None, options: Mapping[str, Any]) -> int:
        fewest = max(
            _SLICES_UNASKED * options.get("fft_size", 0), _VALUES_UNASKED * options.get("decimate", 1)
        )
        return max(min(_PIPED_SAMPLES, round(_PIPED_SECONDS * rate)) if rate else _PIPED_SAMPLES, fewest)

    def plan(self, request: Request) -> Plan:
        from ..ica_plans import SpectrogramPlan, ValuesPlan, checked_state

        given, state = dict(request.options), dict(request.state)
        if "threshold" in given and "threshold_factor" in given:
            raise InputError("--threshold and --threshold-factor both set the threshold; give one of them")
        source = request.recording if state else request.training
        iq = np.iscomplexobj(source.read(0, 1))
        if iq != np.iscomplexobj(request.recording.read(0, 1)):
            raise InputError("only one of the recording and the training data is I/Q; train on the same kind")
        settings = _with_defaults(given, iq) | carrier_in_hertz(given, request.recording.info)
        kind = SpectrogramPlan if settings["domain"] == "spectrogram" else ValuesPlan
        rate = request.recording.info.sample_rate
        reasons: dict[str, str] = {}
        warnings: list[str] = []
        if state:
            _require_as_trained(settings, checked_state(state, settings), iq)
        else:
            samples = _training_samples(request, settings, warnings)
            state = kind.train(samples, settings, rate, reasons)
            if np.all(samples == samples[0]):
                warnings.append("the training data is constant, so any change is an anomaly; check the input")
                if "range" in reasons:
                    reasons["range"] = "a span around the training data's only level"
            state["trained_with"] = {name: settings.get(name) for name in _SHAPE_THE_COUNTS} | {"iq": iq}
        _apply_factor(settings, state, reasons)
        plan = kind(
            settings=settings, state=state, reasons=reasons, warnings=warnings, info=request.recording.info
        )
        plan.check()
        return plan


def core_settings_from_profile(profile: Profile, **given: Any) -> "IcaCoreSettings":
    """What the ICA core loads, from a profile and any flags that override it."""
    from ..ica_plans import NO_SPECTROGRAM_CORE, checked_state, core_settings_of
    from ..options import settle_options

    if profile.detector != "ica" or not profile.state:
        raise InputError(
            "the ICA core needs a trained histogram; make a profile with "
            "`kltrig scan FILE --detector ica --domain values --train-length N --save-profile P.json`"
        )
    options = settle_options(IcaMethod(), given, profile, profile.sample_rate)
    if options.get("domain") != "values":
        raise InputError(NO_SPECTROGRAM_CORE)
    settings = _with_defaults(options, iq=False)
    _require_as_trained(settings, checked_state(profile.state, settings), iq=None)
    _apply_factor(settings, profile.state, {})
    return core_settings_of(settings, profile.state)


def _with_defaults(given: dict[str, Any], iq: bool) -> dict[str, Any]:
    plain = not iq or any(name in given for name in _FRONT_END)
    domain = given.get("domain", "values" if plain else "spectrogram")
    other, foreign = ("spectrogram", _SPECTROGRAM) if domain == "values" else ("values", _FRONT_END)
    for name in set(foreign).intersection(given):
        raise InputError(f"--{name.replace('_', '-')} applies only with --domain {other}; leave it out")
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


def _require_as_trained(settings: dict[str, Any], trained_with: dict[str, Any], iq: bool | None) -> None:
    cure = "train again with `scan --train` or `--train-length`"
    for name in _SHAPE_THE_COUNTS:
        if settings.get(name) != trained_with.get(name):
            raise InputError(
                f"the profile was trained with {name} {trained_with.get(name)}, not {settings.get(name)}; "
                f"leave out --{name.replace('_', '-')}, or {cure}"
            )
    either_kind = settings["domain"] == "values" and settings["measure"] != "value"
    if iq is not None and not either_kind and iq != trained_with.get("iq"):
        raise InputError(f"only one of the recording and the profile's training data is I/Q; {cure}")


def _apply_factor(settings: dict[str, Any], state: dict[str, Any], reasons: dict[str, str]) -> None:
    from ....golden.ica.training import paper_threshold

    if (factor := settings.pop("threshold_factor", None)) is not None:
        settings["threshold"] = paper_threshold(tuple(state["counts"]), factor)
        reasons["threshold"] = f"{factor:g} times the standard deviation of the bins' information"
    if "threshold" not in settings:
        raise InputError("the profile has no threshold; give --threshold or --threshold-factor")


def _training_samples(request: Request, settings: dict[str, Any], warnings: list[str]) -> np.ndarray:
    training, count = request.training, MOST_TRAINING
    if not request.training_is_clean and training.info.samples is not None:
        size, decimate = settings.get("fft_size"), settings.get("decimate", 1)
        fewest = _SLICES_UNASKED * size if size else _VALUES_UNASKED * decimate
        count = min(max(training.info.samples // 10, fewest), count)
    samples = training.read(0, count)
    scanned = request.recording.info
    if scanned.files and (training.info.files, len(samples)) == (scanned.files, scanned.samples):
        warnings.append(
            f"all {len(samples):,} samples were taken as clean, so a fault among them counts as normal; "
            "name less with --train-length, or another file with --train"
        )
    elif not request.training_is_clean:
        warnings.append(
            f"the first {len(samples):,} samples were taken as clean; "
            "name clean data with --train-length or --train"
        )
    elif (training.info.samples or 0) > count:
        warnings.append(f"only the first {count:,} samples of the training data were used")
    return samples
