"""Runs and shows the KL trigger once its settings are known."""

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ...golden.detector import Detector, Event
from ...golden.errors import InputError
from ...golden.framing import Framing
from ...golden.frontend import FrontEnd, Quantiser, ValueStream
from ...golden.kl.detector import KlChain, KlDetector
from ...golden.kl.echoes import EchoMarker, is_of_timing
from ...golden.kl.in_words import framing_in_words, kl_in_words
from ...golden.kl.loop import KlLoop
from ...golden.kl.settings import KlSettings, Scoring
from ...golden.wide.detector import HopDetector
from ...golden.wide.in_words import hops_in_words
from ...golden.wide.settings import HopSettings
from ..formats.recording import Recording
from ..settings.kl import SYNC_OPTIONS
from .blocks import PIECE, block_steps
from .coverage import Coverage, Probing
from .highest import Highest
from .method import Execution, Plan, Step
from .periods import Periods
from .recurrence import MOST_EVENTS, Group, recurring
from .sync_channel import SyncChannel

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

_REPORTED = (
    *("period", "window", "hop", "bins", "range", "references", "threshold", "event_gap"),
    *("measure", "decimate", "decimate_mode", "dither"),
    *(option.name for option in SYNC_OPTIONS),
)


@dataclass(kw_only=True)
class KlPlan(Plan):
    chain: KlChain
    pin: SyncChannel | None = None
    detail_height = 6.2
    _coverage: Coverage = field(init=False, repr=False)
    _periods: Periods | None = field(init=False, repr=False)
    _highest: Highest | None = field(init=False, repr=False)
    _words: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self._start_watching(scoring=False)

    def _start_watching(self, scoring: bool) -> None:
        settings, quantiser, sync = self.chain.settings, self.chain.quantiser, self.chain.sync
        self._coverage = Coverage(Probing(round(self._period)), quantiser.low, quantiser.high, settings.bins)
        self._periods = Periods(sync, settings.armed_from) if sync else None
        self._highest = Highest(settings.window) if scoring else None
        self._words = 0

    def _watch(self, count: int, values: Callable[[np.ndarray], np.ndarray]) -> None:
        """`values` picks among the next `count` words."""
        self._coverage.add(
            values(self._coverage.probing.among(self._words, self._words + count) - self._words)
        )
        self._words += count

    @property
    def _period(self) -> float:
        """In words, with those that sync drops."""
        return self.chain.sync.period if self.chain.sync else self.chain.settings.period

    def _frame(self, word: int) -> int:
        return self._periods.locate(word)[0] if self._periods else int(word // self._period)

    @staticmethod
    def settled(recording: Recording, chosen: Mapping[str, Any], loop: type[KlLoop], rising: int) -> "KlPlan":
        """`chosen` has lengths in input samples, and the carrier in fractions of the rate."""
        names = ("measure", "decimate", "decimate_mode", "tune", "bandwidth")
        front_end = FrontEnd(*(chosen.get(name) for name in names))  # type: ignore[arg-type]
        quantiser = Quantiser.for_values(front_end.measured(recording.read(0, 1)), *chosen["range"])
        in_words, kind = (hops_in_words, HopPlan) if "hop" in chosen else (kl_in_words, KlPlan)
        settings: Scoring = in_words(chosen, quantiser.word_range)
        framing = framing_in_words(chosen, settings, quantiser)
        plan = kind(
            chain=KlChain(settings, front_end, quantiser, loop, rising, None if framing.is_idle else framing),
            settings={name: np.asarray(chosen[name]).tolist() for name in _REPORTED if name in chosen},
            state={"codes": quantiser.codes},
            threshold=settings.threshold,
            stride=front_end.decimate,
            unjudged=settings.armed_from * front_end.decimate,
            context=(front_end.words_in(round(chosen["period"])) + settings.window) * front_end.decimate,
        )
        if recording.info.samples is not None:
            plan.require_length(recording.info.samples)
        return plan

    def require_length(self, samples: int) -> None:
        settings, stride = self.chain.settings, self.chain.front_end.decimate
        if samples // stride > settings.armed_from:
            return
        spare = samples // stride - settings.window
        cures = ["use a longer recording"]
        if spare >= settings.period:
            cures.append(f"--references {int(spare // settings.period)}")
        if spare // settings.references >= settings.window:
            cures.append(f"a period of at most {spare // settings.references * stride:,}")
        raise InputError(
            f"{samples:,} samples are fewer than the warm-up of {self.unjudged + stride:,} "
            f"(references x period + window); {', or '.join(cures)}"
        )

    @property
    def core_settings(self) -> Scoring:
        if self.chain.rising:
            raise InputError("the gateware has no --rising; use it with `scan`")
        return self.chain.settings

    @property
    def framing(self) -> Framing | None:
        return self.chain.framing

    def _chunks(self, recording: Recording) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
        chunks = recording.chunks(PIECE)
        if self.pin:
            return self.pin.beside(chunks, self.chain.front_end.decimate)
        return ((chunk, None) for chunk in chunks)

    def words(self, recording: Recording) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
        self._start_watching(scoring=False)
        stream, framing = ValueStream(self.chain.front_end), self.chain.framing and self.chain.framing.model()
        for chunk, pin in self._chunks(recording):
            words = self.chain.quantiser.words(values := stream.update(chunk))
            self._watch(len(values), values.take)
            if framing and self._periods:
                self._periods.add(framing.update(words, pin).passed)
            yield words, pin

    def detector(self) -> Detector:
        chain = self.chain
        assert isinstance(chain.settings, KlSettings)
        return KlDetector(
            chain.settings,
            chain.front_end,
            chain.quantiser,
            loop=chain.loop,
            rising=chain.rising,
            framing=chain.framing,
        )

    def feed(self, detector: Any, recording: Recording) -> Iterator[tuple[np.ndarray, list[Event]]]:
        for chunk, pin in self._chunks(recording):
            events = detector.update(chunk, pin)
            if self._periods and detector.framed:
                self._periods.add(detector.framed.passed)
            self._follow(detector)
            yield chunk, events

    def _follow(self, detector: Any) -> None:
        if self._highest:
            self._highest.add(self._words, detector.scores)
        self._watch(len(detector.scores), detector.values)

    def steps(self, recording: Recording, execution: Execution) -> Iterator[Step]:
        self._start_watching(scoring=True)
        if recording.info.samples is None or self.chain.sync:  # where periods start depends on all before
            return super().steps(recording, execution)
        assert self._highest
        return block_steps(recording, self.chain, execution, self._coverage, self._highest)

    def annotator(self) -> Callable[[Event], Event]:
        settings, stride = self.chain.settings, self.chain.front_end.decimate

        def in_core(sample: int) -> int:
            return self._periods.in_core(sample // stride) if self._periods else sample // stride

        echoes = EchoMarker(settings.period, settings.window, in_core)

        def annotate(event: Event) -> Event:
            if self.settings.get("frame_boundaries"):
                return event
            event = event.noting(frame=self._frame(event.start // stride))
            return echoes.mark(event) if settings.references == 1 else event

        return annotate

    def news(self) -> list[str]:
        of_the_range = self._coverage.news(self.origin, self.chain.front_end.decimate)
        return of_the_range + (self._periods.news() if self._periods else [])

    def review(self, recording: Recording, events: Sequence[Event]) -> None:
        stride = self.chain.front_end.decimate
        self._coverage.finish()
        self.extras["outside_range"] = self._coverage.outside
        self.warnings += self._coverage.warnings(self.origin, stride)
        if periods := self._periods:
            self.unjudged = stride * (periods.words + 1 if periods.armed_at is None else periods.armed_at)
            self.extras["dropped"] = periods.dropped
            self.warnings += periods.warnings()
        if events:
            self.highest = []
        elif self._highest:
            self.highest = [place.placed(0, stride) for place in self._highest.places()]
        if "threshold" not in self.reasons and all(map(is_of_timing, events)):
            self.warnings += self._threshold_out_of_reach()
        if not self.settings.get("frame_boundaries"):
            self.groups = self._groups(events)

    def _threshold_out_of_reach(self) -> list[str]:
        settings, loop = self.chain.settings, self.chain.loop
        named, cure = f"the threshold {settings.threshold:g}", "lower it, or let --train-length find it again"
        if settings.threshold >= (most := loop.reach(settings, settings.window)):
            return [f"{named} can never be passed: no score exceeds {most:.3g} with this window; {cure}"]
        if settings.threshold >= loop.reach(settings, settings.window // 2):
            return [
                f"{named} is so high that over half of a window must differ from its references to pass it, "
                f"as when the period wandered during calibration; {cure}"
            ]
        return []

    def _groups(self, events: Sequence[Event]) -> list[Group]:
        stride = self.chain.front_end.decimate
        # A fault of timing always lies where a period should end, and an echo where its original does.
        own = (event for event in events if "echo_of" not in event.details and not is_of_timing(event))
        starts = [event.start // stride for event in heapq.nlargest(MOST_EVENTS, own, lambda e: e.score)]
        periods = self._periods
        place_of = (lambda word: periods.locate(word)[1]) if periods else None
        return [
            group.scaled(stride)
            for group in recurring(starts, self._period, self.chain.settings.window, place_of)
        ]

    def band(self) -> tuple[float, float] | None:
        return self.chain.front_end.band

    def overview(self, samples: np.ndarray) -> np.ndarray:
        front_end = self.chain.front_end
        if front_end.bandwidth is None:
            return super().overview(samples)
        envelope = FrontEnd("amplitude", tune=front_end.tune, bandwidth=front_end.bandwidth).measured(samples)
        settled = min(front_end.history, len(envelope) - 1)
        envelope[:settled] = envelope[settled]  # the filter's start is no dip in the signal
        return envelope

    def draw_details(
        self, figure: "SubFigure", recording: Recording, events: Sequence[Event], origin: int
    ) -> None:
        from ..plots.kl import MOST_ROWS, Signal, Starts, draw_details

        shown = max(events or self.highest or [], key=lambda event: event.score, default=None)
        if self._periods and self._periods.forgotten:  # find the starts around that place again
            end = (shown.peak // self.chain.front_end.decimate if shown else 0) + MOST_ROWS * self._period
            for _ in self.words(recording):
                if self._words > end:
                    break
        starts = Starts(np.array(self._periods.starts), self._periods.forgotten) if self._periods else None
        draw_details(figure, Signal(self.chain, recording, starts), events, shown, origin)


class HopPlan(KlPlan):
    """The same with one score a hop."""

    @property
    def framing(self) -> None:
        """The wide core takes the pin itself, and has no other stage."""

    def detector(self) -> HopDetector:
        return HopDetector(self.chain)

    def places(self, detector: HopDetector) -> np.ndarray:
        return detector.places * self.chain.front_end.decimate

    def _follow(self, detector: HopDetector) -> None:
        if self._highest:
            self._highest.add_at(detector.places, detector.scores)
        self._watch(detector.words - self._words, detector.values)

    def _frame(self, word: int) -> int:
        settings = self.chain.settings
        assert isinstance(settings, HopSettings)
        return super()._frame(word) if self._periods else settings.grid.ended_before(word) // settings.hops
