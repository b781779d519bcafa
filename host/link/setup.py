"""Finds what flags and a profile left open, from a running board's own input."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from ...golden.arithmetic import power_of_two_from
from ...golden.calibration.shape import first_bins, first_window
from ...golden.calibration.starts import Timing
from ...golden.calibration.threshold import FEWEST_FOR_A_RATE, Threshold, threshold_from_peaks
from ...golden.core import WORD_END, WORD_MIN, CoreSettings
from ...golden.cores.stages import sync_of
from ...golden.errors import InputError
from ...golden.framing import Sync
from ...golden.frontend import FrontEnd
from ...golden.kl.in_words import kl_in_words, usual_tolerance
from ...golden.kl.settings import KlLimits, Scoring
from ...golden.progress import Progress
from ...golden.wide.settings import WideLimits
from ...golden.word_frontend import WordFrontEnd
from ..formats.reading.memory import ArrayRecording
from ..formats.recording import RecordingInfo
from ..scanning.detectors import method_named
from ..scanning.method import Request
from ..settings.carry import FRONT_END
from ..settings.for_cores import framing_of, framing_stages
from ..settings.kl import FRAMING
from ..settings.settle import Settled
from .attach import settings_as_given
from .board import RunningBoard
from .edges import measure_spacing
from .from_record import choose_from_record
from .measurements import is_bipolar_carrier, measure_levels, measure_peaks, measure_period
from .record import borrowed, record_now
from .trigger import silent_trigger

_KL_ORDER = ("period", "window", "hop", "bins", "range", "references", "threshold", "event_gap")
_MOST_ICA_SAMPLES = 1 << 24


class Setup(ABC):
    """Making one refuses what cannot work. `find_decimation` and then `finish` fill in `settled`."""

    def __init__(self, board: RunningBoard, settled: Settled, progress: Progress) -> None:
        self.board, self.settled, self.values, self.progress = board, settled, settled.values, progress
        board.check_front_end(settled.word_front_end)
        board.require_stages(framing_stages(settled))

    def find_decimation(self) -> None:
        """With as little measuring as can be, since the checks of other lengths wait for it."""
        self._fit_decimation()

    @abstractmethod
    def finish(self, train_length: int | None) -> CoreSettings:
        """`train_length` input samples are known to be free of faults."""

    def _find_measure(self) -> None:
        self.values.setdefault("decimate_mode", "mean")
        if "measure" in self.values or "range" in self.values:
            self.values.setdefault("measure", "value")
        elif is_bipolar_carrier(self.board, self.progress):
            self.settled.found(
                "measure", "amplitude", "the input swings quickly around zero, so it is rectified"
            )
        else:
            self.settled.found("measure", "value", "the input is no carrier around zero")

    def _find_period(self, digits: int | None = None) -> None:
        self._find_measure()
        if "period" not in self.values:
            measure = self.values["measure"]
            period = measure_period(self.board, measure, self.progress)
            reason = f"the {measure} repeats every {period.length:,.2f} samples"
            reason += f" (correlation {period.correlation:.2f})"
            self.settled.found("period", round(period.length, digits), reason)

    def _fit_decimation(self, **most_words: int) -> None:
        identity = self.board.identity
        needs = {
            f"the {name} fits the build": self.values.get(name, 0) / most for name, most in most_words.items()
        }
        needs["the core keeps up"] = (self.settled.rate or 0) / identity.most_words_per_second
        reason, least = max(needs.items(), key=lambda need: need[1])
        factor = min(power_of_two_from(least), identity.max_decimate)
        self.settled.found(
            "decimate", factor, f"the least at which {reason}" if factor > 1 else "none is needed"
        )


class _Fed(Setup):
    """The host makes the words of a board with the `uart` source, so there is nothing to measure."""

    def __init__(self, board: RunningBoard, settled: Settled, progress: Progress) -> None:
        super().__init__(board, settled, progress)
        fed = (
            f"the bitstream on {board.connection.name} has the uart source, which only `kltrig replay` feeds"
        )
        cure = "For a live input, give --source adc to `build` or `virtual-board`"
        self._settings = settings_as_given(board, settled)
        if self._settings is None:
            raise InputError(f"{fed}, so there is nothing to calibrate on; give --profile. {cure}")
        board.check(self._settings, self.values.get("decimate", 1))
        settled.warnings.append(f"{fed}, so `watch` only applies the settings. {cure}")

    def find_decimation(self) -> None:
        pass

    def finish(self, train_length: int | None) -> CoreSettings:
        return self._settings


class KlSetup(Setup):
    def __init__(self, board: RunningBoard, settled: Settled, progress: Progress) -> None:
        super().__init__(board, settled, progress)
        assert isinstance(board.identity.limits, KlLimits | WideLimits)
        self._limits = limits = board.identity.limits
        self._spacing: Timing | None = None
        self._from_record: tuple[float, str] | None = None
        """The threshold that one record called for, and why."""
        values = self.values
        known = {name: values[name] for name in ("bins", "references", "threshold") if name in values}
        board.check(replace(limits.neutral_settings(), **known))
        # Lengths are checked in input samples, as they were given, and before any time goes into calibration.
        if "period" in values and values.get("window", 0) > round(values["period"]):
            raise InputError(
                f"the window ({values['window']:,}) is longer than the period ({values['period']:,}); "
                f"use a --window of at most {values['period']:,}"
            )
        step = values.get("decimate", board.identity.max_decimate)
        for name, most in self._most_words().items():
            if (words := FrontEnd(decimate=step).words_in(math.ceil(values.get(name, 0)))) > most:
                cure = "leave out or raise --decimate, or " if "decimate" in values else ""
                raise InputError(
                    f"the {name} is {values[name]:,} samples, and this build holds {most * step:,} when it "
                    f"decimates by {step:,}; {cure}build with --max-{name} {words * step}"
                )

    def _most_words(self) -> dict[str, int]:
        return {"period": self._limits.max_period, "window": self._limits.max_window}

    @property
    def _period_words(self) -> int:
        return self.settled.front_end.words_in(round(self.values["period"]))

    def find_decimation(self) -> None:
        if self.values.get("sync") == "pin" and "period" not in self.values:
            self._spacing = self._time_the_pin()
            self.settled.found("period", self._spacing.period, "the usual distance between the pin's edges")
        if self.values.keys().isdisjoint(("period", "decimate")):
            with borrowed(self.board):
                self._find_period()
        self._fit_decimation(**self._most_words())

    def finish(self, train_length: int | None) -> CoreSettings:
        with borrowed(self.board):
            self._find_period()
            self._take_from_a_record(clean=train_length is not None)
            self._find_shape()
            if self.values.get("sync") == "edge":
                self._find_edge()
        if self.values.get("sync", "free") != "free":
            self._find_tolerance()
        if "threshold" not in self.values:
            self._find_threshold(train_length)
        self.settled.values = {
            name: self.values[name] for name in (*_KL_ORDER, *FRONT_END, *FRAMING) if name in self.values
        }
        return self._in_words()

    def _take_from_a_record(self, clean: bool) -> None:
        settled, values = self.settled, self.values
        if values.keys() >= {"range", "threshold"}:  # they were chosen for the plain rules
            return
        if (choice := choose_from_record(self.board, settled, clean, self.progress)) is None:
            return
        if "threshold" in choice.settings:  # the board can score far more periods than the record holds
            self._from_record = choice.settings.pop("threshold"), choice.reasons.pop("threshold")
        values |= choice.settings
        settled.reasons |= choice.reasons
        settled.warnings += choice.warnings
        values["range"] = within_codes(*values["range"])

    def _find_window(self) -> None:
        window, reason = first_window(self._period_words)
        if window > self._limits.max_window:
            window, reason = self._limits.max_window, "the longest that this build takes"
        self.settled.found("window", window * self.values["decimate"], reason)

    def _find_shape(self) -> None:
        settled, values, limits, period = self.settled, self.values, self._limits, self._period_words
        self._find_window()
        values.setdefault("event_gap", values["window"])
        if limits.max_references > 1:
            settled.found("references", 2, "a one-off fault then leaves no echo a period later")
        settled.found("references", 1, "all that this build has")
        self.board.check(self._in_words(), values["decimate"])

        levels = None
        if "range" not in values:
            levels = measure_levels(self.board, settled.word_front_end, period, self.progress)
        low, high = levels.range if levels else values["range"]
        bins, reason = first_bins(settled.front_end.words_in(values["window"]), high - low)
        settled.found("bins", min(bins, limits.max_bins), reason)
        if levels:
            levels = levels.with_headroom(values["bins"])
            (low, high), settled.reasons["range"] = levels.range, levels.reason
        values["range"] = within_codes(low, high)

    def _find_edge(self) -> None:
        settled = self.settled
        if "sync_level" not in self.values:
            low, high = measure_levels(
                self.board, settled.word_front_end, self._period_words, self.progress
            ).range
            settled.found("sync_level", round((low + high) / 2), "the middle of the signal's swing")
            settled.found("sync_hysteresis", round((high - low) / 4), "a quarter of that swing")

    def _time_the_pin(self) -> Timing:
        identity = self.board.identity
        least = power_of_two_from((self.settled.rate or 0) / identity.most_words_per_second)
        front_end = WordFrontEnd("value", self.values.get("decimate", least), "pick")
        sync = Sync(mode="pin", period=2, tolerance=0, falling=self.values.get("sync_edge") == "falling")
        return measure_spacing(self.board, front_end, sync, None, self.progress)

    def _find_tolerance(self) -> None:
        settled, values, step = self.settled, self.values, self.values["decimate"]
        if "sync_tolerance" not in values:
            settings = self._in_words()
            sync = sync_of(settings, framing_of(settled, settings))
            assert sync
            spacing = self._spacing or measure_spacing(
                self.board, settled.word_front_end, sync, values["period"], self.progress
            )
            if "period" in settled.reasons:
                values["period"] = min(spacing.period, self._limits.max_period * step)
            spread = f"healthy periods last {spacing.shortest:,} to {spacing.longest:,} samples"
            settled.found("sync_tolerance", spacing.tolerance(values["period"], more_to_come=True), spread)
        if "sync_tolerance" in settled.reasons:  # a live signal wanders further than in the periods seen
            period, seen = (settled.front_end.words_in(values[n]) for n in ("period", "sync_tolerance"))
            values["sync_tolerance"] = min(max(seen, usual_tolerance(period)), period // 3) * step
            settled.reasons["sync_tolerance"] = (
                f"{settled.reasons['sync_tolerance'].split(';')[0]}, with room to wander"
            )
        values["window"] = min(values["window"], values["period"])

    def _in_words(self) -> Scoring:
        still_open: dict[str, Any] = {"bins": 2, "threshold": 0}
        return kl_in_words(still_open | self.values, self.settled.code_range or (WORD_MIN, WORD_END))

    def _find_threshold(self, train_length: int | None) -> None:
        settings, period, every = (
            self._in_words(),
            self.values["period"],
            self.values.get("false_alarm_every"),
        )
        count = (
            None
            if train_length is None
            else max(int(train_length // period), FEWEST_FOR_A_RATE if every else 1)
        )
        threshold = self._threshold_from(self._peaks(settings, count), settings, train_length is not None)
        self.settled.found("threshold", threshold.value, threshold.reason)

    def _threshold_from(self, peaks: list[float], settings: Scoring, clean: bool) -> Threshold:
        every = self.values.get("false_alarm_every")
        least, why = (settings.bins - 1) / (settings.window * math.log(2)), None
        if self._from_record and not every:
            least, why = self._from_record
        threshold = threshold_from_peaks(
            peaks, false_alarm_every=every and every / self.values["period"], least=least, clean=clean
        )
        return replace(threshold, reason=why) if why and math.isclose(threshold.value, least) else threshold

    def _peaks(self, settings: Scoring, count: int | None) -> list[float]:
        board, settled, period = self.board, self.settled, math.ceil(settings.period)
        framing = framing_of(settled, settings)
        board.configure(settings, settled.word_front_end, silent_trigger(board), period, framing=framing)
        return measure_peaks(board, count, period, self.progress)


def within_codes(low: float, high: float) -> list[int]:
    return [max(math.floor(low), WORD_MIN), min(math.ceil(high), WORD_END)]


class _Ica(Setup):
    def finish(self, train_length: int | None) -> CoreSettings:
        board, settled, step = self.board, self.settled, self.values["decimate"]
        words = np.zeros(1, np.int16)
        with borrowed(board):
            self._find_measure()
            if not settled.state:
                wanted = (
                    board.longest_record if train_length is None else settled.front_end.words_in(train_length)
                )
                board.restart(settled.word_front_end)
                count = max(min(wanted, board.longest_record, _MOST_ICA_SAMPLES // step), 1)
                words = record_now(board, count, self.progress, "Training")
        # Each word stands for its block, so that training sees input samples as it does in a file.
        info = RecordingInfo(
            name=board.connection.name, format="words", samples=None, sample_rate=settled.rate
        )
        seen, options = ArrayRecording(info, np.repeat(words, step)), {**self.values, "domain": "values"}
        plan = method_named("ica").plan(
            Request(
                recording=seen, training=seen, training_is_clean=True, options=options, state=settled.state
            )
        )
        settled.values, settled.state = plan.settings, plan.state
        settled.reasons |= plan.reasons
        settled.warnings += plan.warnings
        return plan.core_settings


def setup_for(board: RunningBoard, settled: Settled, progress: Progress) -> Setup:
    from .mask_setup import MaskSetup
    from .pattern_setup import PatternSetup, WidePatternSetup
    from .wide_setup import WideSetup

    plain, wide = (
        (PatternSetup, WidePatternSetup) if board.identity.source == "logic" else (KlSetup, WideSetup)
    )
    kl = wide if board.identity.kind.has_lanes else plain
    setups: dict[str, type[Setup]] = {"kld": kl, "ica": _Ica, "mask": MaskSetup}
    kind = setups[board.identity.detector] if settled.target.is_board else _Fed
    return kind(board, settled, progress)
