"""Opens an input and settles a detector's settings for it: the common start of `scan`, `sim` and `replay`."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...golden.core import WORD_END, WORD_MIN
from ...golden.errors import InputError
from ...golden.progress import Progress, no_progress
from ..formats.board_capture import STATE_KEY, BoardCapture
from ..formats.reading.grid import GridRecording, on_grid
from ..formats.reading.piped import PipedRecording
from ..formats.recording import ReadOptions, Recording, Stretch
from ..output import PathLike
from ..settings.profile import Profile
from ..units import format_duration, format_rate, parse_length, parse_rate
from .method import Method, Plan, Request
from .methods import method_named
from .options import choose_detector, flag_of, load_profile, settle_options

Length = int | str
_SHAPE_OF_THE_SCORE = ("window", "bins", "references", "decimate", "decimate_mode")


@dataclass(frozen=True, kw_only=True)
class Prepared:
    detector: str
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
    detector: str | None = None,
    profile: Profile | PathLike | None = None,
    format: str | None = None,
    rate: float | str | None = None,
    channel: str | Sequence[str] | None = None,
    start: Length | None = None,
    count: Length | None = None,
    train: PathLike | Sequence[PathLike] | None = None,
    train_length: Length | None = None,
    for_gateware: bool = False,
    progress: Progress = no_progress,
    **flags: Any,
) -> Iterator[Prepared]:
    """The keywords are the command line's flags. Several paths are the channels of one input."""
    paths, training_paths = _listed(path), _listed(train or ())
    if (paths + training_paths).count("-") > 1:
        raise InputError("standard input can be read only once; --train-length calibrates on its start")
    profile_files = tuple(map(Path, named_inputs((), {"profile": profile})))
    profile = load_profile(profile)
    detector = choose_detector(detector, profile)
    method = method_named(detector)
    reading = ReadOptions(
        format=format,
        rate=None if rate is None else parse_rate(rate),
        channels=(channel,) if isinstance(channel, str) else tuple(channel or ()),
    )
    retrain = bool(training_paths) or train_length is not None
    opening = settle_options(method, flags, profile, None, lengths=False)
    with ExitStack() as opened:
        whole = opened.enter_context(method.open(paths, reading, opening))
        known_rate, inputs = whole.info.sample_rate, whole.info.files + profile_files
        options = settle_options(method, flags, profile, known_rate, retrain=retrain)
        if for_gateware:
            options = {**method.gateware_defaults, **options}
        origin = parse_length(start or 0, known_rate, "--start")
        length = None if count is None else parse_length(count, known_rate, "--count")
        recording = _evened(method, _stretch(whole, origin, length))
        rescaled = _rescaling(profile, known_rate)
        notes = [f"The profile's lengths keep their duration, {rescaled}."] if rescaled else []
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
        state = profile.state if profile and not retrain else {}
        if profile and not retrain:  # the range and threshold stay those of the profile's own input
            capture = BoardCapture.from_json(state.get(STATE_KEY))
        request = Request(
            recording=recording,
            origin=origin,
            training=training,
            training_is_clean=retrain,
            options=options,
            state=state,
        )
        progress("Choosing settings", None)
        try:
            plan = method.plan(request)
            if capture and detector == "kld":
                plan = _within_codes(method, request, plan)
                plan.state[STATE_KEY] = asdict(capture)
        except InputError as error:
            if rescaled:
                raise InputError(f"{error} (the profile's lengths were scaled {rescaled})") from error
            raise
        if profile and flags.get("threshold") is None:
            stored = settle_options(method, {}, profile, profile.sample_rate, retrain=retrain)
            plan.warnings += _stale_threshold(stored, plan.settings)
        plan.warnings += _profile_warnings(profile, known_rate, retrain)
        if training_paths:
            plan.warnings += [f"{training.info.name}: {warning}" for warning in training.info.warnings]
        absolute = [os.path.abspath(p) for p in paths]
        yield Prepared(
            detector=detector,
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


def _stale_threshold(then: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """A shorter window or more bins raise the score of a healthy signal, and the threshold stays behind."""
    if "period" not in now or "threshold" not in then or then["threshold"] != now["threshold"]:
        return []
    if not (changed := [name for name in _SHAPE_OF_THE_SCORE if then.get(name, now[name]) != now[name]]):
        return []
    differences = ", ".join(f"{flag_of(name)} {then[name]}" for name in changed)
    return [
        f"the profile's threshold was set with {differences}, and may not suit these settings; "
        "give --threshold, or --train-length to find it again"
    ]


def _profile_warnings(profile: Profile | None, rate: float | None, retrain: bool) -> list[str]:
    warnings = []
    if profile and profile.source != "recording" and not retrain:
        warnings.append(
            f"the profile's range and threshold were found on a board's {profile.source} input, and hold "
            "only for recordings of it; --train-length finds them again"
        )
    if profile and profile.sample_rate and rate is None:
        warnings.append(
            "the sample rate is unknown, so the profile's lengths are taken as they are; give --rate"
        )
    return warnings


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
