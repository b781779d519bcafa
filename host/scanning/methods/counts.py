"""`--detector counts`: storms in alert logs and tables of counts."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, field, fields, replace
from typing import Any

from ....golden.detector import Detector, Event
from ....golden.errors import InputError
from ....golden.series.counts import CountsDetector, CountsSettings
from ....golden.series.limits import ALERT_RISKS, BASELINE_RISKS, Limits, Risks
from ...formats.recording import ReadOptions, Recording
from ...settings.options import Option
from ..method import Method, Plan, Request
from .series import EVENT_GAP, picked

_RISKS = tuple(risk.name for risk in fields(Risks))
_NOTABLE_RATE = 0.01


@dataclass(kw_only=True)
class CountsPlan(Plan):
    design: CountsSettings
    last: CountsDetector | None = None
    announced: list[Event] = field(default_factory=list)

    def detector(self) -> Detector:
        self.last = CountsDetector(self.design)
        return self.last

    def openings(self) -> list[Event]:
        """The events that have begun since the last call, and have not closed."""
        before, self.announced = self.announced, self.last.onsets() if self.last else []
        return [event for event in self.announced if event not in before]

    def require_length(self, samples: int) -> None:
        if samples < self.design.alert.length:
            raise InputError(
                f"too little data: the moving mean needs {self.design.alert.length} buckets, and there are "
                f"{samples}; give a longer log"
            )

    def publish(self, limits: Mapping[str, Limits]) -> None:
        from ...formats.logs.live_alerts import NEW_SERIES

        self.extras["limits"] = {name: asdict(one) for name, one in limits.items()}
        self.state["limits"] |= {
            name: one for name, one in self.extras["limits"].items() if name != NEW_SERIES
        }

    def review(self, recording: Recording, events: Sequence[Event]) -> None:
        from ...formats.logs.alerts import LogInfo

        if isinstance(recording.info, LogInfo) and recording.info.lines:
            self.extras["tally"] = {"lines": dict(recording.info.lines)}
        if self.last is None:
            return
        self.publish(self.last.limits)
        rates = dict(
            zip(self.last.limits, (self.last.alerting / max(self.last.judged, 1)).tolist(), strict=True)
        )
        self.extras["alert_rate"] = rates
        worst, alpha = max(rates, key=rates.__getitem__), self.design.alert.alpha
        if rates[worst] > max(alpha, _NOTABLE_RATE):
            self.warnings.append(
                f"{worst} alerts in {rates[worst]:.1%} of the buckets; the risk of {alpha:g} is nominal, "
                "so rank the events by score"
            )


class CountsMethod(Method):
    options = (
        Option("bucket", "duration", "The time in one count. Default: 1h, or a table's own step."),
        Option(
            "group_by", "choice", "The series of a log. Default: severity.", ("severity", "signature", "none")
        ),
        Option("year", "whole", "The year of the earliest line, where lines have none."),
        Option("time_zone", "text", "The zone of a log's stamps that have no offset, such as Europe/Paris."),
        Option("alpha", "number", "The nominal risk of a false alert. Default: 0.001."),
        Option("beta", "number", "The nominal risk of a miss. Default: 0.001."),
        Option("difference", "number", "The shift to catch, in standard deviations. Default: 3."),
        Option(
            "baseline_alpha", "number", "--alpha for the pass that finds the normal level. Default: 0.05."
        ),
        Option("baseline_beta", "number", "--beta for that pass. Default: 0.05."),
        Option("baseline_difference", "number", "--difference for that pass. Default: 1."),
        Option("alert_low", "flag", "Also alert below the lower limit, as when a sensor falls silent."),
        Option("recalibrate", "flag", "Learn the limits from this input, not from the profile."),
        Option("recalibrate_every", "length", "Learn the limits anew after each such stretch, such as 7d."),
        EVENT_GAP,
    )

    def open(self, paths: Sequence[str], reading: ReadOptions, options: Mapping[str, Any]) -> Recording:
        from ...formats.opening.count_inputs import open_counts

        return open_counts(paths, reading, **picked(options, "bucket", "group_by", "year", "time_zone"))

    def plan(self, request: Request) -> Plan:
        from .count_limits import limits_for, stored_limits

        options, info = request.options, request.recording.info
        baseline = replace(
            BASELINE_RISKS, **{n: options[f"baseline_{n}"] for n in _RISKS if f"baseline_{n}" in options}
        )
        design = CountsSettings(
            limits={},
            baseline=baseline,
            alert=replace(ALERT_RISKS, **picked(options, *_RISKS)),
            **picked(options, "alert_low", "recalibrate_every", "event_gap"),
        )
        bucket = round(1 / info.sample_rate, 6) if info.sample_rate else None
        known = {} if options.get("recalibrate") else stored_limits(request.state, design, bucket)
        limits, warnings = limits_for(request, design, known)
        plan = CountsPlan(
            design=replace(design, limits=limits),
            settings={
                "bucket": bucket,
                **({"group_by": _grouping(options, info.channels)} if info.format == "alerts" else {}),
                **picked(options, "time_zone"),
                **asdict(design.alert),
                **{f"baseline_{name}": value for name, value in asdict(baseline).items()},
                **picked(asdict(design), "alert_low", "recalibrate_every", "event_gap"),
            },
            state={
                "bucket": bucket,
                "risks": [list(astuple(baseline)), list(astuple(design.alert))],
                "limits": {name: asdict(one) for name, one in known.items()},
            },
            reasons={
                "difference": f"with these risks, alerts watch a mean of N = {design.alert.length} buckets",
                "baseline_difference": f"the normal level comes from means of N = {baseline.length} buckets",
            },
            warnings=warnings,
            extras={"mean_lengths": {"baseline": baseline.length, "alert": design.alert.length}},
            threshold=1,
            score_unit="rise (1 is the limit)",
            signal_label="count",
            unjudged=design.alert.length - 1,
            context=baseline.length,
        )
        plan.publish(limits)
        return plan


def _grouping(options: Mapping[str, Any], series: Sequence[str]) -> str:
    """By default a log is grouped by severity, and a table with no such column not at all."""
    return options.get("group_by", "none" if tuple(series) == ("total",) else "severity")
