"""Runs and shows the KL trigger once its settings are known."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.framing import Framing
from ...golden.frontend import FrontEnd, Quantiser, ValueStream
from ...golden.kl.detector import KlChain, KlDetector
from ...golden.kl.echoes import EchoMarker
from ...golden.kl.in_words import framing_in_words, kl_in_words
from ...golden.kl.loop import KlLoop
from ...golden.kl.settings import KlSettings
from ..formats.recording import Recording
from ..settings.kl import SYNC_OPTIONS
from .blocks import PIECE, block_steps
from .method import Execution, Plan, Step
from .sync_channel import SyncChannel

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

_REPORTED = (
    *("period", "window", "bins", "range", "references", "threshold", "event_gap"),
    *("measure", "decimate", "decimate_mode", "dither"),
    *(option.name for option in SYNC_OPTIONS),
)


@dataclass(kw_only=True)
class KlPlan(Plan):
    chain: KlChain
    pin: SyncChannel | None = None
    detail_height = 6.2

    @classmethod
    def settled(
        cls, recording: Recording, chosen: Mapping[str, Any], loop: type[KlLoop], rising: int
    ) -> "KlPlan":
        """`chosen` has lengths in input samples, and the carrier in fractions of the rate."""
        names = ("measure", "decimate", "decimate_mode", "tune", "bandwidth")
        front_end = FrontEnd(*(chosen.get(name) for name in names))  # type: ignore[arg-type]
        quantiser = Quantiser.for_values(front_end.measured(recording.read(0, 1)), *chosen["range"])
        settings = kl_in_words(chosen, quantiser.word_range)
        framing = framing_in_words(chosen, settings, quantiser)
        plan = cls(
            chain=KlChain(settings, front_end, quantiser, loop, rising, None if framing.is_idle else framing),
            settings={name: np.asarray(chosen[name]).tolist() for name in _REPORTED if name in chosen},
            state={"codes": quantiser.codes},
            threshold=settings.threshold,
            stride=front_end.decimate,
            unjudged=settings.armed_from * front_end.decimate,
            context=(settings.period + settings.window) * front_end.decimate,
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
            cures.append(f"--references {spare // settings.period}")
        if spare // settings.references >= settings.window:
            cures.append(f"a period of at most {spare // settings.references * stride:,}")
        raise InputError(
            f"{samples:,} samples are fewer than the warm-up of {self.unjudged + stride:,} "
            f"(references x period + window); {', or '.join(cures)}"
        )

    @property
    def core_settings(self) -> KlSettings:
        if self.chain.rising or self.chain.loop is not KlLoop:
            raise InputError("the gateware has neither --rising nor --detector l1; use them with `scan`")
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
        stream = ValueStream(self.chain.front_end)
        for chunk, pin in self._chunks(recording):
            yield self.chain.quantiser.words(stream.update(chunk)), pin

    def detector(self) -> KlDetector:
        chain = self.chain
        return KlDetector(
            chain.settings,
            chain.front_end,
            chain.quantiser,
            loop=chain.loop,
            rising=chain.rising,
            framing=chain.framing,
        )

    def feed(self, detector: KlDetector, recording: Recording) -> Iterator[tuple[np.ndarray, list[Event]]]:
        return ((chunk, detector.update(chunk, pin)) for chunk, pin in self._chunks(recording))

    def steps(self, recording: Recording, execution: Execution) -> Iterator[Step]:
        if recording.info.samples is None or self.chain.sync:  # where periods start depends on all before
            return super().steps(recording, execution)
        return block_steps(recording, self.chain, execution)

    def annotator(self) -> Callable[[Event], Event]:
        settings, stride = self.chain.settings, self.chain.front_end.decimate
        period = settings.period * stride
        echoes = EchoMarker(period, settings.window * stride)

        def annotate(event: Event) -> Event:
            if self.settings.get("frame_boundaries"):
                return event
            event = event.noting(frame=event.start // period)
            return echoes.mark(event) if settings.references == 1 else event

        return annotate

    def band(self) -> tuple[float, float] | None:
        front_end = self.chain.front_end
        if front_end.bandwidth is None:
            return None
        centre = front_end.tune or 0.0
        return centre - front_end.bandwidth / 2, centre + front_end.bandwidth / 2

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
        from ..plots.kl import draw_details

        draw_details(figure, self.chain, recording, events, origin)
