"""From the source to the trigger pulse."""

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.link.instrument import InstrumentSettings, check_length
from ..core import RESULT, WORD, Core
from ..frontend.chain import FrontEndChain
from ..parts.event_builder import EventBuilder, score_bits_for
from ..sources.source import Source
from ..sources.uart import UartSource
from .trigger_pin import TriggerPulse

_SETTLING_BITS = 7  # long enough for a source to empty its FIFO and report its last drops


class SignalPath(wiring.Component):
    """Source, front end, core, event builder and trigger pulse, whose settings start as they were built.

    `restart` resets all but the source, and loads `front_end.cfg`. Until `running` a live source is drained,
    so that no stale sample reaches the core. `words` and `results` show what enters and leaves the core.
    """

    def __init__(self, source: Source, core: Core, settings: InstrumentSettings) -> None:
        sizes = settings.sizes
        check_length("--event-gap", core.settings.event_gap, 0, sizes.length_bits, "words")
        self.source, self.core = source, core
        self.front_end = FrontEndChain(settings.front_end, settings.max_decimate)
        self.score_bits = score_bits_for(settings.limits)
        self.events = EventBuilder(
            score_bits=self.score_bits, position_bits=sizes.position_bits, gap_bits=sizes.length_bits
        )
        self.pulse = TriggerPulse(sizes.length_bits)
        self.latency = core.latency + 3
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
        source, front_end, core, events, pulse = (
            self.source,
            self.front_end,
            self.core,
            self.events,
            self.pulse,
        )
        restartable = ResetInserter(self.restart)
        is_fed = isinstance(source, UartSource)
        m.submodules.source = restartable(source) if is_fed else source
        m.submodules.front_end = front_end
        m.submodules.core = restartable(core)
        m.submodules.events = restartable(events)
        m.submodules.pulse = restartable(pulse)

        m.d.comb += [
            front_end.cfg_load.eq(self.restart),
            front_end.i.payload.eq(source.o.payload),
            front_end.i.valid.eq(source.o.valid & self.running),
            source.o.ready.eq(front_end.i.ready & self.running if is_fed else front_end.i.ready),
        ]
        wiring.connect(m, front_end.o, core.i)
        m.d.comb += [events.i.valid.eq(self.results.valid), events.i.payload.eq(self.results.payload)]
        m.d.sync += [self.words.valid.eq(core.i.valid & core.i.ready), self.words.payload.eq(core.i.payload)]
        m.d.sync += [self.results.valid.eq(core.o.valid), self.results.payload.eq(core.o.payload)]
        m.d.sync += pulse.step.eq(self.results.valid)
        m.d.comb += [pulse.started.eq(events.started), events.mark.eq(pulse.fired)]
        with m.If(self.results.valid):
            m.d.sync += [
                self.armed.eq(self.results.payload.armed),
                self.active.eq(self.results.payload.trigger),
            ]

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
