"""`--detector speed`: sudden changes of a train's speed."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ....golden.detector import Detector, Event
from ....golden.errors import InputError
from ....golden.series import speed
from ....golden.series.motion import JITTER_SPEED, SPEED_UNITS
from ....golden.series.speed import SpeedDetector, SpeedSettings
from ...formats.opening.track import DERIVED_SPEED, SPEED, open_track, runs_in, unit_in
from ...formats.recording import ReadOptions, Recording
from ...settings.options import Option
from ..method import Method, Plan, Request
from .series import EVENT_GAP, damaged_state, drop_talk_of_periods, picked, stored_number
from .trains import OnTrack, require_one_run


@dataclass(kw_only=True)
class SpeedPlan(Plan):
    design: SpeedSettings
    last: SpeedDetector | None = None

    def detector(self) -> Detector:
        self.last = SpeedDetector(self.design)
        return OnTrack(self.last, self.overview)

    def overview(self, samples: np.ndarray) -> np.ndarray:
        return samples[:, SPEED]

    def require_length(self, samples: int) -> None:
        if samples <= self.unjudged:
            raise InputError(
                f"too little data: speed needs more than {self.unjudged} rows, and there are {samples}; "
                "give a longer run, or --train on another"
            )

    def review(self, recording: Recording, events: Sequence[Event]) -> None:
        drop_talk_of_periods(recording)
        self.extras["ranking"] = sorted(range(len(events)), key=lambda n: -events[n].score)
        if self.last is not None and not self.last.judged:
            self.warnings.append("the train never moves, or too briefly to learn from, so nothing was judged")


class SpeedMethod(Method):
    options = (
        Option("lag", "length", "Take each change of speed across this many rows. Default: 1."),
        Option("sigma", "number", "Flag a change whose chance is below this. Default: 0.001."),
        Option("threshold", "number", "The same as -log10 of the chance. Default: 3."),
        Option("test", "choice", "Bayesian (the default) or maximum likelihood.", speed.TESTS),
        Option(
            "rest_speed", "number", "The train stands at or below this. Default: 0, or 0.5 m/s if derived."
        ),
        EVENT_GAP,
    )

    def open(self, paths: Sequence[str], reading: ReadOptions, options: Mapping[str, Any]) -> Recording:
        return open_track(paths, reading, "speed")

    def plan(self, request: Request) -> Plan:
        require_one_run(request)
        options, label, reasons = dict(request.options), request.recording.info.selected[SPEED], {}
        if "sigma" in options or "threshold" not in options:
            sigma = options.get("sigma", speed.DEFAULT_SIGMA)
            options["threshold"], reasons["threshold"] = speed.threshold_for(sigma), f"a chance of {sigma:g}"
        if "rest_speed" not in options and label == DERIVED_SPEED:
            options["rest_speed"], reasons["rest_speed"] = JITTER_SPEED, "derived speeds jitter at rest"
        if "lag" in options and "lag" in request.state:
            options["lag"] = max(options["lag"], 1)  # a profile's one row may be less at a slower rate
        names = ("lag", "threshold", "test", "rest_speed", "event_gap")
        design = SpeedSettings(**picked(options, *names))
        state = _learn(request.training, design) if request.training_is_clean else dict(request.state)
        warnings: list[str] = []
        if state:
            design = _primed(design, state, unit_in(label), warnings)
        return SpeedPlan(
            design=design,
            settings=picked(asdict(design), *names),
            state=state,
            reasons=reasons,
            warnings=warnings,
            threshold=design.threshold,
            score_unit="-log10 chance",
            signal_label=label,
            unjudged=design.lag + max(speed.FREE_CHANGES - design.learnt_count, 0),
            context=speed.FREE_CHANGES,
        )


def _learn(training: Recording, design: SpeedSettings) -> dict[str, Any]:
    pairs = (design.changes(run[:, SPEED]) for run in runs_in(training))
    changes = np.abs(np.concatenate([change[moving] for change, moving in pairs]))
    if len(changes) < speed.FREE_CHANGES:
        raise InputError(
            f"too little data: the train moves in {len(changes)} training rows, and speed needs "
            f"{speed.FREE_CHANGES}; train on a longer run"
        )
    unit = unit_in(training.info.selected[SPEED])
    return {"count": len(changes), "total": float(changes.sum()), "lag": design.lag, "unit": unit}


def _primed(
    design: SpeedSettings, state: Mapping[str, Any], unit: str | None, warnings: list[str]
) -> SpeedSettings:
    count, total = (stored_number(state.get(name), f"learnt {name}") for name in ("count", "total"))
    if not 0 <= count < 1e15 or total < 0:
        raise damaged_state("record of learnt changes")
    theirs = str(state.get("unit"))
    if unit in SPEED_UNITS and theirs in SPEED_UNITS:
        total *= SPEED_UNITS[theirs] / SPEED_UNITS[unit]
    elif unit != state.get("unit"):
        warnings.append(
            "only one of the training run and this one names its unit of speed; both are taken alike"
        )
    if state.get("lag") != design.lag:
        warnings.append(
            f"the changes were learnt across {state.get('lag')} rows, not {design.lag}; --train again"
        )
    return replace(design, learnt_count=int(count), learnt_total=total)
