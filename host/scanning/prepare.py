"""Opens an input and settles a detector's settings for it: the common start of `scan`, `sim` and `replay`."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...golden.core import WORD_END, WORD_MIN
from ...golden.cores.kinds import CoreKind, detector_of
from ...golden.errors import InputError
from ...golden.logic import PINS
from ...golden.progress import Progress, no_progress
from ...golden.wide.settings import WideLimits
from ..formats.board_capture import STATE_KEY, BoardCapture
from ..formats.logic.lines import LinesRecording, is_one_of_several_lines
from ..formats.reading.grid import GridRecording, on_grid
from ..formats.reading.piped import PipedRecording
from ..formats.recording import ReadOptions, Recording, Stretch
from ..output import PathLike
from ..settings.carry import Target
from ..settings.for_cores import ask_for_core, require_for_lanes
from ..settings.patterns import keep_patterns_apart
from ..settings.profile import Profile
from ..settings.settle import Asked, settle, settle_before_opening
from ..units import format_duration, format_rate, parse_length, parse_rate
from .detectors import method_named, scan_detectors
from .method import Method, Plan, Request

Length = int | str


@dataclass(frozen=True, kw_only=True)
class Prepared:
    detector: str
    core: CoreKind | None
    lanes: int | None
    """The words that the core takes in a clock; None unless it has lanes."""
    recording: Recording
    """The stretch to scan."""
    origin: int
    """The position in the file of its first sample."""
    whole: Recording
    plan: Plan
    inputs: tuple[Path, ...]
    """Every file that is read, so that no output replaces one."""
    notes: list[str]
    reopen: Callable[[], Recording]
    """Opens `recording` again; it can be sent to another machine."""

    def row_at(self, position: int) -> int:
        """The sample or data row in the file that a position in `recording` stands for."""
        filled = isinstance(self.recording, GridRecording)
        return self.origin + (self.recording.row_at(position) if filled else position)  # type: ignore[attr-defined]

    @property
    def profile(self) -> Profile:
        rate, plan = self.recording.info.sample_rate, self.plan
        return Profile(detector=self.detector, sample_rate=rate, settings=plan.settings, state=plan.state)


@contextmanager
def prepare(
    path: PathLike | Sequence[PathLike],
    *,
    format: str | None = None,
    rate: float | str | None = None,
    channel: str | Sequence[str] | None = None,
    start: Length | None = None,
    count: Length | None = None,
    train: PathLike | Sequence[PathLike] | None = None,
    train_length: Length | None = None,
    for_core: bool = False,
    core: str | None = None,
    limits: WideLimits | None = None,
    progress: Progress = no_progress,
    **flags: Any,
) -> Iterator[Prepared]:
    """The keywords are the command line's flags. Several paths are the channels of one input.

    With `for_core` the plan is one for `core`, or else for the detector's usual core. The flags may then
    hold `lanes`. The `limits` of a running wide core give the lanes, and a hop that is left open fits them.
    """
    paths, training_paths = _listed(path), _listed(train or ())
    if (paths + training_paths).count("-") > 1:
        raise InputError("standard input can be read only once; --train-length calibrates on its start")
    profile_files = tuple(map(Path, named_inputs((), {"profile": flags.get("profile")})))
    warnings: list[str] = []
    flags |= {"lanes": limits.lanes} if limits else {}
    asked, kind = (
        ask_for_core(flags, core, warnings) if for_core else (Asked.of(flags, detector_of(core)), None)
    )
    detector, profile = asked.detector, asked.profile
    method, offer = method_named(detector), scan_detectors()
    reading = ReadOptions(
        format=format,
        rate=None if rate is None else parse_rate(rate),
        channels=(channel,) if isinstance(channel, str) else tuple(channel or ()),
    )
    retrain = bool(training_paths) or train_length is not None
    opening = settle_before_opening(asked, offer)
    with ExitStack() as opened:
        whole = opened.enter_context(method.open(paths, reading, opening))
        known_rate, inputs = whole.info.sample_rate, whole.info.files + profile_files
        settled = settle(asked, offer, Target(source="recording", rate=known_rate, retrain=retrain))
        takes_lines = any(option.name == "lines" for option in offer[detector])
        if lines := takes_lines and _lines_in(whole):
            keep_patterns_apart(settled, lines)
        if isinstance(whole, LinesRecording):  # `all` must mean the same lines in every file
            settled.values["lines"] = opening["lines"] = whole.names
        options = {**method.gateware_defaults, **settled.values} if kind else settled.values
        if asked.lanes:
            require_for_lanes(options)
        origin = parse_length(start or 0, known_rate, "--start")
        length = None if count is None else parse_length(count, known_rate, "--count")
        recording = _evened(method, _stretch(whole, origin, length))
        rescaled = _rescaling(profile, known_rate)
        notes = [f"The profile's lengths keep their duration, {rescaled}."] if rescaled else []
        if takes_lines and not (lines or channel) and is_one_of_several_lines(whole):
            notes.append("That is one logic line; --lines all judges the lines of a bus together.")
        training: Recording = recording
        capture = BoardCapture.of(whole)
        if training_paths:
            training = opened.enter_context(_open_training(method, training_paths, reading, opening, whole))
            inputs += training.info.files
            capture = BoardCapture.of(training)
        if train_length is not None:
            if not (clean := parse_length(train_length, known_rate, "--train-length")):
                raise InputError("--train-length is 0; give the length of the clean stretch at the start")
            training = Stretch(training, 0, clean)
        elif training.info.samples is None:
            training = _FirstStretch(training, method.piped_stretch(known_rate, options), notes, progress)
        if profile and not retrain:  # the range and threshold stay those of the profile's own input
            capture = BoardCapture.from_json(settled.state.get(STATE_KEY))

        def open_channel(beside: Recording, name: str) -> Recording:
            own = training_paths if beside is not recording else []
            plainly = {option: value for option, value in opening.items() if option != "lines"}
            other = opened.enter_context(
                method.open(own or paths, replace(reading, channels=(name,)), plainly)
            )
            return _evened(method, other if own else _stretch(other, origin, length))

        request = Request(
            recording=recording,
            origin=origin,
            training=training,
            training_is_clean=retrain,
            options=options,
            state=settled.state,
            open_channel=open_channel,
            lanes=asked.lanes,
            limits=limits,
            patterns=bool(lines),
        )
        progress("Choosing settings", None)
        try:
            plan = method.plan(request)
            if capture and detector == "kld":
                plan = _within_codes(method, request, plan)
            if capture and detector in ("kld", "mask"):
                plan.state[STATE_KEY] = capture.to_json()
        except InputError as error:
            if rescaled:
                raise InputError(f"{error} (the profile's lengths were scaled {rescaled})") from error
            raise
        plan.reasons |= settled.reasons
        settled.values, settled.reasons = plan.settings, plan.reasons
        plan.warnings += warnings + settled.cautions()
        if training_paths:
            plan.warnings += [f"{training.info.name}: {warning}" for warning in training.info.warnings]
        absolute = [os.path.abspath(p) for p in paths]
        yield Prepared(
            detector=detector,
            core=kind,
            lanes=asked.lanes,
            recording=recording,
            origin=origin,
            whole=whole,
            plan=plan,
            inputs=inputs,
            notes=notes,
            reopen=partial(_reopen, method, absolute, reading, opening, origin, length),
        )


def named_inputs(path: PathLike | Sequence[PathLike], options: Mapping[str, Any]) -> list[str]:
    """The files that these arguments of `prepare` name, so that outputs can be checked before it runs."""
    profile = options.get("profile")
    named = (path, options.get("train"), None if isinstance(profile, Profile) else profile)
    return [file for paths in named for file in _listed(paths or ())]


def _lines_in(recording: Recording) -> int:
    """How many logic lines make each sample, or 0."""
    if isinstance(recording, LinesRecording):
        return recording.lines
    capture = BoardCapture.of(recording)
    return PINS if capture and capture.source == "logic" else 0


def _listed(paths: PathLike | Sequence[PathLike]) -> list[str]:
    return [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def _stretch(whole: Recording, origin: int, length: int | None) -> Recording:
    samples = whole.info.samples
    if samples is not None and origin >= samples > 0:
        raise InputError(f"--start {origin:,} is past the end; {whole.info.name} has {samples:,} samples")
    if length == 0:
        raise InputError("--count is 0; give at least one sample")
    # Looking ahead to the start would hold all that comes before it in memory.
    if origin and isinstance(whole, PipedRecording) and next(whole.chunks(1, origin), None) is None:
        raise InputError(f"--start {origin:,} is past the end of the pipe; give less")
    return Stretch(whole, origin, length) if origin or length else whole


def _evened(method: Method, recording: Recording) -> Recording:
    return (on_grid(recording) if method.needs_even_steps else None) or recording


def _reopen(
    method: Method,
    paths: list[str],
    reading: ReadOptions,
    options: Mapping[str, Any],
    origin: int,
    length: int | None,
) -> Recording:
    return _evened(method, _stretch(method.open(paths, reading, options), origin, length))


def _open_training(
    method: Method, paths: list[str], reading: ReadOptions, options: Mapping[str, Any], scanned: Recording
) -> Recording:
    training = method.open(paths, reading, options)
    theirs, ours = training.info.sample_rate, scanned.info.sample_rate
    if method.needs_even_steps and theirs and ours and abs(theirs / ours - 1) > 1e-3:
        training.close()
        raise InputError(
            f"{training.info.name} is sampled at {format_rate(theirs, 'S/s')} and the input at "
            f"{format_rate(ours, 'S/s')}; train at the same rate, or scan it with --save-profile and use that"
        )
    training.info = replace(training.info, sample_rate=theirs or ours)
    return _evened(method, training)


def _within_codes(method: Method, request: Request, plan: Plan) -> Plan:
    """A board's range must be in codes, and the room that calibration adds may reach beyond them."""
    low, high = plan.settings["range"]
    of_codes = plan.settings["measure"] in ("value", "amplitude") and "bandwidth" not in plan.settings
    if plan.state["codes"] or "range" in request.options or not of_codes:
        return plan
    span = max(int(low), WORD_MIN), min(int(high), WORD_END)
    bounded = method.plan(replace(request, options={**request.options, "range": span}))
    bounded.reasons["range"] = f"{plan.reasons['range']}, within the board's codes"
    return bounded


def _rescaling(profile: Profile | None, rate: float | None) -> str | None:
    if not (profile and profile.sample_rate and rate) or abs(rate / profile.sample_rate - 1) < 1e-3:
        return None
    return f"from {format_rate(profile.sample_rate, 'S/s')} to {format_rate(rate, 'S/s')}"


class _FirstStretch(Stretch):
    """The start of a pipe, which says so when a method waits for more than a glance at it."""

    def __init__(self, pipe: Recording, length: int, notes: list[str], progress: Progress) -> None:
        super().__init__(pipe, 0, length)
        rate = pipe.info.sample_rate
        self._size = f"{length:,} samples" + (f" ({format_duration(length / rate)})" if rate else "")
        self._notes, self._progress, self._announced = notes, progress, False

    def read(self, start: int, count: int) -> np.ndarray:
        if count > 1 and not self._announced:
            self._announced = True
            self._notes.append(f"Calibrated on at most the first {self._size}; --train-length changes that.")
            self._progress(f"Calibrating on the first {self._size}", None)
        return super().read(start, count)
