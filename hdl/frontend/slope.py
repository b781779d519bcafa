"""The change from one block's sum to the next."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


class Slope(wiring.Component):
    """A sum each clock; the first after reset gives 0. While `enable` is low, sums pass unchanged.

    `shape` must hold the change as well.
    """

    latency = 1

    def __init__(self, shape: Shape) -> None:
        sums = stream.Signature(shape, always_ready=True)
        super().__init__({"i": In(sums), "o": Out(sums), "enable": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        before = Signal.like(self.i.payload)
        begun = Signal()
        with m.If(self.i.valid & self.enable):
            m.d.sync += [before.eq(self.i.payload), begun.eq(1)]
        m.d.sync += [
            self.o.valid.eq(self.i.valid),
            self.o.payload.eq(Mux(self.enable & ~begun, 0, self.i.payload - before)),
        ]
        return m
