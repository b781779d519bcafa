"""From the source to the trigger pulse."""

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.arithmetic import ceil_div
from ...golden.link.instrument import InstrumentSettings
from ..core import RESULT, WORD, Core
from ..parts.datapath import Datapath
from ..parts.event_builder import EventBuilder
from ..sources.source import Source
from ..sources.uart import UartSource
from ..stages import delayed
from ..wide.events import event_builder
from .trigger_pin import TriggerPulse

_SETTLING_BITS = 7  # long enough for a source to empty its FIFO and report its last drops
_RESULT_CLOCKS = 3  # from a result to its pulse
_RECORDER_CLOCKS = 8  # from a firing until the recorder has stopped


class SignalPath(wiring.Component):
    """Source, front end, core, event builder and trigger pulse, whose settings start as they were built.

    `restart` resets all but the source, and loads the front end. Until `running` a live source is drained,
    so that no stale sample reaches the core. `words` are the front end's, and each has one of `results`.
    With lanes, a beat has one result, and of a source's whole beats `words` shows the first lane alone.
    """

    def __init__(self, source: Source, core: Core, settings: InstrumentSettings) -> None:
        sizes = settings.sizes
        settings.check_event_gap(core.settings.event_gap)
        self.source, self.core = source, core
        self.datapath = Datapath(
            core,
            settings.front_end,
            settings.max_decimate,
            settings.framing,
            settings.features,
            beats=source.lanes > 1,
        )
        self.events = event_builder(
            core,
            position_bits=sizes.position_bits,
            gap_bits=sizes.length_bits,
            kinds=self.datapath.has_sync,
        )
        self.pulse = TriggerPulse(sizes.length_bits)
        self._lead = self.events.latency - EventBuilder.latency
        to_pulse = _RESULT_CLOCKS + self._lead
        self.latency = self.datapath.word_latency + to_pulse
        self.words_in_flight = ceil_div(core.latency + to_pulse, core.cycles_per_sample) + _RECORDER_CLOCKS
        if self.datapath.packer:
            self.words_in_flight += core.lanes + 1
        if framer := self.datapath.framer:  # it fills up ahead of a slow core
            self.words_in_flight += framer.latency + (core.cycles_per_sample > 1)
        super().__init__(
            {
                "restart": In(1),
                "running": Out(1),
                "armed": Out(1),
                "active": Out(1),
                "words": Out(stream.Signature(WORD, always_ready=True)),
                "results": Out(stream.Signature(RESULT, always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        source, datapath, core, events, pulse = self.source, self.datapath, self.core, self.events, self.pulse
        restartable = ResetInserter(self.restart)
        is_fed = isinstance(source, UartSource)
        m.submodules.source = restartable(source) if is_fed else source
        m.submodules.datapath = datapath
        m.submodules.events = restartable(events)
        m.submodules.pulse = restartable(pulse)

        m.d.comb += [
            datapath.restart.eq(self.restart),
            datapath.i.payload.eq(source.o.payload),
            datapath.i.valid.eq(source.o.valid & self.running),
            source.o.ready.eq(datapath.i.ready & (self.running if source.starts_when_ready else 1)),
        ]
        m.d.comb += [events.i.valid.eq(self.results.valid), events.i.payload.eq(self.results.payload)]
        made = datapath.front_end.o
        m.d.sync += [self.words.valid.eq(made.valid & made.ready), self.words.payload.eq(made.payload)]
        if core.lanes > 1:
            m.d.sync += events.beat.eq(core.beat)
        if datapath.has_sync:
            m.d.comb += datapath.sync.eq(source.sync)
            m.d.sync += events.kind.eq(datapath.kind)
        m.d.sync += [self.results.valid.eq(datapath.o.valid), self.results.payload.eq(datapath.o.payload)]
        m.d.sync += pulse.step.eq(delayed(m, self.results.valid, self._lead, name="judged", reset=True))
        m.d.comb += [pulse.started.eq(events.started), events.mark.eq(pulse.fired)]
        with m.If(self.results.valid):
            m.d.sync += self.active.eq(self.results.payload.trigger)
        with m.If(datapath.judged):
            m.d.sync += self.armed.eq(datapath.o.payload.armed)

        settling = Signal(_SETTLING_BITS + 1)
        with m.If(~settling[-1]):
            m.d.sync += settling.eq(settling + 1)
        with m.Elif(core.i.ready):
            m.d.sync += self.running.eq(1)
        with m.If(self.restart):
            flags = Cat(
                self.running, self.armed, self.active, self.words.valid, self.results.valid, pulse.step
            )
            m.d.sync += [settling.eq(0), flags.eq(0)]
        return m
