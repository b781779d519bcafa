"""A delay of a run-time number of samples."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..stages import delayed
from .storage import BlockStorage, Storage


class RingCounter(wiring.Component):
    """Latency 1. Each `step` moves `index` on, round a ring of `length` places (2 or more).

    `complete` rises with step number `length`, and `lapped` with the step after it.
    """

    latency = 1

    def __init__(self, longest: int) -> None:
        super().__init__(
            {
                "step": In(1),
                "length": In(range(longest + 1)),
                "index": Out(range(longest)),
                "complete": Out(1),
                "lapped": Out(1),
            }
        )
        self.wrapping = Signal(init=1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        closing = ~self.wrapping & (self.index == 1)
        with m.If(self.step):
            m.d.sync += [
                self.index.eq(Mux(self.wrapping, self.length, self.index) - 1),
                self.wrapping.eq(closing),
                self.complete.eq(self.complete | closing),
                self.lapped.eq(self.complete),
            ]
        return m


class DelayLine(wiring.Component):
    """Latency 2 plus the storage's. For each sample in, the one from `length` samples before comes out.

    `real` is low for the zeros that stand in for the time before reset, on the way in as on the way out,
    so lines can be chained and whatever the storage held at reset is never seen.
    """

    def __init__(
        self, *, width: int, longest: int, storage: type[Storage] = BlockStorage, write_clock: int = 0
    ) -> None:
        self.ring = RingCounter(longest)
        self.storage = storage(width=width, depth=longest)
        self.latency = self.ring.latency + self.storage.latency + 1
        self.write_clock = write_clock
        sample = stream.Signature(data.StructLayout({"value": width, "real": 1}), always_ready=True)
        super().__init__({"i": In(sample), "o": Out(sample), "length": In(range(longest + 1))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ring = ring = self.ring
        m.submodules.storage = storage = self.storage

        newest = Signal.like(storage.w_data, name="newest", reset_less=True)
        with m.If(self.i.valid):
            m.d.sync += newest.eq(self.i.payload.value)
        m.d.comb += [
            ring.length.eq(self.length),
            ring.step.eq(self.i.valid & self.i.payload.real),
            storage.addr.eq(ring.index),
            storage.w_data.eq(newest),
            storage.w_en.eq(delayed(m, ring.step, 1 + self.write_clock, name="write", reset=True)),
        ]

        real = delayed(m, ring.lapped, storage.latency, name="lapped")
        m.d.comb += [
            self.o.payload.value.eq(delayed(m, Mux(real, storage.r_data, 0), name="oldest")),
            self.o.payload.real.eq(delayed(m, real, name="real")),
            self.o.valid.eq(delayed(m, self.i.valid, self.latency, name="valid", reset=True)),
        ]
        return m
