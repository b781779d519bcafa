"""The steps of an export's test bench, with the model's answers. A line is `step value expected`, in hex."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from amaranth import Shape

from ....golden.core import SCORE_BITS, WORD_BITS
from ....golden.cores.registers import REGISTERS, Access
from ....golden.cores.stages import KIND_BITS, KIND_SHIFT, FramedModel, FramedOutput
from ....golden.detector import Event
from ....golden.events import EventJoiner
from ....golden.framing import Framing, Kind, PinMarks, Sync
from ....golden.wide.beats import BeatModel, for_each_word
from ....golden.wide.settings import HopSettings
from ....golden.word_frontend import WordFrontEnd
from ....hdl.export.axi import EVENT_FIELDS, EVENT_LANE_BITS, is_setting, register_values
from .design import ExportDesign, Loaded
from .detectors import exported
from .header import registers_of
from .stimulus import Stimulus, generated_stimulus

FORMAT_VERSION = 1
VERSION, SAMPLE, JUDGED_SAMPLE, RESET, LOAD, WRITE, READ, EVENT, DRAIN = range(9)
_WORDS_BEFORE_RESET = 3000

Step = tuple[int, int, int]


class _Judged(NamedTuple):
    results: Any
    """With `score`, `armed` and `kind` for each `o_valid`."""
    hop_ends: Any
    """The bits above those: `o_scored`, then `o_lane`."""
    words: Any
    """The same for each word."""


class _ByWord:
    def __init__(self, loaded: Loaded) -> None:
        self._model = FramedModel(loaded.settings, loaded.framing, loaded.front_end.decimate)

    def update(self, words: np.ndarray, sync: np.ndarray) -> _Judged:
        output: FramedOutput = self._model.update(words, sync)
        return _Judged(output, 0, output)


class _ByBeat:
    def __init__(self, loaded: Loaded, lanes: int) -> None:
        settings: HopSettings = loaded.settings
        self._model, self._lanes = BeatModel(settings, lanes), lanes
        self._marks = PinMarks(loaded.front_end.decimate, bool(settings.sync and settings.sync.falling))

    def update(self, words: np.ndarray, sync: np.ndarray) -> _Judged:
        beats = self._model.update(words, self._marks.update(sync))
        return _Judged(beats, beats.scored + 2 * beats.lane, for_each_word(beats, self._lanes, False))


class Script:
    """Follows the model through the steps, as the design is to."""

    def __init__(self, design: ExportDesign) -> None:
        self.design = design
        self.fires = False
        self._text = io.StringIO()
        self._add([(VERSION, FORMAT_VERSION, 0)])
        self._start(design.loaded)

    def text(self) -> str:
        return self._text.getvalue()

    def _add(self, steps: Iterable[Step]) -> None:
        self._text.writelines(f"{step:x} {value:x} {expected:x}\n" for step, value, expected in steps)

    def _start(self, loaded: Loaded) -> None:
        self._loaded, self._front_end = loaded, loaded.front_end.model()
        self._core = _ByBeat(loaded, self.design.lanes) if self.design.kind.has_lanes else _ByWord(loaded)
        self._joiner = EventJoiner(loaded.settings.event_gap)
        self._position = 0

    def feed(self, stimulus: Stimulus) -> None:
        """Only a reset may follow samples that end in mid-block. The last sample fills up its beat."""
        lanes, has_events = self.design.lanes, self.design.bus == "axi"
        count = len(stimulus.samples)
        whole_beats = np.minimum(np.arange(count + -count % lanes), count - 1)
        samples, sync = (column[whole_beats] for column in stimulus)
        results, hop_ends, words = self._core.update(self._front_end.update(samples), sync)
        flags = results.armed + 2 * self._trigger(results) + 4 * results.kind.astype(np.int64)
        expected = results.score % (1 << SCORE_BITS) | (flags | hop_ends << 2 + KIND_BITS) << SCORE_BITS
        trigger, events = self._trigger(words), []
        if has_events:
            events = self._joiner.update(trigger, words.score, words.kind) + self._joiner.finish()
        endings = {(event.end - self._position) // lanes: event for event in events}
        self._add(self._samples(self._port_values(samples, sync), expected, endings))
        self._position += len(trigger)
        self.fires |= bool(trigger.any())
        if has_events:
            counts = {"position": self._position, "dropped_events": 0}
            self._add([(DRAIN, 0, 0), _control("flush"), (DRAIN, 0, 0)])
            self._add((READ, 4 * REGISTERS[name].address, count) for name, count in counts.items())

    def _trigger(self, output: Any) -> np.ndarray:
        """The threshold may have changed under the model."""
        return (output.score > self._loaded.settings.threshold_score) | (output.kind != 0)

    def _port_values(self, samples: np.ndarray, sync: np.ndarray) -> Iterable[int]:
        """One for each beat. The bits of the sync input lie above those of the samples' port."""
        design, lanes = self.design, self.design.lanes
        bits = len(getattr(design.component, "s_axis_tdata" if design.bus == "axi" else "i_sample"))
        values = samples.astype("<i2").view("<u4")[:, 0] if samples.ndim == 2 else samples % (1 << WORD_BITS)
        whole = object if lanes > 1 else np.int64
        places = np.arange(lanes).astype(whole)
        beats = values.reshape(-1, lanes).astype(whole) << places * (bits // lanes)
        if design.has_sync:
            beats |= sync.reshape(-1, lanes).astype(whole) << places + bits
        return beats.sum(axis=1)

    def _samples(
        self, values: Iterable[int], results: np.ndarray, endings: dict[int, Event]
    ) -> Iterator[Step]:
        """An event is announced just before its last word."""
        block = self._loaded.front_end.decimate
        for index, value in enumerate(values):
            word, place = divmod(index, block)
            if place < block - 1:
                yield SAMPLE, int(value), 0
                continue
            if event := endings.get(word):
                score = max(int(event.score), 0) | Kind[event.details["kind"].upper()] << KIND_SHIFT
                lanes = (score if name == "score" else getattr(event, name) for name in EVENT_FIELDS)
                yield EVENT, 0, sum(lane << EVENT_LANE_BITS * n for n, lane in enumerate(lanes))
            yield JUDGED_SAMPLE, int(value), int(results[word])

    def reset(self) -> None:
        """For a design that still has its first settings."""
        self._add([(RESET, 0, 0)])
        self._start(self.design.loaded)

    def load(self, loaded: Loaded) -> None:
        limits = self.design.limits
        new, old = self.design.cfg_values(loaded), self.design.cfg_values(self._loaded)
        live = {field.name for field in limits.fields if field.live}
        keeps_running = all(new[name] == old[name] for name in new.keys() - live)
        self._add([(DRAIN, 0, 0)])
        if self.design.bus == "axi":
            self._add(self._accesses(WRITE, register_values(limits, *loaded, self.design.stages)))
            self._add([_control("apply") if keeps_running else _control("apply", "restart")])
        else:
            packed = 0
            for name, value in new.items():
                bits = Shape.cast(self.design.component.settings[name]).width
                packed = packed << bits | value % (1 << bits)
            self._add([(LOAD, packed, 0)])
        if not keeps_running:
            self._start(loaded)
        self._loaded = loaded

    def read_constants(self) -> None:
        self._add(self._accesses(READ, self.design.component.values))

    def _accesses(self, step: int, values: dict[str, int]) -> Iterator[Step]:
        for register in registers_of(self.design):
            if is_setting(register) or (step == READ and register.access is Access.CONSTANT):
                for n, word in enumerate(register.split(values[register.name])):
                    yield step, 4 * (register.address + n), word


def _control(*flags: str) -> Step:
    return WRITE, 4 * REGISTERS["control"].address, REGISTERS["control"].mask(*flags)


def script_for(design: ExportDesign, stimulus: Stimulus) -> Script:
    """Some samples, a reset among them, all of them, and then other settings if the design can take any."""
    script = Script(design)
    if design.bus == "axi":
        script.read_constants()
    count = _WORDS_BEFORE_RESET * design.front_end.decimate - 1
    script.feed(Stimulus(*(column[::-1][:count] for column in stimulus)))
    script.reset()
    script.feed(stimulus)
    if not design.fixed:
        loaded = _other_settings(design)
        others = generated_stimulus(loaded, seed=1)
        script.load(loaded)
        script.feed(others)
        script.load(
            loaded._replace(settings=replace(loaded.settings, threshold=loaded.settings.threshold / 16))
        )
        script.feed(others)
    return script


def _other_settings(design: ExportDesign) -> Loaded:
    settings, front_end = design.settings, design.front_end
    shift = None if front_end.iq_shift is None else 2 + (front_end.iq_shift == 2)
    if design.lanes > 1:
        rectifies = shift is not None or front_end.measure == "value"
        front_end = WordFrontEnd("amplitude" if rectifies else "value", iq_shift=shift)
    elif design.has_front_end:
        picks = front_end.decimate_mode == "pick"
        front_end = WordFrontEnd(front_end.measure, *((2, "mean") if picks else (3, "pick")), iq_shift=shift)
    others = exported(settings).others(settings, design.limits)
    framing = design.framing and _other_framing(design.framing, others.period)
    return Loaded(replace(others, low=100, high=1500, event_gap=5), front_end, framing)


def _other_framing(framing: Framing, period: int) -> Framing:
    sync, slack = framing.sync, period // 8
    if sync:
        mode = "pin" if sync.mode == "edge" else "edge"
        sync = Sync(
            mode=mode,
            period=period + slack,
            tolerance=slack,
            falling=not sync.falling,
            level=800,
            hysteresis=50,
            smoothing=2,
        )
    return Framing(period=period, dither=framing.dither and 77, sync=sync)
