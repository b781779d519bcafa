"""Finds the edges that may start a period, as `golden.framing.EdgeFinder` does."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import WORD_BITS
from ...golden.framing import MOST_SMOOTHING
from ..core import WORD, Ram
from ..stages import delayed

SMOOTHING_RAM = Ram(MOST_SMOOTHING, WORD_BITS)
_SUM = signed(WORD_BITS + MOST_SMOOTHING.bit_length() - 1)
_LEVEL = signed(_SUM.width + 2)  # the hysteresis may reach beyond every sum


class EdgeFinder(wiring.Component):
    """A word each clock, which comes out `latency` clocks later with `edge`. Reset after changing a setting.

    An edge is a sum of `smoothing` words at or above `upper` after one at or below `lower`, or the reverse
    with `falling`. With `by_mark` it is a rise of `mark`, which goes with `i`.

    | Stage | Holds |
    |---|---|
    | 1, 2 | the word that leaves the sum, then the sum's step |
    | 3, 4 | the sum, then whether it is high or low |
    | 5 | whether that is an edge |
    """

    latency = 5

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(WORD, always_ready=True)),
                "o": Out(stream.Signature(WORD, always_ready=True)),
                **{name: In(1) for name in ("mark", "by_mark", "falling")},
                "smoothing": In(range(MOST_SMOOTHING + 1)),
                "lower": In(_LEVEL),
                "upper": In(_LEVEL),
                "edge": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.recent = recent = memory.Memory(shape=WORD, depth=SMOOTHING_RAM.depth, init=[])
        write, read = recent.write_port(), recent.read_port()
        count = Signal.like(self.smoothing, init=1)
        filled = Signal()
        wraps = count == self.smoothing
        with m.If(self.i.valid):
            m.d.sync += [count.eq(Mux(wraps, 1, count + 1)), filled.eq(filled | wraps)]
        m.d.comb += [write.addr.eq(count), write.data.eq(self.i.payload), write.en.eq(self.i.valid)]
        m.d.comb += read.addr.eq(count)

        word1 = delayed(m, self.i.payload, name="word1")
        leaving = Mux(delayed(m, filled, name="filled1"), read.data, 0)
        step = delayed(m, word1 - leaving, name="step")
        valid2 = delayed(m, self.i.valid, 2, name="valid2", reset=True)
        total = Signal(_SUM)
        with m.If(valid2):
            m.d.sync += total.eq(total + step)

        high = delayed(m, total >= self.upper, name="high")
        low = delayed(m, total <= self.lower, name="low")
        whole = delayed(m, filled, 3, name="whole")
        mark = delayed(m, self.mark, 4, name="mark")
        valid4 = delayed(m, valid2, 2, name="valid4", reset=True)
        resting = Mux(self.by_mark, ~mark, whole & Mux(self.falling, high, low))
        reached = Mux(self.by_mark, mark, Mux(self.falling, low, high))
        primed = Signal()
        with m.If(valid4):
            m.d.sync += primed.eq(resting | primed & ~reached)
        m.d.sync += [self.edge.eq(primed & reached), self.o.valid.eq(valid4)]
        m.d.comb += self.o.payload.eq(delayed(m, word1, self.latency - 1, name="word"))
        return m
