"""`--detector flead`: wake-up events in multi-channel sensor data."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ....golden.detector import Detector, Event
from ....golden.errors import InputError
from ....golden.series import flead
from ....golden.series.flead import FleadDetector, FleadSettings
from ....golden.series.labels import tune_threshold
from ...formats.recording import ReadOptions, Recording
from ...settings.options import Option
from ..method import Method, Plan, Request
from .series import EVENT_GAP, LABELS, drop_talk_of_periods, labels_of, picked, protect_labels

_GRANULE_SECONDS = 0.5
_AS_GIVEN = ("feature", "history", "bins", "combine", "counting", "scorer", "resolution", "event_gap")


@dataclass(kw_only=True)
class FleadPlan(Plan):
    design: FleadSettings

    def detector(self) -> Detector:
        return FleadDetector(self.design)

    def overview(self, samples: np.ndarray) -> np.ndarray:
        return np.ma.getdata(samples)

    def require_length(self, samples: int) -> None:
        granule, granules = self.design.granule, self.design.history + 1
        if samples < granule * granules:
            raise InputError(
                f"too little data: flead needs {granules * granule:,} rows ({granules} granules), and there "
                f"are {samples:,}; give a longer recording, or a smaller --granule or --history"
            )

    def review(self, recording: Recording, events: Sequence[Event]) -> None:
        drop_talk_of_periods(recording)
        flagged = sum(event.end - event.start + 1 for event in events)
        if recording.info.samples and flagged > max(recording.info.samples / 2, 4 * self.unjudged):
            share = flagged / recording.info.samples
            self.warnings.append(f"{share:.0%} of the time is flagged; raise --threshold, or give --labels")


class FleadMethod(Method):
    options = (
        Option("granule", "length", "The stretch that gives one feature. Default: 0.5s."),
        Option(
            "feature",
            "choice",
            "|mean| of a granule's outliers (the default), or their mean magnitude, which suits vibration.",
            flead.FEATURES,
        ),
        Option("history", "whole", "How many earlier features each is compared with. Default: 10."),
        Option("bins", "whole", "Bins between the lowest and the highest feature. Default: 10."),
        Option("epsilon", "number", "The paper's form of the threshold, 1 minus it. Default: 0.2."),
        Option(
            "threshold",
            "number",
            "The anomaly probability to exceed. Default: 0.8.",
            follows=("feature", "scorer", "combine"),
        ),
        Option(
            "combine", "choice", "How the channels' probabilities combine. Default: max.", flead.COMBINATIONS
        ),
        Option(
            "counting", "choice", "Count every pulse (edge), or only those --history wide.", flead.COUNTINGS
        ),
        Option(
            "scorer", "choice", "FLEAD's histogram (the default), or its Gaussian baseline.", flead.SCORERS
        ),
        Option(
            "resolution", "number", "The sensors' quantisation step. Default: each one's smallest change."
        ),
        LABELS,
        EVENT_GAP,
    )

    def open(self, paths: Sequence[str], reading: ReadOptions, options: Mapping[str, Any]) -> Recording:
        from ...formats.opening.combined import open_combined

        if len(paths) > 1:
            return protect_labels(open_combined(paths, reading), options)
        return protect_labels(super().open(paths, replace(reading, all_channels=True), options), options)

    def plan(self, request: Request) -> Plan:
        options, info, reasons = request.options, request.recording.info, {}
        granule = options.get("granule")
        if granule is None:
            if not info.sample_rate:
                raise InputError("the sample rate is unknown; give --rate, or --granule in samples")
            granule = max(int(_GRANULE_SECONDS * info.sample_rate + 0.5), 1)
            reasons["granule"] = "half a second"
        epsilon = options.get("epsilon", flead.DEFAULT_EPSILON)
        threshold = flead.threshold_for(epsilon, options.get("scorer", "histogram"))
        if "epsilon" in options or "threshold" not in options:
            reasons["threshold"] = f"epsilon is {epsilon:g}"
        else:
            threshold = options["threshold"]
        given = picked(options, *_AS_GIVEN)
        design = FleadSettings(granule=granule, channels=info.selected, threshold=threshold, **given)
        extras = {}
        if "labels" in options:
            design, extras["labels"] = _tuned(design, request)
            reasons["threshold"] = "the best F1 on the labels: {f1:.2f}".format(**extras["labels"])
        return FleadPlan(
            design=design,
            settings={name: value for name, value in asdict(design).items() if name != "channels"},
            reasons=reasons,
            warnings=["flead learns as it goes, and takes no training data"]
            if request.training_is_clean
            else [],
            extras=extras,
            threshold=design.threshold,
            score_unit="anomaly probability" if design.scorer == "histogram" else "-log10 density",
            stride=granule,
            unjudged=granule * design.history,
            context=granule * design.history,
        )


def _tuned(design: FleadSettings, request: Request) -> tuple[FleadSettings, dict[str, float]]:
    labels, detector, scores = labels_of(request), FleadDetector(design), []
    for chunk in request.recording.chunks():
        detector.update(chunk)
        scores.append(detector.scores)
    threshold, result = tune_threshold(np.concatenate(scores), labels, design)
    quality = {"recall": result.recall, "precision": result.precision, "f1": result.f1}
    return replace(design, threshold=threshold), quality
