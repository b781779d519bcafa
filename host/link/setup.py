"""Settles a board's settings: from flags, from a profile, and for the rest from its own input."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...golden.calibration.shape import first_bins, first_window
from ...golden.calibration.threshold import FEWEST_FOR_A_RATE, threshold_from_peaks
from ...golden.core import WORD_END, WORD_MIN, CoreSettings
from ...golden.errors import InputError
from ...golden.frontend import FrontEnd
from ...golden.kl.settings import KlLimits, KlSettings
from ...golden.link.instrument import TriggerSettings
from ...golden.progress import Progress
from ...golden.word_frontend import WordFrontEnd
from ..formats.reading.memory import ArrayRecording
from ..formats.recording import RecordingInfo
from ..scanning.method import GatewarePlan, Request
from ..scanning.methods import method_named
from ..scanning.options import flag_of, settle_options
from ..settings.profile import Profile
from .board import RunningBoard
from .captured_profile import for_the_board
from .measurements import is_bipolar_carrier, measure_levels, measure_peaks, measure_period
from .record import borrowed, record_now

_OF_THE_SOURCE = (
    "range",
    "threshold",
    "measure",
    "tune",
    "bandwidth",
    "domain",
    "fft_size",
    "floor",
    "min_cells",
)
_NOT_IN_GATEWARE = ("tune", "bandwidth", "rising", "board", "memory")
_KL_ORDER = ("period", "window", "bins", "range", "references", "threshold", "event_gap")
_FRONT_END = ("measure", "decimate", "decimate_mode")
_MOST_ICA_SAMPLES = 1 << 24


def require_detector(board: RunningBoard, profile: Profile | None) -> None:
    if profile and profile.detector != board.identity.detector:
        raise InputError(
            f"the profile is for the {profile.detector} detector, and the bitstream on "
            f"{board.connection.name} holds {board.identity.detector}; use another profile, or none"
        )


@dataclass(kw_only=True)
class Setup:
    """Use `settle` once the options have been checked by making one."""

    board: RunningBoard
    rate: float | None
    options: dict[str, Any]
    """Named as the flags, with lengths in input samples. Complete after `settle`."""
    state: Mapping[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        board: RunningBoard,
        flags: Mapping[str, Any],
        profile: Profile | None,
        rate: float | None,
        retrain: bool,
    ) -> "Setup":
        identity, warnings = board.identity, []
        require_detector(board, profile)
        if profile:
            profile = for_the_board(profile)
            void = ["board"]
            if profile.source != identity.source:
                retrain, void = True, [*void, *_OF_THE_SOURCE]
                if profile.settings.get("decimate") == 1:  # a file needs none where a board may
                    void.append("decimate")
                again = [name for name in ("range", "threshold") if flags.get(name) is None]
                origin = "a recording" if profile.source == "recording" else f"the {profile.source} source"
                warnings += [
                    f"the profile was made on {origin}, so its {' and '.join(again)} cannot hold on this "
                    f"board's {identity.source} input, and will be found again; --save-profile keeps that"
                ] * bool(again)
            if profile.sample_rate and rate is None:
                warnings.append(
                    "the input's rate is unknown, so the profile's lengths stay as they are; give --rate"
                )
            elif rate and profile.sample_rate and not math.isclose(rate, profile.sample_rate, rel_tol=0.01):
                void.append("decimate")
            profile = replace(profile, settings={k: v for k, v in profile.settings.items() if k not in void})
        options = settle_options(method_named(identity.detector), flags, profile, rate, retrain=retrain)
        state = profile.state if profile and not retrain else {}
        setup = cls(board=board, rate=rate, options=options, state=state, warnings=warnings)
        setup._check()
        return setup

    @property
    def front_end(self) -> WordFrontEnd:
        return WordFrontEnd(**{name: self.options[name] for name in _FRONT_END if name in self.options})

    @property
    def profile(self) -> Profile:
        identity = self.board.identity
        return Profile(
            detector=identity.detector,
            sample_rate=self.rate,
            settings=self.options,
            state=dict(self.state),
            source=identity.source,
        )

    def words_in(self, length: int) -> int:
        return FrontEnd(decimate=self.front_end.decimate).words_in(length)

    def settle(self, train_length: int | None, progress: Progress) -> CoreSettings:
        """Find what is still open. `train_length` input samples are known to be free of faults."""
        self.options.setdefault("decimate_mode", "mean")
        limits = self.board.identity.limits
        with borrowed(self.board):
            self._find_measure(progress)
            if limits is None:
                self._fit_decimation()
                return self._train_ica(train_length, progress)
            self._find_shape(limits, progress)
        if "threshold" not in self.options:
            self._find_threshold(train_length, progress)
        self.options = {name: self.options[name] for name in (*_KL_ORDER, *_FRONT_END)}
        return self._kl_settings()

    def _found(self, name: str, value: Any, reason: str) -> None:
        if name not in self.options:
            self.options[name], self.reasons[name] = value, reason

    def _check(self) -> None:
        options = self.options
        for name in filter(options.get, _NOT_IN_GATEWARE):
            raise InputError(f"the gateware has no {flag_of(name)}; make the profile without it")
        if "threshold" in options and "false_alarm_every" in options:
            raise InputError("--threshold and --false-alarm-every both set the threshold; give one")
        low, high = options.get("range", (WORD_MIN, WORD_END))
        if low != int(low) or high != int(high) or low < WORD_MIN or high > WORD_END:
            raise InputError(
                f"a board's range is in codes; give whole numbers within --range={WORD_MIN}:{WORD_END}"
            )
        self.board.check_front_end(self.front_end)
        if limits := self.board.identity.limits:
            known = {name: options[name] for name in ("bins", "references", "threshold") if name in options}
            limits.check(replace(KlSettings(period=2, window=2, bins=2, threshold=0), **known))
            self._check_lengths(limits)

    def _check_lengths(self, limits: KlLimits) -> None:
        """In input samples, as they were given, and before any time goes into calibration."""
        options = self.options
        if options.get("window", 0) > options.get("period", math.inf):
            raise InputError(
                f"the window ({options['window']:,}) is longer than the period ({options['period']:,}); "
                f"use a --window of at most {options['period']:,}"
            )
        step = options.get("decimate", self.board.identity.max_decimate)
        for name, most in (("period", limits.max_period), ("window", limits.max_window)):
            if (words := FrontEnd(decimate=step).words_in(options.get(name, 0))) > most:
                cure = "leave out or raise --decimate, or " if "decimate" in options else ""
                raise InputError(
                    f"the {name} is {options[name]:,} samples, and this build holds {most * step:,} when it "
                    f"decimates by {step:,}; {cure}build with --max-{name} {words * step}"
                )

    def _find_measure(self, progress: Progress) -> None:
        if "measure" in self.options or "range" in self.options:
            self.options.setdefault("measure", "value")
        elif is_bipolar_carrier(self.board, progress):
            self._found("measure", "amplitude", "the input swings quickly around zero, so it is rectified")
        else:
            self._found("measure", "value", "the input is no carrier around zero")

    def _fit_decimation(self, **most_words: int) -> None:
        identity = self.board.identity
        needs = {
            f"the {name} fits the build": self.options.get(name, 0) / most
            for name, most in most_words.items()
        }
        needs["the core keeps up"] = (self.rate or 0) * identity.cycles_per_sample / identity.clock_hz
        reason, least = max(needs.items(), key=lambda need: need[1])
        factor = min(1 << max(math.ceil(least) - 1, 0).bit_length(), identity.max_decimate)
        self._found("decimate", factor, f"the least at which {reason}" if factor > 1 else "none is needed")

    def _find_shape(self, limits: KlLimits, progress: Progress) -> None:
        options = self.options
        if "period" not in options:
            period = measure_period(self.board, options["measure"], progress)
            reason = f"the {options['measure']} repeats every {period.length:,.2f} samples"
            reason += f" (correlation {period.correlation:.2f})"
            self._found("period", round(period.length), reason)
        self._fit_decimation(period=limits.max_period, window=limits.max_window)
        window, reason = first_window(self.words_in(options["period"]))
        if window > limits.max_window:
            window, reason = limits.max_window, "the longest that this build takes"
        self._found("window", window * options["decimate"], reason)
        options.setdefault("event_gap", options["window"])
        if limits.max_references > 1:
            self._found("references", 2, "a one-off fault then leaves no echo a period later")
        self._found("references", 1, "all that this build has")
        self.board.check(self._kl_settings())

        levels = None
        if "range" not in options:
            levels = measure_levels(self.board, self.front_end, self.words_in(options["period"]), progress)
        low, high = levels.range if levels else options["range"]
        bins, reason = first_bins(self.words_in(options["window"]), high - low)
        self._found("bins", min(bins, limits.max_bins), reason)
        if levels:
            levels = levels.with_headroom(options["bins"])
            (low, high), self.reasons["range"] = levels.range, levels.reason
        options["range"] = [max(int(low), WORD_MIN), min(int(high), WORD_END)]

    def _kl_settings(self) -> KlSettings:
        options = {"bins": 2, "range": (WORD_MIN, WORD_END), "threshold": 0, **self.options}
        return KlSettings(
            **{name: self.words_in(options[name]) for name in ("period", "window", "event_gap")},
            **{name: options[name] for name in ("bins", "references", "threshold")},
            low=int(options["range"][0]),
            high=int(options["range"][1]),
        )

    def _find_threshold(self, train_length: int | None, progress: Progress) -> None:
        settings, period = self._kl_settings(), self.options["period"]
        every = self.options.get("false_alarm_every")
        count = (
            None if train_length is None else max(train_length // period, FEWEST_FOR_A_RATE if every else 1)
        )
        low = "active_low" in self.board.trigger_mode()
        self.board.configure(
            settings, self.front_end, TriggerSettings(off=True, active_low=low), settings.period
        )
        threshold = threshold_from_peaks(
            measure_peaks(self.board, count, progress),
            false_alarm_every=every and every / period,
            least=(settings.bins - 1) / (settings.window * math.log(2)),
            clean=train_length is not None,
        )
        self._found("threshold", threshold.value, threshold.reason)

    def _train_ica(self, train_length: int | None, progress: Progress) -> CoreSettings:
        step, words = self.options["decimate"], np.zeros(1, np.int16)
        if not self.state:
            wanted = self.board.longest_record if train_length is None else self.words_in(train_length)
            self.board.restart(self.front_end)
            count = max(min(wanted, self.board.longest_record, _MOST_ICA_SAMPLES // step), 1)
            words = record_now(self.board, count, progress, "Training")
        # Each word stands for its block, so that training sees input samples as it does in a file.
        info = RecordingInfo(
            name=self.board.connection.name, format="words", samples=None, sample_rate=self.rate
        )
        seen = ArrayRecording(info, np.repeat(words, step))
        options = {**self.options, "domain": "values"}
        plan = method_named("ica").plan(
            Request(recording=seen, training=seen, training_is_clean=True, options=options, state=self.state)
        )
        assert isinstance(plan, GatewarePlan)
        self.options, self.state = plan.settings, plan.state
        self.reasons |= plan.reasons
        self.warnings += plan.warnings
        return plan.core_settings
