"""The demo signal in gateware."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, ResetInserter, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.signals.demo import (
    FAULT_LEVEL,
    FAULT_SLOT,
    NOISE_BITS,
    NOISE_STEP,
    NOISE_TAPS,
    SLOT_LEVELS,
    DemoSignal,
)
from ..core import WORD
from ..sources.source import Source
from ..stages import delayed

MARKS = ("envelope", "frame", "fault")


class _Slots(wiring.Component):
    """The level and the marks of the beat at hand, and whether it is the `last` of the cycle."""

    def __init__(self, signal: DemoSignal) -> None:
        self._signal = signal
        super().__init__({"step": In(1), "level": Out(3), **{name: Out(1) for name in (*MARKS, "last")}})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        signal, slots = self._signal, len(SLOT_LEVELS)
        length = signal.slot_length // signal.lanes
        last_length = signal.period // signal.lanes - (slots - 1) * length

        # Counts down to -1, so that the end of a slot is a register's sign and needs no comparison.
        left = Signal(signed(last_length.bit_length() + 1), init=length - 2)
        slot = Signal(range(slots))
        frame = Signal(range(signal.frames))
        closing = Signal()  # in the last slot of the cycle
        m.d.comb += [
            self.fault.eq((frame == signal.fault_frame) & (slot == FAULT_SLOT)),
            self.level.eq(Mux(self.fault, FAULT_LEVEL, Array(SLOT_LEVELS)[slot])),
            self.envelope.eq(self.level != 0),
            self.frame.eq(slot == 0),
            self.last.eq(left[-1] & closing),
        ]
        with m.If(self.step):
            m.d.sync += left.eq(left - 1)
            with m.If(left[-1]):
                m.d.sync += [
                    left.eq(Mux(slot == slots - 2, last_length - 2, length - 2)),
                    Cat(slot, frame).eq(Cat(slot, frame) + 1),
                    closing.eq((slot == slots - 2) & frame.all()),
                ]
        return m


def _next_noise(noise: Value) -> Value:
    far, near = NOISE_TAPS
    return Cat(noise[NOISE_STEP:], noise[:NOISE_STEP] ^ noise[far - near :][:NOISE_STEP])


def _word(signal: DemoSignal, level: Value, noise: Value) -> Value:
    signed_level, half = Cat(level[:-1], ~level[-1]), NOISE_STEP // 2
    if signal.lanes == 1:
        return Cat((noise[:half] + noise[half:NOISE_STEP])[:NOISE_BITS], signed_level).as_signed()
    return (Cat(noise[:NOISE_BITS], signed_level) - noise[NOISE_BITS:NOISE_STEP])[: WORD.width].as_signed()


class DemoSource(Source):
    """One word a clock, or as many as `o.ready` takes. The three marks belong to the word on offer.

    The `frame` mark stands for the sync pin.
    """

    def __init__(self, signal: DemoSignal) -> None:
        self.signal = signal
        super().__init__({mark: Out(1) for mark in MARKS}, signal.lanes)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.slots = slots = _Slots(self.signal)
        (seed,) = self.signal.seeds
        noise = Signal(NOISE_TAPS[0], init=seed)
        m.d.comb += [self.sync.eq(self.frame), slots.step.eq(self.o.ready | ~self.o.valid)]
        with m.If(slots.step):
            m.d.sync += [self.o.valid.eq(1), self.o.payload.eq(_word(self.signal, slots.level, noise))]
            m.d.sync += [getattr(self, mark).eq(getattr(slots, mark)) for mark in MARKS]
            m.d.sync += noise.eq(Mux(slots.last, seed, _next_noise(noise)))
        return m


class BeatDemoSource(DemoSource):
    """A beat a clock, with noise of its own in each lane. It cannot wait, and rewinds while `o.ready` is low.

    So the hops of the wide core lie alike in the signal after every restart.
    """

    starts_when_ready = True

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rewinding = Signal(init=1)
        m.d.sync += rewinding.eq(~self.o.ready)
        m.submodules.slots = ResetInserter(rewinding)(slots := _Slots(self.signal))
        renewing = delayed(m, delayed(m, rewinding | slots.last, name="ending"), name="renewing")
        level = delayed(m, slots.level, name="slot_level")
        level, words = delayed(m, Mux(level.any(), level, self.signal.lowest_level), name="level"), []
        for lane, seed in enumerate(self.signal.seeds):
            noise = Signal(NOISE_TAPS[0], name=f"noise{lane}", reset_less=True)
            m.d.sync += noise.eq(Mux(renewing, seed, _next_noise(noise)))
            words.append(delayed(m, _word(self.signal, level, noise), name=f"word{lane}"))

        def shown(flag: Any, name: str) -> Value:
            return delayed(m, flag & ~rewinding, 3, name=name, reset=True)

        m.d.comb += [getattr(self, mark).eq(shown(getattr(slots, mark), mark)) for mark in MARKS]
        m.d.comb += [
            slots.step.eq(1),
            self.o.valid.eq(shown(1, "valid")),
            self.o.payload.eq(Cat(words)),
            self.sync.eq(self.frame.replicate(len(words))),
        ]
        return m


def demo_source(signal: DemoSignal, *, for_hops: bool) -> DemoSource:
    return BeatDemoSource(signal) if for_hops else DemoSource(signal)
