"""An ADC on a 12-bit bus, with its own clock or with one that the FPGA sends out."""

from dataclasses import dataclass
from typing import Any

from amaranth import Cat, ClockDomain, Module, Signal, Value
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.fifo import AsyncFIFO
from amaranth.lib.wiring import In, Out

from ...golden.core import WORD_BITS, WORD_END
from ...golden.errors import InputError
from .converter import at_rail, clocks_per_sample, offer, sampled_level
from .source import Source

BUS_CHOICES = {
    "coding": ("offset", "twos"),
    "bit_order": ("lsb-first", "msb-first"),
    "edge": ("rising", "falling"),
}
_FIFO_DEPTH = 16
_DROP_BITS = 6


@dataclass(frozen=True)
class BusFormat:
    """How the bus spells a sample."""

    coding: str = "offset"
    """Offset binary or two's complement."""
    bit_order: str = "lsb-first"
    """Which bit is on `data[0]`."""
    invert: bool = False
    """For a front end that gives its lowest code at the highest voltage."""
    edge: str = "rising"
    """The edge of the ADC's clock on which the bus is read."""

    def __post_init__(self) -> None:
        for name, choices in BUS_CHOICES.items():
            if getattr(self, name) not in choices:
                label = name.replace("_", " ")
                raise InputError(f"the {label} is {getattr(self, name)}; use {' or '.join(choices)}")

    def word(self, pins: Any) -> Value:
        code = pins[::-1] if self.bit_order == "msb-first" else pins
        flipped = (WORD_END if self.coding == "offset" else 0) ^ (2 * WORD_END - 1 if self.invert else 0)
        return (code ^ flipped).as_signed()


