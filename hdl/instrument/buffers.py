"""What the instrument keeps for the host: events, peaks, the record, the counters and the settings."""

from collections.abc import Set

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ...golden.cores.registers import READ_BACK, REGISTER_BITS
from ...golden.cores.stages import KIND_SHIFT
from ...golden.link.buffers import (
    EVENT_WORDS,
    EVENTS_BASE,
    FIELD_BITS,
    LINK_ADDRESS_BITS,
    MIRROR_BASE,
    PEAK_WORDS,
    PEAKS_BASE,
    RECORD_BASE,
    Sizes,
)
from ..parts.block_ram import BlockRam
from ..parts.counters import WideCounter
from ..parts.register_file import RegisterFile
from ..stages import delayed
from .peaks import PeakMeter
from .recorder import Recorder
from .ring import Ring
from .signal_path import SignalPath

_WINDOW_BITS = (EVENTS_BASE - 1).bit_length()


def _padded(value: Value, bits: int = FIELD_BITS) -> Value:
    return Cat(value, Const(0, bits - len(value)))


class Buffers(wiring.Component):
    """Fills the buffers from `path`, and drives their status in `registers`.

    `r_data` follows `addr`, or a read of `registers`, by `read_latency` clocks.
    """

    read_latency = max(BlockRam.latency, RegisterFile.read_latency) + 1

    def __init__(self, path: SignalPath, registers: RegisterFile, sizes: Sizes, features: Set[str]) -> None:
        self._path, self._registers, self._sizes, self._features = path, registers, sizes, features
        self.events = Ring(EVENT_WORDS, sizes.events, pipelined=sizes.pipelined)
        super().__init__({"addr": In(LINK_ADDRESS_BITS), "r_data": Out(REGISTER_BITS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        windows: dict[int, Ring | Recorder] = {
            EVENTS_BASE: self._events(m),
            PEAKS_BASE: self._peaks(m),
            RECORD_BASE: self._record(m),
        }
        self._count_losses(m)
        self._count_unjudged(m)
        m.d.sync += self.r_data.eq(self._registers.bus.r_data)
        if READ_BACK in self._features:
            self._read_back(m)
        for base, buffer in windows.items():
            m.d.comb += buffer.r_addr.eq(self.addr)
            with m.If(self.addr[_WINDOW_BITS:] == base >> _WINDOW_BITS):
                m.d.sync += self.r_data.eq(buffer.r_data)
        return m

    def _read_back(self, m: Module) -> None:
        """A RAM that takes every write costs far less logic than reading the registers themselves."""
        registers, event = self._registers, self._path.events.o.payload
        bus, words = registers.bus, registers.first_words()
        m.submodules.mirror = ram = BlockRam(
            REGISTER_BITS, len(words), pipelined=self._sizes.pipelined, init=words
        )
        m.d.comb += [ram.w_addr.eq(bus.addr), ram.w_data.eq(bus.w_data), ram.w_en.eq(bus.write)]
        m.d.comb += ram.r_addr.eq(self.addr)
        with m.If(delayed(m, self.addr[MIRROR_BASE.bit_length() - 1], name="in_mirror")):
            m.d.sync += self.r_data.eq(ram.r_data)  # unless one of the windows above it is chosen
        m.d.comb += registers.newest_event.eq(Cat(event.start[: REGISTER_BITS - 1], event.marked))

    def _events(self, m: Module) -> Ring:
        m.submodules.events = ring = self.events
        closed, registers = self._path.events.o, self._registers
        event = closed.payload
        score = (
            Cat(_padded(event.score, KIND_SHIFT), event.kind) if self._path.datapath.has_sync else event.score
        )
        score = Cat(_padded(score, FIELD_BITS - 1), event.marked)
        m.d.comb += [
            ring.i.valid.eq(closed.valid),
            ring.i.payload.eq(Cat(*map(_padded, (event.start, event.end, event.peak)), score)),
            ring.taken.eq(registers.events_read),
            registers.events_written.eq(ring.written),
        ]
        return ring

    def _peaks(self, m: Module) -> Ring:
        registers, results = self._registers, self._path.results
        m.submodules.peak_meter = meter = PeakMeter(self._path.core.score_bits, self._sizes.length_bits)
        m.submodules.peaks = ring = Ring(PEAK_WORDS, self._sizes.peaks, pipelined=self._sizes.pipelined)
        m.d.comb += [
            meter.i.valid.eq(results.valid),
            meter.i.payload.eq(results.payload),
            meter.interval.eq(registers.peak_interval >> exact_log2(self._path.core.lanes)),
            ring.i.valid.eq(meter.o.valid),
            ring.i.payload.eq(meter.o.payload),
            ring.taken.eq(registers.peaks_read),
            registers.peaks_written.eq(ring.written),
        ]
        with m.If(ring.dropped):
            m.d.sync += registers.state.dropped_peaks.eq(1)
        return ring

    def _record(self, m: Module) -> Recorder:
        path, registers = self._path, self._registers
        m.submodules.recorder = recorder = Recorder(self._sizes.record, pipelined=self._sizes.pipelined)
        fired, step, position = path.pulse.fired, path.pulse.step, path.events.position
        if path.core.lanes > 1:  # only the event has the lane, and a clock later than the counter
            fired, step = delayed(m, fired, name="fired", reset=True), path.words.valid
            position = Mux(recorder.trigger, path.events.o.payload.start, position) >> exact_log2(
                path.source.lanes
            )
        # A clock after `fired`, the position counter shows the word that fired.
        m.d.sync += [recorder.trigger.eq(fired), recorder.step.eq(step)]
        m.d.comb += [
            recorder.i.valid.eq(path.words.valid),
            recorder.i.payload.eq(path.words.payload),
            recorder.record.eq(registers.action.record),
            recorder.force.eq(registers.action.force),
            recorder.before.eq(registers.record_before),
            recorder.after.eq(registers.record_after),
            recorder.position.eq(position),
            registers.record_trigger.eq(recorder.trigger_position),
            registers.state.recording.eq(recorder.recording),
        ]
        return recorder

    def _count_losses(self, m: Module) -> None:
        source, running = self._path.source, self._path.running
        was_stopped = Signal()
        m.d.sync += was_stopped.eq(source.stopped)
        m.d.comb += self._registers.state.clock_stopped.eq(was_stopped)
        losses = {
            "dropped_samples": source.dropped & running,
            "clipped_samples": source.clipped & running,
            "clock_stops": source.stopped & ~was_stopped,
            "dropped_events": self.events.dropped,
        }
        for name, lost in losses.items():
            self._count(m, name, lost, saturate=True)

    def _count_unjudged(self, m: Module) -> None:
        """These can come at every clock for hours, so the counts wrap and the host adds up their steps."""
        words, cfg = self._path.words, self._registers.cfg
        if "outside" in self._features:
            outside = (words.payload < cfg.low) | (words.payload >= cfg.high)
            self._count(m, "outside_words", words.valid & outside)
        if "sync" in self._features:
            self._count(m, "unsynced_words", self._path.datapath.dropped)

    def _count(self, m: Module, name: str, step: Value, *, saturate: bool = False) -> None:
        register = getattr(self._registers, name)
        m.submodules[name] = counter = WideCounter(len(register), saturate=saturate)
        m.d.sync += counter.step.eq(step)
        m.d.comb += register.eq(counter.value)
