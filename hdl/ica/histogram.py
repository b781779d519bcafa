"""The ICA core's histogram."""

from typing import Any

from amaranth import Array, Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.ica.core_settings import COUNT_BITS
from ..stages import delayed

_GROUP_BITS = 3


class Histogram(wiring.Component):
    """Latency 4, one bin number a clock. Gives that bin's count and the total, just after counting it.

    A word that finds the total's top bit set halves every count instead, so none can overflow. The counts
    are registers, so that all are halved, or taken from `trained` after a reset, in one clock.

    | Clock | Holds                                         |
    |-------|-----------------------------------------------|
    | 1     | the bin, one-hot                              |
    | 2     | the new counts                                |
    | 3     | one count from each group of eight            |
    | 4     | the bin's count                               |
    """

    latency = 4

    def __init__(self, counters: int) -> None:
        result = data.StructLayout({"count": COUNT_BITS, "total": COUNT_BITS})
        super().__init__(
            {
                "i": In(stream.Signature(range(counters), always_ready=True)),
                "o": Out(stream.Signature(result, always_ready=True)),
                "learn": In(1),
                "trained": In(data.ArrayLayout(COUNT_BITS - 1, counters)),
                "trained_total": In(COUNT_BITS - 1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        loading = Signal(init=1)
        m.d.sync += loading.eq(0)

        counting = delayed(m, self.i.valid & self.learn, name="counting", reset=True)
        one_hot = Cat(self.i.valid & self.learn & (self.i.payload == n) for n in range(len(self.trained)))
        hits = delayed(m, one_hot, name="hits")
        total = Signal(COUNT_BITS, reset_less=True)
        counts = [Signal(COUNT_BITS, name=f"count_{n}", reset_less=True) for n in range(len(self.trained))]
        for counter, trained, hit in zip(
            [total, *counts], [self.trained_total, *self.trained], [counting, *hits], strict=True
        ):
            with m.If(loading):
                m.d.sync += counter.eq(trained)
            with m.Elif(total[-1]):
                with m.If(counting):
                    m.d.sync += counter.eq(counter >> 1)
            with m.Elif(hit):
                m.d.sync += counter.eq(counter + 1)

        number = delayed(m, self.i.payload, 2, name="bin")
        group = 1 << _GROUP_BITS
        candidates = Array(
            delayed(m, Array(counts[first : first + group])[number[:_GROUP_BITS]], name=f"from_{first}")
            for first in range(0, len(counts), group)
        )
        count = candidates[delayed(m, number[_GROUP_BITS:], name="group")]
        m.d.comb += [
            self.o.payload.count.eq(delayed(m, count, name="count")),
            self.o.payload.total.eq(delayed(m, total, 2, name="total_then")),
            self.o.valid.eq(delayed(m, self.i.valid, self.latency, name="valid", reset=True)),
        ]
        return m
