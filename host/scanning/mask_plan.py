"""Runs and shows the mask once its settings are known."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...golden.detector import Event
from ...golden.errors import InputError
from ...golden.frontend import ValueStream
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
        plan = cls(
            chain=MaskChain(settings, front_end, quantiser),
            settings={name: np.asarray(chosen[name]).tolist() for name in names if name in chosen},
            reasons=choice.reasons,
            warnings=choice.warnings,
            threshold=settings.threshold,
            score_unit="deviation over its limit",
            stride=front_end.decimate,
            unjudged=settings.armed_from * front_end.decimate,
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
        """As `words`, with the number of samples that made each chunk."""
        front_end, quantiser = self.chain.front_end, self.chain.quantiser
        by_table = recording.info.samples and not (front_end.history or front_end.decimate > 1 or self.pin)
        if by_table and (codebook := recording.codebook()) is not None:
            word_of_code, position = quantiser.words(front_end.measured(codebook)), 0
            while len(codes := recording.read_codes(position, 4 * PIECE)):
                position += len(codes)
                yield len(codes), word_of_code.take(codes), None
            return
        stream, chunks = ValueStream(front_end), recording.chunks(PIECE)
        for chunk, pin in (
            self.pin.beside(chunks, front_end.decimate) if self.pin else ((c, None) for c in chunks)
        ):
            yield len(chunk), quantiser.words(stream.update(chunk)), pin

    def words(self, recording: Recording) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
        return ((words, pin) for _, words, pin in self._counted_words(recording))

    def detector(self) -> MaskDetector:
        return MaskDetector(self.chain, keeps_scores=self._wants_scores)

    def steps(self, recording: Recording, execution: Execution) -> Iterator[Step]:
        self._wants_scores = execution.wants_scores
        return super().steps(recording, execution)

    def feed(self, detector: MaskDetector, recording: Recording) -> Iterator[tuple[Any, list[Event]]]:
        for samples, words, pin in self._counted_words(recording):
            yield range(samples), detector.update_words(words, pin)

    def annotator(self) -> Callable[[Event], Event]:
        return self.chain.explained

    def draw_details(
        self, figure: "SubFigure", recording: Recording, events: Sequence[Event], origin: int
    ) -> None:
        from ..plots.mask import draw_details

        words, rate = (
            (recording.info.samples or 0) // self.chain.front_end.decimate,
            recording.info.sample_rate,
        )
        draw_details(figure, self.chain, self.words(recording), words, events, origin, rate)
