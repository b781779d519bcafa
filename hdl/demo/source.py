"""The demo signal in gateware."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import Out

from ...golden.signals.demo import (
    FAULT_LEVEL,
    FAULT_SLOT,
    NOISE_BITS,
    NOISE_SEED,
    NOISE_STEP,
    NOISE_TAPS,
    SLOT_LEVELS,
    DemoSignal,
)
from ..sources.source import Source

MARKS = ("envelope", "frame", "fault")


class DemoSource(Source):
    """One word a clock, or as many as `o.ready` takes. The three marks belong to the word on offer.

    The `frame` mark stands for the sync pin.
    """

    def __init__(self, signal: DemoSignal) -> None:
        self.signal = signal
        super().__init__({mark: Out(1) for mark in MARKS})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        signal, slots = self.signal, len(SLOT_LEVELS)
        last_length = signal.period - (slots - 1) * signal.slot_length
        far, near = NOISE_TAPS

        # Counts down to -1, so that the end of a slot is a register's sign and needs no comparison.
        left = Signal(signed(last_length.bit_length() + 1), init=signal.slot_length - 2)
        slot = Signal(range(slots))
        frame = Signal(range(signal.frames))
        closing = Signal()  # in the last slot of the cycle
        noise = Signal(far, init=NOISE_SEED)

        faulty = (frame == signal.fault_frame) & (slot == FAULT_SLOT)
        level = Signal(3)
        m.d.comb += level.eq(Mux(faulty, FAULT_LEVEL, Array(SLOT_LEVELS)[slot]))
        fresh = noise[:NOISE_STEP] ^ noise[far - near :][:NOISE_STEP]

        m.d.comb += self.sync.eq(self.frame)
        with m.If(self.o.ready | ~self.o.valid):
            m.d.sync += [
                self.o.valid.eq(1),
                self.o.payload.eq(Cat((noise[:8] + noise[8:16])[:NOISE_BITS], level[:-1], ~level[-1])),
                self.envelope.eq(level != 0),
                self.frame.eq(slot == 0),
                self.fault.eq(faulty),
                noise.eq(Cat(noise[NOISE_STEP:], fresh)),
                left.eq(left - 1),
            ]
            with m.If(left[-1]):
                m.d.sync += [
                    left.eq(Mux(slot == slots - 2, last_length - 2, signal.slot_length - 2)),
                    Cat(slot, frame).eq(Cat(slot, frame) + 1),
                    closing.eq((slot == slots - 2) & frame.all()),
                ]
                with m.If(closing):
                    m.d.sync += noise.eq(NOISE_SEED)
        return m
