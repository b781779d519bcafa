"""The steps of an export's test bench, with the model's answers. A line is `step value expected`, in hex."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from amaranth import Shape

from ....golden.core import SCORE_BITS, WORD_BITS, cfg_values, restarting_fields
from ....golden.cores.registers import REGISTERS, Access
from ....golden.detector import Event
from ....golden.events import EventJoiner
from ....golden.word_frontend import WordFrontEnd
from ....hdl.export.axi import EVENT_FIELDS, EVENT_LANE_BITS, is_setting, register_values
from .design import ExportDesign
from .detectors import exported
from .header import registers_of
from .stimulus import generated_samples

FORMAT_VERSION = 1
VERSION, SAMPLE, JUDGED_SAMPLE, RESET, LOAD, WRITE, READ, EVENT, DRAIN = range(9)
_WORDS_BEFORE_RESET = 3000

Step = tuple[int, int, int]


class Script:
    """Follows the model through the steps, as the design is to."""

    def __init__(self, design: ExportDesign) -> None:
        self.design = design
        self.fires = False
        self._text = io.StringIO()
        self._add([(VERSION, FORMAT_VERSION, 0)])
        self._start(design.settings, design.front_end)

    def text(self) -> str:
        return self._text.getvalue()

    def _add(self, steps: Iterable[Step]) -> None:
        self._text.writelines(f"{step:x} {value:x} {expected:x}\n" for step, value, expected in steps)

    def _start(self, settings: Any, front_end: WordFrontEnd) -> None:
        self.settings, self.front_end = settings, front_end
        self._core, self._joiner = settings.model(), EventJoiner(settings.event_gap)
        self._position = 0

    def feed(self, samples: np.ndarray) -> None:
        """Only a reset may follow samples that end in mid-block."""
        score, armed, _ = self._core.update(self.front_end.model().update(samples))
        trigger = score > self.settings.threshold_score  # the threshold may have changed under the model
        results = score % (1 << SCORE_BITS) | (armed + 2 * trigger.astype(np.int64)) << SCORE_BITS
        values = samples.astype("<i2").view("<u4")[:, 0] if samples.ndim == 2 else samples % (1 << WORD_BITS)
        has_events = self.design.bus == "axi"
        events = self._joiner.update(trigger, score) + self._joiner.finish() if has_events else []
        self._add(self._samples(values, results, {event.end - self._position: event for event in events}))
        self._position += len(score)
        self.fires |= bool(trigger.any())
        if has_events:
            counts = {"position": self._position, "dropped_events": 0}
            self._add([(DRAIN, 0, 0), _control("flush"), (DRAIN, 0, 0)])
            self._add((READ, 4 * REGISTERS[name].address, count) for name, count in counts.items())

    def _samples(self, values: np.ndarray, results: np.ndarray, endings: dict[int, Event]) -> Iterator[Step]:
        """An event is announced just before its last word."""
        block = self.front_end.decimate
        for index, value in enumerate(values):
            word, place = divmod(index, block)
            if place < block - 1:
                yield SAMPLE, int(value), 0
                continue
            if event := endings.get(word):
                lanes = (int(getattr(event, name)) for name in EVENT_FIELDS)
                yield EVENT, 0, sum(lane << EVENT_LANE_BITS * n for n, lane in enumerate(lanes))
            yield JUDGED_SAMPLE, int(value), int(results[word])

    def reset(self) -> None:
        """For a design that still has its first settings."""
        self._add([(RESET, 0, 0)])
        self._start(self.design.settings, self.design.front_end)

    def load(self, settings: Any, front_end: WordFrontEnd) -> None:
        limits = self.design.limits
        new, old = cfg_values(limits, settings), cfg_values(limits, self.settings)
        keeps_running = front_end == self.front_end and all(
            new[n] == old[n] for n in restarting_fields(limits)
        )
        self._add([(DRAIN, 0, 0)])
        if self.design.bus == "axi":
            self._add(self._accesses(WRITE, register_values(limits, settings, front_end)))
            self._add([_control("apply") if keeps_running else _control("apply", "restart")])
        else:
            packed = 0
            for name, value in self.design.cfg_values(settings, front_end).items():
                bits = Shape.cast(self.design.component.settings[name]).width
                packed = packed << bits | value % (1 << bits)
            self._add([(LOAD, packed, 0)])
        if not keeps_running:
            self._start(settings, front_end)
        self.settings = settings

    def read_constants(self) -> None:
        self._add(self._accesses(READ, self.design.component.values))

    def _accesses(self, step: int, values: dict[str, int]) -> Iterator[Step]:
        for register in registers_of(self.design):
            if is_setting(register) or (step == READ and register.access is Access.CONSTANT):
                for n, word in enumerate(register.split(values[register.name])):
                    yield step, 4 * (register.address + n), word


def _control(*flags: str) -> Step:
    return WRITE, 4 * REGISTERS["control"].address, REGISTERS["control"].mask(*flags)


def script_for(design: ExportDesign, samples: np.ndarray) -> Script:
    """Some samples, a reset among them, all of them, and then other settings if the design can take any."""
    script = Script(design)
    if design.bus == "axi":
        script.read_constants()
    script.feed(samples[::-1][: _WORDS_BEFORE_RESET * design.front_end.decimate - 1])
    script.reset()
    script.feed(samples)
    if not design.fixed:
        settings, front_end = _other_settings(design)
        others = generated_samples(settings, front_end, seed=1)
        script.load(settings, front_end)
        script.feed(others)
        script.load(replace(settings, threshold=settings.threshold / 16), front_end)
        script.feed(others)
    return script


def _other_settings(design: ExportDesign) -> tuple[Any, WordFrontEnd]:
    settings, front_end = design.settings, design.front_end
    if design.has_front_end:
        picks = front_end.decimate_mode == "pick"
        shift = None if front_end.iq_shift is None else 2 + (front_end.iq_shift == 2)
        front_end = WordFrontEnd(front_end.measure, *((2, "mean") if picks else (3, "pick")), iq_shift=shift)
    others = exported(settings).others(settings, design.limits)
    return replace(others, low=100, high=1500, event_gap=5), front_end
