"""`--detector distance`: a train ahead of or behind its usual distance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ....golden.detector import Detector, Event
from ....golden.errors import InputError
from ....golden.series import distance
from ....golden.series.distance import DistanceDetector, DistanceSettings, Timetable
from ....golden.series.labels import flagged_shares, labelled_rows
from ....golden.series.motion import JITTER_SPEED, SPEED_UNITS, speed_unit_of
from ...formats.opening.track import DISTANCE, SPEED, TIME, open_track, runs_in, unit_in
from ...formats.recording import ReadOptions, Recording
from ...settings.options import Option
from ..method import Method, Plan, Request
from .series import (
    EVENT_GAP,
    LABELS,
    damaged_state,
    drop_talk_of_periods,
    labels_of,
    picked,
    protect_labels,
    stored_number,
)
from .trains import OnTrack, require_one_run

_MIN_DISTANCE = 100.0
_MIN_SHARE = 0.1


@dataclass(kw_only=True)
class DistancePlan(Plan):
    design: DistanceSettings
    scale: float
    """Turns the input's distances into the timetable's."""
    last: DistanceDetector | None = None

    def detector(self) -> Detector:
        self.last = DistanceDetector(self.design)
        return OnTrack(self.last, partial(_journey, scale=self.scale))

    def overview(self, samples: np.ndarray) -> np.ndarray:
        return samples[:, DISTANCE] * self.scale

    def review(self, recording: Recording, events: Sequence[Event]) -> None:
        drop_talk_of_periods(recording)
        if self.last is not None and not self.last.ever_judged:
            self.warnings.append(
                "the train never departs, or the run ends before --min-distance; nothing was judged"
            )
        elif self.last is not None and self.last.overrun > 1:
            self.warnings.append(
                f"the last {self.last.overrun:,} rows outlast the training runs, and are not judged"
            )


class DistanceMethod(Method):
    options = (
        Option("model", "choice", "The usual distance at each time. Default: median.", distance.MODELS),
        Option("threshold", "number", "The squared relative error to reach. Default: 0.0225, or 15 %."),
        Option(
            "min_distance",
            "number",
            "Judge nothing expected nearer than these metres. Default: 100.",
            trained=True,
        ),
        Option("speed_unit", "choice", "The unit of a speed column that names none.", tuple(SPEED_UNITS)),
        LABELS,
        EVENT_GAP,
    )

    def open(self, paths: Sequence[str], reading: ReadOptions, options: Mapping[str, Any]) -> Recording:
        return protect_labels(open_track(paths, reading, "distance"), options)

    def plan(self, request: Request) -> Plan:
        require_one_run(request)
        options, state, warnings = dict(request.options), dict(request.state), []
        reasons: dict[str, str] = {}
        model = options.setdefault("model", "median")
        if not state:
            if request.recording.info.samples is None and not request.training_is_clean:
                raise InputError(
                    "distance needs a normal run to compare a pipe with; give --train or --profile"
                )
            state = _train(request, options, reasons)
            if not request.training_is_clean:
                warnings.append(
                    "the run is compared with itself; give --train with a normal run, or --profile"
                )
        elif state.get("model") != model:
            raise InputError(f"the profile holds no {model} model; give --train as well")
        timetable = _stored_timetable(state)
        if request.origin and (request.state or request.training_is_clean) and _is_moving(request.recording):
            warnings.append(
                "the train is already moving at --start, which counts as its departure; "
                "start where the training runs do"
            )
        if "min_distance" not in options:
            options["min_distance"] = min(_MIN_DISTANCE, _MIN_SHARE * max(*timetable.distances, 1))
            reasons["min_distance"] = "100 m, or a tenth of a shorter run"
        design = DistanceSettings(
            timetable=timetable, **picked(options, "threshold", "min_distance", "event_gap")
        )
        scale = _metres(request.recording, options.get("speed_unit"))
        if (scale is None) == bool(state.get("in_metres")):
            raise InputError(
                "one of the runs has distances in metres, and the other only speeds with no unit; "
                "give --speed-unit when you train and scan"
            )
        extras = {}
        if "labels" in options:
            design, extras["labels"] = _adapted(design, request, scale or 1)
            reasons["threshold"] = "where the adaptive threshold ends on the labels"
        return DistancePlan(
            design=design,
            scale=scale or 1,
            settings=picked(options, "model", "speed_unit")
            | picked(vars(design), "threshold", "min_distance", "event_gap"),
            state=state,
            reasons=reasons,
            warnings=warnings,
            extras=extras,
            threshold=design.threshold,
            score_unit="squared relative error",
            signal_label="distance (m)",
        )


def _is_moving(track: Recording) -> bool:
    return bool((np.abs(track.read(0, 1)[:, SPEED]) > JITTER_SPEED).any())


def _journey(rows: np.ndarray, scale: float) -> np.ndarray:
    return np.column_stack([rows[:, TIME], rows[:, DISTANCE] * scale])


def _metres(track: Recording, speed_unit: str | None) -> float | None:
    """The metres in one unit of a track's distance, where known."""
    labels = track.info.selected
    return 1.0 if unit_in(labels[DISTANCE]) else SPEED_UNITS.get(unit_in(labels[SPEED]) or speed_unit or "")


def _train(request: Request, options: dict[str, Any], reasons: dict[str, str]) -> dict[str, Any]:
    """The state to save. A run with both speeds and metres also settles the option `speed_unit`."""
    for track in (request.training, request.recording):
        _, speeds, distances = track.info.selected
        shows_unit = track.info.samples and unit_in(distances) and not unit_in(speeds)
        if "speed_unit" not in options and shows_unit and (unit := speed_unit_of(runs_in(track)[0])):
            options["speed_unit"], reasons["speed_unit"] = unit, f"it fits the metres in {track.info.name}"
    scale = _metres(request.training, options.get("speed_unit"))
    runs = [_journey(run, scale or 1) for run in runs_in(request.training)]
    timetable = distance.fit_timetable(runs, options["model"])
    return {
        "model": options["model"],
        "in_metres": scale is not None,
        "times": list(timetable.times),
        "distances": list(timetable.distances),
    }


def _stored_timetable(state: Mapping[str, Any]) -> Timetable:
    columns = [state.get("times"), state.get("distances")]
    times, distances = (
        tuple(stored_number(value, "timetable") for value in column) if isinstance(column, list) else ()
        for column in columns
    )
    if not 2 <= len(times) == len(distances) or not (np.diff(times) > 0).all():
        raise damaged_state("timetable")
    return Timetable(times, distances, endless=state["model"] == "line")


def _adapted(
    design: DistanceSettings, request: Request, scale: float
) -> tuple[DistanceSettings, dict[str, float]]:
    labels, detector = labels_of(request), DistanceDetector(design)
    detector.update(_journey(runs_in(request.recording)[0], scale))
    truth = labelled_rows(labels, len(detector.scores))[detector.judged]
    errors = detector.scores[detector.judged]
    _, threshold = distance.adapt_threshold(errors, truth, design.threshold)
    false_alarms, sensitivity = flagged_shares(errors >= threshold, truth)
    return replace(design, threshold=threshold), {"sensitivity": sensitivity, "false_alarms": false_alarms}