class ParallelSource(Source):
    """A bus that brings its own clock on `clk_in`, at any rate below the core's.

    The bus side has no reset, since its clock may be absent; after a reset the core's side empties the FIFO
    for `flush_clocks` instead. `stopped` rises after `patience` clocks with no sample. `dropped` is exact
    while at most one sample a clock is lost, and a lower bound beyond that. `sync_in` is read with the bus.
    """

    flush_clocks = 2 * _FIFO_DEPTH

    def __init__(self, bus: BusFormat | None = None, *, patience: int = 1 << 20) -> None:
        self.bus = bus or BusFormat()
        self.patience = patience
        super().__init__({"data": In(WORD_BITS), "over_range": In(1), "sync_in": In(1), "clk_in": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.bus = bus = ClockDomain(local=True, reset_less=True)
        m.d.comb += bus.clk.eq(self.clk_in)
        m.submodules.fifo = fifo = AsyncFIFO(
            width=WORD_BITS + 2, depth=_FIFO_DEPTH, w_domain="bus", r_domain="sync"
        )
        self._capture(m, fifo)

        flush = Signal(range(self.flush_clocks + 1), init=self.flush_clocks)
        running = Signal()
        with m.If(flush == 0):
            m.d.sync += running.eq(1)
        with m.Else():
            m.d.sync += flush.eq(flush - 1)

        room = self.o.ready | ~self.o.valid
        taken = Signal()
        over_range = Signal()
        m.d.comb += fifo.r_en.eq(room)
        with m.If(room):
            m.d.sync += [
                self.o.valid.eq(fifo.r_rdy & running),
                Cat(self.o.payload, over_range, self.sync).eq(fifo.r_data),
            ]
        m.d.sync += [
            taken.eq(room & fifo.r_rdy & running),
            self.clipped.eq(taken & (at_rail(self.o.payload) | over_range)),
        ]
        self._report_drops(m, fifo.w_en & ~fifo.w_rdy, running)

        # The sign bit of a countdown needs no comparator.
        countdown = Signal(range(-1, self.patience), init=self.patience - 1)
        m.d.comb += self.stopped.eq(countdown[-1])
        with m.If(taken | self.dropped):
            m.d.sync += countdown.eq(countdown.init)
        with m.Elif(~self.stopped):
            m.d.sync += countdown.eq(countdown - 1)
        return m

    def _capture(self, m: Module, fifo: AsyncFIFO) -> None:
        """Registers straight at the pads, and the second only to leave the falling edge.

        The sync pin may move at any time. Its register feeds one bit of the FIFO alone, so it has a clock to
        settle, as in any synchroniser.
        """
        sample = Cat(self.data, self.over_range, self.sync_in, 1)
        if self.bus.edge == "falling":
            m.domains.bus_falling = falling = ClockDomain(local=True, reset_less=True, clk_edge="neg")
            early = Signal(len(sample))
            m.d.comb += falling.clk.eq(self.clk_in)
            m.d.bus_falling += early.eq(sample)
            sample = early
        pins = Signal(len(sample))
        m.d.bus += pins.eq(sample)
        m.d.comb += Cat(fifo.w_data, fifo.w_en).eq(Cat(self.bus.word(pins[:WORD_BITS]), pins[WORD_BITS:]))

    def _report_drops(self, m: Module, overflow: Value, running: Value) -> None:
        """The bus side counts in Gray code, and the core's side pulses `dropped` until it has caught up."""
        lost, lost_gray, arrived_gray, arrived, reported = (
            Signal(_DROP_BITS, name=name)
            for name in ("lost", "lost_gray", "arrived_gray", "arrived", "reported")
        )
        overflowed = Signal()
        m.d.bus += [overflowed.eq(overflow), lost.eq(lost + overflowed), lost_gray.eq(lost ^ (lost >> 1))]
        m.submodules.lost_crossing = FFSynchronizer(lost_gray, arrived_gray)
        m.d.sync += arrived.eq(Cat(arrived_gray[bit:].xor() for bit in range(_DROP_BITS)))
        behind = reported != arrived
        m.d.sync += self.dropped.eq(behind & running)
        with m.If(~running):
            m.d.sync += reported.eq(arrived)
        with m.Elif(behind):
            m.d.sync += reported.eq(reported + 1)


class ClockingParallelSource(Source):
    """A bus whose ADC runs on `clk_out`, the core's clock over a whole number: `sample_rate`.

    The first `settling_samples` are discarded: an AD9226 may need over 100 clocks to lock its duty cycle.
    """

    settling_samples = 128

    def __init__(self, bus: BusFormat | None = None, *, clock_hz: float, sample_rate: float) -> None:
        self.bus = bus or BusFormat()
        self.divider = clocks_per_sample(clock_hz, sample_rate, fewest=2)
        self.sample_rate = clock_hz / self.divider
        super().__init__({"data": In(WORD_BITS), "over_range": In(1), "sync_in": In(1), "clk_out": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        high, low = self.divider // 2, self.divider - self.divider // 2
        # Reset leaves the clock running, so the ADC never sees a short pulse.
        countdown = Signal(range(-1, low), init=low - 2, reset_less=True)
        clock, turned = Signal(reset_less=True), Signal()
        m.d.comb += self.clk_out.eq(clock)
        m.d.sync += [countdown.eq(countdown - 1), turned.eq(countdown[-1])]
        with m.If(countdown[-1]):
            m.d.sync += [clock.eq(~clock), countdown.eq(high - 2)]
            with m.If(clock):
                m.d.sync += countdown.eq(low - 2)

        # These hold what the pads showed as `clk_out` turned, before the ADC could answer that edge.
        pins, over_range = Signal(WORD_BITS, reset_less=True), Signal(reset_less=True)
        m.d.sync += [pins.eq(self.data), over_range.eq(self.over_range)]
        captured = turned & (clock == (self.bus.edge == "rising"))

        unsettled = Signal(range(-1, self.settling_samples), init=self.settling_samples - 1)
        with m.If(captured & ~unsettled[-1]):
            m.d.sync += unsettled.eq(unsettled - 1)
        sync = sampled_level(m, self.sync_in, captured)
        offer(m, self, captured & unsettled[-1], self.bus.word(pins), sync, over_range)
        return m
