"""The two plans of `--detector ica`: on a spectrogram, and on plain values."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.frontend import FrontEnd, Quantiser, ValueStream
from ...golden.ica.core_settings import IcaCoreSettings, core_obstacle
from ...golden.ica.detector import IcaDetector, SpectrogramDetector
from ...golden.ica.faint import FaintLimits, train_limits
from ...golden.ica.histogram import RunningHistogram
from ...golden.ica.settings import information_of
from ...golden.ica.spectrogram import Spectrogram, cell_bins
from ...golden.ica.training import highest_reachable, train_on_cells, train_on_values
from ..formats.recording import Recording, RecordingInfo
from ..settings.ica import NO_SPECTROGRAM_CORE, core_settings_of, ica_settings, quantiser_of, word_settings
from .method import Plan

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

_QUIET_THRESHOLD = "the paper's rule with factor 1.5, raised until the training data is quiet by a margin"


def _front_end(settings: Mapping[str, Any], rate: float | None) -> FrontEnd:
    fractions = {name: settings[name] / (rate or 1) for name in ("tune", "bandwidth") if name in settings}
    return FrontEnd(settings["measure"], settings["decimate"], settings["decimate_mode"], **fractions)


@dataclass(kw_only=True)
class _IcaPlan(Plan):
    info: RecordingInfo
    score_unit: str = "information (bits)"
    _histogram: RunningHistogram | None = field(default=None, repr=False)

    @abstractmethod
    def _new_detector(self) -> IcaDetector | SpectrogramDetector: ...

    def detector(self) -> IcaDetector | SpectrogramDetector:
        detector = self._new_detector()
        self._histogram = detector.histogram
        return detector

    def check(self) -> None:
        """Refuse bad settings now, and warn of those that can flag nothing."""
        settings = self._new_detector().settings
        self.threshold = settings.threshold
        most = highest_reachable(settings.counts, settings.cluster if settings.learn else 0)
        if settings.memory:
            most = min(most, highest_reachable((0, settings.memory), settings.cluster))
        if most <= settings.threshold:
            self.warnings.append(
                f"no bin is rare enough to be flagged: the rarest gives {most:.2f} bits; lower --threshold, "
                f"widen --range or {'lengthen --memory' if settings.memory else 'train on more'}"
            )

    def require_length(self, samples: int) -> None:
        if samples < (needed := self.unjudged + self.stride):
            raise InputError(f"the input has {samples:,} samples, and one score takes {needed:,}; give more")

    def review(self, recording: Recording, events: Sequence[Event]) -> None:
        if self._histogram is None or not events:
            return
        before, after = information_of(self.state["counts"]), information_of(self._histogram.counts)
        threshold = self.settings["threshold"]
        if np.any((before > threshold + 1) & (after < threshold + 0.5) & (after < before - 1)):
            self.warnings.append(
                "values that were rare in training became common, and so normal; events may end early or be "
                "missed. --freeze judges against the training data alone"
            )


class ValuesPlan(_IcaPlan):
    detail_height: ClassVar[float] = 2.2

    @staticmethod
    def train(
        samples: np.ndarray, settings: dict[str, Any], rate: float | None, reasons: dict[str, str]
    ) -> dict[str, Any]:
        """Complete `settings` and `reasons`, and return the state."""
        trained = train_on_values(
            _front_end(settings, rate).values(samples),
            bins=settings["bins"],
            cluster=settings["cluster"],
            span=settings.get("range"),
            threshold=settings.get("threshold"),
            widen="threshold_factor" not in settings,
        )
        span = trained.quantiser.low, trained.quantiser.high
        _adopt(settings, reasons, span, trained.threshold, ", and an empty bin at each end" * trained.widened)
        return {"counts": list(trained.counts), "codes": trained.quantiser.codes}

    @property
    def front_end(self) -> FrontEnd:
        return _front_end(self.settings, self.info.sample_rate)

    @property
    def quantiser(self) -> Quantiser:
        return quantiser_of(self.settings, self.state)

    @property
    def core_settings(self) -> IcaCoreSettings:
        return core_settings_of(self.settings, self.state)

    def band(self) -> tuple[float, float] | None:
        return self.front_end.band

    def words(self, recording: Recording) -> Iterator[tuple[np.ndarray, None]]:
        stream, quantiser = ValueStream(self.front_end), self.quantiser
        return ((quantiser.words(stream.update(chunk)), None) for chunk in recording.chunks())

    def _new_detector(self) -> IcaDetector:
        settings = word_settings(self.settings, self.state)
        return IcaDetector(
            settings if core_obstacle(settings) else self.core_settings, self.front_end, self.quantiser
        )

    def check(self) -> None:
        super().check()
        self.stride = self.settings["decimate"]
        self.unjudged = (self.settings["cluster"] - 1) * self.settings["decimate"]
        self.context = self.settings["event_gap"]

    def draw_details(
        self, figure: "SubFigure", recording: Recording, events: Sequence[Event], origin: int
    ) -> None:
        from ..plots.ica import draw_information

        latest = None if self._histogram is None or self.settings["freeze"] else self._histogram.counts
        draw_information(figure, self.settings, np.array(self.state["counts"]), latest)


class SpectrogramPlan(_IcaPlan):
    detail_height: ClassVar[float] = 4

    @staticmethod
    def train(
        samples: np.ndarray, settings: dict[str, Any], rate: float | None, reasons: dict[str, str]
    ) -> dict[str, Any]:
        """Complete `settings` and `reasons`, and return the state."""
        spectrogram = Spectrogram(settings["fft_size"], real=not np.iscomplexobj(samples))
        if not settings.keys() & {"faint", "range", "threshold", "threshold_factor"}:
            settings["faint"], reasons["faint"] = "on", "the default where training sets range and threshold"
        trained = train_on_cells(
            levels := spectrogram.decibels(samples),
            bins=settings["bins"],
            cluster=settings["cluster"],
            span=settings.get("range"),
            threshold=settings.get("threshold"),
            widen="threshold_factor" not in settings,
            flatten=settings["floor"] == "median",
            min_cells=max(settings["min_cells"], 1),
            event_gap=settings["event_gap"] // spectrogram.size,
        )
        note = " in dB above the floor" + ", and an empty bin at the top" * trained.widened
        _adopt(settings, reasons, (trained.low, trained.high), trained.threshold, note)
        state: dict[str, Any] = {
            "counts": list(trained.counts),
            "floor": [round(level, 2) for level in trained.floor.tolist()],
        }
        if settings.get("faint") == "on":
            numbers = cell_bins(
                levels, trained.floor, float(trained.low), float(trained.high), settings["bins"]
            )
            state["faint"] = list(train_limits(numbers, trained.counts))
        return state

    @property
    def core_settings(self) -> IcaCoreSettings:
        raise InputError(NO_SPECTROGRAM_CORE)

    @property
    def _spectrogram(self) -> Spectrogram:
        return Spectrogram(self.settings["fft_size"], real=not self.state["trained_with"].get("iq"))

    def _new_detector(self) -> SpectrogramDetector:
        spectrogram, given = self._spectrogram, self.settings
        memory = (given["memory"] or 0) * spectrogram.cells // spectrogram.size
        settings = ica_settings(
            given, self.state, given["range"], memory, given["event_gap"] // spectrogram.size
        )
        faint = FaintLimits(*self.state["faint"]) if given.get("faint") == "on" else None
        return SpectrogramDetector(
            settings, spectrogram, np.array(self.state.get("floor", [])), given["min_cells"], faint
        )

    def check(self) -> None:
        super().check()
        self.stride = self.context = self.settings["fft_size"]

    def annotator(self) -> Callable[[Event], Event]:
        return self._in_hertz

    def _in_hertz(self, event: Event) -> Event:
        rate, centre = self.info.sample_rate, self.info.center_frequency or 0
        if not rate:
            return event
        return event.noting(**{f"{edge}_hz": centre + event.details[edge] * rate for edge in ("low", "high")})

    def draw_details(
        self, figure: "SubFigure", recording: Recording, events: Sequence[Event], origin: int
    ) -> None:
        from ..plots.ica import draw_spectrogram

        draw_spectrogram(figure, recording, self._spectrogram, events, origin, self.settings["min_cells"])


def _adopt(
    settings: dict[str, Any], reasons: dict[str, str], span: tuple[float, float], threshold: float, note: str
) -> None:
    if "range" not in settings:
        settings["range"], reasons["range"] = list(span), f"the training data's lowest to highest value{note}"
    if "threshold" not in settings:
        settings["threshold"], reasons["threshold"] = threshold, _QUIET_THRESHOLD
