"""Runs and shows the mask once its settings are known."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.frontend import ValueStream
from ...golden.kl.kernels import look_up
from ...golden.mask.calibration.choice import FRONT_END, MaskChoice
from ...golden.mask.detector import MaskChain, MaskDetector
from ...golden.mask.in_words import mask_in_words, mask_quantiser
from ...golden.mask.settings import MaskSettings
from ..formats.recording import Recording
from ..settings.mask import OPTIONS
from .blocks import PIECE
from .method import Execution, Plan, Step
from .sync_channel import SyncChannel

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure


@dataclass(kw_only=True)
class MaskPlan(Plan):
    chain: MaskChain
    pin: SyncChannel | None = None
    lead_in: int = 0
    """Idle samples at the start, which the mask never sees."""
    detail_height = 6.2
    _wants_scores = True

    @classmethod
    def settled(cls, recording: Recording, choice: MaskChoice, *, starts_learnt: bool) -> "MaskPlan":
        """A mask that was learnt on this very recording is only kept for a profile, so scans stay causal."""
        chosen, learnt = choice.settings, choice.learnt
        assert learnt
        front_end = choice.front_end
        whole_numbers = front_end.measured(recording.read(0, 1)).dtype.kind in "iu"
        quantiser = mask_quantiser(chosen["range"], whole_numbers)
        settings = mask_in_words(chosen, quantiser, choice.limits)
        if starts_learnt:
            settings = replace(
                settings, learnt=learnt.settled(settings.warm_up) if settings.freeze else learnt
            )
        names = (option.name for option in OPTIONS if option.name not in ("tune", "bandwidth"))
        lead_in = 0 if starts_learnt else choice.lead_in
        plan = cls(
            lead_in=lead_in,
            chain=MaskChain(settings, front_end, quantiser),
            settings={name: np.asarray(chosen[name]).tolist() for name in names if name in chosen},
            reasons=choice.reasons,
            warnings=choice.warnings,
            threshold=settings.threshold,
            score_unit="deviation over its limit",
            stride=front_end.decimate,
            unjudged=lead_in + settings.armed_from * front_end.decimate,
            context=round(2 * chosen["period"]),
        )
        plan.state = {
            "codes": quantiser.codes,
            "limits": list(choice.limits),
            "learnt_with": plan._learnt_with(),
            "mask": learnt.to_json(),
        }
        if starts_learnt and settings.mode == "free":
            plan.warnings.append(
                "with --sync free, the learnt mask suits only a recording that starts at the same place in "
                "its period; --sync track finds that place"
            )
        if lead_in:
            plan.warnings.append(
                f"the first {lead_in:,} samples or so are idle, so the mask starts after them"
            )
        if recording.info.samples is not None:
            plan.require_length(recording.info.samples)
        return plan

    def _learnt_with(self) -> dict[str, Any]:
        """What a mask's numbers depend on."""
        settings, front_end, quantiser = self.chain.settings, self.chain.front_end, self.chain.quantiser
        sync = settings.sync
        return {
            "hop": [settings.hops, settings.count_shift],
            "range": [quantiser.low, quantiser.high],
            "sync": sync and [sync.mode, sync.falling, sync.level, sync.smoothing],
            **{name: getattr(front_end, name) for name in FRONT_END},
        }

    def require_learnt_with(self, stored: Any) -> None:
        stored = stored if isinstance(stored, dict) else {}
        if changed := [name for name, value in self._learnt_with().items() if stored.get(name, ()) != value]:
            raise InputError(
                f"the profile's mask was learnt with another {' and '.join(changed)}, or on other samples; "
                "keep to its settings and its rate, or learn again with --train or --train-length"
            )

    def require_length(self, samples: int) -> None:
        if samples < self.unjudged + self.stride:
            period = self.settings["period"]
            raise InputError(
                f"{samples:,} samples hold {samples / period:.1f} periods, and the mask judges after "
                f"{self.chain.settings.warm_up}; use a longer recording, or a shorter --warm-up"
            )

    @property
    def core_settings(self) -> MaskSettings:
        return self.chain.settings

    def _counted_words(self, recording: Recording) -> Iterator[tuple[int, np.ndarray, np.ndarray | None]]:
        """As `words`, with the number of samples that made each chunk, and with the lead-in."""
        front_end, quantiser = self.chain.front_end, self.chain.quantiser
        by_table = recording.info.samples and not (front_end.history or front_end.decimate > 1 or self.pin)
        if by_table and (codebook := recording.codebook()) is not None:
            word_of_code = quantiser.words(front_end.measured(codebook))
            yield from ((len(words), words, None) for words in _looked_up(recording, word_of_code))
            return
        stream, chunks = ValueStream(front_end), recording.chunks(PIECE)
        for chunk, pin in (
            self.pin.beside(chunks, front_end.decimate) if self.pin else ((c, None) for c in chunks)
        ):
            yield len(chunk), quantiser.words(stream.update(chunk)), pin

    def words(self, recording: Recording) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
        return ((words, pin) for _, _, words, pin in self._after_the_lead_in(recording) if len(words))

    def _after_the_lead_in(
        self, recording: Recording
    ) -> Iterator[tuple[int, int, np.ndarray, np.ndarray | None]]:
        """Each chunk's samples and idle words, and then its other words and their pin."""
        left = self.lead_in // self.chain.front_end.decimate
        for samples, words, pin in self._counted_words(recording):
            idle = min(left, len(words))
            left -= idle
            yield samples, idle, words[idle:], pin

    def detector(self) -> MaskDetector:
        return MaskDetector(self.chain, self.lead_in, keeps_scores=self._wants_scores)

    def steps(self, recording: Recording, execution: Execution) -> Iterator[Step]:
        self._wants_scores = execution.wants_scores
        return super().steps(recording, execution)

    def feed(self, detector: MaskDetector, recording: Recording) -> Iterator[tuple[Any, list[Event]]]:
        for samples, idle, words, pin in self._after_the_lead_in(recording):
            events = detector.update_words(words, pin)
            if idle and self._wants_scores:
                detector.scores = np.pad(detector.scores, (idle, 0))
            yield range(samples), events

    def annotator(self) -> Callable[[Event], Event]:
        """The scan's own events are complete. Those of a core are as it gave them."""
        return lambda event: (
            event if "scale" in event.details else self.chain.explained(event).placed(self.lead_in)
        )

    def draw_details(
        self, figure: "SubFigure", recording: Recording, events: Sequence[Event], origin: int
    ) -> None:
        from ..plots.mask import draw_details

        events = [event.placed(-self.lead_in) for event in events]
        words, rate = (
            ((recording.info.samples or 0) - self.lead_in) // self.chain.front_end.decimate,
            recording.info.sample_rate,
        )
        draw_details(figure, self.chain, self.words(recording), words, events, origin + self.lead_in, rate)


def _looked_up(recording: Recording, word_of_code: np.ndarray) -> Iterator[np.ndarray]:
    """The mask itself cannot be shared among threads, but another can make its next words meanwhile."""

    def words_from(position: int) -> np.ndarray:
        codes = recording.read_codes(position, 8 * PIECE)
        look_up(word_of_code, codes, words := np.empty(len(codes), np.int16))
        return words

    with ThreadPoolExecutor(1) as reader:
        position, ahead = 0, reader.submit(words_from, 0)
        while len(words := ahead.result()):
            position += len(words)
            ahead = reader.submit(words_from, position)
            yield words
