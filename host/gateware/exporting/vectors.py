"""The steps of an export's test bench, with the model's answers. A line is `step value expected`, in hex."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from amaranth import Shape

from ....golden.core import SCORE_BITS, WORD_BITS
from ....golden.cores.registers import REGISTERS, Access
from ....golden.cores.stages import KIND_SHIFT, FramedModel
from ....golden.detector import Event
from ....golden.events import EventJoiner
from ....golden.framing import Framing, Kind, Sync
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
        self._loaded = settings, front_end, framing = loaded
        self._front_end, self._core = front_end.model(), FramedModel(settings, framing, front_end.decimate)
        self._joiner = EventJoiner(settings.event_gap)
        self._position = 0

    def feed(self, stimulus: Stimulus) -> None:
        """Only a reset may follow samples that end in mid-block."""
        samples, sync = stimulus
        score, armed, _, kinds = self._core.update(self._front_end.update(samples), sync)
        # The threshold may have changed under the model.
        trigger = (score > self._loaded.settings.threshold_score) | (kinds != 0)
        results = score % (1 << SCORE_BITS) | (armed + 2 * trigger + 4 * kinds.astype(np.int64)) << SCORE_BITS
        values = samples.astype("<i2").view("<u4")[:, 0] if samples.ndim == 2 else samples % (1 << WORD_BITS)
        has_events = self.design.bus == "axi"
        if self.design.has_sync:  # its bit lies above those of the sample's port
            port = getattr(self.design.component, "s_axis_tdata" if has_events else "i_sample")
            values = values | sync.astype(np.int64) << len(port)
        events = self._joiner.update(trigger, score, kinds) + self._joiner.finish() if has_events else []
        self._add(self._samples(values, results, {event.end - self._position: event for event in events}))
        self._position += len(score)
        self.fires |= bool(trigger.any())
        if has_events:
            counts = {"position": self._position, "dropped_events": 0}
            self._add([(DRAIN, 0, 0), _control("flush"), (DRAIN, 0, 0)])
            self._add((READ, 4 * REGISTERS[name].address, count) for name, count in counts.items())

    def _samples(self, values: np.ndarray, results: np.ndarray, endings: dict[int, Event]) -> Iterator[Step]:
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
    if design.has_front_end:
        picks = front_end.decimate_mode == "pick"
        shift = None if front_end.iq_shift is None else 2 + (front_end.iq_shift == 2)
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
