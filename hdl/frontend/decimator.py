"""One value for each block of values: its floored mean, or its first."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..stages import delayed
from .rectifier import VALUE
from .slope import Slope


class Decimator(wiring.Component):
    """A value each clock; the result follows the block's last value by `latency` clocks.

    `factor` is the block's length: a power of two, or any number with `pick`. Reset after changing either.
    Built with `slope`, it has that input, which makes a result the change since the block before. Built with
    `marks`, a result is `marked` if any of its values came with `mark`.
    """

    latency = 3

    def __init__(self, max_factor: int, *, slope: bool = False, marks: bool = False) -> None:
        self.max_factor, self._has_slope, self._has_marks = max_factor, slope, marks
        self.latency += Slope.latency * slope
        super().__init__(
            {
                "i": In(stream.Signature(VALUE, always_ready=True)),
                "o": Out(stream.Signature(VALUE, always_ready=True)),
                "factor": In(range(max_factor + 1), init=1),
                "pick": In(1),
                **({"slope": In(1)} if slope else {}),
                **({"mark": In(1), "marked": Out(1)} if marks else {}),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shifts = len(self.factor)

        # Stage 1: where the value stands in its block.
        left = Signal.like(self.factor)
        block_done = Signal(init=1)
        value = Signal(VALUE)
        first = Signal()
        last = Signal()
        m.d.sync += [value.eq(0), first.eq(0), last.eq(0)]
        with m.If(self.i.valid):
            remaining = Mux(block_done, self.factor, left)
            ends = Mux(block_done, self.factor == 1, left == 1)
            m.d.sync += [left.eq(remaining - 1), block_done.eq(ends), first.eq(block_done), last.eq(ends)]
            with m.If(block_done | ~self.pick):
                m.d.sync += value.eq(self.i.payload)

        # Stage 2: the sum.
        total = Signal(signed(VALUE.width + shifts - 1))
        complete = Signal()
        m.d.sync += [total.eq(Mux(first, value, total + value)), complete.eq(last)]
        if self._has_marks:
            marked = Signal()
            m.d.sync += marked.eq(delayed(m, self.i.valid & self.mark, name="mark") | marked & ~first)
            m.d.comb += self.marked.eq(delayed(m, marked, self.latency - 2, name="marked"))
        if self._has_slope:  # of the sums, since floored means would lose a bit
            m.submodules.slope = slope = Slope(total.shape())
            m.d.comb += [slope.i.valid.eq(complete), slope.i.payload.eq(total), slope.enable.eq(self.slope)]
            total, complete = slope.o.payload, slope.o.valid

        # Stage 3: a power of two is one-hot, so its bits choose the shift, and a shift floors.
        chosen = Signal(shifts)
        m.d.sync += chosen.eq(Mux(self.pick, 1, self.factor))
        means = (Mux(chosen[k], total[k : k + VALUE.width], 0) for k in range(shifts))
        m.d.sync += [self.o.payload.eq(reduce(or_, means)), self.o.valid.eq(complete)]
        return m
